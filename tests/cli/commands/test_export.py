import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from grnfit.common import load
from grnfit.common.reading.side_files.networks import read_network
from grnfit.renet import rank
from tests.helpers import grnfit, refused
from tests.results import ODD_NAMES, linear_result, random_network, simulated_run, small_ranking


@pytest.fixture
def ranked(tmp_path):
    coefficients = [[0, 2, 0], [0, 0, -3], [1, 0, 0]]
    linear_result(coefficients, ["a", "b", "c"], ranking=small_ranking()).save(tmp_path / "run")
    return tmp_path / "run"


def assert_holds(path, table):
    network = nx.read_graphml(path)
    assert network.number_of_edges() == len(table) > 0
    assert set(network) == {*table["source"], *table["target"]}
    assert all(name == node for node, name in network.nodes(data="name"))
    for row in table.to_dict("records"):
        attributes = network.edges[row.pop("source"), row.pop("target")]
        assert attributes == row
        assert list(map(type, attributes.values())) == list(map(type, row.values()))
    return network


def sif(run, *options):
    grnfit("export", run, *options, "-o", run / "network.sif")
    return (run / "network.sif").read_text().replace("\t", " ").splitlines()


@pytest.mark.parametrize(
    ("method", "options", "table"),
    [
        ("renet", ["--format", "parquet"], "edges"),
        ("renet", ["--rank", "--resamples", 4, "--permutations", 1], "ranking"),
        ("glse", ["--format", "tsv"], "graph"),
        ("mrce", ["--lambda1", 0.05, "--lambda2", 0.1], "graph"),
        ("grace", ["--lambda-l", 1, "--lambda2", 1, "--matrix", "sparse"], "graph"),
    ],
)
def test_networkx_reads_back_every_edge_and_column(tmp_path, method, options, table):
    run, _ = simulated_run(tmp_path, method, *options)
    grnfit("export", run, "--table", table, "-o", tmp_path / "network.graphml")
    network = assert_holds(tmp_path / "network.graphml", load(run).tables[table])
    assert network.is_directed() == (table != "graph")
    assert nx.utils.graphs_equal(
        nx.Graph(network.edges), nx.Graph(load(run).to_networkx(table).edges)
    )


def test_names_stay_text_and_no_extra_is_needed(tmp_path, monkeypatch):
    result = random_network([*ODD_NAMES, "tab\tand\nline", "it's"], 60)
    result.save(tmp_path)
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "networkx", None)
        grnfit("export", tmp_path, "-o", tmp_path / "network.graphml")
    assert_holds(tmp_path / "network.graphml", result.edges)


def test_sif_keeps_the_signs_for_our_own_reader(tmp_path):
    result = random_network(["a b", "<b>x</b>&", "007", "é"], 10)
    result.save(tmp_path)
    grnfit("export", tmp_path, "-o", tmp_path / "network.sif")
    found = read_network(tmp_path / "network.sif", directed=True).edges
    expected = result.edges.assign(weight=np.sign(result.edges["weight"]))
    columns = ["source", "target", "weight"]
    assert sorted(found[columns].to_numpy().tolist()) == sorted(
        expected[columns].to_numpy().tolist()
    )


def test_top_and_max_q_choose_the_edges(ranked):
    assert sif(ranked) == ["b negative c", "a positive b", "c positive a"]
    assert sif(ranked, "--top", 1) == ["b negative c"]
    assert sif(ranked, "--table", "ranking", "--top", 1) == ["a positive b"]
    assert sif(ranked, "--max-q", 0.1) == ["a positive b", "b negative c"]
    assert sif(ranked, "--max-q", 0.1, "--top", 1) == ["a positive b"]


def test_an_empty_network_is_written_with_a_warning(ranked, tmp_path):
    path = tmp_path / "network.graphml"
    assert "The least is 0.01" in grnfit("export", ranked, "--max-q", 0.001, "-o", path).stderr
    assert len(nx.read_graphml(path)) == 0
    linear_result([[0]], ["a"]).save(ranked)
    assert "is empty" in grnfit("export", ranked, "-o", path).stderr
    assert len(nx.read_graphml(path)) == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--table", "graph"], "has no graph"),
        (["--table", "trace"], "--table must be one of"),
        (["--table", "edges", "--max-q", 0.1], "--min-replication take the ranking"),
        (["--max-q", "nan"], "--max-q must be a finite number"),
        (["--top", 0], "--top must be"),
    ],
)
def test_bad_options_are_refused(ranked, options, message):
    assert message in refused("export", ranked, *options, "-o", ranked / "network.sif")
    assert not (ranked / "network.sif").exists()


def test_bad_places_are_refused(ranked, tmp_path):
    assert "ends in .graphml, .sif, .tsv, .gmt or .h5ad" in refused(
        "export", ranked, "-o", ranked / "edges.csv"
    )
    assert "not the folder of a finished run" in refused("export", tmp_path, "-o", ranked / "n.sif")


def test_max_q_needs_q_values(tmp_path):
    linear_result([[1]], ["a"], ranking=small_ranking(np.nan)).save(tmp_path)
    assert "--permutations 0" in refused("export", tmp_path, "--max-q", 1, "-o", tmp_path / "n.sif")


@pytest.mark.parametrize(("name", "file"), [("a\tb", "n.sif"), ("a\x07b", "n.graphml")])
def test_a_name_that_the_format_cannot_hold_spoils_no_file(tmp_path, name, file):
    linear_result([[1]], [name]).save(tmp_path)
    (tmp_path / file).write_text("earlier")
    assert "cannot hold" in refused("export", tmp_path, "-o", tmp_path / file)
    assert (tmp_path / file).read_text() == "earlier"
    assert not list(tmp_path.glob(".*"))


def test_a_graph_that_was_stored_in_another_order_is_exported_strongest_first(tmp_path):
    graph = pd.DataFrame(
        {"source": ["a", "a", "b"], "target": ["b", "c", "c"], "weight": [1.0, -3, 2]}
    )
    linear_result(np.eye(3), ["a", "b", "c"], graph=graph).save(tmp_path / "run")
    grnfit("export", tmp_path / "run", "--table", "graph", "--top", 2, "-o", tmp_path / "top.sif")
    assert (tmp_path / "top.sif").read_text() == "a\tnegative\tc\nb\tpositive\tc\n"
    grnfit("export", tmp_path / "run", "--table", "graph", "--top", 1, "-o", tmp_path / "top.gmt")
    assert (tmp_path / "top.gmt").read_text() == "a\t1 target\tc\nc\t1 target\ta\n"


def test_a_score_cuts_the_ranking(tmp_path):
    linear_result(np.eye(3), ["a", "b", "c"], ranking=small_ranking()).save(tmp_path)
    network = tmp_path / "network.graphml"
    grnfit("export", tmp_path, "--min-score", 0.5, "-o", network)
    assert list(nx.read_graphml(network).edges) == [("a", "b"), ("b", "c")]
    assert "best has 0.9" in grnfit("export", tmp_path, "--min-score", 2, "-o", network).stderr
    assert "--table is" in refused(
        "export", tmp_path, "--min-score", 0, "--table", "edges", "-o", network
    )


def test_a_ranking_without_regulators_has_no_direction(tmp_path):
    values = np.random.default_rng(0).normal(size=(30, 1)) + np.eye(30, 5)
    result = rank(pd.DataFrame(values, columns=list("abcde")))
    result.save(tmp_path / "run")
    grnfit("export", tmp_path / "run", "-o", tmp_path / "network.graphml")
    network = nx.read_graphml(tmp_path / "network.graphml")
    assert type(network) is nx.Graph
    ends = result.ranking[["source", "target"]].apply(frozenset, axis=1)
    best = result.ranking.groupby(ends, sort=False)["score"].max().to_dict()
    found = {frozenset(pair): score for *pair, score in network.edges(data="score")}
    assert found == pytest.approx(best)


def test_replication_cuts_the_ranking_and_travels_to_graphml(ranked, tmp_path):
    flags = "--min-replication", 0.5, "-o", tmp_path / "network.graphml"
    assert "no replication" in refused("export", ranked, *flags)
    ranking = small_ranking().sort_values("score", ascending=False)
    rows = np.arange(len(ranking))
    ranking = ranking.assign(replication=np.where(rows < 2, 0.5, 0.25), fragile=rows == 0)
    linear_result(np.eye(3), ["a", "b", "c"], ranking=ranking).save(ranked)
    grnfit("export", ranked, *flags)
    assert_holds(tmp_path / "network.graphml", ranking.head(2))
