from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from grnfit import grace
from grnfit.common import InputError, read
from grnfit.common.blocks import Blocks
from grnfit.common.dataset import RawData
from grnfit.common.loading.datasets import as_dataset
from grnfit.common.loading.regression import as_regression, as_two_tables
from grnfit.common.preprocessing.pipeline import clean, scale
from grnfit.common.reading import limits
from grnfit.common.reading.options import ReadOptions

REFERENCES = Path(__file__).with_name("references")
BATCHES = "sample,plate,A,B,C\na,1,1,0,5\nb,1,3,4,5\nc,2,101,1,7\nd,2,103,9,7\n"


def preprocess(data, options):
    return clean(scale(data, options), options)


@pytest.mark.parametrize(
    "name", ["counts_median-ratio", "zeros_median-ratio", "counts_quantile", "gaps_quantile"]
)
def test_normalisations_agree_with_deseq2_and_limma(name, said):
    table, norm = name.split("_")
    wanted = pd.read_csv(REFERENCES / f"{name}.csv", index_col=0).T
    data = read(REFERENCES / f"{table}.csv", norm=norm, missing="mean")
    np.testing.assert_allclose(data.values, wanted.fillna(wanted.mean()), rtol=1e-12)
    assert ("poscounts" in " ".join(said.notes)) == (table == "zeros")


def test_the_steps_run_in_the_stated_order(write):
    path = write("gene,a,b\nA,1,10\nB,1,30\nA,5,50\nC,1,10\n")
    data = read(path, duplicates="sum", norm="cpm", min_mean=2e5, log2=True)
    np.testing.assert_allclose(2**data.values - 1, [[750e3, 125e3], [600e3, 300e3]])


def test_the_highest_row_is_kept_whole(write):
    data = read(write("gene,a,b\nA,9,1\nB,1,1\nA,5,6\n"), duplicates="highest")
    assert data.values.to_dict("list") == {"A": [5, 6], "B": [1, 1]}


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("gene,a,b\nA,1,-2\nB,1,3\n", {"norm": "cpm"}, "'A' in sample 'b' is -2"),
        ("gene,a,b\nA,1,-2\nB,1,3\n", {"norm": "median-ratio"}, "never negative"),
        ("gene,a,b\nA,1,0\nB,1,0\n", {"norm": "quantile"}, "no value but zero: 'b'"),
        ("gene,a,b\nA,1,2\nB,1,3\n", {"min_mean": 9}, "largest mean is 2"),
        (BATCHES, {"center_by": "Plate"}, "no annotation"),
        (BATCHES, {"center_by": "B"}, "a value of its own"),
        (BATCHES.replace("b,1", "b,"), {"center_by": "plate"}, "missing for 'b'"),
        (BATCHES, {"name_pattern": "*"}, "fields in braces"),
        (BATCHES, {"name_from": "plate"}, "give both"),
        (BATCHES, {"min_mean": float("nan")}, "finite"),
    ],
)
def test_what_a_step_cannot_do_is_refused(write, text, options, message):
    with pytest.raises(InputError, match=message):
        read(write(text), **options)


def test_genes_are_chosen_by_the_variance_that_centring_leaves(write):
    options = ReadOptions(center_by="plate", top_variable=1)
    assert as_dataset(write(BATCHES), options).values.to_dict("list") == {"B": [-2, 2, -4, 4]}
    kept = as_dataset(write(BATCHES), options, regulators=["C", "absent"]).values
    assert kept.to_dict("list") == {"B": [-2, 2, -4, 4], "C": [0, 0, 0, 0]}


def test_only_a_response_that_is_a_gene_is_normalised_and_centred(write):
    path, options = write(BATCHES), ReadOptions(norm="cpm", center_by="plate")
    wanted = as_dataset(path, options).values
    x, y = as_regression(path, "A", options)
    pd.testing.assert_frame_equal(y.values.join(x.values), wanted)
    assert as_regression(path, "plate", options).response.tolist() == [1, 1, 2, 2]


def test_a_centred_dataset_is_filled_again_without_the_samples_that_lack_the_response(write):
    path = write("sample,plate,y,A\na,1,1,2\nb,1,,50\nc,1,4,\nd,2,3,7\ne,2,9,1\nf,2,8,4\n")
    options = ReadOptions(missing="mean", center_by="plate")
    pairs = zip(
        as_regression(read(path, missing="mean", center_by="plate"), "y"),
        as_regression(path, "y", options),
        strict=True,
    )
    for python, command in pairs:
        pd.testing.assert_frame_equal(python.values, command.values, atol=1e-12)


def cells():
    rng = np.random.default_rng(0)
    counts = rng.poisson(rng.gamma(0.4, 3, (24, 40)) * rng.uniform(1, 3, 40)).astype(float)
    return RawData(
        "cells",
        counts,
        [f"g{k % 35}" for k in range(40)],
        [f"c{k}" for k in range(24)],
        named=True,
        annotations={"batch": list("abc" * 8)},
        time=np.arange(24.0) // 2,
    )


@pytest.mark.parametrize("duplicates", ["mean", "first", "sum", "highest"])
@pytest.mark.parametrize(
    "options",
    [
        {"norm": "cpm", "log2": True},
        {"norm": "median-ratio", "min_mean": 1, "replicates": "mean"},
        {"norm": "quantile", "center_by": "batch", "missing": "mean"},
    ],
)
def test_sparse_cells_stay_sparse_and_give_the_dense_result(duplicates, options, monkeypatch):
    options, data = ReadOptions(duplicates=duplicates, top_variable=8, **options), cells()
    wanted = preprocess(data, options).values
    matrix = sparse.csr_array(data.values)
    monkeypatch.setattr(limits, "MAX_CELLS", 24 * 34)
    got = preprocess(replace(data, values=Blocks.of(matrix)), options).values
    pd.testing.assert_frame_equal(got, wanted, atol=1e-9)
    assert np.array_equal(matrix.toarray(), data.values)
    with pytest.raises(InputError, match="--top-variable"):
        preprocess(replace(data, values=Blocks.of(matrix)), ReadOptions(duplicates=duplicates))


@pytest.mark.parametrize(
    ("depths", "options", "warned"),
    [
        ([1, 5, 2, 1], {}, True),
        ([1, 5, 2, 1], {"log2": True}, True),
        ([1, 5, 2, 1], {"norm": "cpm"}, False),
        ([1, 1.2, 1, 1], {}, False),
    ],
)
def test_uneven_depth_is_pointed_out(write, said, depths, options, warned):
    counts = np.random.default_rng(0).poisson(np.outer(depths, np.arange(1, 51)))
    read(write(pd.DataFrame(counts).add_prefix("g").to_csv(index=False)), **options)
    assert ("--norm" in " ".join(said.warnings)) == warned


@pytest.mark.parametrize(
    ("shift", "center_by", "warned"), [(4, None, 1), (4, "series", 0), (0, None, 0)]
)
def test_series_at_different_levels_are_pointed_out(write, said, shift, center_by, warned):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(18, 20)) + shift * rng.normal(size=(3, 20)).repeat(6, axis=0)
    table = pd.DataFrame(values).add_prefix("g").assign(time=[*range(6)] * 3)
    read(write(table.to_csv(index=False)), center_by=center_by)
    assert sum("--center-by series" in warning for warning in said.warnings) == warned


def test_both_of_two_tables_are_centred_and_lose_the_dropped_samples(write):
    y_path = write("sample,U,V\nd,9,0\nc,5,0\nb,2,0\na,0,0\ne,1,1\n", "y.csv")
    options = ReadOptions(center_by="plate", drop="e,V,C")
    x, y = as_two_tables(write(BATCHES), y_path, options)
    assert x.values.to_dict("list") == {"A": [-1, 1, -1, 1], "B": [-2, 2, -4, 4]}
    assert y.values.to_dict("list") == {"U": [-1, 1, -2, 2]}


def test_predict_in_python_warns_of_samples_that_were_normalised_on_their_own(said):
    data, others = (
        read(REFERENCES / f"{name}.csv", norm="quantile", log2=True) for name in ("counts", "zeros")
    )
    result = grace.fit(data, "g1", lambda_l=0, lambda1=0, lambda2=1)
    result.predict(data)
    assert "grnfit predict" not in " ".join(said.warnings)
    result.predict(others)
    assert "grnfit predict" in said.warnings[-1]
