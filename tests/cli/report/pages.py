"""Reading and working a report that is open in a browser."""

from io import StringIO

import numpy as np
import pandas as pd


def pairs(page, table):
    names = page.locator(f".tables .{table} tr:not(.extra) .gene").all_text_contents()
    return [list(pair) for pair in zip(names[::2], names[1::2], strict=True)]


def ends(edges):
    return edges[["source", "target"]].to_numpy().tolist()


def facts(page):
    return dict(
        zip(
            *(page.locator(f".evidence {kind}").all_text_contents() for kind in ("dt", "dd")),
            strict=True,
        )
    )


def points(page, plot):
    """Where they are drawn, with y upwards."""
    read = "all => all.map((point) => [point.cx.baseVal.value, -point.cy.baseVal.value])"
    return np.array(page.locator(".plot").nth(plot).locator(".point").evaluate_all(read)).T


def assert_drawn(drawn, values):
    """To half of one of the 256 levels."""
    shares = [(each - each.min()) / np.ptp(each) for each in (drawn, np.asarray(values))]
    np.testing.assert_allclose(*shares, atol=0.005)


def downloaded(page, press):
    if page.context.browser.browser_type.name == "chromium":
        with page.expect_download() as download:
            press()
        file = download.value.path()
    else:  # Playwright does not hear of Firefox's downloads
        page.evaluate("() => { saveFile = (name, text) => (window.saved = text); }")
        press()
        file = StringIO(page.evaluate("saved"))
    return pd.read_csv(file, keep_default_na=False, dtype={"source": str})


def heading(page):
    return page.locator("#explorer h3").first.inner_text()


def search(page, text):
    page.get_by_label("Search for a gene").press_sequentially(text)


def navigate(page, script):
    """Within the page, where there is nothing to load."""
    wait = "addEventListener('popstate', () => setTimeout(done), { once: true })"
    page.evaluate(f"() => new Promise((done) => {{ {wait}; {script}; }})")


def back(page):
    navigate(page, "history.back()")


def seen(page):
    """All that the explorer says, and what its controls hold."""
    read = "all => all.map((control) => [control.value, control.checked])"
    controls = page.locator("#explorer input, #explorer select").evaluate_all(read)
    return page.locator("#explorer").inner_text(), controls


def in_view(locator):
    box = locator.first.bounding_box()
    return 0 <= box["y"] <= locator.page.viewport_size["height"] - box["height"]
