import numpy as np
import pandas as pd
import pytest

from grnfit import renet
from grnfit.common import InputError, load, read
from grnfit.common.loading.side_inputs import load_gene_inputs
from grnfit.data.renet import Size, simulate
from grnfit.renet.inputs import lagged_course
from tests.helpers import grnfit, refused, table_bytes
from tests.renet.reference import appended_path, unit


@pytest.fixture
def course():
    return simulate(Size(10, time_points=16, series=3), seed=1, lags=3)["expression"]


def planted(seed):
    """40 genes in four series of 60 points, with 30 edges of weight 0.9 at lags 1 to 3."""
    random = np.random.default_rng(seed)
    targets = np.arange(10, 40)
    sources, lags = random.integers(targets), random.integers(1, 4, 30)
    values = random.normal(size=(4, 90, 40))
    for time in range(3, 90):
        values[:, time, targets] += 0.9 * values[:, time - lags, sources]
    index = pd.MultiIndex.from_product([range(4), range(60)], names=["series", "time"])
    table = pd.DataFrame(values[:, 30:].reshape(-1, 40), index).add_prefix("g")
    return table, {(f"g{s}", f"g{t}", k) for s, t, k in zip(sources, targets, lags, strict=True)}


def test_planted_edges_are_found_at_their_own_lags():
    right = wrong = 0
    for table, truth in map(planted, range(10)):
        edges = renet.fit(table, lags=3, gamma=1).edges
        found = set(edges[["source", "target", "lag"]].itertuples(index=False))
        right, wrong = right + len(found & truth), wrong + len(found - truth)
    assert right >= 290 and wrong <= 30


def test_the_design_matches_one_built_by_hand(tmp_path):
    rows = [(s, t, 100 * s + 10 * r + t) for s in (2, 1) for t in (3, 0, 2, 1) for r in (0, 1)]
    table = pd.DataFrame([*rows, (3, 0, 7), (3, 1, 8)], columns=["series", "time", "A"])
    table.assign(B=-table["A"]).to_csv(tmp_path / "data.csv", index=False)
    dataset = read(tmp_path / "data.csv", replicates="pair")
    _, course = lagged_course(load_gene_inputs(dataset), 2)
    later = [102, 103, 112, 113, 202, 203, 212, 213]
    assert course.later.tolist() == [[a, -a] for a in later]
    assert course.earlier.tolist() == [[a - 1, a - 2, 1 - a, 2 - a] for a in later]
    assert any(
        "too short" in each and "'3/1'" in each for each in renet.fit(dataset, lags=2).warnings
    )


@pytest.mark.parametrize("own", ["free", "always", "never"])
@pytest.mark.parametrize("regulators", [None, ["G2", "G3", "G7"]])
def test_two_lags_equal_one_on_shifted_copies(course, own, regulators):
    genes = list(course.columns[2:])
    shifted = course.groupby("series")[genes].shift().add_suffix("_2")
    wide = course.join(shifted).dropna()
    for target in ("G1", "G3"):
        offered = [name for name in regulators or genes if name != target]
        offered += [f"{name}_2" for name in offered + [target] * (own != "never")]
        options = {"targets": [target], "self": own, "criterion": "bic", "prior_weight": 0.2}
        got = renet.fit(course, lags=2, regulators=regulators, prior=[("G2", target)], **options)
        prior = [("G2", target), ("G2_2", target)]
        expected = renet.fit(wide, regulators=offered, prior=prior, **options)
        names = got.edges["source"] + got.edges["lag"].map({1: "", 2: "_2"})
        assert names.tolist() == expected.edges["source"].tolist()
        np.testing.assert_allclose(got.edges["weight"], expected.edges["weight"])
        np.testing.assert_allclose(got.trace["criterion"], expected.trace["criterion"])


def test_more_lags_give_no_more_edges_on_noise():
    tables = [simulate(Size(150, 0, 40, 2), seed)["expression"] for seed in range(3)]
    one, three = (sum(len(renet.fit(each, lags=k).edges) for each in tables) for k in (1, 3))
    assert three <= one


def test_no_lag_finds_a_planted_pair_and_little_else():
    others = 0
    for seed in range(4):
        table = pd.DataFrame(np.random.default_rng(seed).normal(size=(100, 200))).add_prefix("g")
        table["g7"] -= table["g3"]
        result = renet.fit(table, lags=0)
        pair = result.edges.head(2)
        assert result.graph.iloc[0].tolist() == [
            "g3",
            "g7",
            pytest.approx(-pair["strength"].mean()),
        ]
        assert (result.edges["lag"] == 0).all()
        others += len(result.edges) - 2
    assert others <= 40


def test_no_lag_follows_the_lasso_of_each_gene_on_the_others():
    table = simulate(Size(12, time_points=30), lags=0)["expression"].set_index("sample")
    paths = renet.fit(table, lags=0, lambda2=0, iterations=1, full_trace=True).paths
    for gene, knots in paths.groupby("target"):
        x, z = unit(table.drop(columns=gene).to_numpy().T).T, unit(table[gene].to_numpy())
        lambda1, coefficients = appended_path(x, z, np.ones(11), 0.0, 15)
        np.testing.assert_allclose(knots["lambda1"], lambda1, atol=1e-9)
        np.testing.assert_allclose(knots["rss"], np.square(z - coefficients @ x.T).sum(axis=1))


def test_a_forecast_uses_the_history_of_each_series(course):
    result = renet.fit(course, lags=3)
    by_lag = [result.coefficients.xs(lag, level="lag").to_numpy() for lag in (1, 2, 3)]
    assert all(each.any() for each in by_lag)
    past = list(course.iloc[[22, 21, 20], 2:].to_numpy())
    shuffled = course.sample(frac=1, random_state=0)
    for steps in (1, 2, 3, 4):
        past.insert(0, sum(map(np.dot, past, by_lag)) + result.intercepts["intercept"].to_numpy())
        forecast = result.predict(shuffled, steps)
        assert forecast.index.tolist() == shuffled.query("time > 1").index.tolist()
        np.testing.assert_allclose(forecast.loc[22], past[0])
        indexed = result.predict(course.set_index(["series", "time"]), steps)
        np.testing.assert_allclose(indexed.loc[(2, 6)], past[0])
    with pytest.raises(InputError, match="no times"):
        result.predict(course.iloc[:, 2:])
    with pytest.raises(InputError, match="enough history"):
        result.predict(course.head(2))


@pytest.mark.parametrize("lags", [0, 2])
def test_every_command_takes_other_lags(tmp_path, monkeypatch, lags):
    monkeypatch.chdir(tmp_path)
    made = grnfit(
        "simulate", "renet", "--genes", 12, "--time-points", 80, "--lags", lags, "-o", "."
    )
    assert f"--lags {lags} -o out" in made.stdout
    fit = ("renet", "expression.csv", "--lags", lags, "--gamma", 0.5 - lags / 4)
    summary = grnfit(*fit, "-o", "out").stdout
    assert ("at lag 2" if lags else "no direction") in summary
    for number in "12":
        grnfit(*fit, "--shard", f"{number}/2", "-o", number)
    grnfit("merge", "1", "2", "-o", "merged")
    assert table_bytes("merged") == table_bytes("out")
    header = "predictor,lag,G1," if lags else "predictor,G1,"
    assert table_bytes("out")["coefficients.csv"].decode().startswith(header)

    result, truth = load("out"), pd.read_csv("truth.csv")
    assert len(truth.merge(result.edges, on=["source", "target", "lag"])) > 0.8 * len(truth)
    pairs = result.edges.groupby(["source", "target"])["strength"].max()
    assert not lags or len(pairs) < len(result.edges)
    assert {(s, t): b for s, t, b in result.to_networkx().edges(data="strength")} == dict(pairs)
    assert f"{len(pairs)} directed edges" in grnfit("export", "out", "-o", "a.graphml").stdout
    assert "aupr" in grnfit("evaluate", "out", "truth.csv").stdout
    grnfit("report", "out")
    assert ("strongest lag" if lags else "chose the other") in (
        tmp_path / "out/report.html"
    ).read_text()
    warned = grnfit("predict", "out", "expression.csv", "-o", "next.csv").stderr
    assert ("too little history" in warned) == bool(lags)
    expected = result.predict(read("expression.csv"))
    np.testing.assert_allclose(pd.read_csv("next.csv", index_col=0), expected)
    assert lags or "--steps is for" in refused(
        "predict", "out", "expression.csv", "--steps", 2, "-o", "next.csv"
    )


@pytest.mark.parametrize("style", [{}, {"format": "parquet"}, {"matrix": "sparse"}])
def test_a_run_with_several_lags_is_read_back(course, tmp_path, style):
    result = renet.fit(course.rename(columns={"G2": "lag"}), lags=2)
    result.save(tmp_path, **style)
    assert result.coefficients.index.names == ["predictor", "lag"]
    pd.testing.assert_frame_equal(load(tmp_path).coefficients, result.coefficients)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lags": 0, "self": "always"}, "--self always"),
        ({"lags": 0, "rank": True}, "grnfit rank"),
        ({"lags": -1}, "--lags must"),
        ({"lags": 15}, "3 lagged pairs.*Lower --lags"),
    ],
)
def test_lags_that_cannot_work_are_refused(course, options, message):
    with pytest.raises(InputError, match=message):
        renet.fit(course, **options)


def test_a_table_without_times_is_told_what_would_take_it(course):
    with pytest.raises(InputError, match=r"grnfit rank.*--lags 0"):
        renet.fit(course.iloc[:, 2:])
