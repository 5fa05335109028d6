"""The report as a browser shows it."""

import shutil

import numpy as np
import pytest

from tests.helpers import grnfit
from tests.results import ODD_NAMES, linear_result, random_network, simulated_run

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
# The labels that leave their figure or touch another.
MISPLACED = """() => [...document.querySelectorAll("svg")].flatMap((svg) => {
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

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="there is no chromium on the PATH")


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM, args=FLAGS)
        yield browser
        browser.close()


@pytest.fixture
def show(browser):
    """Opens the report of a run. Any console message, error or further request fails the test."""
    page, events = browser.new_page(), []
    page.on("console", lambda message: events.append(message.text))
    page.on("pageerror", lambda error: events.append(error))
    page.on("request", lambda request: events.append(request.url))
    opened = []

    def open_report(run):
        grnfit("report", run)
        opened.append((run / "report.html").as_uri())
        page.goto(opened[-1])
        return page

    yield open_report
    page.close()
    assert events == opened


def column(page, number):
    return page.locator(f"#table-edges td:nth-child({number})").all_text_contents()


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


def test_long_names_stay_apart(tmp_path, show):
    names = [f"{number}_AFFX-HUMGAPDH/M33197_WWW_long_probe_at" for number in range(300)]
    random_network(names, 900).save(tmp_path)
    assert show(tmp_path).evaluate(MISPLACED) == []


def test_names_that_look_like_markup_show_as_text(tmp_path, show):
    size = len(ODD_NAMES)
    linear_result(np.roll(np.eye(size), 1, axis=1), ODD_NAMES).save(tmp_path)
    page = show(tmp_path)
    assert column(page, 1) == ODD_NAMES
    for figure in ("network", "coefficients"):
        assert set(ODD_NAMES) <= set(page.locator(f"#figure-{figure} text").all_text_contents())
    assert page.locator("b").count() == 0
    page.fill("#table-edges input", "<b>")
    assert column(page, 2) == ["$x$", "<b>x</b>&"]


def test_sorting_searching_and_paging(tmp_path, show):
    names = [f"G{number}" for number in range(1, 16)]
    weights = [(-1) ** number * number for number in range(1, 16)]
    linear_result(np.c_[weights], names, ["y"]).save(tmp_path)
    page = show(tmp_path)
    table = page.locator("#table-edges")
    assert column(page, 1) == names[::-1][:12]

    table.get_by_role("button", name="weight").click()
    assert list(map(int, column(page, 3))) == sorted(weights)[:12]
    table.get_by_role("button", name="weight").click()
    assert list(map(int, column(page, 3))) == sorted(weights, reverse=True)[:12]
    table.get_by_role("button", name="source").click()
    assert column(page, 1) == names[:12]
    table.get_by_role("button", name="Next").click()
    assert column(page, 1) == names[12:]
    assert table.get_by_role("button", name="Next").is_disabled()

    for query, expected in [("g1", ["G1", *names[9:]]), ('"g1"', ["G1"]), ("y 5", ["G5", "G15"])]:
        table.get_by_role("searchbox").fill(query)
        assert column(page, 1) == expected
    assert table.get_by_role("status").inner_text().endswith("of 2 found")
    table.get_by_role("searchbox").fill("absent")
    assert (column(page, 1), table.get_by_role("status").inner_text()) == ([], "No row matches")
