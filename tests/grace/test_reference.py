"""Against the answers of R's Grace. The simulated cases in reference/ share their inputs."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.helpers import SHARED, grnfit

REFERENCE = Path(__file__).with_name("reference")
INPUTS = {name: REFERENCE / f"{name}.gz" for name in ("X.csv", "Y.csv", "L.csv")}
CASES = sorted(REFERENCE.glob("grace*")) + [
    pytest.param(case, marks=pytest.mark.realdata)
    for case in sorted((SHARED / "reference").glob("grace*"))
    if not (REFERENCE / case.name).exists()
]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_matches_r(case, tmp_path, monkeypatch):
    monkeypatch.chdir(case)
    arguments = json.loads((case / "case.json").read_text())["arguments"]
    if case.parent == REFERENCE:
        arguments = [INPUTS.get(argument, argument) for argument in arguments]
    grnfit(*arguments, "-o", tmp_path)
    expected = pd.read_csv(case / "expected_coefficients.csv", index_col=0)
    found = pd.read_csv(tmp_path / "coefficients.csv", index_col=0).loc[expected.index]
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-4 * np.abs(expected).max(axis=None))
    if case.name.startswith("gracetest"):
        expected = pd.read_csv(case / "expected_inference.csv", index_col=0)["p_value"]
        found = pd.read_csv(tmp_path / "inference.csv", index_col=0)["p_value"][expected.index]
        np.testing.assert_allclose(found, expected, rtol=0, atol=2e-3)
