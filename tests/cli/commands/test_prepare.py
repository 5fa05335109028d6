import io
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from tests.helpers import SHARED, grnfit, refused, table_bytes

NORMS = ("median-ratio", "cpm", "quantile")
CHOICES = {
    "--norm": (None, *NORMS),
    "--duplicates": ("mean", "first", "sum", "highest"),
    "--min-mean": (None, 30),
    "--missing": ("mean", "drop-genes", "interpolate"),
    "--replicates": (None, "mean"),
    "--center-by": (None, "series", "batch"),
    "--top-variable": (None, 4),
}
FITS = {
    "renet": (["--regulators", "regulators.txt"], ["--lambda2", 0.1, "--iterations", 1]),
    "rank": (["--regulators", "regulators.txt"], ["--evidence", "same-time"]),
    "grace": (["--response", "G1"], ["--lambda-l", 0, "--lambda1", 0.1, "--lambda2", 0.1]),
}
RAW = ["--gene-column", "symbol", "--samples", "sheet.csv", "--log2"]


@pytest.fixture(autouse=True)
def counts(tmp_path, monkeypatch):
    """Two series of uneven depth, in which G3 has two probes that take turns to be higher."""
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    means = np.exp(rng.normal(5, 0.7, (14, 1)) + rng.normal(size=(14, 1)) * rng.normal(size=16))
    means[2], means[13] = np.tile([[100, 300], [310, 100]], 8)
    names = pd.Index([f"s{k}" for k in range(16)], name="sample")
    table = pd.DataFrame(rng.poisson(means * rng.uniform(1, 4, 16)), columns=names, dtype=float)
    table.iloc[7, 3] = np.nan
    table.insert(0, "symbol", [f"G{k + 1}" for k in range(13)] + ["G3"])
    table = table.rename("p{}".format).rename_axis("probe")
    table.to_csv("counts.csv")
    design = {"time": [*range(8)] * 2, "series": [*"a" * 8, *"b" * 8], "batch": [1, 2] * 8}
    pd.DataFrame(design, names).to_csv("sheet.csv")
    (tmp_path / "regulators.txt").write_text("G1\nG2\nG3\nG4\n")
    return table


@settings(
    max_examples=15,
    phases=[Phase.generate],
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(
    st.sampled_from(list(FITS)),
    st.sampled_from(["csv", "tsv", "parquet"]),
    st.fixed_dictionaries({flag: st.sampled_from(values) for flag, values in CHOICES.items()}),
)
def test_a_fit_on_the_prepared_table_is_the_fit_with_the_same_options(method, ending, chosen):
    options = [*RAW, *(word for pair in chosen.items() if pair[1] for word in pair)]
    inputs, tuning = FITS[method]
    grnfit("prepare", "counts.csv", *options, *inputs, "-o", f"clean.{ending}")
    grnfit(method, "counts.csv", *options, *inputs, *tuning, "-o", "direct")
    grnfit(method, f"clean.{ending}", *inputs, *tuning, "-o", "prepared")
    direct, prepared = (
        table_bytes(name) | {"preprocessing.json": 0} for name in ("direct", "prepared")
    )
    for files in direct, prepared:  # a prepared table has one name for each gene
        files["profiles.json"] = json.loads(files["profiles.json"]) | {"other_names": 0}
    assert direct == prepared


@pytest.mark.parametrize("norm", NORMS)
def test_a_prediction_does_not_depend_on_the_other_new_samples(counts, norm):
    steps = ["--norm", norm, "--duplicates", "highest", "--min-mean", 30, "--missing", "mean"]
    options = [*RAW, *steps, "--center-by", "batch"]
    ridge = ["--response", "G1", "--lambda-l", 0, "--lambda1", 0, "--lambda2", 1]
    grnfit("grace", "counts.csv", *options, *ridge, "-o", "run")
    grnfit("prepare", "counts.csv", *options, "-o", "clean.csv")
    weights = pd.read_csv("run/coefficients.csv", index_col=0)["G1"]
    intercept = pd.read_csv("run/intercepts.csv")["intercept"][0]
    fitted = pd.read_csv("clean.csv", index_col=0)[weights.index] @ weights + intercept
    assert weights[["G3", "G8"]].all()
    # The new samples come as bare probes in another order, and with none of the run's options.
    for names in (fitted.index, ["s3"], ["s4"]):
        counts[names][::-1].to_csv("new.csv")
        grnfit("predict", "run", "new.csv", "--samples", "sheet.csv", "-o", "predicted.csv")
        predicted = pd.read_csv("predicted.csv", index_col=0)["G1"]
        np.testing.assert_allclose(predicted, fitted[names], rtol=1e-9)


def test_the_table_can_go_to_standard_output():
    done = grnfit(
        "prepare", "counts.csv", *RAW, "--duplicates", "sum", "--missing", "drop-genes", "-o", "-"
    )
    table = pd.read_csv(io.StringIO(done.stdout))
    assert table.columns[:4].tolist() == ["sample", "series", "time", "G1"]
    assert "16 samples x 12 genes" in done.stderr


def test_no_input_is_overwritten_and_the_format_must_be_known():
    assert "overwritten" in refused("prepare", "counts.csv", *RAW, "-o", "sheet.csv")
    assert ".parquet" in refused("prepare", "counts.csv", "-o", "clean.xlsx")
    assert "--samples" in refused("prepare", "sheet.csv", "-o", "clean.csv")


@pytest.mark.realdata
def test_fission_goes_from_counts_to_a_network():
    folder = SHARED / "data/fission"
    design = [
        "--samples",
        folder / "samples.csv",
        "--time",
        "minute",
        "--series",
        "strain,replicate",
    ]
    steps = ["--norm", "median-ratio", "--min-mean", 10, "--log2", "--top-variable", 30]
    done = grnfit("rank", folder / "counts.tsv.gz", *design, *steps, "-o", "out")
    assert "--norm" not in done.stderr
    assert pd.read_csv("out/trace.csv")["lagged_pairs"][0] == 30


@pytest.mark.realdata
def test_a_geo_data_set_goes_from_probes_to_symbols():
    folder = SHARED / "data/formats/geo"
    names = ["--annotation", folder / "GPL97.annot.gz", "--duplicates", "highest"]
    grnfit("prepare", folder / "GDS507.soft.gz", *names, "-o", "clean.csv")
    table = pd.read_csv("clean.csv", index_col=0)
    assert table.columns[:2].tolist() == ["PRPF8", "CAPNS1"]
    assert not table.columns.str.contains("_at|///").any()


def test_series_that_are_only_counted_share_no_means_with_new_samples():
    values = np.random.default_rng(0).normal(size=(16, 3)).cumsum(axis=0)
    table = pd.DataFrame(values, columns=list("ABC")).assign(time=[*range(8)] * 2)
    table.to_csv("all.csv")
    grnfit("renet", "all.csv", "--center-by", "series", "--self", "always", "-o", "run")
    assert not grnfit("predict", "run", "all.csv", "-o", "all.tsv").stderr  # the run's own series
    table.assign(A=table["A"] + 1)[8:].to_csv("other.csv")
    assert "mean of all" in grnfit("predict", "run", "other.csv", "-o", "other.tsv").stderr
