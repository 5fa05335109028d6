import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression

from grnfit import grace
from grnfit.common.errors import InputError
from grnfit.common.running import machine
from grnfit.data.grace import simulate
from grnfit.data.options import Hubs
from grnfit.grace.solver import path
from tests.grace.cases import (
    kkt_residual,
    laplacian_of,
    named,
    random_adjacency,
    random_data,
    standardised,
)

VALUES, Y = random_data(0, 23, 40, shared=0.5)
ADJACENCY = random_adjacency(0, 40, "signed")
LAPLACIAN = laplacian_of(ADJACENCY)
DATA, RESPONSE, EDGES = named(VALUES, Y, ADJACENCY)


def fitted(data=DATA, response=RESPONSE, **options):
    return grace.fit(data, response, network=EDGES, **{"folds": 3, "jobs": 1, **options})


def test_the_result_is_optimal_and_in_the_units_of_the_data():
    result = fitted(lambda_l=4, lambda1=6, lambda2=0.5)
    beta = result.coefficients["y"].to_numpy()
    b, penalty = beta * VALUES.std(axis=0, ddof=1), 4 * LAPLACIAN + 0.5 * np.eye(40)
    assert kkt_residual(VALUES, Y, penalty, 6, b) < 2e-9
    residual = Y - VALUES @ beta - result.intercepts["intercept"][0]
    np.testing.assert_allclose(residual, Y - Y.mean() - standardised(VALUES) @ b, atol=1e-10)
    objective = residual @ residual + b @ penalty @ b + 6 * np.abs(b).sum()
    assert result.objective == pytest.approx(objective)
    assert result.converged
    assert result.trace["nonzero"].tolist() == [np.count_nonzero(beta)]


def test_no_penalty_is_least_squares():
    result = grace.fit(DATA.iloc[:, :6], RESPONSE, lambda_l=0)
    peer = LinearRegression().fit(VALUES[:, :6], Y)
    np.testing.assert_allclose(result.coefficients["y"], peer.coef_, rtol=1e-9)
    assert result.intercepts["intercept"][0] == pytest.approx(peer.intercept_)


def test_the_chosen_penalties_give_the_same_fit_again():
    result = fitted()
    assert fitted(**result.selected).coefficients.equals(result.coefficients)


@pytest.mark.parametrize("unit", [1e-8, 1e8])
def test_the_default_fit_is_free_of_units(unit):
    expected = fitted().coefficients
    found = fitted(DATA * unit + 1e3 * unit, RESPONSE / unit).coefficients
    np.testing.assert_allclose(found * unit**2, expected, atol=1e-7)


def test_the_seed_decides_the_folds_and_the_jobs_decide_nothing():
    options = {"lambda1": [1, 10]}
    assert fitted(**options, jobs=3).trace.equals(fitted(**options).trace)
    assert not fitted(**options, seed=1).trace.equals(fitted(**options).trace)


def test_a_constant_gene_counts_as_not_measured():
    options = {"lambda_l": 5, "lambda2": 1, "test": True}
    result = fitted(DATA.assign(g2=0.1), **options)
    without = fitted(DATA.drop(columns="g2"), **options)
    assert result.coefficients.loc["g2", "y"] == 0
    np.testing.assert_allclose(result.coefficients.drop("g2"), without.coefficients)
    assert result.inference.set_index("predictor").loc["g2", "p_value"] == 1
    assert len(result.warnings) == 1
    assert "'g2'" in result.warnings[0]


def test_the_lasso_warns_of_copies():
    twins = DATA.assign(twin=DATA["g0"], other=DATA["g1"], third=DATA["g2"])
    assert "equally well" in grace.fit(twins, RESPONSE, lambda_l=0, lambda1=2).warnings[0]
    assert not grace.fit(DATA, RESPONSE, lambda_l=0, lambda1=2).warnings


def test_a_fit_that_stops_short_says_so(monkeypatch):
    monkeypatch.setattr(path, "MOST_WORKING_SETS", 0)
    result = fitted(lambda_l=1, lambda1=[0.1, 0.2])
    assert not result.converged
    assert result.kkt_residual > 0.5
    assert "Fits at 2 grid points stopped" in result.warnings[0]
    assert "The fit stopped" in result.warnings[1]


def test_too_many_threads_for_the_memory_are_refused(monkeypatch):
    monkeypatch.setattr(machine, "available_memory", lambda: 20 * VALUES.nbytes)
    assert fitted(lambda1=5).converged
    with pytest.raises(InputError, match="Lower --jobs"):
        fitted(lambda1=5, jobs=8)


def test_the_true_network_helps_on_simulated_hubs():
    made = simulate(Hubs(samples=60, genes=100))

    def error(**options):
        result = grace.fit(made.expression, made.response, folds=3, **options)
        return np.square(result.coefficients["y"] - made.coefficients).sum()

    lasso = error(lambda_l=0, lambda1=np.geomspace(2000, 2, 15))
    assert error(network=made.network, normalize=True) < lasso / 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lambda_l": 0}, "not defined.*Raise --lambda2"),
        ({"lambda_l": [0, 1]}, "not defined at lambda_l = 0"),
        ({"lambda_l": 1, "data": DATA[:8], "response": RESPONSE[:8]}, "without a penalty"),
        ({"lambda_l": 0, "lambda2": [0, 1], "data": DATA.iloc[:, :18]}, "in cross-validation"),
        ({"test": True, "lambda1": [0, 1]}, "Leave out --lambda1"),
        ({"lambda2": float("nan")}, "--lambda2 must be a finite number"),
        ({"lambda_l": -1}, "--lambda-l must be"),
        ({"lambda_l": 1e308, "lambda1": 1}, "outweighs the data"),
        ({"lamda1": 1}, "Did you mean 'lambda1'"),
        ({"sigma": 1}, "Add --test"),
        ({"groups": {"a": ["g0"]}}, "Add --test"),
        ({"test": True, "test_eta": 0.6}, "at most 0.5"),
        ({"laplacian": pd.DataFrame()}, "not both"),
        ({"folds": 24}, "Use fewer folds"),
        ({"fold_labels": [0] + [1] * 22}, "only one sample to train on"),
        ({"response": RESPONSE * 0}, "'y' is constant"),
        ({"data": DATA * 0}, "Every gene is constant"),
        ({"data": DATA[:2], "response": RESPONSE[:2]}, "samples"),
        ({"data": DATA.add_prefix("x")}, "None of the genes of the network"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        fitted(**options)
