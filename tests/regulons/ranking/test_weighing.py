import numpy as np
import pandas as pd
import pytest

from grnfit import renet
from grnfit.common.loading.side_inputs import load_gene_inputs
from grnfit.common.messages import open_journal
from grnfit.common.running.shards import ShardPosition
from grnfit.data import renet as linear
from grnfit.regulons.ranking import evidence, weighing
from grnfit.regulons.ranking.fitting import merge_shards, rank_shard
from tests.regulons.ranking.tables import matrix_of, regulons


@pytest.fixture(scope="module")
def course():
    return linear.simulate(linear.Size(genes=30, time_points=40), 0)["expression"]


def test_a_course_that_shows_delays_gets_the_scores_of_renet(course):
    result = renet.rank(course.iloc[:, ::-1])
    assert (result.selected["evidence"], result.selected["lagged_weight"]) == ("lagged", 1)
    expected = renet.fit(course, rank=True, permutations=0).ranking
    np.testing.assert_allclose(matrix_of(result.ranking, "lagged"), matrix_of(expected), atol=1e-9)
    pd.testing.assert_frame_equal(matrix_of(result.ranking, "sign"), matrix_of(expected, "sign"))


def test_lagged_evidence_is_adjusted_for_covariates(course):
    given = {"covariates": "time", "regulators": ["G3", "G7", "G20"]}
    found = renet.rank(course, evidence="lagged", **given).ranking
    expected = renet.fit(course, rank=True, permutations=0, **given).ranking
    np.testing.assert_allclose(matrix_of(found, "lagged"), matrix_of(expected), atol=1e-9)


def test_samples_too_far_apart_get_same_time_evidence_and_no_word_on_their_steps():
    table, _ = regulons()
    result = renet.rank(table.assign(time=np.arange(len(table)) ** 1.1))
    assert (result.selected["evidence"], result.warnings) == ("same-time", ())
    assert result.trace["lagged_pairs"][0] == len(table) - 1
    pd.testing.assert_frame_equal(result.ranking.iloc[:, :5], renet.rank(table).ranking.iloc[:, :5])


@pytest.fixture
def undecided(course, monkeypatch):
    monkeypatch.setattr(weighing, "delayed_share", lambda *_: 0.4)
    return course


def test_a_mixture_weighs_each_kind_by_its_spread(undecided):
    result = renet.rank(undecided)
    weight = result.selected["lagged_weight"]
    assert weight == pytest.approx((0.4 - 0.2) / 0.5)
    same_time, lagged = (
        matrix_of(result.ranking, kind).to_numpy() for kind in result.trace["evidence"]
    )
    expected = (1 - weight) * same_time / same_time.std() + weight * lagged / lagged.std()
    np.testing.assert_allclose(matrix_of(result.ranking), expected)


@pytest.mark.parametrize("time", [np.arange(80) // 8, np.zeros(80)])
def test_times_that_repeat_are_ranked_with_a_warning(time):
    with open_journal() as journal:
        result = renet.rank(regulons()[0].assign(time=time))
    assert result.selected["evidence"] == "same-time"
    assert any(each.startswith("The times were not used") for each in journal.warnings)


def test_shards_of_a_mixture_agree_with_the_whole(undecided, monkeypatch):
    monkeypatch.setattr(evidence, "SAMPLED_TARGETS", 5)
    inputs = load_gene_inputs(undecided.iloc[:, ::-1])
    merged = merge_shards([rank_shard(inputs, ShardPosition(number, 3)) for number in (1, 2, 3)])
    assert merged.selected["evidence"] == "both"
    for name, table in renet.rank(undecided).tables.items():
        pd.testing.assert_frame_equal(merged.tables[name], table, check_exact=True)
