"""Cross-validation and the default grids."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from grnfit import mrce
from grnfit.common.errors import InputError
from grnfit.common.running.cross_validation import Scores
from grnfit.mrce import tuning
from tests.mrce import oracles


def plain_errors(x, y, labels, lambda1_grid, lambda2_grid, standardize=False):
    errors = np.zeros((len(lambda1_grid), len(lambda2_grid)))
    for fold in set(labels):
        train, head = labels != fold, None
        scaled = (x - x[train].mean(axis=0)) / (x[train].std(axis=0) if standardize else 1)
        for row, lambda1 in enumerate(lambda1_grid):
            start = head
            for column, lambda2 in enumerate(lambda2_grid):
                start, _ = oracles.plain_alternation(
                    scaled[train], y[train], lambda1, lambda2, start
                )
                head = head if column else start
                residuals = y[~train] - y[train].mean(axis=0) - scaled[~train] @ start
                errors[row, column] += np.sum(residuals**2) / len(x)
    return errors


# With 22 predictors, p >= n holds in the folds and not in the whole.
@pytest.mark.parametrize(("predictors", "standardize"), [(6, True), (22, False), (40, False)])
@pytest.mark.parametrize("work_per_task", [1, 1e9])
def test_errors_equal_those_of_the_plain_procedure(
    predictors, standardize, work_per_task, monkeypatch
):
    monkeypatch.setattr(tuning, "WORK_PER_TASK", work_per_task)
    x, y = oracles.correlated_data(7, 29, predictors, 4, density=3 / predictors)
    grids = {"lambda1": [0.2, 0.8, 0.4], "lambda2": [0.25, 0.45, 0.35]}
    result = mrce.fit(x, y, folds=3, standardize=standardize, **grids)

    labels = np.ceil(np.arange(1, 30) * 3 / 29)
    expected = plain_errors(x, y, labels, [0.8, 0.4, 0.2], [0.45, 0.35, 0.25], standardize).ravel()
    np.testing.assert_allclose(result.trace["criterion"], expected, rtol=2e-4)
    assert result.trace["selected"].tolist() == list(expected == expected.min())
    alone = mrce.fit(x, y, standardize=standardize, **result.selected)
    assert alone.coefficients.equals(result.coefficients)


def test_ties_go_to_the_larger_lambda2_and_then_the_larger_lambda1():
    empty = mrce.fit(*oracles.correlated_data(0, 40, 6, 4), lambda1=[0.1, 0.2], lambda2=[80, 90])
    assert (empty.selected["lambda1"], empty.selected["lambda2"]) == (0.2, 90)
    # Each of these empties the graph, so the fits differ by rounding alone.
    result = mrce.fit(*oracles.correlated_data(0, 40, 6, 4), lambda1=[50, 90, 70], lambda2=0.05)
    assert result.selected["lambda1"] == 90


def test_a_point_without_a_minimum_is_marked_and_cannot_win():
    x, y = oracles.correlated_data(6, 40, 5, 3)
    y[:, 1] = 5 * x[:, 0]
    result = mrce.fit(x, y, lambda1=[1, 0.1], lambda2=[100, 0.01])
    trace = result.trace
    assert trace["converged"].tolist() == [True, False, True, False]
    assert not trace["converged"][trace["criterion"].idxmin()]
    assert (result.selected["lambda1"], result.selected["lambda2"]) == (1, 100)
    assert "At 2 of 4 grid points a fold fitted a response exactly" in result.warnings[0]

    hopeless = mrce.fit(x, y, lambda1=1, lambda2=[0.02, 0.01])
    assert not hopeless.converged
    assert any("chosen grid point did not converge" in warning for warning in hopeless.warnings)


def test_a_singular_point_does_not_end_the_run():
    result = mrce.fit(*oracles.correlated_data(0, 15, 3, 20), lambda1=[0.5, 0], lambda2=[0.3, 0.2])
    assert result.trace["converged"].tolist() == [True, True, False, False]
    assert np.isfinite(result.trace["criterion"]).all()
    assert result.converged


def test_a_point_that_is_singular_on_all_samples_gives_way_to_the_next_best(monkeypatch):
    x, y = oracles.correlated_data(0, 15, 3, 20)
    errors = np.array([4.0, 3.0, 1.0, 2.0])
    sound = tuning.GridErrors(Scores(errors, errors / 100), np.zeros(4, int))
    monkeypatch.setattr(tuning, "cross_validate", lambda *_, **__: sound)
    result = mrce.fit(x, y, lambda1=[0.5, 0], lambda2=[0.3, 0.2])
    assert result.coefficients.equals(mrce.fit(x, y, lambda1=0.5, lambda2=0.2).coefficients)
    assert result.trace["converged"].tolist() == [True, True, False, False]
    assert "preferred lambda1 0 with lambda2 0.3" in result.warnings[0]
    assert "1 other point failed too. The next best was taken" in result.warnings[0]
    with pytest.raises(InputError, match="Raise --lambda1"):
        mrce.fit(x, y, lambda1=0, lambda2=[0.5, 0.4, 0.3, 0.2])


def test_the_next_best_is_taken_even_where_every_point_fails_in_some_fold():
    folder = Path(__file__).parent / "singular_grid"
    x, y = (pd.read_csv(folder / f"{name}.csv", index_col=0) for name in "XY")
    result = mrce.fit(x, y, lambda1=[0, 0.2, 0.5], lambda2=[0.02, 0.1])
    assert result.selected["lambda1"] > 0 and not result.trace["converged"].any()
    assert any("The next best was taken" in warning for warning in result.warnings)


@pytest.mark.parametrize("rule", ["min", "1se"])
def test_giving_up_on_small_penalties_changes_no_choice(rule, monkeypatch):
    monkeypatch.setattr(tuning, "WORK_PER_TASK", 1)
    x, y = oracles.correlated_data(2, 36, 20, 4, density=0.1)
    options, reports = {"lambda1": [0.4, 0.1], "folds": 3, "choose": rule}, []
    short = mrce.fit(x, y, **options, progress=lambda *report: reports.append(report))
    whole = mrce.fit(x, y, **options, lambda2=short.trace["lambda2"].unique())
    fitted = short.trace["fitted"]
    assert whole.trace["fitted"].all() and not fitted.all()
    assert short.trace[fitted].equals(whole.trace[fitted])
    assert short.trace["criterion"][~fitted].isna().all()
    assert short.coefficients.equals(whole.coefficients)
    assert ("Cross-validation", 72, 72) in reports


def test_a_gentle_rise_before_the_fall_is_followed_through():
    errors = np.array([[1.0, 1.1, 1.2, 0.8, 0.83, 0.9, np.nan]])
    turned = [tuning._has_turned(errors, (0, column)) for column in range(8)]
    assert turned == [False] * 6 + [True] * 2


@pytest.mark.parametrize("responses", [1, 3])
def test_variables_constant_in_one_fold_get_one_warning(responses):
    x, y = oracles.correlated_data(0, 30, 4, responses)
    x[3:, 1], y[2:, 0] = 0.0, 1.0
    result = mrce.fit(x, y, lambda1=0.1, lambda2=[0.3, 0.1])
    assert np.isfinite(result.trace["criterion"]).all()
    assert sum("'x2', 'y1'" in warning for warning in result.warnings) == 1


@pytest.mark.parametrize("shape", [(40, 6, 4), (20, 30, 3), (30, 4, 1), (20, 30, 1), (30, 1, 3)])
def test_default_grids_start_where_the_model_is_empty(shape):
    x, y = oracles.correlated_data(3, *shape, density=0.5)
    trace = mrce.fit(x, y).trace
    lambda1_grid, top = trace["lambda1"].unique(), trace["lambda2"].max()
    assert mrce.fit(x, y, lambda1=lambda1_grid[0], lambda2=top).graph.empty
    assert all(mrce.fit(x, y, lambda1=value, lambda2=top).edges.empty for value in lambda1_grid)
    assert any(len(mrce.fit(x, y, lambda1=v, lambda2=0.99 * top).edges) for v in lambda1_grid)


def test_default_grids_follow_the_units():
    x, y = oracles.correlated_data(3, 40, 6, 4, density=0.5)
    plain, scaled = mrce.fit(x, y), mrce.fit(x * 1e-6, y * 1e6)
    assert scaled.trace["selected"].equals(plain.trace["selected"])
    np.testing.assert_allclose(scaled.coefficients / 1e12, plain.coefficients, atol=1e-6)


def test_only_a_choice_at_the_small_end_of_a_grid_is_warned_of():
    x, y = oracles.correlated_data(3, 40, 20, 4, density=0.1)
    (warning,) = mrce.fit(x, y, lambda1=0.1, lambda2=[3, 0.1]).warnings
    assert "lambda2, 0.1, is the smallest" in warning
    assert not mrce.fit(x, y, lambda1=0.1, lambda2=[3, 0.1, 1e-6]).warnings


def test_a_fixed_precision_or_penalty_matrix_leaves_one_penalty_to_choose():
    x, y = oracles.correlated_data(3, 40, 6, 4, density=0.5)
    fixed = mrce.fit(x, y, omega=np.eye(4)).trace
    assert fixed["lambda2"].is_unique and len(fixed) > 1
    matrix = mrce.fit(x, y, lambda1=[0.3, 0.1], lambda2_matrix=np.full((6, 4), 0.1))
    number = mrce.fit(x, y, lambda1=[0.3, 0.1], lambda2=0.1)
    np.testing.assert_allclose(matrix.trace["criterion"], number.trace["criterion"])
    assert matrix.selected["lambda2"] is None


def test_shuffling_follows_the_seed_and_progress_reaches_the_end():
    data, reports = oracles.correlated_data(3, 40, 6, 4), []
    options = {"lambda1": [0.3, 0.1], "lambda2": [0.3, 0.2, 0.1], "shuffle": True}
    first = mrce.fit(*data, **options, seed=1, progress=lambda *report: reports.append(report))
    assert first.trace.equals(mrce.fit(*data, **options, seed=1).trace)
    assert not first.trace.equals(mrce.fit(*data, **options, seed=2).trace)
    counts = [done for label, done, total in reports if (label, total) == ("Cross-validation", 30)]
    assert counts == sorted(counts) and (counts[0], counts[-1]) == (0, 30)
