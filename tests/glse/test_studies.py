"""Covariates and repeated samples."""

from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from grnfit import glse
from grnfit.common.errors import InputError
from tests.glse.reference import as_graph, clique_formula, named, random_frame

ADJUSTED = {"covariates": "batch,age"}


def batched(samples, size):
    """A frame with the annotations batch and age, and their columns."""
    frame, random = random_frame(samples, size), np.random.default_rng(1)
    batch = np.arange(samples) % 3
    columns = np.column_stack([batch == 1, batch == 2, random.normal(size=samples)])
    frame += columns @ random.normal(0, 2, (3, size + 1))
    return frame.assign(batch=batch, age=columns[:, 2]), columns


def with_covariates_in_every_clique(frame, columns, graph):
    """The coefficients of the genes and then the covariates, the fitted values, and log det K."""
    x, y = np.hstack([frame.filter(regex=r"^g\d"), columns]), frame["y"].to_numpy()
    x, size = x - x.mean(axis=0), x.shape[1]
    joined = [pair for pair in combinations(range(size), 2) if pair[1] >= size - 3]
    inverse = clique_formula(x, nx.compose(graph, nx.Graph(joined)))
    coefficients = inverse @ x.T @ y
    return coefficients, y.mean() + x @ coefficients, np.linalg.slogdet(inverse)[1]


@pytest.mark.parametrize("score", ["rss", "bic"])
def test_covariates_lie_in_every_clique(score):
    frame, columns = batched(20, 25)
    result = glse.fit(frame, "y", score=score, **ADJUSTED)
    pairs = [(int(edge.source[1:]), int(edge.target[1:])) for edge in result.graph.itertuples()]
    graph, empty = as_graph(25, np.array(pairs)), nx.empty_graph(25)
    expected, fitted, log_determinant = with_covariates_in_every_clique(frame, columns, graph)
    np.testing.assert_allclose(result.coefficients["y"], expected[:-3], atol=1e-7)
    np.testing.assert_allclose(result.covariates["estimate"], expected[-3:], atol=1e-7)
    np.testing.assert_allclose(result.predict(frame)["y"], fitted, atol=1e-7)
    criterion = np.sum((frame["y"] - fitted) ** 2)
    if score == "bic":
        gained = log_determinant - with_covariates_in_every_clique(frame, columns, empty)[2]
        criterion = -17 * gained + np.log(17) * len(pairs)
    assert result.objective == pytest.approx(criterion)


def test_the_complete_graph_gives_the_standard_errors_of_least_squares():
    frame, columns = batched(14, 5)
    graph = named(combinations(range(5), 2))
    result = glse.fit(frame, "y", graph=graph, fixed_graph=True, **ADJUSTED)
    design = np.column_stack([frame.filter(regex=r"^g\d"), columns, np.ones(14)])
    noise = np.linalg.lstsq(design, frame["y"])[1] / (14 - 9)
    expected = np.sqrt(noise * np.linalg.inv(design.T @ design).diagonal())
    np.testing.assert_allclose(result.inference["se_formula"], expected[:5])


def test_each_covariate_takes_a_place_in_the_largest_clique():
    frame, _ = batched(12, 20)
    assert glse.fit(frame, "y", score="bic", **ADJUSTED).selected["largest_clique"] == 3
    with pytest.raises(InputError, match="at most 8 beside 3 covariates"):
        glse.fit(frame, "y", graph=named(combinations(range(9), 2)), **ADJUSTED)
    with pytest.raises(InputError, match="fully explained by --covariates"):
        glse.fit(frame.assign(y=frame["age"] * 2), "y", **ADJUSTED)


def test_each_fold_learns_the_covariates_afresh():
    frame, folds, penalties = batched(24, 8)[0], np.arange(24) // 8, [0.0, 2.0, 1e6]
    result = glse.fit(frame, "y", penalty=penalties, fold_labels=folds, choose="1se", **ADJUSTED)
    errors = np.zeros((3, 3))
    for (point, fold), _ in np.ndenumerate(errors):
        model = glse.fit(frame[folds != fold], "y", penalty=penalties[point], **ADJUSTED)
        held_out = frame[folds == fold]
        errors[point, fold] = np.mean(
            (held_out["y"].to_numpy() - model.predict(held_out)["y"]) ** 2
        )
    means, spreads = errors.mean(axis=1), errors.std(axis=1, ddof=1) / np.sqrt(3)
    np.testing.assert_allclose(result.penalties["cv_error"], means)
    np.testing.assert_allclose(result.penalties["standard_error"], spreads)
    within = means <= means.min() + spreads[means.argmin()]
    assert result.selected["penalty"] == max(np.array(penalties)[within])
    grouped = glse.fit(frame.assign(patient=folds), "y", fold_by="patient", **ADJUSTED)
    assert grouped.selected["cv_error"] == pytest.approx(means[0])


def test_a_resample_draws_whole_groups_and_learns_the_covariates_afresh():
    frame, patient = batched(24, 4)[0], np.arange(24) // 2
    options = {"graph": [("g0", "g1")], "fixed_graph": True, **ADJUSTED}
    result = glse.fit(
        frame.assign(patient=patient + 10), "y", bootstrap=8, fold_by="patient", **options
    )
    estimates = []
    for resample in range(8):
        drawn = np.random.default_rng([0, 1, resample]).integers(12, size=12)
        rows = pd.concat([frame[patient == each] for each in drawn], ignore_index=True)
        estimates.append(glse.fit(rows, "y", **options).coefficients["y"])
    np.testing.assert_allclose(result.inference["se_bootstrap"], np.std(estimates, axis=0, ddof=1))


def test_the_bootstrap_keeps_its_level_under_a_batch():
    random, batch, shares = np.random.default_rng(0), np.arange(60) % 2, []
    for _ in range(8):
        frame = pd.DataFrame(random.normal(size=(60, 40)) + 2 * batch[:, None]).add_prefix("g")
        frame = frame.assign(
            y=random.normal(size=60) + 2 * batch, batch=np.array(["a", "b"])[batch]
        )
        options = {"max_edges": 0, "bootstrap": 100}
        ignored, adjusted = (glse.fit(frame, "y", covariates=c, **options) for c in (None, "batch"))
        assert any("--covariates" in warning for warning in ignored.warnings)
        shares.append([(fit.inference["p_value"] <= 0.05).mean() for fit in (ignored, adjusted)])
    ignored, adjusted = np.mean(shares, axis=0)
    assert ignored > 0.9 and 0.02 < adjusted < 0.08
