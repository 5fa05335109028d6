"""The manual's examples run as written, and its links lead somewhere."""

import os
import re
import shlex
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from grnfit.common import load
from grnfit.data import activity
from tests.helpers import ROOT, SHARED, grnfit, grnfit_process
from tests.regulons.prior.regulons import simulate

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
# The other pages' examples need public data, a cluster or the reader's own files.
RUNNABLE = (
    "README",
    "coming-from",
    "report",
    "results",
    "python",
    "rank",
    "prior",
    "activity",
    "studies",
    "renet",
    "glse",
    "mrce",
    "grace",
)
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
# The install has a test of its own, and make runs these tests.
NOT_RUN = ("python3 -m venv", "source ", "pip install ", "make demo", "make test", "SOURCE=")


def run_commands(block, mirror=None):
    """What a block's commands print. Downloads come from the folder ``mirror``."""
    printed = []
    for line in block.replace("\\\n", "").strip().splitlines():
        program, *words = shlex.split(line, comments=True) or [None]
        if program == "grnfit":
            printed.append(grnfit(*words).stdout)
        elif program == "curl":
            address = words.pop().replace("$SOURCE", mirror.as_uri())
            subprocess.run([program, *words, address], check=True, capture_output=True)
        elif program:
            assert line.startswith(NOT_RUN), f"no test runs {line}"
    return printed


def run_page(name, mirror=None):
    """Each block of output that the page shows, with what the commands before it printed."""
    (page,) = (page for page in PAGES if page.stem == name)
    printed, examples, shown = [], 0, []
    for language, block in BLOCK.findall(page.read_text()):
        if language == "sh":
            printed = run_commands(block, mirror)
            examples += len(printed)
        elif language == "python":
            exec(block, {})
            examples += 1
        else:
            shown.append((set(block.splitlines()), set("".join(printed).splitlines())))
    assert examples
    return shown


@pytest.fixture
def source_folder(tmp_path, monkeypatch):
    """With the files that the pages suppose the reader to have."""
    (tmp_path / "data").symlink_to(ROOT / "data")
    monkeypatch.chdir(tmp_path)
    random, (logs, truth) = np.random.default_rng(0), simulate()
    counts = random.poisson(2**logs * random.uniform(0.3, 2, (len(logs), 1)))
    pd.DataFrame(counts.T, logs.columns, logs.index).to_csv(
        "counts.tsv", sep="\t", index_label="gene"
    )
    pd.DataFrame({"sample": logs.index, "batch": ["a", "b"] * 20}).to_csv(
        "samples.csv", index=False
    )
    (tmp_path / "tfs.txt").write_text("\n".join(truth["source"].unique()))
    return tmp_path


@pytest.mark.parametrize("name", RUNNABLE)
def test_examples_run(name, source_folder):
    run_page(name)


needs_curl = pytest.mark.skipif(not shutil.which("curl"), reason="there is no curl on the PATH")


@needs_curl
@pytest.mark.realdata
def test_the_guide_tells_the_truth_about_its_study(source_folder):
    studies = SHARED / "data/activity"
    for path in studies / "collectri.csv.gz", *(studies / "airway").iterdir():
        shutil.copyfile(path, path.name)
    for shown, printed in run_page("guide", SHARED / "data/bsubtilis"):
        assert shown <= printed
    drivers = load("dex").drivers.query("regulator == 'NR3C1'")["target"]
    assert drivers[:3].tolist() == ["DUSP1", "MAOA", "MT2A"]
    likely = load("known").ranking.query("score > 0.5")
    assert len(likely.query("source == 'BSU17850' and not in_prior")) > 3
    of_rec_a = likely.query("target == 'BSU16940'")[["source", "sign", "in_prior"]]
    assert of_rec_a.to_numpy().tolist() == [["BSU17850", 1, True], ["BSU10420", 1, True]]


@needs_curl
def test_the_guide_runs_on_a_study_of_the_same_layout(source_folder):
    (mirror := source_folder / "mirror").mkdir()
    logs, truth = simulate()
    known = pd.crosstab(truth["target"], truth["source"]).rename_axis(index=None, columns=None)
    logs.T.to_csv(mirror / "expression.tsv.gz", sep="\t")
    known.to_csv(mirror / "gold_standard.tsv.gz", sep="\t", index_label=False)
    shutil.copy("tfs.txt", mirror / "tf_names.tsv")
    study = activity.simulate(300, 10, 2, 4, 1.0, 0)
    genes = study["counts"].index
    study["counts"].rename("id_{}".format).to_csv("counts.csv.gz")
    pd.DataFrame({"id": "id_" + genes, "symbol": genes}).to_csv("symbols.csv.gz", index=False)
    study["samples"].set_axis(["dex", "celltype"], axis=1).to_csv("samples.csv")
    study["prior"].to_csv("collectri.csv.gz", index=False)
    run_page("guide", mirror)
    assert (source_folder / "network.graphml").exists()


def test_the_install_of_the_readme_has_all_that_a_report_needs(tmp_path):
    """Without the dependencies, which would need the network."""
    source, site = tmp_path / "source", tmp_path / "site"
    leftovers = shutil.ignore_patterns(".*", "build", "tests", "__pycache__", "*.egg-info")
    shutil.copytree(ROOT, source, ignore=leftovers)
    install = shlex.split(re.search("^pip install .*", PAGES[0].read_text(), re.MULTILINE)[0])
    offline = "--no-deps", "--no-index", "--no-build-isolation", "--target", site
    subprocess.run([sys.executable, "-m", *install, *offline], cwd=source, check=True)
    style = site / "grnfit/cli/report/html/page.css"
    style.write_text(style.read_text() + "/* installed */")
    page, settings = tmp_path / "report.html", os.environ | {"PYTHONPATH": str(site)}
    grnfit_process("report", ROOT / "tests/common/runs_v1/renet", "-o", page, env=settings)
    assert "/* installed */" in page.read_text()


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
