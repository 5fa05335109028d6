import anndata
import pandas as pd
import pytest
from scipy import sparse

from grnfit import InputError, read
from grnfit.common import blocks
from grnfit.common.messages import open_journal
from tests.helpers import ROOT

REFERENCES = ROOT / "tests/regulons/activity/references"
CELLS = pd.read_csv(REFERENCES / "cells.csv", index_col=0)


@pytest.mark.parametrize("is_sparse", [False, True])
def test_sums_are_those_of_decoupler_in_any_order(is_sparse, monkeypatch):
    monkeypatch.setattr(blocks, "VALUES_PER_BLOCK", 50)
    cells = CELLS.sample(frac=1, random_state=0)
    if is_sparse:
        genes = pd.DataFrame(index=cells.columns[2:])
        cells = anndata.AnnData(sparse.csr_matrix(cells.iloc[:, 2:]), cells.iloc[:, :2], genes)
    summed = read(cells, pseudobulk=["donor", "condition"])
    expected = pd.read_csv(REFERENCES / "decoupler_sums.csv", index_col=0).sort_index()
    pd.testing.assert_frame_equal(summed.values, expected)
    assert summed.samples.loc["y_a"].to_dict() == {"donor": "y", "condition": "a"}


def test_small_sums_and_unlabelled_cells_are_named():
    cells = CELLS.assign(donor=["z"] * 9 + [None] + ["x"] * 50)
    with open_journal() as journal:
        assert read(cells, pseudobulk="donor").values.index.tolist() == ["x"]
    assert "1 cell with no value" in journal.warnings[0]
    assert "under 10 cells: 'z'" in journal.warnings[1]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (CELLS.assign(g02=CELLS["g02"] + 0.5), "'g02' in sample 'c0'.*adds raw counts"),
        (CELLS.head(12), "no group of the data has 10 cells"),
        (CELLS.drop(columns="donor"), "no annotation 'donor'"),
    ],
)
def test_refusals(cells, message):
    with pytest.raises(InputError, match=message):
        read(cells, pseudobulk="donor")
