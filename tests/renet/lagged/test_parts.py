import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.linear_model import lars_path

from grnfit.common.loading.side_inputs import load_gene_inputs
from grnfit.renet.inputs import lagged_course
from grnfit.renet.lagged import resamples
from grnfit.renet.lagged.scoring import (
    allot_response_curves,
    hub_sizes,
    order_genes,
    scoring_problem,
)
from grnfit.renet.lagged.significance import q_values
from grnfit.renet.lagged.timeline import (
    choose_smoothing,
    make_timeline,
    rearrangements,
    step_inputs,
)
from grnfit.renet.options import Options
from tests.renet.lagged.courses import as_course, unrelated


def timeline_of(*lengths):
    """Series with these numbers of pairs."""
    earlier = np.arange(sum(lengths)) + np.repeat(np.arange(len(lengths)), lengths)
    return make_timeline(earlier, earlier + 1)


def problem_of(values):
    genes, course = lagged_course(load_gene_inputs(as_course(values)))
    return scoring_problem(course, order_genes(genes, course), Options(rank=True))


def unit(values):
    centred = values - values.mean(axis=-1, keepdims=True)
    return centred / np.linalg.norm(centred, axis=-1, keepdims=True)


@pytest.mark.parametrize(("gram_rows", "tolerance"), [(0, 1e-10), (100, 2e-3)])
def test_one_resample_matches_scikit_learn(monkeypatch, gram_rows, tolerance):
    monkeypatch.setattr(resamples, "MOST_GRAM_ROWS", gram_rows)
    monkeypatch.setattr(resamples, "RESAMPLE_FRACTION", 1.0)
    monkeypatch.setattr(resamples, "LEAST_RANDOM_SCALE", 1.0)
    monkeypatch.setattr(resamples, "MOST_STEPS", 6)
    problem = problem_of(unrelated(0, (1, 41, 12), 0.7))
    problem = problem._replace(step_inputs=np.empty((0, 40)))
    hub_weights, first = np.linspace(0.7, 1.3, 12), np.zeros(1, int)
    scored = resamples.score_block(
        problem, resamples.ScoringTask(0, np.array([11]), hub_weights, first, first)
    )

    past = unit(problem.pasts[11])
    columns, response = (
        values - (values @ past)[..., None] * past
        for values in (unit(problem.candidates[0, :11]), unit(problem.responses[11]))
    )
    lengths = np.linalg.norm(columns, axis=1)
    weights = hub_weights[:11] * lengths**0.25
    design = np.vstack([columns.T, np.sqrt(resamples.LAMBDA2) * np.eye(11)]) / weights
    path = lars_path(design, np.r_[unit(response), np.zeros(11)], method="lasso", max_iter=6)[2]
    means = np.bincount(scored["sources"], scored["means"], 11)
    np.testing.assert_allclose(means, path[:, -1] / weights * lengths, atol=tolerance)


@given(st.lists(st.integers(1, 9), max_size=20), st.lists(st.integers(1, 9), max_size=40))
def test_q_values_match_their_definition(real, null):
    scores = np.sort(real)[::-1]
    rates = {t: (1 + sum(n >= t for n in null)) / 3 / sum(s >= t for s in real) for t in real}
    expected = [min(1, *(rate for t, rate in rates.items() if t <= score)) for score in scores]
    assert q_values(scores, np.array(null), 3) == pytest.approx(expected)


def test_timeline_follows_links_in_any_order_and_through_branches():
    timeline = make_timeline(np.array([2, 0, 7, 1, 1]), np.array([3, 1, 8, 2, 5]))
    assert timeline.before.tolist() == [3, 1, 2, 1, 1]
    assert timeline.position.tolist() == [2, 0, 0, 1, 1]
    assert timeline.series.tolist() == [0, 0, 1, 0, 0]


@given(st.lists(st.integers(1, 12), min_size=1, max_size=8), st.integers(0, 20))
def test_rearrangements_of_equal_series_keep_every_pair_and_most_neighbours(lengths, count):
    lengths = lengths[:1] * len(lengths)
    pairs = sum(lengths)
    orders = rearrangements(timeline_of(*lengths), count, np.random.default_rng(0))
    assert orders.shape == (count, pairs)
    assert (np.sort(orders) == np.arange(pairs)).all()
    assert ((np.abs(np.diff(orders)) != 1).sum(axis=1) <= len(lengths)).all()


def test_unequal_series_change_places_and_keep_their_boundaries():
    timeline = timeline_of(1, 9, 2, 3, 16, 2, 6, 1)
    for order in rearrangements(timeline, 19, np.random.default_rng(0)):
        assert np.array_equal(np.diff(timeline.series[order]) != 0, np.diff(timeline.series) != 0)
        assert (timeline.series[order] != timeline.series).all()


def test_many_series_change_places_and_keep_their_times():
    timeline = timeline_of(*[7] * 5)
    orders = rearrangements(timeline, 3, np.random.default_rng(0))
    assert (timeline.position[orders] == timeline.position).all()
    assert (timeline.series[orders] != timeline.series).all()


def test_step_inputs_run_from_the_start_of_one_series():
    inputs = step_inputs(timeline_of(1, 8))
    assert inputs.tolist() == [[0] + [1] * end + [0] * (8 - end) for end in (2, 4, 6, 8)]


@pytest.mark.parametrize(("error", "low", "high"), [(0, 0, 0.03), (1.5, 0.35, 0.6)])
def test_only_measurement_error_calls_for_smoothing(error, low, high):
    values = unit(unrelated(0, (1, 401, 50), 0.9, error)[0].T) * np.sqrt(401)
    assert low <= choose_smoothing(values[:, :-1], values[:, 1:], timeline_of(400)) <= high


def test_hub_sizes_grow_with_targets_and_have_a_floor():
    sizes = hub_sizes(np.array([0] * 8 + [1]), np.array([0.5, -0.5] * 4 + [0.5]), 5)
    assert sizes == pytest.approx([4, 1, 0.7, 0.7, 0.7])


def test_curves_share_resamples_until_one_fits_better():
    log_rss = np.zeros((100, 4))
    assert np.bincount(allot_response_curves(log_rss, 60)).tolist() == [15] * 4
    log_rss[:, 2] = -0.01
    assert set(allot_response_curves(log_rss, 60)) == {2}
