"""Runs of two classes and of survival times open in every release. Never write them again."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import special

from tests.helpers import grnfit

RUNS = Path(__file__).with_name("runs_v1")


@pytest.mark.parametrize(("family", "words"), [("binomial", "log odds"), ("cox", "log hazard")])
def test_predict_and_report_still_take_it(family, words, tmp_path):
    run, data = RUNS / family, pd.read_csv(RUNS / f"{family}.csv", index_col=0)
    weights = pd.read_csv(run / "coefficients.csv", index_col=0).iloc[:, 0]
    expected = data[weights.index] @ weights + pd.read_csv(run / "intercepts.csv")["intercept"][0]
    expected += (data["batch"] == "b") * pd.read_csv(run / "covariates.csv")["estimate"][0]
    grnfit("predict", run, RUNS / f"{family}.csv", "-o", tmp_path / "predicted.csv")
    predicted = pd.read_csv(tmp_path / "predicted.csv", index_col=0).iloc[:, 0]
    np.testing.assert_allclose(predicted, expected if family == "cox" else special.expit(expected))
    grnfit("report", run, "-o", tmp_path / "report.html")
    assert words in (tmp_path / "report.html").read_text()
