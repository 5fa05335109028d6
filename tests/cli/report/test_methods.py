import sys
from dataclasses import replace

import pytest

from grnfit.cli.main import PANELS
from grnfit.cli.report import methods
from grnfit.cli.report.page import write_report
from tests.results import linear_result, small_ranking

RANKING_ONLY = """
from ..sections import ranking_parts
from ..parts import Findings, MethodReport

REPORT = MethodReport(
    "Only a ranking",
    "Which edges?",
    lambda result: {"ranked edges": len(result.ranking)},
    lambda result: Findings(["Three edges."], ["Not far."]),
    lambda result: {"Ranking": ranking_parts(result, "none."), "Unused": []},
)
"""


@pytest.mark.parametrize("method", PANELS["Methods"])
def test_every_method_has_a_report(method):
    assert methods.report_of(method).question.endswith(".")


def test_a_method_with_a_ranking_alone_needs_one_module(tmp_path, monkeypatch, request):
    (tmp_path / "novel.py").write_text(RANKING_ONLY)
    monkeypatch.setattr(methods, "__path__", [str(tmp_path)])
    request.addfinalizer(lambda: sys.modules.pop(f"{methods.__name__}.novel", None))
    result = replace(
        linear_result([[1]], ["a"]), method="novel", tables={"ranking": small_ranking()}
    )
    record = {"storage": {"tables": {"ranking": {"file": "ranking.csv"}}}}
    page = tmp_path / "report.html"
    assert write_report(result, record, page, None) == ["ranked_network", "ranking"]
    assert "<dt>ranked edges</dt><dd>3</dd>" in page.read_text()
    assert "Unused" not in page.read_text()
