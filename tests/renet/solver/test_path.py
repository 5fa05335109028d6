import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st

from grnfit.renet.solver.lanes import AICC, PathSettings
from grnfit.renet.solver.path import PathProblems, follow_paths
from grnfit.renet.solver.screen import make_design, without_pool
from tests.renet.reference import appended_path, degrees_of_freedom, unit


def correlated(random, genes, samples, noise=0.7):
    """Genes that share three factors, so that coefficients often return to zero."""
    shared = random.normal(size=(genes, 3)) @ random.normal(size=(3, samples))
    return unit(shared + noise * random.normal(size=(genes, samples)))


def dense(paths, genes):
    coefficients = np.zeros((len(paths.genes), genes + 1))
    np.put_along_axis(coefficients, paths.genes, paths.coefficients, axis=1)
    return coefficients[:, :-1]


def every_knot(columns, problems, lambda2, steps):
    """The longest paths, and their coefficients as (paths, knots, genes)."""
    design = make_design(columns)
    runs = [follow_paths(design, problems, PathSettings(lambda2, cut)) for cut in range(steps + 1)]
    return runs[-1], np.stack([dense(paths, len(columns)) for paths in runs], axis=1)


def assert_optimal(columns, problems, lambda2, steps, tolerance=1e-10):
    """Check the optimality conditions, df and RSS at every knot of every path."""
    paths, coefficients = every_knot(columns, problems, lambda2, steps)
    for path, response in enumerate(problems.responses):
        weights = np.ones(len(columns)) if problems.weights is None else problems.weights[path]
        knots = paths.knots[path, : paths.steps[path] + 1]
        assert np.all(np.diff(knots[:, 0]) <= 0)
        for (lambda1, df, rss, _), knot in zip(knots, coefficients[path], strict=False):
            residual = response - knot @ columns
            gradient, bound = columns @ residual - lambda2 * knot, lambda1 / 2 * weights
            assert np.max(np.abs(gradient) - bound) < tolerance
            assert np.max(np.abs(gradient - bound * np.sign(knot)) * (knot != 0)) < tolerance
            assert rss == pytest.approx(residual @ residual, abs=tolerance)
            if lambda2:
                assert df == pytest.approx(degrees_of_freedom(columns.T, knot, lambda2), abs=1e-7)
            else:
                assert df == np.count_nonzero(knot)
    return paths, coefficients


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("lambda2", [0.0, 0.01, 1.0])
@pytest.mark.parametrize(("genes", "samples", "steps"), [(8, 30, 30), (40, 25, 24), (600, 15, 12)])
def test_path_matches_scikit_learn(genes, samples, steps, lambda2, weighted):
    random = np.random.default_rng(genes)
    columns, responses = np.split(correlated(random, genes + 5, samples), [genes])
    weights = random.uniform(0.3, 3, (5, genes)) if weighted else None
    paths, coefficients = assert_optimal(columns, PathProblems(responses, weights), lambda2, steps)
    for path, response in enumerate(responses):
        own_weights = weights[path] if weighted else np.ones(genes)
        lambda1, expected = appended_path(columns.T, response, own_weights, lambda2, steps)
        knots = paths.steps[path] + 1
        np.testing.assert_allclose(paths.knots[path, :knots, 0], lambda1, rtol=0, atol=1e-8)
        np.testing.assert_allclose(coefficients[path, :knots], expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize("lambda2", [0.0, 0.001])
def test_paths_with_many_drops_reach_their_end(lambda2):
    columns, responses = np.split(correlated(np.random.default_rng(1), 36, 14, noise=0.2), [30])
    paths, coefficients = assert_optimal(columns, PathProblems(responses), lambda2, 90)
    drops = (coefficients[:, :-1] != 0) & (coefficients[:, 1:] == 0)
    assert drops.sum() >= 10
    assert not paths.knots[np.arange(6), paths.steps, 0].any()


def test_far_more_genes_than_samples():
    columns, responses = np.split(correlated(np.random.default_rng(2), 20_003, 8), [20_000])
    assert_optimal(columns, PathProblems(responses), 0.0, 16)
    assert_optimal(columns, PathProblems(responses), 0.1, 16)


@pytest.mark.parametrize("lambda2", [0.0, 1e-6, 0.01, 1.0])
def test_duplicate_and_negated_columns(lambda2):
    distinct, responses = np.split(correlated(np.random.default_rng(3), 16, 12), [10])
    columns = np.vstack([distinct, distinct, -distinct])
    paths, coefficients = assert_optimal(columns, PathProblems(responses), lambda2, 130)
    first, copy, negated = np.split(coefficients, 3, axis=2)
    assert not paths.knots[np.arange(6), paths.steps, 0].any()
    if lambda2:
        np.testing.assert_allclose(copy, first, rtol=0, atol=1e-13 / lambda2)
        np.testing.assert_allclose(negated, -first, rtol=0, atol=1e-13 / lambda2)
        assert lambda2 < 0.01 or np.array_equal(copy != 0, first != 0)
    else:
        assert first.any() and not copy.any() and not negated.any()


def test_exact_ties_join_at_one_level():
    columns, response = np.eye(8)[:5], np.array([[0.5, -0.5, 0.5, 0.25, 0.25, 0.1, 0, 0]])
    paths, coefficients = assert_optimal(columns, PathProblems(response), 0.0, 6)
    assert paths.knots[0, :6, 0].tolist() == [1, 1, 1, 0.5, 0.5, 0]
    assert coefficients[0, -1].tolist() == response[0, :5].tolist()


@hypothesis_settings(max_examples=60)
@given(st.integers(0, 10**6), st.integers(4, 9), st.integers(1, 20), st.sampled_from([0, 0.1]))
def test_small_integers_full_of_ties_stay_optimal_and_end(seed, samples, genes, lambda2):
    values = np.random.default_rng(seed).integers(-1, 2, (genes + 3, samples)) / 3
    columns, responses = np.split(values, [genes])
    paths, _ = assert_optimal(columns, PathProblems(responses), lambda2, 50)
    assert not paths.knots[np.arange(3), paths.steps, 0].any()


@pytest.mark.parametrize("distance", [1e-4, 1e-7, 1e-10, 1e-14])
def test_nearly_identical_columns_do_not_break_the_factor(distance):
    random = np.random.default_rng(4)
    distinct, responses = np.split(correlated(random, 10, 20), [6])
    columns = np.vstack([distinct, unit(distinct + distance * random.normal(size=(6, 20)))])
    assert_optimal(columns, PathProblems(responses), 0.0, 40, tolerance=1e-6)


def test_weights_that_span_many_orders():
    random = np.random.default_rng(5)
    columns, responses = np.split(correlated(random, 205, 20), [200])
    weights = 10.0 ** random.choice([-3, 0, 5, 12], (5, 200), p=[0.01, 0.01, 0.03, 0.95])
    paths, coefficients = every_knot(columns, PathProblems(responses, weights), 0.01, 20)
    gradients = (responses - coefficients[:, -1] @ columns) @ columns.T - 0.01 * coefficients[:, -1]
    assert np.max(np.abs(gradients) - paths.knots[:, -1, :1] / 2 * weights) < 1e-9


@pytest.mark.parametrize("samples", [5, 33, 300])
def test_the_screen_changes_no_bit(samples):
    """Genes that differ by less than the screen can see, against a search of every gene."""
    random = np.random.default_rng(samples)
    distinct, responses = np.split(correlated(random, 110, samples), [40])
    columns = np.repeat(distinct, 10, axis=0) + 1e-6 * random.normal(size=(400, samples))
    design, all_genes = make_design(3 * columns), np.tile(np.arange(400), (70, 1))
    for weights in (None, np.repeat(random.uniform(0.5, 2, (70, 40)), 10, axis=1)):
        settings = PathSettings(0.01, 15)
        screened = follow_paths(design, PathProblems(responses, weights), settings)
        unscreened = PathProblems(responses, extra_genes=all_genes, extra_weights=weights)
        np.testing.assert_equal(screened, follow_paths(without_pool(design), unscreened, settings))


def test_a_path_does_not_depend_on_its_neighbours():
    columns, responses = np.split(correlated(np.random.default_rng(6), 430, 21), [300])
    design, settings = make_design(columns), PathSettings(0.1, 10, AICC, verify=True)
    together = follow_paths(design, PathProblems(responses), settings)
    for path in (0, 127, 128, 129):
        alone = follow_paths(design, PathProblems(responses[[path]]), settings)
        np.testing.assert_equal([array[0] for array in alone], [array[path] for array in together])


def test_unpenalised_columns_are_projected_out_and_counted():
    random = np.random.default_rng(7)
    columns, response = np.split(correlated(random, 31, 20), [30])
    basis = np.linalg.qr(random.normal(size=(20, 2)))[0].T
    projection, settings = np.eye(20) - basis.T @ basis, PathSettings(0.1, 8, verify=True)
    paths = follow_paths(
        make_design(columns), PathProblems(response, unpenalised=basis[None]), settings
    )
    plain = follow_paths(
        make_design(columns @ projection), PathProblems(response @ projection), settings
    )
    np.testing.assert_allclose(dense(paths, 30), dense(plain, 30), atol=1e-12)
    np.testing.assert_allclose(paths.knots - [0, 2, 0, 0], plain.knots, atol=1e-12)
    assert paths.kkt_residuals.max() < 1e-12


def test_exclusion_and_infinite_weight_both_remove_a_gene():
    columns = correlated(np.random.default_rng(8), 12, 20)
    design, settings = make_design(columns), PathSettings(0.1, 40)
    excluded = follow_paths(design, PathProblems(columns, excluded=np.arange(12)), settings)
    infinite = follow_paths(
        design, PathProblems(columns, np.where(np.eye(12), np.inf, 1.0)), settings
    )
    np.testing.assert_equal(excluded, infinite)
    assert np.array_equal(dense(excluded, 12) == 0, np.eye(12))


def test_the_kkt_residual_sees_a_gene_that_could_not_join():
    """A near copy is kept out to save the factor, which leaves its condition slightly broken."""
    columns = np.array([[1.0, 0, 0, 0], [1 - 1e-5, 3e-7, 0, 0]])
    response = np.array([[0.2, 0.9, 0, 0]])
    paths = follow_paths(
        make_design(columns), PathProblems(response), PathSettings(0, 9, verify=True)
    )
    residual = response[0] - dense(paths, 2)[0] @ columns
    assert paths.kkt_residuals[0] == pytest.approx(np.abs(columns @ residual).max())
    assert paths.kkt_residuals[0] > 1e-7


def test_inputs_are_left_alone_and_may_be_read_only():
    columns, responses = np.split(correlated(np.random.default_rng(9), 12, 8), [9])
    problems = PathProblems(responses, np.ones((3, 9)), unpenalised=columns[:3])
    for array in (columns, responses, problems.weights):
        array.flags.writeable = False
    assert follow_paths(make_design(columns), problems, PathSettings(0.1, 3)).coefficients.any()


@pytest.mark.parametrize(
    "fault",
    [{"weights": np.ones((2, 3))}, {"excluded": np.array([0, 4])}, {"extra_genes": np.eye(1)}],
)
def test_arrays_that_do_not_fit_are_refused(fault):
    with pytest.raises(ValueError, match="do not fit"):
        follow_paths(
            make_design(np.eye(4)), PathProblems(np.eye(4)[:2], **fault), PathSettings(0, 2)
        )
