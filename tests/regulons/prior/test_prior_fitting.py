import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.metrics import average_precision_score

from grnfit import renet
from grnfit.common import InputError
from grnfit.regulons.prior import inputs, ridge
from tests.regulons.prior.regulons import hide, is_edge, shuffle_targets, simulate

DATA, TRUTH = simulate()
PRIOR, HIDDEN = hide(TRUTH)


def rank(data=DATA, prior=PRIOR, **options):
    return renet.rank(data, prior=prior, top=0, **options)


def aupr(ranking, truth=TRUTH):
    return average_precision_score(is_edge(ranking, truth), ranking["score"])


def warned(result, words):
    return any(words in warning for warning in result.warnings)


@pytest.fixture(scope="module")
def result():
    return rank()


def test_the_self_check_and_the_probabilities_hold_on_hidden_targets():
    data, truth = simulate(genes=1000, regulators=15, noise=2.5)
    prior, hidden = hide(truth, 0.5)
    result = rank(data, prior, targets=hidden)
    ranking, selected = result.ranking, result.selected
    assert not result.warnings and not ranking["in_prior"].any()
    assert aupr(ranking, truth) == pytest.approx(selected["prior_aupr"], abs=0.05)
    assert selected["prior_aupr"] > selected["baseline_aupr"] + 0.2
    likely = ranking[ranking["score"] > 0.5]
    assert likely["score"].mean() == pytest.approx(is_edge(likely, truth).mean(), abs=0.06)


def test_the_self_check_is_the_aupr_of_the_known_genes_scores(result):
    known = result.ranking[result.ranking["target"].isin(PRIOR["target"])]
    assert (known["in_prior"] == is_edge(known, PRIOR)).all()
    assert aupr(known) == pytest.approx(result.selected["prior_aupr"])
    curves = result.precision_recall
    assert curves["recall"].is_monotonic_increasing and curves["recall"].iloc[-1] == 1
    areas = curves[["precision", "baseline_precision"]].mean().tolist()
    assert areas == pytest.approx([aupr(known), result.selected["baseline_aupr"]], abs=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_a_shuffled_prior_falls_to_the_baseline_and_warns(seed):
    result = rank(prior=shuffle_targets(PRIOR, seed))
    assert result.selected["prior_aupr"] < result.selected["baseline_aupr"] + 0.05
    assert warned(result, "add little")


def test_a_false_regulon_is_marked_and_scores_low():
    targets = np.random.default_rng(0).choice(PRIOR["target"].unique(), 20, replace=False)
    false = pd.DataFrame({"source": "false", "target": targets, "weight": 1.0})
    result = rank(prior=pd.concat([PRIOR, false]))
    supported = result.regulators.set_index("regulator")["supported"]
    assert (supported["false"], supported["g00000"]) == ("no", "yes")
    means = result.ranking.query("in_prior").groupby("source")["score"].mean()
    assert means["false"] < 0.2 < 0.5 < means["g00000"]


def test_activities_are_the_t_values_of_a_regression_over_all_genes():
    data = DATA.assign(flat=3.0, rare=np.eye(len(DATA))[0])
    extra = [("g00000", "g00000", 0.5), ("g00000", "flat", -2), ("g00000", "absent", 1)]
    extra += [("four", gene, 1) for gene in HIDDEN[:4]] + [("five", g, -3) for g in HIDDEN[:5]]
    prior = pd.concat([PRIOR, pd.DataFrame(extra, columns=PRIOR.columns)])
    table = rank(data, prior).activities.set_index("sample")
    assert list(table.index) == list(data.index) and "four" not in table
    for regulator in "g00000", "g00003", "five":
        own = prior[prior["source"] == regulator].set_index("target")["weight"]
        weights = own.reindex(data.columns, fill_value=0)
        fits = [stats.linregress(weights, row) for row in (data - data.mean()).to_numpy()]
        np.testing.assert_allclose(table[regulator], [f.slope / f.stderr for f in fits], atol=1e-9)


def test_signs_follow_the_activity(result):
    edges = result.ranking.merge(TRUTH)
    activities = result.activities
    correlations = [
        DATA[e.target].cov(activities[e.source].set_axis(DATA.index)) for e in edges.itertuples()
    ]
    assert (edges["sign"] == np.sign(correlations)).all()
    assert (edges["sign"] == edges["weight"]).mean() > 0.95


def test_no_table_depends_on_order_repeats_or_threads(result):
    data = DATA.sample(frac=1, axis=1, random_state=0)
    no_edge = pd.DataFrame([("g00000", HIDDEN[0], 0.0)], columns=PRIOR.columns)
    other = rank(data, pd.concat([PRIOR[::-1], PRIOR[:9], no_edge]), jobs=3)
    for name, table in result.tables.items():
        pd.testing.assert_frame_equal(other.tables[name], table, check_exact=True)


def test_lists_choose_edges_and_leave_the_learning_alone(result):
    chosen = rank(regulators=["g00001"], targets=[*HIDDEN, *PRIOR["target"][:5]])
    assert chosen.predictors == ("g00001",) and len(chosen.ranking) == len(HIDDEN) + 5
    both = chosen.ranking.merge(result.ranking, on=["source", "target"])
    np.testing.assert_allclose(both["score_x"], both["score_y"], atol=0.01)


def test_a_listed_regulator_without_known_targets_goes_by_its_own_evidence():
    ranking = rank(regulators=["g00001", HIDDEN[0]]).ranking
    own = ranking[ranking["source"] == HIDDEN[0]]
    assert len(own) == len(DATA.columns) - 1 and own["score"].max() < 0.5
    assert own["score"].corr(own["same_time"]) > 0


@pytest.mark.parametrize("dropped", [2, 8])
def test_regulators_need_not_be_measured(result, dropped):
    other = rank(DATA.iloc[:, dropped:], regulators=PRIOR["source"].unique())
    assert not other.warnings and (~other.regulators["measured"]).sum() == dropped
    assert other.selected["prior_aupr"] > result.selected["prior_aupr"] - 0.05


def test_a_single_regulator_is_told_from_other_genes_and_keeps_all_its_targets(monkeypatch):
    monkeypatch.setattr(inputs, "MOST_KNOWN", 150)
    prior = PRIOR[PRIOR["source"] == "g00000"]
    result = rank(prior=prior)
    assert result.regulators["chance_aupr"].item() == pytest.approx(len(prior) / 150)
    new = result.ranking.query("not in_prior")
    assert warned(result, "one set of targets")
    assert aupr(new) > 3 * is_edge(new, TRUTH).mean()


def test_a_prior_too_large_is_sampled(monkeypatch):
    monkeypatch.setattr(inputs, "MOST_KNOWN", 100)
    result = rank()
    assert result.selected["known_genes"] == 100 and result.ranking["in_prior"].sum() == len(PRIOR)
    assert aupr(result.ranking) > result.selected["baseline_aupr"] + 0.15


def test_single_precision_changes_no_score_that_matters(result, monkeypatch):
    monkeypatch.setattr(ridge, "MANY_KNOWN", 0)
    both = rank().ranking.merge(result.ranking, on=["source", "target"])
    assert 0 < (both["score_x"] - both["score_y"]).abs().max() < 1e-3


def test_flat_twin_and_standardised_genes_and_three_samples():
    data = ((DATA - DATA.mean()) / DATA.std()).assign(twin=lambda d: d[HIDDEN[0]])
    data[flat := PRIOR["target"].iloc[0]] = 1.0
    for samples in data, data[:3]:
        scores = rank(samples).ranking.pivot(index="source", columns="target", values="score")
        assert flat not in scores and scores.max(axis=None) <= 1
        np.testing.assert_allclose(scores["twin"], scores[HIDDEN[0]], atol=1e-9)


def test_a_reversed_prior_is_named():
    truth = simulate(regulators=15)[1]
    result = rank(prior=truth.rename(columns={"source": "target", "target": "source"}))
    assert warned(result, "may be reversed") and warned(result, "only 15 targets")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"prior": PRIOR[:9]}, "has 9 targets"),
        ({"prior": PRIOR.assign(weight=0)}, "has no edge"),
        ({"prior": PRIOR.assign(target=PRIOR["target"].str.upper())}, "Letter case"),
        ({"prior": [("all", gene) for gene in DATA]}, "to every gene"),
        ({"regulators": HIDDEN}, "has a target in the prior"),
        ({"regulators": "g00000"}, "no such file"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(InputError, match=words):
        rank(**options)
