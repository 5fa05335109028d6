"""The stationary point, and the path to it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from grnfit import mrce
from tests.mrce import oracles


def solution(result):
    return result.coefficients.to_numpy(), result.precision.to_numpy()


@settings(max_examples=40)
@given(
    seed=st.integers(0, 10_000),
    predictors=st.sampled_from([1, 2, 9, 24, 25, 40, 90]),
    responses=st.sampled_from([1, 2, 8, 17, 30]),
    lambda1=st.floats(0.03, 2.0),
    lambda2=st.floats(0.15, 1.0),
)
def test_a_fit_is_stationary_or_says_why_not(seed, predictors, responses, lambda1, lambda2):
    x, y = oracles.correlated_data(seed, 25, predictors, responses, density=2 / max(predictors, 4))
    result = mrce.fit(x, y, lambda1=lambda1, lambda2=lambda2)
    found = *solution(result), lambda1, lambda2
    assert result.objective == pytest.approx(oracles.objective(x, y, *found), abs=1e-7)
    assert np.linalg.eigvalsh(found[1])[0] > 0
    if result.converged:
        assert oracles.violation(x, y, *found) <= 1.01 * result.kkt_residual + 1e-12 < 2e-7
    else:
        assert predictors == 24
        assert "almost exactly" in result.warnings[0]


@pytest.mark.parametrize("seed", range(24))
def test_short_cuts_end_where_the_plain_alternation_does(seed):
    rng = np.random.default_rng(seed)
    predictors, responses = rng.choice([10, 20, 30, 45, 80]), rng.choice([3, 6, 10])
    x, y = oracles.correlated_data(seed, 30, predictors, responses, 0.9, 3 / predictors)
    lambda1, lambda2 = rng.uniform(0.1, 0.6), rng.uniform(0.25, 0.45)
    found = solution(mrce.fit(x, y, lambda1=lambda1, lambda2=lambda2))
    for ours, plain in zip(found, oracles.plain_alternation(x, y, lambda1, lambda2), strict=True):
        np.testing.assert_allclose(ours, plain, atol=3e-5 * max(np.abs(plain).max(), 1))


@pytest.mark.parametrize("shape", [(40, 15, 10), (25, 40, 7), (20, 80, 5)])
def test_the_objective_never_rises(shape):
    x, y = oracles.correlated_data(5, *shape, 0.9, 3 / shape[1])
    recorded = mrce.fit(x, y, lambda1=0.15, lambda2=0.25).iterations["objective"].to_numpy()
    assert len(recorded) > 12
    # The objective of each round's own B and Q, not the solver's account of it.
    actual = []
    for rounds in range(1, len(recorded) + 1):
        stopped = mrce.fit(x, y, lambda1=0.15, lambda2=0.25, max_iter=rounds)
        actual.append(oracles.objective(x, y, *solution(stopped), 0.15, 0.25))
    assert np.diff(actual).max() < 1e-11
    np.testing.assert_allclose(recorded, actual, rtol=0, atol=1e-10)
