"""A browser, for the tests of what a reader sees: Chromium, or the Firefox in $FIREFOX."""

import os
import shutil

import pytest

from tests.helpers import grnfit

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
BLANK = "about:blank"
FIREFOX = os.environ.get("FIREFOX")
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    if not (CHROMIUM or FIREFOX):
        pytest.skip("there is no chromium on the PATH")
    playwright = pytest.importorskip("playwright.sync_api")
    with playwright.sync_playwright() as driver:
        if FIREFOX:
            # Playwright loses a page that comes back from Firefox's memory without loading.
            settings = {"firefox_user_prefs": {"browser.sessionhistory.max_total_viewers": 0}}
            browser = driver.firefox.launch(
                channel="moz-firefox", executable_path=FIREFOX, **settings
            )
        else:
            browser = driver.chromium.launch(executable_path=CHROMIUM, args=FLAGS)
        yield browser
        browser.close()


@pytest.fixture
def show(browser):
    """Opens the report of a run. Any console message, error or further request fails the test."""
    page, events = browser.new_page(viewport={"width": 1280, "height": 800}), []
    page.set_default_timeout(60_000)  # other tests keep the processors busy
    page.on("console", lambda message: events.append(message.text))
    page.on("pageerror", lambda error: events.append(error))
    page.on("request", lambda request: events.append(request.url))
    opened = []

    def open_report(run, address=""):
        if not (run / "report.html").exists():
            grnfit("report", run)
        opened.append((run / "report.html").as_uri())
        page.goto(opened[-1] + address)
        return page

    yield open_report
    page.close()
    assert {str(event).partition("#")[0] for event in events} <= {*opened, BLANK}
