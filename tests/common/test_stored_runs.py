"""Runs of format version 1 open whole in every release. Never write ``runs_v1`` again."""

from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.io import mmread

from grnfit.common import load
from tests.helpers import grnfit, run_record

pytestmark = pytest.mark.filterwarnings("ignore:The default value for `spmatrix`")

RUNS = Path(__file__).with_name("runs_v1")
TABLES = {
    "renet": "edges intercepts trace paths ranking",
    "glse": "edges intercepts trace graph inference penalties",
    "mrce": "edges intercepts trace graph precision iterations means",
    "grace": "edges intercepts trace graph inference groups",
}


def stored(method, table):
    """A table as another program would read it."""
    (path,) = (RUNS / method).glob(f"{table}.???*")
    if path.suffix == ".parquet":
        return pd.read_parquet(path)
    return pd.read_csv(path, sep="\t" if path.suffix == ".tsv" else ",")


def stored_coefficients(method):
    if method != "renet":
        return stored(method, "coefficients").set_index("predictor")
    names = (stored(method, f"coefficients.{axis}").iloc[:, 0] for axis in ("rows", "columns"))
    return pd.DataFrame(mmread(RUNS / method / "coefficients.mtx").toarray(), *names)


@pytest.mark.parametrize("method", TABLES)
def test_every_table_and_choice_comes_back(method):
    result, record = load(RUNS / method), run_record(RUNS / method)
    assert record["format_version"] == 1
    assert (result.method, result.selected) == (method, record["selected"])
    assert set(result.tables) == set(TABLES[method].split())
    for name, table in result.tables.items():
        found = table.reset_index() if table.index.name else table
        found, expected = (each.where(each.notna()) for each in (found, stored(method, name)))
        pd.testing.assert_frame_equal(found, expected, check_dtype=False)  # None is now NaN
    expected = stored_coefficients(method)
    pd.testing.assert_frame_equal(result.coefficients, expected, check_names=False)


@pytest.mark.parametrize("method", TABLES)
def test_the_commands_still_take_it(method, tmp_path):
    coefficients = stored_coefficients(method)
    samples = pd.DataFrame(1.0, pd.Index(["ones"], name="sample"), coefficients.index)
    samples.to_csv(tmp_path / "new.csv")
    grnfit("predict", RUNS / method, tmp_path / "new.csv", "-o", tmp_path / "predicted.csv")
    expected = coefficients.sum().to_numpy() + stored(method, "intercepts")["intercept"]
    np.testing.assert_allclose(
        pd.read_csv(tmp_path / "predicted.csv", index_col=0).iloc[0], expected
    )

    grnfit("export", RUNS / method, "-o", tmp_path / "network.graphml")
    assert len(nx.read_graphml(tmp_path / "network.graphml").edges) == len(stored(method, "edges"))
    grnfit("report", RUNS / method, "-o", tmp_path / "report.html")
    assert 'id="figure-network"' in (tmp_path / "report.html").read_text()
