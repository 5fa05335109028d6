"""Covariates, repeated samples, and responses in different units."""

import numpy as np
import pandas as pd
import pytest

from grnfit import mrce
from grnfit.common.errors import InputError
from tests.mrce import oracles


def batched(samples, predictors):
    """X with the annotations batch and age, Y, and the covariates' columns."""
    x, y = oracles.correlated_data(1, samples, predictors, 3, density=3 / predictors)
    random, batch = np.random.default_rng(1), np.arange(samples) % 3
    columns = np.column_stack([batch == 1, batch == 2, random.normal(50, 9, samples)])
    x, y = (
        each + columns @ (random.normal(size=(3, each.shape[1])) / [[1], [1], [9]])
        for each in (x, y)
    )
    frame = pd.DataFrame(x).add_prefix("g").assign(batch=batch, age=columns[:, 2])
    return frame, pd.DataFrame(y).add_prefix("y"), columns


# With 22 predictors, only the covariates bring on the diagonal's penalty.
@pytest.mark.parametrize(("predictors", "standardize"), [(6, True), (22, False), (30, True)])
def test_covariates_are_unpenalised_columns(predictors, standardize):
    frame, y, columns = batched(24, predictors)
    options = {"lambda1": 0.2, "lambda2": 0.3, "standardize": standardize}
    result = mrce.fit(frame, y, covariates="batch,age", **options)

    x, design = frame.to_numpy()[:, :-2], np.column_stack([np.ones(24), columns])
    spreads = (x - design @ np.linalg.lstsq(design, x)[0]).std(axis=0)
    penalties = np.append(0.3 * (spreads if standardize else np.ones(predictors)), np.zeros(3))
    start = np.vstack([np.zeros((predictors, 3)), np.linalg.lstsq(design, y)[0][1:]])
    both = np.hstack([x, columns])
    expected, precision = oracles.plain_alternation(both, y.to_numpy(), 0.2, penalties, start)
    assert expected[:predictors].any()
    np.testing.assert_allclose(result.coefficients, expected[:predictors], atol=1e-5)
    np.testing.assert_allclose(result.covariates["estimate"], expected[-3:].ravel(), atol=1e-4)
    np.testing.assert_allclose(result.precision, precision, atol=1e-4)
    fitted = y.mean().to_numpy() + (both - both.mean(axis=0)) @ expected
    np.testing.assert_allclose(result.predict(frame), fitted, atol=1e-4)


def test_each_fold_learns_the_covariates_afresh():
    frame, y, _ = batched(30, 5)
    options, folds = {"covariates": ["batch", "age"], "lambda1": 0.2}, np.arange(30) // 10
    result = mrce.fit(frame, y, **options, lambda2=[1e3, 0.2], folds=3)
    errors = np.zeros((2, 3))
    for (point, fold), _ in np.ndenumerate(errors):
        train = folds != fold
        model = mrce.fit(frame[train], y[train], **options, lambda2=[1e3, 0.2][point])
        errors[point, fold] = (
            np.sum((y[~train].to_numpy() - model.predict(frame[~train]).to_numpy()) ** 2) / 10
        )
    np.testing.assert_allclose(result.trace["criterion"], errors.mean(axis=1), rtol=1e-4)
    spread = errors.std(axis=1, ddof=1) / np.sqrt(3)
    np.testing.assert_allclose(result.trace["standard_error"], spread, rtol=1e-3)
    assert result.selected["cv_r2"] == pytest.approx(1 - errors[1].sum() / errors[0].sum(), 1e-3)


def test_responses_that_the_covariates_explain_are_refused():
    frame, _, columns = batched(24, 4)
    with pytest.raises(InputError, match="fully explained by --covariates"):
        mrce.fit(frame, columns[:, :2] + columns[:, 2:], covariates="batch,age")


def test_replicated_noise_predicts_nothing_once_patients_stay_in_one_fold():
    random, patient = np.random.default_rng(0), np.arange(48) % 16
    x, y = (
        random.normal(size=(16, k))[patient] + 0.1 * random.normal(size=(48, k)) for k in (40, 3)
    )
    frame, options = pd.DataFrame(x).add_prefix("g"), {"lambda1": 0.5, "lambda2": [9, 0.4, 0.1]}
    leaky = mrce.fit(frame, y, **options)
    assert leaky.selected["cv_r2"] > 0.7
    assert any("--fold-by" in warning for warning in leaky.warnings)
    honest = mrce.fit(frame.assign(patient=patient), y, **options, fold_by="patient")
    assert abs(honest.selected["cv_r2"]) < 0.1
    assert not any("--fold-by" in warning for warning in honest.warnings)


def test_the_one_standard_error_rule_drops_what_noise_selected():
    random = np.random.default_rng(3)
    sets = [(random.normal(size=(30, 12)), random.normal(size=(30, 3))) for _ in range(10)]
    fooled = [(x, y, fit) for x, y in sets if len((fit := mrce.fit(x, y, lambda1=0.3)).edges)]
    assert fooled
    for x, y, least in fooled:
        assert any("--choose" in warning for warning in least.warnings)
        empty = mrce.fit(x, y, lambda1=0.3, choose="1se")
        assert empty.edges.empty and not empty.warnings


@pytest.mark.parametrize("fixed", [False, True])
def test_scaled_responses_give_one_fit_in_any_units(fixed):
    frame, y, _ = batched(30, 5)
    units, omega = np.array([1e-3, 1, 40]), np.eye(3) + 0.3

    def fit(units, **more):
        given = {"omega": omega / np.outer(units, units)} if fixed else {"lambda1": 0.05}
        return mrce.fit(
            frame, y * units, covariates="batch,age", lambda2=[0.3, 0.1], **given, **more
        )

    plain, other = (fit(each, scale_responses=True) for each in (np.ones(3), units))
    assert len(plain.edges) and len(plain.graph)
    np.testing.assert_allclose(other.predict(frame), plain.predict(frame) * units, rtol=1e-5)
    np.testing.assert_allclose(other.precision * np.outer(units, units), plain.precision, atol=1e-6)
    np.testing.assert_allclose(other.edges["strength"], plain.edges["strength"], atol=1e-6)
    np.testing.assert_allclose(other.means["mean"][-3:], y.mean() * units)
    for result, warned in ((other, False), (fit(np.ones(3)), False), (fit(units), True)):
        assert any("--scale-responses" in warning for warning in result.warnings) == warned
