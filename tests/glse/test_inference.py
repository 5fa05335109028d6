from itertools import combinations

import numpy as np
import pytest
from scipy.stats import false_discovery_control

from grnfit import glse
from grnfit.common.errors import InputError
from grnfit.glse.inference import bootstrap_columns
from tests.glse.reference import named, random_frame


@pytest.mark.parametrize("again", [False, True], ids=["graph held", "search repeated"])
def test_the_bootstrap_is_a_fit_to_each_resample(again):
    frame = random_frame(24, 9)
    result = glse.fit(frame, "y", bootstrap=30, bootstrap_search=again, level=0.8, seed=5)
    how = {} if again else {"graph": result.graph, "fixed_graph": True}
    estimates = []
    for resample in range(30):
        rows = np.random.default_rng([5, 1, resample]).integers(24, size=24)
        drawn = frame.iloc[rows].reset_index(drop=True)
        estimates.append(glse.fit(drawn, "y", **how).coefficients["y"])
    table = result.inference
    np.testing.assert_allclose(table["se_bootstrap"], np.std(estimates, axis=0, ddof=1))
    np.testing.assert_allclose(table[["lower", "upper"]].T, np.percentile(estimates, [10, 90], 0))
    np.testing.assert_allclose(table["q_value"], false_discovery_control(table["p_value"]))


def test_p_values_count_zeros_on_both_sides():
    estimates = np.array([[1.0] * 9, [-1] * 8 + [1], [0] + [1] * 8, [0] * 9, [-1, 1, 1] * 3]).T
    assert bootstrap_columns(estimates, 0.95)["p_value"] == pytest.approx([0.2, 0.4, 0.4, 1, 0.8])


def test_resamples_that_cannot_support_the_graph_are_redrawn_up_to_a_bound():
    def fit_complete(size):
        graph = named(combinations(range(size), 2))
        return glse.fit(random_frame(20, size), "y", graph=graph, fixed_graph=True, bootstrap=40)

    result = fit_complete(14)
    assert np.isfinite(result.inference["se_bootstrap"]).all()
    assert "could not support the graph" in result.warnings[-1]
    with pytest.raises(InputError, match="1,000 resamples in a row"):
        fit_complete(18)


def test_a_predictor_that_is_constant_in_some_subsets_is_reported():
    frame = random_frame(16, 5).assign(g4=[1.0] + [0.0] * 15)
    result = glse.fit(frame, "y", graph=[("g3", "g4")], fixed_graph=True, bootstrap=30, folds=4)
    assert (
        sum("constant in some" in warning and "'g4'" in warning for warning in result.warnings) == 2
    )
    assert np.isfinite(result.inference.iloc[:, 1:]).all(axis=None)
