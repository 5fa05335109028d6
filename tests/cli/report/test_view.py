"""The report keeps its place: under typing, Back, a reload and a changed address."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from grnfit import grace, renet
from grnfit.common import load
from tests.cli.report.pages import (
    back,
    downloaded,
    ends,
    facts,
    heading,
    in_view,
    navigate,
    pairs,
    search,
    seen,
)
from tests.helpers import ROOT, grnfit
from tests.results import linear_result

AWKWARD = ["Ca2+", "A&B", "50%", "a b", "x=y&cut=1#é"]
COURSE = pd.read_csv(ROOT / "data/example/expression.csv")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Two lags, a ranking with q-values, and a symbol for each of the genes G1 to G60."""
    folder = tmp_path_factory.mktemp("lags")
    echo = sum(COURSE.groupby("series")["G9"].shift(lag, fill_value=0) for lag in (1, 2))
    course = COURSE.assign(G60=echo + 0.1 * COURSE["G60"])
    genes = course.filter(regex="^G").T.rename(columns="s{}".format)
    genes.insert(0, "symbol", "sym" + genes.index.str[1:] + "x")
    genes.rename_axis("gene_id").to_csv(folder / "genes.csv")
    sheet = COURSE[["time", "series"]].rename(index="s{}".format)
    sheet.rename_axis("sample").to_csv(folder / "sheet.csv")
    options = "--rank --lags 2 --resamples 4 --permutations 3 --lambda2 0.1 --self always -j 1"
    inputs = folder / "genes.csv", "--samples", folder / "sheet.csv"
    grnfit("renet", *inputs, *options.split(), "-o", folder)
    return folder


def test_a_search_is_one_step_and_a_prefix_is_no_answer(run, show):
    page = show(run, "#gene=G9")
    before = seen(page)
    search(page, "g34")
    assert heading(page) == "G34 (sym34x)"
    back(page)
    assert seen(page) == before

    search(page, "G520")
    assert heading(page) == "G9 (sym9x)"
    assert "No gene of this run" in page.locator(".matches").inner_text()
    page.keyboard.press("Backspace")
    assert heading(page) == "G52 (sym52x)"
    page.keyboard.press("Backspace")
    page.locator(".matches").get_by_text("G53").click()
    assert heading(page) == "G53 (sym53x)"
    back(page)
    assert seen(page) == before


def test_a_symbol_finds_its_gene_and_the_answer_is_in_view(run, show):
    page = show(run)
    search(page, "SYM34x")
    assert heading(page) == "G34 (sym34x)"
    for part in ".search", ".tables h4", ".tables tbody tr", ".diagram .central":
        assert in_view(page.locator(part))


def test_back_retraces_genes_and_sections(run, show):
    page = show(run)
    steps = [seen(page)]
    page.locator(".view .gene").first.click()
    steps.append(seen(page))
    page.locator("nav").get_by_text("Model choice").click()
    assert in_view(page.locator("#model-choice h2"))
    page.reload()
    assert seen(page) == steps[1] != steps[0]
    for step in reversed(steps):
        back(page)
        assert seen(page) == step


def test_any_name_can_be_written_in_the_address(tmp_path, show):
    linear_result(np.roll(np.eye(len(AWKWARD)), 1, axis=1), AWKWARD).save(tmp_path)
    page = show(tmp_path, "#gene=Ca2+")
    assert heading(page) == "Ca2+"
    for name in AWKWARD[1:4]:
        navigate(page, f"location.hash = 'gene={name}&cut=0'")
        assert heading(page) == name
    page.locator(".view").get_by_role("button", name=AWKWARD[4], exact=True).click()
    page.reload()
    assert heading(page) == AWKWARD[4]

    navigate(page, "location.hash = 'gene=absent&network=no&by=no&cut=no&page.edges=9&from=no'")
    assert "No gene of this run" in page.locator(".matches").inner_text()
    assert len(pairs(page, "edges")) == len(AWKWARD)
    navigate(page, "location.hash = 'the-run'")
    assert in_view(page.locator("#the-run h2"))


def test_the_whole_view_survives_a_reload_and_leaving(run, show):
    page, edges = show(run), load(run).edges
    page.select_option(".network", index=1)
    page.get_by_role("button", name="strength").click()
    page.get_by_label("Minimum strength").fill("")
    page.get_by_label("Minimum strength").press_sequentially("0.10")
    page.get_by_role("button", name="Next").click()
    page.locator(".view .arrow").nth(3).click()
    expected = edges[edges["strength"] >= 0.1].sort_values("strength")
    assert pairs(page, "edges") == ends(expected[10:20])
    assert float(facts(page)["weight"]) == pytest.approx(expected["weight"].iloc[13], rel=1e-3)
    chosen = seen(page)

    page.locator(".view .gene").first.click()
    back(page)
    assert seen(page) == chosen
    page.reload()
    assert seen(page) == chosen
    page.goto("about:blank")
    page.evaluate("setTimeout(() => history.back())")
    page.locator(".evidence h3").wait_for()
    assert seen(page) == chosen
    assert ends(downloaded(page, page.locator(".download").click)) == ends(expected)


def test_the_cut_off_that_is_shown_is_the_one_applied(run, show):
    page, ranking = show(run), load(run).ranking
    assert page.get_by_label("Maximum q-value").input_value() == "0.1"
    press, slider = page.locator(".download").click, page.get_by_label("Cut-off")
    assert ends(downloaded(page, press)) == ends(ranking.query("q_value <= 0.1"))
    for column, passes in ("q_value", np.less_equal), ("score", np.greater_equal):
        page.select_option(".by", column)
        slider.press("Home")
        for _ in range(6):
            slider.press("PageUp")
            passing = passes(ranking[column], float(page.input_value("[type=number]"))).sum()
            assert f": {passing:,} of {len(ranking):,} edges" in page.inner_text(".passing")


def test_a_gene_does_not_move_the_cut_off(run, show):
    ranking = load(run).ranking
    passing = ranking.query("q_value <= 0.1")
    gene = passing["source"][~passing["source"].isin(passing["target"])].mode()[0]
    page, targets = show(run, f"#gene={gene}"), passing[passing["source"] == gene]
    assert page.input_value("[type=number]") == "0.1"
    best = ends(ranking[ranking["target"] == gene])[0]
    assert page.locator(".extra .gene").all_text_contents() == best
    assert pairs(page, "regulator") == []
    assert page.inner_text(".target h4").startswith(f"{len(targets)} candidate target")
    assert ends(downloaded(page, page.locator(".download").click)) == ends(targets)


def test_the_focus_stays_where_the_keys_were_pressed(run, show):
    page = show(run, "#gene=G34&cut=")
    focused = page.locator(":focus")
    page.locator(".regulator").get_by_role("button", name="Next").focus()
    for _ in range(13):
        page.keyboard.press("Enter")
    assert (focused.inner_text(), focused.is_disabled()) == ("Next", True)
    arrow = page.locator(".target .arrow").first
    arrow.press("Enter")
    assert focused.get_attribute("aria-label") == arrow.get_attribute("aria-label")
    assert in_view(focused)


def test_several_lags_make_one_target_and_one_size(run, show):
    links = load(run).edges.query("source != target")
    gene = links[links.duplicated(["source", "target"])]["source"].iloc[0]
    page, own = show(run, f"#network=edges&gene={gene}"), links[links["source"] == gene]
    assert page.inner_text(".target h4").startswith(f"{own['target'].nunique()} target")
    assert f"has {len(links)} edges" in page.inner_text("header")
    assert f": {len(links)} of {len(links)} edges" in page.inner_text(".passing")
    assert f" of {len(links)} edges are drawn" in page.inner_text("#figure-network figcaption")
    places = page.locator(".diagram .edge").evaluate_all(
        "all => all.map((edge) => edge.getAttribute('transform'))"
    )
    assert len(set(places)) == len(places)
    assert "lag 2" in page.locator(".diagram text").all_text_contents()


def test_a_test_leads_with_what_is_significant(tmp_path, show):
    random = np.random.default_rng(0)
    data = pd.DataFrame(random.normal(size=(80, 12))).add_prefix("g")
    y = (2 * data["g7"] + random.normal(size=80)).rename("y")
    result = grace.fit(data, y, lambda_l=0, lambda2=1, test=True)
    tests = result.inference.set_index("predictor")
    # The most significant gene need not be the strongest.
    weakened = result.edges.assign(strength=result.edges["strength"].to_numpy()[::-1])
    replace(result, tables=result.tables | {"edges": weakened[::-1]}).save(tmp_path)
    page, passing = show(tmp_path), (tests["q_value"] <= 0.05).sum()
    found = page.locator(".findings > div").first.locator("li").all_text_contents()
    assert found[0].startswith(f"{passing} of 12 genes")
    assert "g7 (positive)" in found[1]
    assert "No known network was used" in found[-1]
    assert len(pairs(page, "edges")) == passing
    for fact, column in ("q-value", "q_value"), ("standard error", "standard_error"):
        assert float(facts(page)[fact]) == pytest.approx(tests.loc["g7", column], rel=0.01)


SPILLING = """() => [...document.querySelectorAll("#explorer svg")].flatMap((svg) => {
  const frame = svg.getBoundingClientRect();
  const labels = [...svg.querySelectorAll("text")].filter((label) => label.textContent);
  const boxes = labels.map((label) => label.getBoundingClientRect());
  const touch = (a, b) => Math.min(a.right, b.right) > Math.max(a.left, b.left)
    && Math.min(a.bottom, b.bottom) > Math.max(a.top, b.top) + 3;
  const leaves = (box) => box.left < frame.left - 1 || box.right > frame.right + 1;
  const hits = (box, at) => boxes.slice(0, at).some((other) => touch(box, other));
  return labels.filter((_, at) => leaves(boxes[at]) || hits(boxes[at], at))
    .map((label) => label.textContent);
})"""


def test_long_names_and_many_series_stay_in_place_on_a_phone(tmp_path, show):
    course = pd.concat([COURSE.assign(series=COURSE["series"].astype(str) + k) for k in "abc"])
    course = course.iloc[:, :14].reset_index(drop=True).assign(time=lambda each: each["time"] * 500)
    course.iloc[:, 2:] += np.random.default_rng(0).normal(scale=0.1, size=(len(course), 12))
    names = {name: f"WWWMMM_HUMGAPDH_M33197_ENSG000001{name}" for name in course.columns[2:]}
    renet.fit(course.rename(columns=names), lambda2=0.1, jobs=1).save(tmp_path)
    page = show(tmp_path)
    for width in 1280, 360:
        page.set_viewport_size({"width": width, "height": 700})
        for button in ".view .gene", ".all":
            page.locator(button).first.click()
            assert page.evaluate(SPILLING) == []
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            assert page.locator(".tables .scroll").first.evaluate(
                "table => table.scrollWidth <= table.clientWidth"
            )
