"""Shortlists against a search of every gene, which must give the same bits."""

import numpy as np
import pytest

from grnfit.renet.solver import screen
from grnfit.renet.solver.lanes import AICC, PathSettings
from grnfit.renet.solver.path import PathProblems, follow_paths
from tests.renet.reference import unit

GENES, PATHS = 600, 24


def make_genes(random, kind, samples):
    values = random.normal(size=(GENES + PATHS, samples))
    if kind == "two factors":  # nearly in a plane, where the bound on the angles is tight
        values = 0.03 * values + random.normal(size=(len(values), 2)) @ values[:2]
    elif kind == "more copies than a list holds":
        values[: GENES // 2] = values[-1] + values[-2] + values[0]
    elif kind == "counts":
        values = np.eye(samples)[random.integers(samples, size=(len(values), 2))].sum(axis=1)
    values = unit(values)
    if kind == "unequal lengths":
        values *= random.choice([0, 0.5, 1, 3], (len(values), 1))
    return np.split(values, [GENES])


@pytest.mark.parametrize("shortest", [8, 128])
@pytest.mark.parametrize("weights", [None, [0.5, 1, 1.1, 2], [1e-3, np.inf, *[1e5] * 98]])
@pytest.mark.parametrize(
    "kind", ["noise", "two factors", "more copies than a list holds", "counts", "unequal lengths"]
)
def test_shortlists_change_no_bit(kind, weights, shortest, monkeypatch):
    monkeypatch.setattr(screen, "SHORTEST_LIST", shortest)
    random = np.random.default_rng(shortest)
    columns, responses = make_genes(random, kind, 30)
    weights = weights and random.choice(weights, (PATHS, GENES))
    design, everyone = screen.make_design(columns), np.tile(np.arange(GENES), (PATHS, 1))
    unscreened = PathProblems(responses, extra_genes=everyone, extra_weights=weights)
    lists = screen.no_shortlists(design, PATHS, weights)
    for lambda2 in (0.0, 0.01, 1.0):
        settings = PathSettings(lambda2, 20, AICC, verify=True)
        np.testing.assert_equal(
            follow_paths(design, PathProblems(responses, weights), settings, lists),
            follow_paths(screen.without_pool(design), unscreened, settings),
        )


def test_a_few_low_weights_need_no_more_lists():
    columns, responses = make_genes(np.random.default_rng(0), "noise", 100)
    design, weights = screen.make_design(columns), np.full((PATHS, GENES), 1e5)
    weights[:, :10] = 3.0
    lists = screen.no_shortlists(design, PATHS, weights)
    follow_paths(design, PathProblems(responses, weights), PathSettings(0.01, 40), lists)
    assert lists.made.max() < 10


def test_a_few_lists_serve_many_steps_and_serve_again():
    columns, responses = make_genes(np.random.default_rng(0), "noise", 100)
    design = screen.make_design(columns)
    lists = screen.no_shortlists(design, PATHS, None)
    follow_paths(design, PathProblems(responses), PathSettings(0.01, 40), lists)
    first = lists.made.sum()
    follow_paths(design, PathProblems(responses), PathSettings(0.1, 40), lists)
    assert PATHS <= first < 10 * PATHS
    assert lists.made.sum() - first < first / 2
