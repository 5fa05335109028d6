import numpy as np
import pytest

from grnfit.renet.lagged import resamples
from grnfit.renet.lagged.gram import LONGEST, GramPaths, Resample
from grnfit.renet.solver.lanes import PathSettings
from grnfit.renet.solver.path import PathProblems, follow_paths
from grnfit.renet.solver.screen import make_design

TARGETS, STEPS = 40, 16


def make_resample(candidates, pairs, shared):
    """Genes that have ``shared`` parts of three common factors, so that some leave their paths."""
    random = np.random.default_rng(candidates)
    rows = candidates + 2 * TARGETS
    values = random.standard_normal((rows, pairs))
    values += shared * random.standard_normal((rows, 3)) @ random.standard_normal((3, pairs))
    every = np.arange(pairs)
    values = resamples.standardised(values, every, resamples.covariate_basis(values[:0], every))
    columns, pasts, responses = np.split(values, [candidates, candidates + TARGETS])
    columns[0], pasts[1], responses[2] = 0.0, 0.0, 0.0
    resamples.remove_own_pasts(responses, pasts)
    weights = random.uniform(0.5, 2, (TARGETS, candidates))
    weights[::3, -1], weights[::4, 1], weights[::5, 2] = np.inf, 1e-6, 1e3
    return Resample(columns, pasts, responses, random.uniform(1, 1.7, candidates)), weights


def dense(found, candidates):
    matrix = np.zeros((TARGETS, candidates + 1))
    np.put_along_axis(matrix, found.genes, found.coefficients, axis=1)
    return matrix[:, :-1]


@pytest.mark.parametrize(
    ("candidates", "pairs", "shared"), [(3, 30, 0), (64, 50, 0), (150, 50, 3), (70, 900, 1)]
)
def test_paths_are_the_solvers_on_the_rounded_vectors(candidates, pairs, shared):
    resample, weights = make_resample(candidates, pairs, shared)
    found = GramPaths(weights, 0.01, STEPS)(resample)

    length = LONGEST - np.sqrt(pairs) / 2
    columns, pasts, responses = (np.rint(each * length) / length for each in resample[:3])
    pasts /= np.linalg.norm(pasts, axis=1, keepdims=True).clip(1e-9)
    problems = PathProblems(responses, weights * resample.weights, unpenalised=pasts)
    exact = follow_paths(make_design(columns), problems, PathSettings(0.01, STEPS))
    lengths = np.sqrt(np.square(columns).sum(axis=1) - np.square(pasts @ columns.T))
    expected = dense(exact, candidates) * lengths
    np.testing.assert_allclose(dense(found, candidates), expected, atol=2e-5)
    rss = exact.knots[np.arange(TARGETS), exact.chosen, 2]
    np.testing.assert_allclose(found.rss[:, 0], rss, atol=1e-5)
    assert shared < 3 or (np.count_nonzero(expected[3:], axis=1) < STEPS).any()


@pytest.mark.parametrize("pairs", [6, 85, 3000])
def test_the_products_are_exact(pairs):
    resample, weights = make_resample(20, pairs, 0)
    resample.candidates[1] = np.sqrt(1 / pairs)  # every entry rounds the same way
    solve = GramPaths(weights, 0.01, STEPS)
    solve(resample)
    whole = np.rint(resample.candidates * (LONGEST - np.sqrt(pairs) / 2)).astype(np.int64)
    assert (solve.products[:20, :20] == whole @ whole.T).all()
