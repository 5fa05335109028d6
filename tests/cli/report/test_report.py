import re
import sys
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from grnfit import renet
from grnfit.common import load
from grnfit.common.results.networks import between_genes
from tests.helpers import ROOT, grnfit, refused
from tests.results import linear_result, random_network, simulated_run, small_ranking


def report(run, *options):
    grnfit("report", run, *options)
    return (run / "report.html").read_text()


def figures(page):
    return re.findall('<figure id="figure-(.*?)"', page)


def test_the_page_opens_with_the_findings_and_the_warnings(tmp_path):
    result = replace(
        linear_result([[0]], ["a"]),
        warnings=("/long/way/x.csv: mind <the> gap.", "one/y.csv is not two/y.csv."),
        converged=False,
        _origin={
            "command": "grnfit renet x.csv -o out",
            "inputs": [
                {"path": path, "sha256": "0", "shape": [1, 1]}
                for path in ("/long/way/x.csv", "one/y.csv", "two/y.csv")
            ],
        },
    )
    result.save(tmp_path)
    top, _, rest = report(tmp_path).partition("</header>")
    assert "no gene helps to predict another" in top
    assert "<li>x.csv: mind &lt;the&gt; gap.</li><li>one/y.csv is not two/y.csv.</li>" in top
    assert "did not converge" in top
    assert "grnfit renet x.csv -o out" in rest
    assert "<dt>lambda2</dt><dd>0.1</dd>" in rest


def test_regulators_and_edges_are_counted_without_the_genes_own_pasts(tmp_path):
    (tmp_path / "tfs.txt").write_text("G8\nG9\nG23\n")
    data, lists = ROOT / "data/example/expression.csv", ("--regulators", tmp_path / "tfs.txt")
    summary = grnfit("renet", data, *lists, "--self", "always", "-o", tmp_path).stdout
    links = between_genes(load(tmp_path).edges)
    found = f"{len(links)} edges from 3 genes to {links['target'].nunique()} of 60 targets"
    assert f"{found}; and 60 from a gene to itself" in summary
    page = report(tmp_path)
    assert found in page
    assert "<dt>regulators offered</dt><dd>3</dd>" in page


@pytest.mark.parametrize(
    ("coefficients", "ranking", "expected", "message"),
    [
        (np.zeros((3, 3)), None, ["trace"], "The network is empty"),
        (np.eye(3), None, ["trace", "coefficients"], "from a gene to itself"),
        (np.zeros((3, 3)), small_ranking(np.nan), ["ranking", "trace"], "no q-values"),
        (np.zeros((3, 3)), small_ranking(0.5), ["ranking", "trace"], "the least is 0.5"),
        (np.zeros((3, 3)), small_ranking().head(0), ["trace"], "The ranking is empty"),
    ],
)
def test_what_cannot_be_drawn_is_explained(tmp_path, coefficients, ranking, expected, message):
    linear_result(coefficients, ["a", "b", "c"], ranking=ranking).save(tmp_path)
    page = report(tmp_path)
    assert figures(page) == expected
    assert message in page


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("glse", ["--max-edges", 0, "--format", "parquet"], "The search made no move"),
        ("mrce", ["--lambda1", 9, "--lambda2", 99], "sets all of them to zero"),
        ("grace", ["--lambda-l", 1, "--lambda1", 1e9], "nothing was cross-validated"),
    ],
)
def test_fits_without_a_choice_have_no_trace(tmp_path, method, options, message):
    page = report(simulated_run(tmp_path, method, *options)[0])
    assert not {"trace", "graph"} & set(figures(page))
    assert message in page


def test_twenty_thousand_genes_give_a_small_page_with_the_hubs(tmp_path):
    result = random_network([f"ENSG{number:011}" for number in range(20_000)], 100_000)
    result.save(tmp_path)
    page = report(tmp_path)
    assert len(page.encode()) < 4_500_000
    drawing = page.partition('id="figure-network"')[2].partition("</figure>")[0]
    for hub in between_genes(result.edges)["source"].value_counts().index[:4]:
        assert f">{hub}<" in drawing


def test_figures_are_saved_and_a_run_always_gives_the_same_bytes(tmp_path):
    random_network(["<b>x</b>&", "$x$", "基因", "d"], 14).save(tmp_path)
    outputs = []
    for folder in (tmp_path / "first", tmp_path / "second"):
        done = grnfit("report", tmp_path, "--figures", folder, "-o", folder / "page.html")
        outputs.append({path.name: path.read_bytes() for path in folder.iterdir()})
    assert outputs[0] == outputs[1]
    assert "PDF figures lacks some letters" in done.stderr
    names = figures(outputs[0].pop("page.html").decode())
    assert set(outputs[0]) == {f"{name}.{kind}" for name in names for kind in ("svg", "pdf")}
    assert outputs[0]["network.pdf"].startswith(b"%PDF")
    texts = set(ElementTree.fromstring(outputs[0]["network.svg"]).itertext())
    assert {"<b>x</b>&", "$x$", "基因"} <= texts


def test_refusals(tmp_path, monkeypatch):
    assert "not the folder of a finished run" in refused("report", tmp_path)
    linear_result([[1]], ["a"], method="later").save(tmp_path)
    assert "no report for 'later'" in refused("report", tmp_path)
    assert "ends in .html" in refused("report", tmp_path, "-o", tmp_path / "run.json")
    assert "is a file" in refused("report", tmp_path, "--figures", tmp_path / "run.json")
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "pip install '.[plot]'" in refused("report", tmp_path)
    assert not (tmp_path / "report.html").exists()


def summary(result, folder):
    result.save(folder)
    return report(folder).partition("<header")[2].partition("</header>")[0]


def test_nothing_is_named_in_noise(tmp_path):
    noise = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 60))).add_prefix("gene")
    text = summary(renet.rank(noise, jobs=1), tmp_path)
    assert "No edge repeats" in text
    assert not re.search(r"gene\d", text)
    assert figures((tmp_path / "report.html").read_text()) == ["ranking"]


def test_an_old_prior_gives_no_probabilities_and_untested_regulators_no_headline(tmp_path):
    result = load(ROOT / "tests/releases/0.2.0/runs/rank_prior")
    best = result.ranking.query("not in_prior")["source"].iloc[0]
    regulators = result.regulators.assign(supported="yes")
    tested = replace(result, tables=result.tables | {"regulators": regulators.copy()})
    assert f"{best} " in summary(tested, tmp_path)
    regulators.loc[regulators["regulator"] == best, "supported"] = "untested"
    text = summary(replace(result, tables=result.tables | {"regulators": regulators}), tmp_path)
    assert f"{best} " not in text
    assert "probability" not in text
