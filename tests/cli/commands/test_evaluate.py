import json

import pytest

from tests.helpers import ROOT, grnfit, refused

ROWS = [("A", "B", 0.9), ("C", "A", 0.5), ("B", "C", 0.2)]


def write(path, header, rows, separator=","):
    lines = [*([header] if header else []), *rows]
    path.write_text("".join(separator.join(map(str, line)) + "\n" for line in lines))
    return path


def figures(*arguments):
    return json.loads(grnfit("evaluate", *arguments, "--json").stdout)


@pytest.fixture
def gold(tmp_path):
    return write(tmp_path / "gold.tsv", (), [("A", "B", 1), ("B", "C", 1), ("C", "D", 0)], "\t")


@pytest.mark.parametrize(
    ("header", "separator"),
    [
        (("regulatoryGene", "targetGene", "weight"), "\t"),  # GENIE3
        (("TF", "target", "importance"), "\t"),  # arboreto
        (("Gene1", "Gene2", "EdgeWeight"), "\t"),  # BEELINE
        (("source", "target", "score"), ","),
        ((), "\t"),
    ],
)
def test_edge_lists_of_other_tools(tmp_path, gold, header, separator):
    scores = figures(write(tmp_path / "edges.txt", header, ROWS[::-1], separator), gold)
    assert scores["aupr"] == pytest.approx((1 + 2 / 3) / 2)
    assert scores["chance"] == pytest.approx(2 / 12)


def test_regulators_and_top(tmp_path, gold):
    edges = write(tmp_path / "edges.csv", ("source", "target", "weight"), ROWS)
    regulators = write(tmp_path / "regulators.txt", (), ["A", "B"])
    scores = figures(edges, gold, "--regulators", regulators, "--top", 1)
    assert [scores[name] for name in ("candidates", "aupr", "precision", "recall")] == [
        6,
        1,
        1,
        0.5,
    ]
    assert "1 row" in scores["notes"][0]


def test_a_header_alone_is_an_empty_prediction(tmp_path, gold):
    edges = write(tmp_path / "edges.csv", ("source", "target", "weight"), [])
    scores = figures(edges, gold)
    assert (scores["auroc"], scores["aupr"]) == (0.5, scores["chance"])
    assert "1.0 times chance" in grnfit("evaluate", edges, gold).stdout


@pytest.mark.parametrize(("flags", "column"), [((), "strength"), (("--rank",), "score")])
def test_a_run_folder_gives_its_ranking_or_edges_and_all_its_genes(tmp_path, flags, column):
    size = ["--genes", 20, "--edges", 5, "--series", 5]
    grnfit("simulate", "renet", "--model", "kinetic", *size, "-o", tmp_path)
    grnfit("renet", tmp_path / "expression.csv", *flags, "-o", tmp_path / "fit")
    scores = figures(tmp_path / "fit", tmp_path / "truth.csv")
    assert (scores["ranked_by"], scores["candidates"]) == (column, 380)
    assert scores["aupr"] > 10 * scores["chance"]


def test_bad_input(tmp_path, gold):
    assert "absent.csv" in refused("evaluate", tmp_path / "absent.csv", gold)
    assert "finished run" in refused("evaluate", tmp_path, gold)
    assert "q_value" in refused("evaluate", gold, gold, "--max-q", 0.1)
    assert "--max-q" in refused("evaluate", gold, gold, "--max-q", "nan")
    assert "linear, kinetic" in refused("simulate", "renet", "--model", "ode", "-o", tmp_path)


def test_a_run_on_some_targets_gets_a_note(tmp_path):
    grnfit("simulate", "renet", "--genes", 10, "-o", tmp_path)
    targets = write(tmp_path / "targets.txt", (), [["G1"], ["G2"]])
    grnfit("renet", tmp_path / "expression.csv", "--targets", targets, "-o", tmp_path / "fit")
    assert "list of targets" in figures(tmp_path / "fit", tmp_path / "truth.csv")["notes"][0]


def test_the_regulators_of_a_ranking_show_which_way_round_a_matrix_is(tmp_path):
    (tmp_path / "tfs.txt").write_text("G8\nG9\n")
    data = ROOT / "data/example/expression.csv"
    grnfit(
        "rank",
        data,
        "--regulators",
        tmp_path / "tfs.txt",
        "--evidence",
        "same-time",
        "-o",
        tmp_path,
    )
    matrix = write(
        tmp_path / "gold.csv", ("", "G8", "G9"), [("G1", 1, 0), ("G2", 1, 1), ("G3", 0, 0)]
    )
    assert figures(tmp_path, matrix)["true_edges"] == 3
