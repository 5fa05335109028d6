"""Covariates, classes and survival times, through ``grace.fit``."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import special
from sklearn.metrics import roc_auc_score

from grnfit import grace
from grnfit.common.errors import InputError
from grnfit.data.grace import simulate
from grnfit.data.options import Hubs
from tests.grace.cases import (
    deviance_and_residual,
    laplacian_of,
    named,
    random_adjacency,
    random_data,
    random_outcome,
)

FAMILIES = ["gaussian", "binomial", "cox"]
SAMPLES, GENES = 45, 60
VALUES, SIGNAL = random_data(0, SAMPLES, GENES, shared=0.5)
ADJACENCY = random_adjacency(0, GENES, "signed")
RANDOM = np.random.default_rng(0)
BATCH, AGE = RANDOM.permutation(SAMPLES) % 3, RANDOM.normal(60, 9, SAMPLES)
VALUES = VALUES + np.outer(BATCH == 1, RANDOM.normal(0, 3, GENES))
DATA, SIGNAL, EDGES = named(VALUES, SIGNAL + (BATCH == 1) + AGE / 9, ADJACENCY)
ANNOTATED = DATA.assign(batch=BATCH, age=AGE)
COLUMNS = np.column_stack([np.ones(SAMPLES), BATCH == 1, BATCH == 2, AGE])
FOLDS = np.arange(SAMPLES) % 3
CLASSES, _ = random_outcome(0, SIGNAL.to_numpy(), "binomial")
TIME, EVENT = random_outcome(0, SIGNAL.to_numpy(), "cox")
LABELS = pd.Series(np.where(CLASSES, "tumour", "normal"), DATA.index, name="state")
FIXED = {"lambda_l": 2, "lambda1": 3, "lambda2": 0.5}


def fitted(response, data=DATA, **options):
    return grace.fit(data, response, network=EDGES, **{"jobs": 1, **FIXED, **options})


def adjusted(family, rows=slice(None), **options):
    response, event = random_outcome(0, SIGNAL.to_numpy(), family)
    options |= {"family": family, "event": None if event is None else event[rows]}
    result = fitted(response[rows], ANNOTATED[rows], covariates="batch,age", **options)
    predicted = result.predict(ANNOTATED).to_numpy()[:, 0]
    return result, response, event, special.logit(predicted) if family == "binomial" else predicted


@pytest.mark.parametrize("family", FAMILIES)
def test_with_covariates_the_tables_solve_the_problem_with_unpenalised_columns(family):
    result, response, event, predictor = adjusted(family)
    scales = (VALUES - COLUMNS @ np.linalg.lstsq(COLUMNS, VALUES)[0]).std(axis=0, ddof=1)
    beta, effects = result.coefficients.to_numpy()[:, 0], result.covariates["estimate"]
    assert result.covariates["covariate"].tolist() == ["batch=1", "batch=2", "age"]
    expected = VALUES @ beta + COLUMNS @ [result.intercepts["intercept"][0], *effects]
    np.testing.assert_allclose(predictor, expected, atol=1e-9)
    assert family != "cox" or abs(predictor.mean()) < 1e-9

    b, penalty = beta * scales, 2 * laplacian_of(ADJACENCY) + 0.5 * np.eye(GENES)
    deviance, residual = deviance_and_residual(family, response, event, predictor)
    gradient = 2 * (VALUES.T @ residual / scales - penalty @ b)
    assert 3 < np.count_nonzero(b) < GENES
    np.testing.assert_allclose(COLUMNS.T @ residual, 0, atol=1e-6)
    np.testing.assert_allclose(gradient[b != 0], 3 * np.sign(b[b != 0]), atol=1e-6)
    assert np.abs(gradient).max() <= 3 + 1e-6
    assert result.objective == pytest.approx(deviance + b @ penalty @ b + 3 * np.abs(b).sum())


@pytest.mark.parametrize("family", FAMILIES)
def test_cross_validation_is_a_fit_on_each_training_set(family):
    result, response, event, _ = adjusted(family, lambda1=[3, 1e6], fold_labels=FOLDS)

    def deviance(predictor, rows):
        status = None if event is None else event[rows]
        return deviance_and_residual(family, response[rows], status, predictor[rows])[0]

    losses, areas, pairs = {3: 0, 1e6: 0}, [], []
    for lambda1 in losses:
        for out in (fold == FOLDS for fold in range(3)):
            penalties = {name: 2 / 3 * own for name, own in (FIXED | {"lambda1": lambda1}).items()}
            predictor = adjusted(family, ~out, **penalties)[3]
            losses[lambda1] += deviance(predictor, FOLDS >= 0) - deviance(predictor, ~out)
            if family == "binomial" and lambda1 == result.selected["lambda1"]:
                areas.append(roc_auc_score(response[out], predictor[out]))
                pairs.append(response[out].sum() * (1 - response[out]).sum())
    expected = np.array([losses[1e6], losses[3]]) / SAMPLES
    np.testing.assert_allclose(result.trace["criterion"], expected, rtol=1e-5)
    assert result.selected["cv_r2"] == pytest.approx(1 - expected.min() / expected[0], abs=1e-5)
    if areas:
        assert result.selected["cv_auc"] == pytest.approx(np.average(areas, weights=pairs))


def test_concordance_counts_the_pairs_of_a_fold_whose_order_is_known():
    from grnfit.grace.families import Cox

    family = Cox(np.array([1.0, 2, 2, 2, 3, 9]), np.array([0.0, 1, 1, 0, 1, 1]))
    # Known: samples 1 and 2 before 3 and 4. One pair is wrong, and one is tied.
    scores = family.scores(np.array([0.0, 5, 2, 3, 2, 9]), np.array([0, 0, 0, 0, 0, 1]))
    assert scores == {"cv_concordance": 2.5 / 4}


@pytest.mark.parametrize("family", ["binomial", "cox"])
def test_agrees_with_glmnet(family):
    """The answers are glmnet 4.1.6's, from ``tests.bench.grace_outcomes_study.reference``."""
    stored = pd.read_csv(Path(__file__).with_name("glmnet.csv"), index_col=0)
    table = pd.read_csv(Path(__file__).with_name("glmnet_data.csv"))
    data, response = table.filter(like="g"), table[["time", "status"] if family == "cox" else "y"]
    result = grace.fit(data, response, family=family, lambda_l=0, lambda1=4)
    assert 3 < len(result.edges) < data.shape[1]
    np.testing.assert_allclose(
        result.coefficients.iloc[:, 0] * data.std(), stored[family], atol=1e-4
    )


def test_labels_and_the_positive_class():
    plain, labelled = fitted(CLASSES, family="binomial"), fitted(LABELS, family="binomial")
    assert (plain.selected["positive"], labelled.selected["positive"]) == ("1", "tumour")
    np.testing.assert_array_equal(plain.coefficients, labelled.coefficients)
    assert not labelled.warnings
    for turned in (
        fitted("state", DATA.assign(state=LABELS), family="binomial", positive="normal"),
        fitted(CLASSES + 1, family="binomial", positive=1),
        fitted(CLASSES == 1, family="binomial", positive="false"),
    ):
        np.testing.assert_allclose(turned.predict(DATA), 1 - plain.predict(DATA), atol=1e-8)


def test_the_default_family_says_how_it_codes_two_labels():
    assert "0 for 'normal' and 1 for 'tumour'" in fitted(LABELS).warnings[0]
    turned = fitted(LABELS, positive="normal")
    assert not turned.warnings
    np.testing.assert_allclose(turned.coefficients, fitted(1 - CLASSES).coefficients)


def test_every_way_to_give_a_status():
    table = pd.DataFrame({"time": TIME, "dead": EVENT}, DATA.index)
    coded = np.where(EVENT, "1:DECEASED", "0:LIVING")
    expected = fitted(TIME, event=EVENT, family="cox").coefficients
    for result in (
        fitted(table[::-1], family="cox"),
        fitted(table.assign(dead=coded, age=AGE), family="cox", event="dead"),
        fitted(table["time"], family="cox", event=table["dead"][::-1].rename("time") == 1),
        fitted("time", DATA.join(table), family="cox", event="dead"),
    ):
        np.testing.assert_allclose(result.coefficients, expected, atol=1e-12)
        assert result.selected["events"] == EVENT.sum()


@pytest.mark.parametrize(
    ("response", "options", "words"),
    [
        (np.ones(SAMPLES), {}, "one class"),
        (["ill"] * SAMPLES, {}, "one class"),
        (np.array(list("abc"))[BATCH], {}, "3 labels: 'a', 'b', 'c'"),
        (BATCH, {}, "3 values"),
        (LABELS, {"positive": "ill"}, "'normal', 'tumour'"),
        (LABELS, {"test": True, "lambda1": 0}, "gaussian alone"),
        (LABELS, {"event": EVENT}, "Add --family cox"),
        (np.arange(SAMPLES) == 0, {"lambda1": [1, 2]}, "only one class"),
        (LABELS, {"lambda1": 0, "lambda2": 0, "data": DATA.assign(g59=CLASSES)}, "without bound"),
        (LABELS, {"covariates": pd.DataFrame({"x": SIGNAL})}, "fully explained"),
        (TIME, {"family": "cox"}, "--event"),
        (TIME, {"family": "cox", "event": 0 * EVENT}, "no events"),
        (0 * TIME, {"family": "cox", "event": 0 * EVENT + 1}, "no events that another"),
        (TIME - 2, {"family": "cox", "event": EVENT}, "negative for 's"),
        (TIME, {"family": "cox", "event": EVENT + 1}, "is '2' for 's"),
        (TIME, {"family": "cox", "event": np.where(BATCH, EVENT, np.nan)}, "missing for 's"),
        (pd.DataFrame({"time": TIME, "status": EVENT}), {"family": "gaussian"}, "--family cox"),
    ],
)
def test_refusals(response, options, words):
    with pytest.raises(InputError, match=words):
        fitted(response, **{"family": "binomial", **options})


def test_without_a_penalty_overlapping_classes_get_the_maximum_likelihood():
    result = grace.fit(DATA[["g7", "g8"]], CLASSES, family="binomial", lambda_l=0)
    residual = CLASSES - result.predict(DATA).to_numpy()[:, 0]
    np.testing.assert_allclose(VALUES[:, 7:9].T @ residual, 0, atol=1e-6)


def test_a_batch_of_one_class_gets_a_warning_and_a_fit():
    batch = pd.DataFrame({"batch": (np.cumsum(CLASSES) <= 5) * CLASSES}, DATA.index)
    result = fitted(LABELS, family="binomial", covariates=batch, lambda1=[3, 9], folds=3)
    assert result.converged
    assert any("settle the outcome" in each for each in result.warnings)


@pytest.mark.parametrize("family", ["binomial", "cox"])
def test_the_simulated_effects_are_those_of_the_model(family):
    made = simulate(Hubs(3000, 4, targets=1, drivers=1, family=family))
    result = grace.fit(made.expression, made.response, event=made.event, family=family, lambda_l=0)
    np.testing.assert_allclose(result.coefficients.iloc[:, 0], made.coefficients, atol=0.25)
