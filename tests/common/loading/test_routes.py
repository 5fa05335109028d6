"""The same data give the same result from the command, a path, ``read`` and an AnnData object."""

import tracemalloc

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from grnfit import InputError, glse, grace, load, mrce, rank, read, renet
from tests.helpers import grnfit

GENES = [f"g{k}" for k in range(16)]
FAINT = GENES[:3]  # vary least
READINGS = [
    {},
    {"top_variable": 6},
    {"norm": "median-ratio", "min_mean": 5, "log2": True},
    {"missing": "mean", "center_by": "batch", "top_variable": 6, "log2": True},
    {"missing": "interpolate", "drop": "g15", "strip_versions": True},
    {"missing": "drop-genes", "norm": "cpm", "top_variable": 8},
]
# The function, its keywords, and those of them that read() must know of.
CASES = {
    "renet": (renet.fit, {"regulators": "tfs.txt", "prior": "net.csv"}, ["regulators"]),
    "rank": (rank, {"regulators": "tfs.txt"}, ["regulators"]),
    "glse": (glse.fit, {"response": "g9", "graph": "net.csv"}, ["response"]),
    "grace": (
        grace.fit,
        {"response": "g9", "network": "net.csv", "lambda1": 0.1, "lambda2": 0.1},
        ["response"],
    ),
    "mrce": (mrce.fit, {"lambda1": 0.1, "lambda2": 0.1}, []),
}


@pytest.fixture
def counts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    random = np.random.default_rng(0)
    names = pd.Index([f"s{k}" for k in range(36)], name="sample")
    logs = random.normal(size=(36, 16)) + random.normal(size=(36, 1))
    logs[:, 9] += logs[:, 12]
    logs[1:, 13] += logs[:-1, 0]
    values = pd.DataFrame(200 * np.exp(logs * np.linspace(0.05, 0.4, 16)), names, GENES).round()
    values.to_csv("data.csv")
    sheet().to_csv("sheet.csv")
    responses = values[["g12", "g13", "g14"]] + random.integers(40, size=(36, 3))
    responses.add_prefix("y").to_csv("Y.csv")
    (tmp_path / "tfs.txt").write_text("\n".join([*FAINT, "g14"]))
    (tmp_path / "net.csv").write_text("source,target\ng14,g13\ng14,g12\n")
    return values


def sheet():
    columns = {"time": np.arange(36.0), "batch": ["a", "b"] * 18}
    return pd.DataFrame(columns, pd.Index([f"s{k}" for k in range(36)], name="sample"))


def flags(keywords):
    pairs = ((f"--{name.replace('_', '-')}", value) for name, value in keywords.items())
    return [word for flag, value in pairs for word in ([flag] if value is True else [flag, value])]


def by_command(method, keywords, data="data.csv"):
    tables = [data, "Y.csv"] if method == "mrce" else [data]
    grnfit(method, *tables, *flags(keywords), "-j", 1, "-o", "out")
    return load("out")


def assert_same(result, expected):
    assert (result.predictors, result.responses) == (expected.predictors, expected.responses)
    assert result.tables.keys() == expected.tables.keys()
    for name, table in expected.tables.items():
        ours, theirs = (each.select_dtypes("number") for each in (result.tables[name], table))
        np.testing.assert_allclose(ours[theirs.columns], theirs, 1e-5, 1e-9, err_msg=name)
    edges = "edges" if "edges" in expected.tables else "ranking"
    ends = [each.tables[edges][["source", "target"]].values.tolist() for each in (result, expected)]
    assert ends[0] == ends[1] != []


@pytest.mark.parametrize("reading", READINGS, ids=lambda reading: "-".join(reading))
@pytest.mark.parametrize("method", CASES)
def test_the_command_and_python_agree(counts, method, reading):
    fit, keywords, shared = CASES[method]
    if "missing" in reading:
        counts.loc["s5", "g11"] = counts.loc["s20", "g9"] = np.nan
        counts.to_csv("data.csv")
    expected = by_command(method, keywords | reading | {"samples": "sheet.csv"})
    told = {name: keywords[name] for name in shared}
    tables = [read("data.csv", samples="sheet.csv", **reading, **told)]
    if method == "mrce":
        tables.append(read("Y.csv", samples="sheet.csv", **reading | {"drop": None}))
    result = fit(*tables, **keywords, jobs=1)
    assert_same(result, expected)
    assert set(result.warnings) <= set(expected.warnings)
    if "regulators" in keywords:
        assert set(FAINT) <= set(result.predictors)
        assert not [text for text in expected.warnings if "regulators" in text and "g0" in text]


@pytest.mark.parametrize("fit", [renet.fit, rank], ids=["renet", "rank"])
def test_regulators_that_read_dropped_are_blamed_on_top_variable(counts, fit):
    data = read("data.csv", samples="sheet.csv", top_variable=6)
    (warning,) = [text for text in fit(data, regulators="tfs.txt").warnings if "g0" in text]
    assert "dropped 3 regulators for top_variable" in warning


@pytest.mark.parametrize("method", CASES)
def test_a_path_and_an_anndata_object_give_the_commands_result(counts, method):
    fit, keywords, _ = CASES[method]
    keywords = keywords | {"covariates": "batch"}
    cells = anndata.AnnData(np.ones(counts.shape), sheet(), pd.DataFrame(index=GENES))
    cells.layers["counts"] = sparse.csr_matrix(counts.to_numpy())
    cells.write_h5ad("data.h5ad")
    expected = by_command(method, keywords | {"samples": "sheet.csv"})
    others = ["Y.csv"] if method == "mrce" else []
    for data in ("data.h5ad", cells):
        assert_same(fit(data, *others, **keywords, layer="counts", jobs=1), expected)
    assert (cells.layers["counts"].toarray() == counts.to_numpy()).all()


def test_a_path_or_an_anndata_object_gets_the_runs_preprocessing_in_predict(counts):
    data = read("data.csv", norm="median-ratio", log2=True, response="g9")
    result = grace.fit(data, "g9", network="net.csv", lambda1=0.01, lambda2=0.1)
    expected = result.predict(data)
    assert expected["g9"].std() > 0
    for new in ("data.csv", anndata.AnnData(counts)):
        np.testing.assert_allclose(result.predict(new), expected)


def test_sparse_cells_stay_sparse_until_their_genes_are_chosen():
    shape, random = (2000, 5000), np.random.default_rng(0)
    places = [random.integers(size, size=50_000) for size in shape]
    cells = anndata.AnnData(sparse.csr_matrix((np.ones(50_000), places), shape))
    cells.obs_names, cells.var_names = "c" + cells.obs_names, "g" + cells.var_names
    before = cells.X.copy()
    tracemalloc.start()
    data = read(cells, norm="cpm", log2=True, top_variable=20)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert data.values.shape == (2000, 20)
    assert peak < 8 * 2000 * 5000 / 4
    assert (before != cells.X).nnz == 0


def test_a_layer_that_cannot_apply_is_refused(counts):
    for data, words in (
        (counts, "has no layers"),
        (read("data.csv"), "has been read already"),
        (anndata.AnnData(counts, layers={"spliced": counts}), "spliced"),
    ):
        with pytest.raises(InputError, match=words):
            rank(data, layer="counts")
