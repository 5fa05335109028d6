"""Single fits: units, given matrices and awkward data."""

import numpy as np
import pandas as pd
import pytest

from grnfit import mrce
from grnfit.common.errors import InputError
from tests.mrce import oracles


def solution(result):
    return result.coefficients.to_numpy(), result.precision.to_numpy()


def test_no_penalty_gives_least_squares():
    x, y = oracles.correlated_data(0, 50, 6, 4)
    expected = np.linalg.lstsq(np.column_stack([np.ones(50), x]), y + 7)[0]
    for penalty in (0, 1e-12):
        result = mrce.fit(x, y + 7, lambda1=penalty, lambda2=penalty)
        np.testing.assert_allclose(result.coefficients, expected[1:], atol=1e-6)
        np.testing.assert_allclose(result.intercepts["intercept"], expected[0], atol=1e-6)
        covariance = oracles.residual_covariance(x, y, expected[1:])
        np.testing.assert_allclose(result.precision, np.linalg.inv(covariance), atol=1e-6)


@pytest.mark.parametrize("predictors", [8, 45])
@pytest.mark.parametrize(("x_unit", "y_unit"), [(1e6, 1e6), (1e-6, 1e-6), (1e6, 1e-6)])
def test_units_do_not_matter(predictors, x_unit, y_unit):
    x, y = oracles.correlated_data(1, 30, predictors, 5)
    plain = mrce.fit(x, y, lambda1=0.2, lambda2=0.2)
    scaled = mrce.fit(
        (x + 1e3) * x_unit, y * y_unit, lambda1=0.2 * y_unit**2, lambda2=0.2 * x_unit / y_unit
    )
    assert scaled.converged
    np.testing.assert_allclose(scaled.coefficients * x_unit / y_unit, plain.coefficients, atol=1e-6)
    np.testing.assert_allclose(scaled.precision * y_unit**2, plain.precision, atol=1e-6)


@pytest.mark.parametrize("unit", [1e-8, 1e8])
def test_the_scale_of_a_fixed_precision_does_not_matter(unit):
    x, y = oracles.correlated_data(1, 30, 8, 5)
    omega = np.linalg.inv(np.cov(y.T))
    scaled = mrce.fit(x, y, omega=omega * unit, lambda2=0.1 * unit)
    assert scaled.converged
    assert oracles.coefficient_violation(x, y, scaled.coefficients.to_numpy(), omega, 0.1) < 1e-7


@pytest.mark.parametrize("precision", [{"lambda1": 0.1}, {"omega": np.eye(4) + 0.3}])
def test_standardising_equals_fitting_standardised_predictors(precision):
    x, y = oracles.correlated_data(2, 40, 6, 4)
    x *= np.logspace(-2, 2, 6)
    expected = mrce.fit(x / x.std(axis=0), y, lambda2=0.1, **precision).coefficients
    found = mrce.fit(x, y, lambda2=0.1, standardize=True, **precision).coefficients
    np.testing.assert_allclose(found.mul(x.std(axis=0), axis=0), expected, atol=1e-6)


def test_a_matrix_of_penalties_is_stationary_and_matched_by_name():
    x, y = oracles.correlated_data(3, 40, 6, 4)
    values = np.random.default_rng(0).choice([0.0, 0.2, 1e9], (6, 4))
    by_position = mrce.fit(x, y, lambda1=0.1, lambda2_matrix=values)
    assert oracles.violation(x, y, *solution(by_position), 0.1, values) < 1e-7
    assert np.all(by_position.coefficients.to_numpy()[values == 1e9] == 0)
    named = pd.DataFrame(values, by_position.predictors, by_position.responses).iloc[::-1, ::-1]
    for matrix in (named, named.T):
        by_name = mrce.fit(x, y, lambda1=0.1, lambda2_matrix=matrix)
        assert by_name.coefficients.equals(by_position.coefficients)


def test_constant_and_repeated_columns_leave_the_rest_unchanged():
    x, y = oracles.correlated_data(4, 40, 5, 3, density=0.8)
    plain = mrce.fit(x, y, lambda1=0.1, lambda2=0.1)
    flat = np.full((40, 1), 0.1)
    result = mrce.fit(
        np.hstack([x, flat, x[:, :1]]), np.hstack([y, flat]), lambda1=0.1, lambda2=0.1
    )
    np.testing.assert_allclose(result.coefficients, np.pad(plain.coefficients, [(0, 2), (0, 1)]))
    np.testing.assert_allclose(result.precision.iloc[:3, :3], plain.precision)
    assert result.precision["y4"].tolist() == [0, 0, 0, 1]
    assert result.intercepts["intercept"].iloc[3] == 0.1
    for name, warning in zip(["'x6'", "'y4'", "'x7' repeats 'x1'"], result.warnings, strict=True):
        assert name in warning


def test_constant_predictors_alone_give_the_graph_of_the_responses():
    _, y = oracles.correlated_data(4, 40, 5, 3)
    result = mrce.fit(np.ones((40, 2)), y, lambda1=0.1)
    assert result.edges.empty
    covariance = np.cov(y.T, bias=True)
    assert oracles.precision_violation(covariance, result.precision.to_numpy(), 0.1) < 1e-7


@pytest.mark.parametrize("lambda1", [1e-2, 1e-6])
def test_identical_responses_converge_with_a_warning(lambda1):
    x, y = oracles.correlated_data(1, 50, 10, 5)
    y[:, 1] = y[:, 0]
    result = mrce.fit(x, y, lambda1=lambda1, lambda2=0.1)
    assert oracles.violation(x, y, *solution(result), lambda1, 0.1) < 1e-6
    assert "'y2' repeats 'y1'" in result.warnings[0]


@pytest.mark.parametrize("unit", [1e-6, 1.0, 1e6])
def test_an_exact_fit_stops_and_names_the_response(unit):
    x, y = oracles.correlated_data(6, 30, 5, 3)
    y[:, 1] = x[:, 0] - 2 * x[:, 3]
    result = mrce.fit(x, y * unit, lambda1=0.1 * unit**2, lambda2=0.05 / unit)
    assert not result.converged
    assert "fit 'y2' almost exactly" in result.warnings[0]
    assert np.isfinite([result.objective, result.kkt_residual, *result.precision.stack()]).all()


@pytest.mark.parametrize("penalty", [0.0, 1e-9, 0.01])
def test_one_predictor_fewer_than_samples_has_no_minimum(penalty):
    x, y = oracles.correlated_data(1, 30, 29, 4)
    result = mrce.fit(x, y, lambda1=penalty, lambda2=penalty)
    assert not result.converged
    assert "'y" in result.warnings[0]


def test_the_limits_on_rounds_and_on_accuracy_are_reported():
    x, y = oracles.correlated_data(0, 40, 10, 5)
    capped = mrce.fit(x, y, lambda1=0.1, lambda2=0.1, max_iter=2)
    assert (capped.converged, len(capped.iterations)) == (False, 2)
    assert capped.kkt_residual > 1e-3
    assert "Raise --max-iter" in capped.warnings[0]
    unreachable = mrce.fit(x, y, lambda1=0.1, lambda2=0.1, tol=1e-20)
    assert not unreachable.converged
    assert unreachable.kkt_residual < 1e-12
    assert mrce.fit(x, y, lambda1=0.1, lambda2=0.1, tol=1e-12).converged


def test_the_graph_holds_the_partial_correlations():
    result = mrce.fit(*oracles.correlated_data(0, 60, 5, 6), lambda1=0.1, lambda2=0.1)
    precision = result.precision
    assert len(result.graph) == np.count_nonzero(np.triu(precision, 1)) > 0
    assert result.graph["weight"].abs().is_monotonic_decreasing
    for source, target, weight in result.graph.itertuples(index=False):
        scale = np.sqrt(precision.loc[source, source] * precision.loc[target, target])
        assert weight == pytest.approx(-precision.loc[source, target] / scale)


def test_rounding_in_a_fixed_precision_is_averaged_away():
    x, y = oracles.correlated_data(0, 30, 4, 2)
    result = mrce.fit(x, y, omega=[[2, 1 + 1e-6], [1 - 1e-6, 2]], lambda2=0.1)
    np.testing.assert_allclose(result.precision, [[2, 1], [1, 2]], rtol=1e-15)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"omega": [[2, 1], [0.9, 2]]}, "must be symmetric"),
        ({"omega": [[1, 2], [2, 1]]}, "eigenvalue -1"),
        ({"omega": [[1, 0], [0, 0]]}, "diagonal is 0 for 'y2'"),
        ({"omega": [[1, np.nan], [0, 1]]}, "nan for 'y1' and 'y2'"),
        ({"omega": np.eye(3)}, r"shape \(2, 2\)"),
        ({"omega": "omega.csv"}, "no such file"),
        ({"omega": pd.DataFrame([[1.0]], ["y1"], ["y1"])}, "no row for 'y2'"),
        ({"omega": pd.DataFrame(np.eye(2), ["Y1", "Y2"], ["Y1", "Y2"])}, "Letter case"),
        ({"omega": np.eye(2), "lambda1": 0.1}, "only one"),
        ({"lambda2_matrix": -np.eye(4, 2)}, "-1 for 'x1' and 'y1'"),
        ({"lambda2_matrix": np.eye(4, 2), "lambda2": 0.1}, "only one"),
        ({"lambda1": -1}, "--lambda1"),
        ({"tol": 0}, "--tol"),
        ({"folds": 31}, "Use fewer folds"),
        ({"fold_labels": [0] + [1] * 29}, "only one sample"),
    ],
)
def test_bad_options_are_refused(keywords, message):
    with pytest.raises(InputError, match=message):
        mrce.fit(*oracles.correlated_data(0, 30, 4, 2), **keywords)


def test_hopeless_data_are_refused():
    x, y = oracles.correlated_data(0, 10, 3, 12)
    with pytest.raises(InputError, match="Raise --lambda1"):
        mrce.fit(x, y, lambda1=0, lambda2=0.1)
    with pytest.raises(InputError, match="Every response is constant"):
        mrce.fit(x, 0 * y)
    with pytest.raises(InputError, match="Change their units"):
        mrce.fit(x, 1e-200 * y)
    with pytest.raises(InputError, match="3 samples"):
        mrce.fit(x[:2], y[:2], lambda1=1, lambda2=1)
