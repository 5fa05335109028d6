"""Every public file, against values read by other means."""

import csv
import gzip
import io
import json

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest

from grnfit.common import read
from grnfit.common.loading.regression import as_regression, as_two_tables
from grnfit.common.matrices.pairs import lagged_pairs
from grnfit.common.reading.formats.detect import read_side_table
from grnfit.common.reading.options import ReadOptions
from grnfit.common.reading.side_files.lists import read_gene_list
from grnfit.common.reading.side_files.networks import read_matrix, read_network
from tests.common.reading.cases import refusal
from tests.helpers import SHARED

pytestmark = pytest.mark.realdata
DATA = SHARED / "data"
R_TABLES = "formats/r_write_table/inferelator_dream4_"


def text_of(path):
    data = path.read_bytes()
    return (gzip.decompress(data) if path.suffix == ".gz" else data).decode(errors="replace")


def by_pandas(name, **options):
    path = DATA / name
    lines = [line for line in text_of(path).splitlines() if not line.startswith(("!", "^", "#"))]
    separator = "," if ".csv" in path.name else "\t"
    return pd.read_csv(io.StringIO("\n".join(lines)), sep=separator, **options)


def assert_same(found, expected, *, named=True):
    assert list(found) == list(map(str, expected))
    assert not named or list(found.index) == list(map(str, expected.index))
    # The oldest pandas reads no more than 16 decimals.
    np.testing.assert_allclose(found, expected.to_numpy(float), rtol=1e-14, atol=2e-16)


@pytest.mark.parametrize(
    ("name", "pairs"),
    [
        ("arth800/expression.csv", 20),
        ("dream3/Ecoli1.csv.gz", 920),
        ("dream3/Yeast2.csv.gz", 920),
        ("irma/switch_on.csv", 15),
        ("irma/switch_off.csv", 20),
        ("spellman/expression.csv.gz", 69),
        ("eyedata/eyedata.csv", None),
        ("riboflavin/riboflavin.csv.gz", None),
        *((f"spls_{set_}/{table}.csv", None) for set_ in ("mice", "yeast") for table in "XY"),
    ],
)
def test_clean_tables(name, pairs):
    data = read(DATA / name, missing="drop-genes")
    expected = by_pandas(name, index_col=0).drop(columns=["time", "series"], errors="ignore")
    assert_same(data.values, expected.dropna(axis=1))
    assert pairs is None or len(lagged_pairs(data)[0]) == pairs


def test_spellman_is_interpolated_within_each_series():
    frame = by_pandas("spellman/expression.csv.gz", index_col=0).iloc[:, :200]
    filled = pd.concat(
        rows.drop(columns="series").set_index("time").interpolate("index", limit_direction="both")
        for _, rows in frame.groupby("series", sort=False)
    ).dropna(axis=1)
    found = read(DATA / "spellman/expression.csv.gz", missing="interpolate").values
    np.testing.assert_allclose(found.iloc[:, : filled.shape[1]], filled, atol=1e-12)


@pytest.mark.parametrize(
    ("size", "pairs"), [("10_1", 100), ("10_2", 100), ("100_1", 200), ("100_2", 200)]
)
def test_dream4(size, pairs):
    name = f"dream4/insilico_size{size}_timeseries.tsv"
    data = read(DATA / name)
    assert_same(data.values, by_pandas(name, index_col=0), named=False)
    assert len(lagged_pairs(data)[0]) == pairs


@pytest.mark.parametrize(
    ("name", "sheet", "pairs"),
    [
        ("bsubtilis/expression.tsv.gz", "bsubtilis/meta_data.tsv", 130),
        (R_TABLES + "expression.tsv", R_TABLES + "meta_data.tsv", 200),
    ],
)
def test_linked_sheets(name, sheet, pairs):
    data = read(DATA / name, samples=DATA / sheet)
    assert_same(data.values, by_pandas(name, index_col=0).T)
    links = by_pandas(sheet)[["prevCol", "condName"]].dropna()
    found = list(zip(*(data.values.index[rows] for rows in lagged_pairs(data)), strict=True))
    assert len(found) == pairs
    assert set(found) == set(map(tuple, links.to_numpy()))


@pytest.mark.parametrize(
    ("name", "annotations", "skipped"),
    [
        ("formats/geo/GDS5652.soft", 1, []),
        ("formats/geo/GSE19161_series_matrix.txt.gz", 0, []),
        ("formats/geo/GSE285754_series_matrix.txt", 0, []),
        ("formats/test_v1point2_n5x10.gct", 1, [0]),
        ("formats/test_p100.gct", 11, [0, *range(2, 21)]),
        ("formats/galExpData.csv", 1, []),
    ],
)
def test_genes_in_rows(name, annotations, skipped):
    data = read(DATA / name, missing="drop-genes", genes_in="rows" if "gal" in name else None)
    expected = by_pandas(name, index_col=0, skiprows=skipped).iloc[:, annotations:]
    assert_same(data.values, expected.dropna().T)


def test_geo_annotations():
    geo = DATA / "formats/geo"
    data = read(geo / "GDS5652.soft", missing="drop-genes")
    assert data.samples["time"].tolist() == [0, 10, 20, 30, 40, 50]
    survival = as_regression(geo / "GSE19161_series_matrix.txt.gz", "survival in months").response
    assert survival.tolist()[:4] == [66, 12, 55, 57]
    message = refusal(geo / "GSE99709_series_matrix.txt.gz")
    assert "GSE99709" in message
    assert "is empty" in message


def test_workbook():
    path = DATA / "formats/grnmap_cold_shock.xlsx"
    header, *rows = openpyxl.load_workbook(path)["wt_log2_expression"].values
    data = read(path, sheet="wt_log2_expression", replicates="pair")
    assert data.values.to_dict("list") == {row[0]: list(row[1:]) for row in rows}
    assert data.samples["time"].tolist() == list(header[1:])
    assert len(lagged_pairs(data)[0]) == 8


def test_anndata():
    path = DATA / "formats/10x_pbmc68k_reduced.h5ad"
    with h5py.File(path) as file:
        names = [file[f"{axis}/index"].asstr()[()] for axis in ("obs", "var")]
        assert_same(read(path).values, pd.DataFrame(file["X"][()], *names))


@pytest.mark.parametrize(
    ("pattern", "header", "separator", "columns"),
    [
        ("dream3/*_gold.tsv", 0, "\t", (0, 1, 2)),
        ("dream4/DREAM4_*", 0, "\t", (0, 1, 2)),
        ("irma/gold_standard.tsv", 0, "\t", (0, 1, 2)),
        ("riboflavin/network.csv", 1, ",", (0, 1, None)),
        ("formats/galFiltered.sif", 0, " ", (0, 2, None)),
        ("formats/string_interactions.tsv", 1, "\t", (0, 1, -1)),
    ],
)
def test_edge_lists(pattern, header, separator, columns):
    source, target, weight = columns
    paths = list(DATA.glob(pattern))
    assert paths
    for path in paths:
        rows = list(csv.reader(text_of(path).splitlines()[header:], delimiter=separator))
        weights = [{"+": 1, "-": -1}.get(r[weight], r[weight]) if weight else 1 for r in rows]
        expected = [[r[source], r[target], float(w)] for r, w in zip(rows, weights, strict=True)]
        assert read_network(path, directed=True).edges.iloc[:, :3].to_numpy().tolist() == expected


def test_lists_and_network_matrices():
    regulators = read_gene_list(DATA / "bsubtilis/tf_names.tsv")
    assert regulators == by_pandas("bsubtilis/tf_names.tsv", header=None)[0].tolist()
    probes = read_side_table(DATA / "arth800/genes.csv")[1].column(0)
    assert probes == by_pandas("arth800/genes.csv").iloc[:, 0].tolist()
    for name, evidence in (
        ("bsubtilis/gold_standard.tsv.gz", {"regulators": regulators}),
        (R_TABLES + "gold_standard.tsv", {"options": ReadOptions(sources_in="columns")}),
    ):
        matrix = by_pandas(name)
        targets, sources = matrix.to_numpy().nonzero()
        found = read_network(DATA / name, directed=True, **evidence).edges
        assert set(zip(found["source"], found["target"], strict=True)) == set(
            zip(matrix.columns[sources], matrix.index[targets], strict=True)
        )


def test_reference_inputs_need_no_further_options():
    cases = sorted(SHARED.glob("reference/*/case.json"))
    assert cases
    for case in cases:
        method, *arguments = json.loads(case.read_text())["arguments"]
        reader = as_two_tables if method == "mrce" else as_regression
        x, y = reader(case.parent / "X.csv", case.parent / "Y.csv")
        found = {"X.csv": x.values, "Y.csv": y.values}
        for name in (argument for argument in arguments if argument.endswith(".csv")):
            table = found[name] if name in found else read_matrix(case.parent / name)
            assert_same(table, pd.read_csv(case.parent / name, index_col=0))
