"""Asking the report about genes and edges, in a browser."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from grnfit import grace, mrce, renet
from grnfit.cli.report.explorer import _kept
from grnfit.common import load
from grnfit.common.dataset import Dataset
from grnfit.common.results.profiles import take_profiles
from tests.cli.report.pages import assert_drawn, back, downloaded, ends, facts, pairs, points
from tests.helpers import ROOT, grnfit
from tests.regulons.prior.regulons import hide, simulate
from tests.results import ODD_NAMES, linear_result

ODD = "</script><b>"
DATA, TRUTH = simulate(genes=120, samples=30, regulators=5)
DATA, TRUTH = DATA.rename(columns={"g00000": ODD}), TRUTH.replace("g00000", ODD)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("prior")
    renet.rank(DATA, prior=hide(TRUTH)[0], jobs=1).save(folder)
    return folder


@pytest.fixture(scope="module")
def ranking(run):
    return load(run).ranking


def test_search_click_through_and_go_back(run, ranking, show):
    page = show(run)
    assert pairs(page, "edges") == ends(ranking.head(10))
    page.get_by_label("Search for a gene").fill("G00050")
    regulators = ranking[ranking["target"] == "g00050"]
    assert pairs(page, "regulator") == ends(regulators.query("score >= 0.5"))
    page.get_by_label("Cut-off").fill("0")
    assert pairs(page, "regulator") == ends(regulators)
    assert page.locator(".diagram .edge").count() == len(regulators) == 5

    page.locator(".diagram .node", has_text=ODD).locator("circle").click()
    assert page.locator("#explorer h3").first.inner_text() == ODD
    assert pairs(page, "target") == ends(ranking[ranking["source"] == ODD].head(5))
    assert page.locator("b").count() == 0
    back(page)
    assert pairs(page, "regulator") == ends(regulators)

    page.get_by_label("Search for a gene").fill("absent")
    assert "No gene of this run" in page.locator(".matches").inner_text()


def test_an_address_names_a_gene(run, show):
    page = show(run, "#gene=%3C%2Fscript%3E%3CB%3E")
    assert page.locator("#explorer h3").first.inner_text() == ODD


def test_an_edge_shows_its_score_and_its_data(run, ranking, show):
    page, edge = show(run), ranking.iloc[6]
    page.locator('.diagram [data-edge="6"]').dispatch_event("click")
    shown = facts(page)
    assert float(shown["score"]) == pytest.approx(edge.score, rel=1e-3)
    assert shown["sign"] == ("positive" if edge.sign > 0 else "negative")
    assert shown["in the prior"] == ("yes" if edge.in_prior else "no")
    assert_drawn(points(page, 0)[0], load(run).activities[edge.source])
    for drawn, gene in zip(points(page, 1), (edge.source, edge.target), strict=True):
        assert_drawn(drawn, DATA[gene])
    said = re.search(r"Correlation (\S+) in 30 samples", page.locator(".plot").last.inner_text())[1]
    expected = DATA[edge.source].corr(DATA[edge.target])
    assert float(said.replace("\N{MINUS SIGN}", "-")) == pytest.approx(expected, abs=0.01)


def test_the_cut_off_decides_what_is_downloaded(run, ranking, show):
    page = show(run)
    press = page.get_by_role("button", name="Download").click
    assert ends(downloaded(page, press)) == ends(ranking.query("score >= 0.5"))
    page.get_by_label("Only new edges").check()
    assert ends(downloaded(page, press)) == ends(ranking.query("score >= 0.5 and not in_prior"))
    page.get_by_label("Only new edges").uncheck()
    page.get_by_label("Cut-off").fill("0")
    filled = ranking.dropna(axis=1, how="all")
    pd.testing.assert_frame_equal(downloaded(page, press), filled, check_dtype=False)
    page.get_by_label("Cut-off").fill("30")
    fewer = downloaded(page, press)
    assert 1 < len(fewer) < len(ranking) / 2
    assert ends(fewer) == ends(ranking.head(len(fewer)))

    page.get_by_label("Minimum score").fill("0.5")
    likely = ranking[ranking["score"] >= 0.5]
    assert f": {len(likely)} of {len(ranking)} edges." in page.locator(".passing").inner_text()
    page.get_by_label("Search for a gene").fill(ODD)
    own = likely[(likely["source"] == ODD) | (likely["target"] == ODD)]
    assert sorted(ends(downloaded(page, press))) == sorted(ends(own))


def test_the_keyboard_is_enough_on_a_narrow_screen(run, ranking, show):
    page = show(run)
    page.set_viewport_size({"width": 360, "height": 700})

    def tab_to(selector):
        for _ in range(40):
            page.keyboard.press("Tab")
            if page.evaluate("selector => document.activeElement.matches(selector)", selector):
                return
        pytest.fail(f"Tab never reaches {selector}")

    tab_to(".search")
    page.keyboard.type("00050")
    page.keyboard.press("Enter")
    page.get_by_label("Cut-off").press("Home")
    tab_to("tr:nth-child(2) .arrow")
    page.keyboard.press("Enter")
    second = ranking[ranking["target"] == "g00050"].iloc[1]
    assert page.locator(".evidence h3").inner_text().split()[::2] == [second.source, "g00050"]
    page.locator(".all").press("Enter")
    page.get_by_label("Cut-off").press("End")
    best = downloaded(page, lambda: page.locator(".download").press("Enter"))
    assert ends(best) == ends(ranking.head(1))
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_prior_adds_the_self_check_and_the_activities(run, show):
    page, selected = show(run), load(run).selected
    assert f"AUPR of {selected['prior_aupr']:.2f}" in page.locator("header").inner_text()
    assert "regulon size alone" in page.locator("#figure-precision_recall text").all_text_contents()
    assert ODD in page.locator("#figure-activities text").all_text_contents()


def test_a_lagged_edge_is_drawn_at_its_lag_and_over_time(tmp_path, show):
    grnfit("simulate", "renet", "--genes", 12, "--series", 2, "--lags", 2, "-o", tmp_path)
    course = pd.read_csv(tmp_path / "expression.csv")
    result = renet.fit(course.sample(frac=1, random_state=0), lags=2, self="always", jobs=1)
    result.save(tmp_path)
    page, links = show(tmp_path), result.edges.query("source != target").reset_index()
    assert pairs(page, "edges")[: len(links)] == ends(links.head(10))
    row = links.query("lag == 2").index[0]
    page.locator(".view .arrow").nth(row).click()
    earlier = course.groupby("series")[links["source"][row]].shift(2).dropna()
    assert_drawn(points(page, 0)[0], earlier)
    assert_drawn(points(page, 0)[1], course[links["target"][row]][earlier.index])
    assert page.locator(".curve.line").first.get_attribute("d").count("L") == len(course) - 2


def test_a_response_is_not_taken_for_the_predictor_of_its_name(tmp_path, show):
    x = DATA.iloc[:, 10:13]
    y = (3 * x.iloc[:, :1] + np.random.default_rng(0).normal(size=(30, 1))).assign(
        other=DATA["g00020"]
    )
    mrce.fit(x, y, lambda1=1, lambda2=0.1).save(tmp_path)
    page = show(tmp_path)
    page.get_by_label("Evidence for g00010 → g00010").click()
    for drawn, table in zip(points(page, 0), (x, y), strict=True):
        assert_drawn(drawn, table["g00010"])


def test_censored_times_are_marked(tmp_path, show):
    event = np.arange(30) % 3 > 0
    time = np.exp(-DATA["g00010"] / 3).rename("months")
    grace.fit(DATA, time, family="cox", event=event, lambda_l=0, lambda1=15).save(tmp_path)
    censored = show(tmp_path).locator(".point.open").all_text_contents()
    assert censored == DATA.index[~event].tolist()


def test_odd_names_stay_text_in_the_download(tmp_path, show):
    linear_result(np.roll(np.eye(len(ODD_NAMES)), 1, axis=1), ODD_NAMES).save(tmp_path)
    page = show(tmp_path)
    assert [source for source, _ in pairs(page, "edges")] == ODD_NAMES
    table = downloaded(page, page.locator(".download").click)
    assert table["source"].tolist() == [name.replace("=", "'=") for name in ODD_NAMES]


def test_a_run_of_the_first_release_has_edges_but_no_plots(tmp_path, show):
    grnfit("report", ROOT / "tests/common/runs_v1/renet", "-o", tmp_path / "report.html")
    page = show(tmp_path)
    assert "q-value" in facts(page)
    assert page.locator(".plot").count() == 0
    assert "no expression values" in page.locator(".left-out").inner_text()
    assert "regulators offered" not in page.locator("#the-run").inner_text()


def test_a_whole_genome_stays_small_and_every_gene_has_its_best_regulators(run, tmp_path, show):
    random, genes = np.random.default_rng(0), pd.Index([f"ENSG{n:011}" for n in range(20_000)])
    size, regulators, small = 400_000, genes[:1200], load(run)
    cells = random.choice(len(regulators) * len(genes), size, replace=False)
    edges = {"source": genes[cells % 1200], "target": genes[cells // 1200], "sign": 1}
    scores = dict.fromkeys(("score", "same_time", "lagged"), np.linspace(1, 0.01, size) ** 9)
    ranking = pd.DataFrame({**edges, **scores, "in_prior": random.random(size) < 0.1})
    values = pd.DataFrame(random.normal(size=(500, len(genes))), columns=genes).rename(index=str)
    tables = {
        "ranking": ranking,
        "regulators": small.regulators.sample(1200, replace=True).assign(regulator=regulators),
        "targets": pd.DataFrame({"target": genes}),
        "activities": values[regulators].rename_axis("sample").reset_index(),
    }
    symbols = {gene: f"SYM{number}" for number, gene in enumerate(genes)}
    profiles = take_profiles(Dataset(values, values[[]], other_names=symbols), genes)
    replace(small, tables=small.tables | tables, _plotted=profiles).save(tmp_path, format="parquet")
    page = show(tmp_path)
    assert (tmp_path / "report.html").stat().st_size < 10_000_000
    cuts = " ".join(page.locator(".left-out").all_text_contents())
    assert "of the 400,000 edges of ranking.parquet" in cuts
    assert "120 of the 500 samples" in cuts
    weakest = ranking.drop_duplicates("target")["target"].iloc[-1]
    page.get_by_label("Search for a gene").fill(symbols[weakest])
    regulators = ranking[ranking["target"] == weakest]
    assert page.locator(".extra .gene").all_text_contents() == ends(regulators)[0]
    page.get_by_label("Cut-off").fill("0")
    assert pairs(page, "regulator")[:2] == ends(regulators.head(2))
    assert "weaker ones are only in ranking.parquet" in page.locator(".regulator").inner_text()
    assert points(page, 0).shape == (2, 120)


def test_what_is_kept_fills_the_room_from_the_top():
    random = np.random.default_rng(0)
    edges = pd.DataFrame(
        {"source": random.integers(9, size=900), "target": random.integers(40, size=900)}
    )
    kept = _kept(edges.assign(in_prior=np.arange(900) >= 890), 200)
    assert kept.sum() == 200
    assert kept[:80].all() and kept[890:].all()
    assert kept[edges.groupby("target").head(2).index].all()


def test_a_ranking_starts_at_its_reproducible_edges(tmp_path, show):
    values = np.random.default_rng(0).normal(size=(80, 40))
    values[:, 10:22] += 2 * values[:, [0] * 7 + [1] * 5]
    data = pd.DataFrame(values).add_prefix("g")
    result = renet.rank(data, regulators=list(data.columns[:10]), jobs=1)
    result.save(tmp_path)
    page, kept = show(tmp_path), result.ranking.query("replication >= 0.5")
    assert page.get_by_label("Minimum replication").input_value() == "0.5"
    assert ends(downloaded(page, page.locator(".download").click)) == ends(kept)
    counts = kept["source"].value_counts()
    assert f"{len(kept)} edges are reproducible" in page.inner_text("header")
    assert f"({counts.max()})" in page.inner_text("header")


def test_a_perturbed_source_need_not_be_measured_to_have_a_plot(tmp_path, show):
    random = np.random.default_rng(0)
    data = pd.DataFrame(random.normal(size=(48, 30))).add_prefix("g").rename(index="s{}".format)
    labels = np.repeat(["", "", "", "tf1", "tf2", "tf3", "tf4", "tf5"], 6)
    for number in range(1, 6):
        data.iloc[labels == f"tf{number}", 3 * number : 3 * number + 3] -= 8
    result = renet.rank(data.assign(guide=labels), perturbed="guide", jobs=1)
    result.save(tmp_path)
    page = show(tmp_path, "#gene=tf2&from=tf2&to=g7&cut=")
    assert page.locator(".point.perturbed").all_text_contents() == [*data.index[labels == "tf2"]]
    assert_drawn(points(page, 0)[1], data["g7"])
    change = result.effects.set_index(["source", "target"])["change"]["tf2", "g7"]
    assert float(facts(page)["change when perturbed"]) == pytest.approx(change, rel=1e-3)
