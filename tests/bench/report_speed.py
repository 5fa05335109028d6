"""The report of ``rank --prior`` on a human-sized study: its size, and how soon it answers."""

import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from tests.bench.harness import measure_process, print_table, timed
from tests.bench.prior_speed import write_study
from tests.cli.report.conftest import CHROMIUM, FLAGS


def in_a_browser(path):
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM, args=FLAGS)
        page = browser.new_page()

        def open_page():
            page.goto(path.as_uri())
            page.locator(".point").first.wait_for()

        def search():
            page.get_by_label("Search for a gene").fill("G12345")
            page.locator(".regulator").wait_for()

        return timed(open_page, 1).wall, timed(search, 1).wall


if __name__ == "__main__" and CHROMIUM:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_study(folder)
        inputs, out = (folder / "data.parquet", "--prior", folder / "prior.csv"), folder / "out"
        measure_process("rank", *inputs, "-o", out)
        writing, page = measure_process("report", out).wall, out / "report.html"
        row = [f"{each:.1f}" for each in (page.stat().st_size / 1e6, writing, *in_a_browser(page))]
    print_table("The report", ["MB", "Writing, s", "Opening, s", "A search, s"], [row])
