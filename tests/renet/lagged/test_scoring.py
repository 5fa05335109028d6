import numpy as np
import pandas as pd
import pytest

from grnfit import renet
from grnfit.common.loading.read import read
from grnfit.common.loading.side_inputs import load_gene_inputs
from grnfit.common.reading.side_files.networks import read_network
from grnfit.common.results.evaluation import evaluate
from grnfit.common.running.parallel import Runtime
from grnfit.data import kinetic
from grnfit.data.renet import Size, simulate
from grnfit.renet.inputs import lagged_course
from grnfit.renet.lagged import scoring
from tests.helpers import SHARED
from tests.renet.lagged.courses import as_course, is_true, unrelated


def rank(data, **options):
    quick = {"resamples": 12, "permutations": 3, "iterations": 1, "lambda2": 0.1, "jobs": 1}
    return renet.fit(data, rank=True, **quick | options).ranking


@pytest.fixture(scope="module")
def small():
    return simulate(Size(genes=20, time_points=40), 0)


def test_the_table_keeps_its_promises(small):
    ranking = rank(small["expression"])
    assert list(ranking) == ["source", "target", "score", "sign", "frequency", "q_value", "fragile"]
    assert ranking["score"].is_monotonic_decreasing and ranking["q_value"].is_monotonic_increasing
    assert (ranking["score"] > 0).all() and (ranking["source"] != ranking["target"]).all()
    assert not ranking.duplicated(["source", "target"]).any()
    assert ranking[["frequency", "q_value"]].stack().between(0, 1, "right").all()
    found = ranking.head(20).merge(small["truth"])
    assert len(found) >= 18 and (found["sign"] == np.sign(found["weight"])).all()


def test_permutations_change_only_the_q_values(small):
    with_q, without = rank(small["expression"]), rank(small["expression"], permutations=0)
    assert without.pop("q_value").isna().all()
    pd.testing.assert_frame_equal(with_q.drop(columns="q_value"), without, check_exact=True)
    assert not rank(small["expression"], seed=1).equals(with_q)


def test_units_and_the_order_of_samples_do_not_matter(small):
    data = small["expression"].copy()
    data.iloc[:, 1:] *= np.logspace(-8, 8, 20)
    data["G10"] += 1e5
    expected = rank(small["expression"])
    pd.testing.assert_frame_equal(rank(data[::-1]), expected, rtol=1e-5)


def test_the_order_of_columns_does_not_matter(small, monkeypatch):
    monkeypatch.setattr(scoring, "PILOT_TARGETS", 8)
    data = small["expression"].assign(twin=lambda d: d["G1"], flat=1.0)
    monkeypatch.setattr(scoring, "NULL_TARGETS", (5, 5))
    moved = data.sample(frac=1, axis=1, random_state=0)
    tables = (rank(each, permutations=None) for each in (data, moved))
    tables = (table.set_index(["source", "target"]).sort_index() for table in tables)
    pd.testing.assert_frame_equal(*tables, check_exact=True)


def test_twins_are_fitted_as_one_and_named(small):
    data, hub = small["expression"], small["truth"]["source"].mode()[0]
    targets = data.columns[1:]
    twinned = data.assign(copy=data[hub], rescaled=3 * data[hub] - 7)
    result = renet.fit(twinned, targets=targets, rank=True, resamples=12, iterations=1)
    assert f"{hub} = copy = rescaled" in result.warnings[0]
    first, *others = (
        result.ranking.query("source == @name").drop(columns="source").reset_index(drop=True)
        for name in (hub, "copy", "rescaled")
    )
    for other in others:
        pd.testing.assert_frame_equal(other, first, check_exact=True)
    assert first["score"].tolist() == rank(data).query("source == @hub")["score"].tolist()


def test_only_flat_regulators_give_no_edge(small):
    assert rank(small["expression"].assign(flat=1.0), regulators=["flat"]).empty


def test_the_matrix_of_scores_holds_the_table(small):
    inputs = load_gene_inputs(small["expression"], regulators=["G2", "G5", "G11"])
    genes, course = lagged_course(inputs)
    matrix = scoring.lagged_scores(genes, course, range(4, 9), 0, Runtime())
    table = rank(inputs.data, regulators=inputs.regulators, resamples=60, permutations=0)
    table = table.assign(score=table["score"] * table["sign"])
    wide = table.pivot_table("score", "target", "source")
    assert (matrix.toarray() == wide.reindex(genes[4:9])[inputs.regulators].fillna(0)).all(
        axis=None
    )


def test_lists_bound_the_edges_and_name_them_rightly(small):
    sources, targets = (small["truth"][end].unique()[1::2] for end in ("source", "target"))
    for own_past in ("free", "never"):
        ranking = rank(small["expression"], regulators=sources, targets=targets, self=own_past)
        assert set(ranking["source"]) <= set(sources) and set(ranking["target"]) <= set(targets)
        assert is_true(ranking.head(2), small["truth"]).all()


def test_a_prior_raises_its_edges(small):
    plain = rank(small["expression"]).iloc[100:120]
    favoured = rank(small["expression"], prior=plain[["source", "target"]])
    assert favoured[is_true(favoured, plain)]["score"].sum() > 1.5 * plain["score"].sum()


def test_constant_repeated_and_self_explained_genes(small):
    data = small["expression"].assign(flat=3.0, twin=lambda d: d["G1"], ramp=lambda d: d["time"])
    data["spike"] = np.eye(len(data))[7]
    ranking = rank(data)
    assert np.isfinite(ranking[["score", "q_value"]]).all(axis=None)
    assert "flat" not in {*ranking["source"], *ranking["target"]}
    assert "ramp" not in set(ranking["target"])


@pytest.mark.parametrize("shape", [(1, 6, 1), (1, 6, 2), (5, 2, 3), (2, 4, 30)])
def test_the_smallest_inputs(shape):
    ranking = rank(as_course(unrelated(0, shape, 0.5)))
    assert ranking.empty == (shape[2] == 1)
    assert ranking["q_value"].between(0, 1).all()


def test_a_small_network_can_have_one_significant_edge():
    values = unrelated(0, (1, 60, 4), 0.5)
    values[0, 1:, 1] -= values[0, :-1, 0]
    best = rank(as_course(values), permutations=None).iloc[0]
    assert (best["source"], best["target"], best["sign"]) == ("G1", "G2", -1)
    assert best["q_value"] <= 0.1


@pytest.mark.parametrize(
    "setting",
    [((1, 30, 30), 0.8), ((1, 40, 30), 0.99, 1.5), ((3, 15, 30), 0.9, 1.0, 3.0)],
    ids=["autocorrelated", "slow and noisy", "relaxing"],
)
def test_unrelated_genes_seldom_give_an_edge(setting):
    courses = (as_course(unrelated(seed, *setting)) for seed in range(10))
    rankings = (rank(course, permutations=None, resamples=6) for course in courses)
    assert sum(ranking["q_value"].min() <= 0.1 for ranking in rankings) <= 2


def test_q_values_hold_their_rate_and_find_most_edges():
    found = []
    for seed in range(3):
        tables = simulate(Size(genes=100, time_points=50), seed)
        ranking = rank(tables["expression"])
        found += list(is_true(ranking[ranking["q_value"] <= 0.1], tables["truth"]))
    assert np.mean(found) >= 0.85 and sum(found) >= 0.6 * 3 * 150


def test_several_lags_give_one_row_a_pair_at_its_true_lag():
    passing, true_edges = [], 0
    for seed in range(3):
        tables = simulate(Size(genes=40, series=2, time_points=50), seed, lags=3)
        ranking = rank(tables["expression"], lags=3)
        assert not ranking.duplicated(["source", "target"]).any()
        assert (ranking["source"] != ranking["target"]).all()
        found = ranking[ranking["q_value"] <= 0.1]
        passing.append(found.merge(tables["truth"], "left", ["source", "target"]))
        true_edges += len(tables["truth"])
    found = pd.concat(passing).dropna()
    assert len(found) >= max(0.85 * sum(map(len, passing)), 0.8 * true_edges)
    assert (found["lag_x"] == found["lag_y"]).all()
    assert (found["sign"] == np.sign(found["weight"])).all()


def test_several_lags_keep_twins_and_the_prior(small):
    data = small["expression"].assign(twin=lambda d: d["G1"])
    plain = rank(data, lags=2)
    first, twin = (plain[plain["source"] == name].iloc[:, 1:] for name in ("G1", "twin"))
    assert len(first) and first.to_numpy().tolist() == twin.to_numpy().tolist()
    weak = plain.iloc[100:120]
    favoured = rank(data, lags=2, prior=weak[["source", "target"]])
    assert favoured[is_true(favoured, weak)]["score"].sum() > 1.5 * weak["score"].sum()


def test_effects_of_covariates_change_no_score():
    tables = simulate(Size(genes=20, series=3, time_points=20), 0)
    data = tables["expression"]
    design = np.column_stack([data["time"], pd.get_dummies(data["series"])]).astype(float)
    moved = data.copy()
    moved.iloc[:, 2:] += design @ np.random.default_rng(0).normal(0, 3, (4, 20))
    plain, adjusted = (rank(each, covariates=["series", "time"]) for each in (data, moved))
    pd.testing.assert_frame_equal(adjusted, plain, atol=1e-9)
    assert is_true(adjusted.head(20), tables["truth"]).all()
    assert is_true(rank(moved).head(20), tables["truth"]).mean() < 0.8


def test_a_common_trend_gives_no_discoveries_once_adjusted_for():
    courses = [as_course(unrelated(seed, (2, 25, 30), 0.5, trend=3.0)) for seed in range(12)]
    least = [rank(course, covariates=["series", "time"])["q_value"].min() for course in courses]
    assert np.count_nonzero(np.array(least) <= 0.1) <= 2


def test_hub_weights_help_on_a_kinetic_network():
    tables = kinetic.simulate(Size(series=10, time_points=21), 0)
    without, default = (
        evaluate(
            rank(tables["expression"], permutations=0, hub_weight=weight), tables["truth"]
        ).aupr
        for weight in (0, 0.3)
    )
    assert default > without > 0.25


@pytest.mark.realdata
@pytest.mark.parametrize(
    ("data", "gold", "least"),
    [
        ("dream4/insilico_size100_1_timeseries.tsv", "dream4/*_Size100_1.tsv", 0.48),
        ("dream4/insilico_size100_2_timeseries.tsv", "dream4/*_Size100_2.tsv", 0.24),
        ("dream3/Yeast2.csv.gz", "dream3/Yeast2_gold.tsv", 0.23),
    ],
)
def test_accuracy_on_dream(data, gold, least):
    ranking = rank(read(SHARED / "data" / data), resamples=60, permutations=0)
    truth = read_network(next((SHARED / "data").glob(gold)), directed=True)
    assert evaluate(ranking, truth).aupr >= least
