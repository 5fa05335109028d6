"""The report as a browser shows it."""

import numpy as np
import pandas as pd
import pytest

from grnfit.cli.report.methods import report_of
from grnfit.cli.report.parts import Listing
from tests.results import ODD_NAMES, linear_result, random_network, simulated_run

# The labels that leave their figure or touch another.
MISPLACED = """() => [...document.querySelectorAll("figure svg")].flatMap((svg) => {
  const shared = (a, b) => [
    Math.min(a.right, b.right) - Math.max(a.left, b.left),
    Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top),
  ];
  const labels = [...svg.querySelectorAll("text")];
  const boxes = labels.map((label) => label.getBoundingClientRect());
  return labels.filter((_, at) => {
    const box = boxes[at], [width, height] = shared(box, svg.getBoundingClientRect());
    return width < box.width - 1 || height < box.height - 1
      || boxes.slice(0, at).some((other) => Math.min(...shared(box, other)) > 0.5);
  }).map((label) => label.textContent);
})"""


def column(page, number):
    return page.locator(f".listing td:nth-child({number})").all_text_contents()


@pytest.mark.parametrize(
    ("method", "options", "figures"),
    [
        ("renet", "--rank --resamples 4", "network hubs ranked_network ranking trace"),
        ("glse", "--bootstrap 40 --penalty 0,1", "network inference graph penalties trace"),
        ("glse", "--score bic", "network inference graph trace"),
        (
            "mrce",
            "--lambda1 0.02,0.1 --lambda2 0.03,0.1,0.3",
            "network hubs graph trace iterations",
        ),
        ("grace", "--folds 3 --lambda-l 1,9 --lambda1 1,9,99", "network graph trace"),
        ("grace", "--folds 3 --test", "network inference graph trace"),
    ],
)
def test_each_method_has_its_figures_with_labels_apart(tmp_path, show, method, options, figures):
    page = show(simulated_run(tmp_path, method, *options.split())[0])
    found = [figure.get_attribute("id") for figure in page.locator("figure").all()]
    assert found == [f"figure-{name}" for name in (*figures.split(), "coefficients")]
    assert page.evaluate(MISPLACED) == []
    assert page.locator("tbody:empty").count() == 0
    for network in range(page.locator(".network option").count()):
        page.select_option(".network", index=network)
        page.locator(".view .gene").first.click()
        assert page.locator(".evidence .point").count() >= 30
        page.click("#explorer .all")


def test_long_names_stay_apart(tmp_path, show):
    names = [f"{number}_AFFX-HUMGAPDH/M33197_WWW_long_probe_at" for number in range(300)]
    random_network(names, 900).save(tmp_path)
    assert show(tmp_path).evaluate(MISPLACED) == []


def test_names_that_look_like_markup_show_as_text(tmp_path, show):
    size = len(ODD_NAMES)
    linear_result(np.roll(np.eye(size), 1, axis=1), ODD_NAMES).save(tmp_path)
    page = show(tmp_path)
    for figure in ("network", "coefficients"):
        assert set(ODD_NAMES) <= set(page.locator(f"#figure-{figure} text").all_text_contents())
    assert page.locator("b").count() == 0


def test_sorting_searching_and_paging(tmp_path, show, monkeypatch):
    names = [f"G{number}" for number in range(1, 16)]
    weights = [(-1) ** number * number for number in range(1, 16)]
    rows = pd.DataFrame({"source": names, "target": "y", "weight": weights})[::-1]
    sections = {"Rows": [Listing("edges", rows, "")]}
    report = report_of("renet")._replace(sections=lambda _: sections)
    monkeypatch.setattr("grnfit.cli.report.page.report_of", lambda _: report)
    linear_result([[1]], ["a"]).save(tmp_path)
    page = show(tmp_path)
    table = page.locator(".listing")
    assert column(page, 1) == names[::-1][:12]

    table.get_by_role("button", name="weight").click()
    assert list(map(int, column(page, 3))) == sorted(weights)[:12]
    table.get_by_role("button", name="weight").click()
    assert list(map(int, column(page, 3))) == sorted(weights, reverse=True)[:12]
    table.get_by_role("button", name="source").click()
    assert column(page, 1) == names[:12]
    table.get_by_role("button", name="Next").click()
    assert column(page, 1) == names[12:]
    page.reload()
    assert column(page, 1) == names[12:]
    assert table.get_by_role("button", name="Next").is_disabled()

    for query, expected in [("g1", ["G1", *names[9:]]), ('"g1"', ["G1"]), ("y 5", ["G5", "G15"])]:
        table.get_by_role("searchbox").fill(query)
        assert column(page, 1) == expected
    assert table.get_by_role("status").inner_text().endswith("of 2")
    table.get_by_role("searchbox").fill("absent")
    assert (column(page, 1), table.get_by_role("status").inner_text()) == ([], "No rows")
