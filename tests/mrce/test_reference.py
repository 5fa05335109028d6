"""Answers of R's MRCE 2.4, or of an independent solver: each case.json says which."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.helpers import SHARED, grnfit, run_record

COPIED = Path(__file__).with_name("reference")
CASES = sorted(COPIED.iterdir()) + [
    pytest.param(folder, marks=pytest.mark.realdata)
    for folder in sorted(SHARED.glob("reference/mrce_*"))
    if not (COPIED / folder.name).exists()
]


def named(path):
    return pd.read_csv(path, index_col=0)


@pytest.mark.parametrize("folder", CASES, ids=lambda folder: folder.name)
def test_reference_answers(folder, tmp_path, monkeypatch):
    monkeypatch.chdir(folder)
    grnfit(*json.loads((folder / "case.json").read_text())["arguments"], "-o", tmp_path)
    assert run_record(tmp_path)["converged"]
    for table in ("coefficients", "precision"):
        if (path := folder / f"expected_{table}.csv").exists():
            expected = named(path)
            found = named(tmp_path / f"{table}.csv").loc[expected.index, expected.columns]
            np.testing.assert_allclose(found, expected, 0, 1e-4 * expected.abs().max(axis=None))
    if (path := folder / "expected_trace.csv").exists():
        expected, trace = pd.read_csv(path), pd.read_csv(tmp_path / "trace.csv")
        np.testing.assert_allclose(trace[expected.columns], expected, rtol=1e-3)
        assert trace["selected"].argmax() == expected["criterion"].argmin()
