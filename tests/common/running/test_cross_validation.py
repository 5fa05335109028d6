import numpy as np
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import PredefinedSplit, cross_val_predict

from grnfit.common.running.cross_validation import (
    Scores,
    choose_point,
    compare_with_no_genes,
    error_without_genes,
    score_folds,
)

SCORES = Scores(np.array([2.0, 1.2, 1.25, 1.0, np.nan]), np.array([0.1, 0.1, 0.1, 0.3, np.nan]))


def test_equal_folds_give_the_mean_and_its_standard_error():
    losses = np.array([[2.0], [4.0], [12.0]])
    error, standard_error = score_folds(losses, np.repeat([0, 1, 2], 2))
    np.testing.assert_allclose([error, standard_error], [[3], [np.std([1, 2, 6], ddof=1) / 3**0.5]])


def test_one_standard_error_takes_the_largest_lasso_and_then_graph_penalty():
    penalties = np.array([9, 5, 5, 1, 99]), np.array([0, 1, 2, 3, 4])
    assert [choose_point(SCORES, penalties, rule) for rule in ("min", "1se")] == [3, 2]


def test_the_baseline_is_a_regression_on_the_covariates_alone():
    random, folds = np.random.default_rng(0), np.arange(20) % 3
    covariates, responses = random.normal(size=(2, 20, 2))
    fitted = cross_val_predict(LinearRegression(), covariates, responses, cv=PredefinedSplit(folds))
    expected = np.square(responses - fitted).sum() / 20
    np.testing.assert_allclose(error_without_genes(responses, folds, covariates), expected)


def test_genes_that_do_not_clearly_help_get_a_warning(said):
    assert compare_with_no_genes(SCORES, 3, 4.0, is_empty=False) == 0.75
    assert not said.warnings
    compare_with_no_genes(SCORES, 3, 1.2, is_empty=False)
    assert "--choose" in said.warnings[0]
