import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from grnfit import renet
from grnfit.common.messages import open_journal
from grnfit.common.running.shards import ShardPosition
from grnfit.renet.lagged import scoring
from grnfit.renet.lagged.significance import q_values, ranking_table, warn_of_fragile
from grnfit.renet.lagged.timeline import rearrangements
from grnfit.renet.options import Options
from tests.bench.ranking_study import shifted_subtilis, subtilis
from tests.renet.lagged.courses import as_course, correlated_targets, unrelated
from tests.renet.lagged.test_parts import problem_of, timeline_of

QUICK = {"rank": True, "resamples": 4, "iterations": 1, "lambda2": 0.1, "max_steps": 1, "jobs": 1}
SCORES = st.lists(st.integers(1, 9), max_size=12)


@given(SCORES, st.lists(SCORES, min_size=19, max_size=19))
def test_q_values_with_clumps_match_their_definition(real, nulls):
    def rate(threshold):
        counts = [sum(score >= threshold for score in null) for null in nulls]
        near = sum(score >= 0.75 * threshold for null in nulls for score in null)
        spare = max(1, *counts, min(near, 19 / 6))
        return (spare + sum(counts)) / 19 / sum(score >= threshold for score in real)

    scores, rates = np.sort(real)[::-1], {threshold: rate(threshold) for threshold in set(real)}
    expected = [min(1, *(rates[t] for t in rates if t <= score)) for score in scores]
    numbers = np.repeat(np.arange(19), [len(null) for null in nulls])
    assert q_values(scores, np.concatenate(nulls), 19, numbers) == pytest.approx(expected)


def test_each_lag_meets_its_own_null_but_cannot_beat_the_best_list_of_all():
    scored = {
        "sources": np.zeros(4, int),
        "targets": np.arange(4),
        "means": np.array([0.9, 0.5, 0.4, 0.3]),
        "counts": np.ones(4),
        "lags": np.array([1, 2, 1, 1]),
        "null_scores": np.full(8, 0.6),
        "null_lags": np.full(8, 2),
        "permutations": np.array([20]),
        "null_share": np.array([0.5]),
    }
    table = ranking_table(scored, ["a"], list("bcde"), 1)
    assert table["q_value"].tolist() == pytest.approx([0.1, 0.9, 0.1, 0.1])


def test_null_rounds_share_out_many_targets_evenly_and_go_to_one_shard_each():
    problem = problem_of(unrelated(0, (1, 8, 950), 0.5))
    shards = [np.array(ShardPosition(number, 30).range_of(950)) for number in range(1, 31)]
    plans = [scoring._plan_rounds(problem, own, Options(rank=True)) for own in shards]
    nulls = [(number, own) for plan in plans for number, own in plan.items() if number]
    assert [number for number, _ in nulls] == list(range(1, 20))
    assert (np.bincount(np.concatenate([own for _, own in nulls])) == 3).all()
    explicit = scoring._plan_rounds(problem, np.arange(950), Options(rank=True, permutations=19))
    assert [len(own) for own in explicit.values()] == [950] * 20


def test_four_series_change_places_in_every_way_before_any_shift():
    timeline = timeline_of(*[7] * 4)
    orders = rearrangements(timeline, 19, np.random.default_rng(0))[:9]
    assert len(np.unique(orders, axis=0)) == 9
    assert (timeline.position[orders] == timeline.position).all()
    assert (timeline.series[orders] != timeline.series).all()


@pytest.mark.parametrize(
    "make",
    [
        lambda seed: correlated_targets(seed, (1, 20, 20)),
        pytest.param(lambda seed: shifted_subtilis(seed, 5, 10), marks=pytest.mark.realdata),
    ],
    ids=["nearly identical targets", "real genes"],
)
def test_unrelated_courses_seldom_give_an_edge(make):
    least = []
    for data, regulators, targets in map(make, range(10)):
        result = renet.fit(data, regulators=regulators, targets=targets, **QUICK)
        least.append(result.ranking["q_value"].min())
    assert np.count_nonzero(np.array(least) <= 0.1) <= 2


@pytest.mark.parametrize(("lags", "covariates"), [(1, None), (2, "time")])
def test_fragile_matches_its_definition(lags, covariates):
    course = as_course(unrelated(0, (1, 60, 8), 0.7))
    ranking = renet.fit(course, lags=lags, covariates=covariates, permutations=0, **QUICK).ranking
    expected = []
    for edge in ranking.itertuples():
        columns = {
            "source": course[edge.source].shift(getattr(edge, "lag", 1)),
            "later": course[edge.target],
            "past": course[edge.target].shift(),
            "time": course["time"] * bool(covariates),
        }
        pairs = pd.DataFrame(columns).assign(one=1.0).to_numpy()[lags:]
        ends, design = pairs[:, :2], pairs[:, 2:]
        products = (ends - design @ np.linalg.lstsq(design, ends)[0]).prod(axis=1)
        shares = np.sort(products / products.sum())
        expected.append(shares[-math.ceil(0.025 * len(shares)) :].sum() > 2 / 3)
    assert ranking["fragile"].tolist() == expected and 0 < sum(expected) < len(expected)


def test_edges_from_one_jump_draw_a_warning_that_names_its_pair():
    values = unrelated(0, (1, 36, 16), 0.0)
    values[0, 20, 0] += 30
    values[0, 21, 8:] += 30
    course = as_course(values).rename(index="s{}".format)
    result = renet.fit(course, regulators=["G1", "G2", "G3"], **QUICK)
    assert "from G1" in result.warnings[-1] and "'s20 -> s21'" in result.warnings[-1]


@pytest.mark.parametrize(("fragile", "warns"), [(19, False), (20, True)])
def test_a_fragile_hub_is_named_among_sound_edges(fragile, warns):
    scored = {
        "sources": np.repeat([0, 1], [70, 30]),
        "fragile": np.arange(100) >= 100 - fragile,
        "heaviest_pairs": np.ones((fragile, 1), int),
        "pair_names": np.array(["a -> b", "b -> c"]),
    }
    with open_journal() as journal:
        warn_of_fragile(scored, np.arange(100), np.ones(100), ["sound", "hub"])
    assert len(journal.warnings) == warns
    assert all("20 of the 30 from hub" in each and "'b -> c'" in each for each in journal.warnings)


def test_many_series_keep_their_neighbours():
    timeline = timeline_of(*[3] * 24)
    series = timeline.series[rearrangements(timeline, 19, np.random.default_rng(0))][:, ::3]
    assert (np.diff(series) % 24 == 1).all() and sorted(series[:, 0]) == list(range(3, 22))


@pytest.mark.realdata
def test_the_pairs_that_chain_two_treatments_of_bsubtilis_are_named():
    warning = renet.fit(**subtilis(2000)[0].inputs._asdict(), permutations=0, **QUICK).warnings[-1]
    assert "from BSU19200" in warning
    assert all(f"'Cold_{each} -> Etha_{each}'" in warning for each in (1, 2, 3))
