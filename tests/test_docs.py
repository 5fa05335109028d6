"""The manual's examples run as written, and its links lead somewhere."""

import re
import shlex

import pytest

from tests.helpers import ROOT, grnfit

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# The other pages' examples need public data, a cluster or the reader's own files.
RUNNABLE = (
    "README",
    "guide",
    "results",
    "python",
    "rank",
    "prior",
    "studies",
    "renet",
    "ranking",
    "glse",
    "mrce",
    "grace",
)
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def run_commands(block):
    """What a block's grnfit commands print. Lines that install or test are not run."""
    lines = (shlex.split(line, comments=True) for line in block.replace("\\\n", "").splitlines())
    return [grnfit(*words[1:]).stdout for words in lines if words[:1] == ["grnfit"]]


@pytest.fixture
def source_folder(tmp_path, monkeypatch):
    (tmp_path / "data").symlink_to(ROOT / "data")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("name", RUNNABLE)
def test_examples_run_and_print_what_the_page_shows(name, source_folder):
    (page,) = (page for page in PAGES if page.stem == name)
    printed, examples, previous = [], 0, None
    for language, block in BLOCK.findall(page.read_text()):
        if language == "sh":
            printed = run_commands(block)
            examples += len(printed)
        elif language == "python":
            exec(block, {})
            examples += 1
        elif previous == "sh" and name in ("README", "guide"):
            assert set(block.splitlines()) <= set("".join(printed).splitlines())
        previous = language
    assert examples


def test_the_commands_of_make_demo(source_folder):
    recipe = re.search(r"^demo:.*\n((?:\t.*\n)+)", (ROOT / "Makefile").read_text(), re.MULTILINE)
    assert len(run_commands(recipe[1].replace("$(BIN)/", ""))) == 3
    assert (source_folder / "demo/report.html").exists()


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([\w./]*)#?([\w-]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"
