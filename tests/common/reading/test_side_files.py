"""Gene lists, gene sets, matrices and networks."""

import networkx as nx
import pandas as pd
import pytest

from grnfit.common.names import match_names
from grnfit.common.reading.options import ReadOptions
from grnfit.common.reading.side_files.lists import read_gene_list, read_gene_sets
from grnfit.common.reading.side_files.networks import as_network, read_matrix, read_network
from grnfit.common.reading.side_files.sheets import read_folds
from tests.common.reading.cases import refusal, workbook

MATRIX = ",A,B,C\nA,0,0,0\nB,2,0,0\nC,-1,0,0\n"


def edges(path, directed=True, regulators=(), **options):
    network = read_network(path, ReadOptions(**options), directed=directed, regulators=regulators)
    return [tuple(row) for row in network.edges[["source", "target", "weight"]].to_numpy()]


@pytest.mark.parametrize(
    "content",
    [
        "NA\n007\nTF\n",
        'gene\n"NA"\n\n"007"\r\nTF\nNA',
        "# chosen by eye\nRegulators\n NA \n007\nTF\n".encode("utf-16"),
        '"","x"\n"1","NA"\n"2","007"\n"3","TF"\n',
        '"x"\n"1" "NA"\n"2" "007"\n"3" "TF"\n',
        "family\tsymbol\nbZIP\tNA\nbHLH\t007\nnone\tTF\n",
        "NA,007,TF\n",
        workbook(list=[["gene"], ["NA"], ["007"], ["TF"]]),
    ],
    ids=range(8),
)
def test_gene_lists(write, content):
    assert read_gene_list(write(content)) == ["NA", "007", "TF"]


def test_an_empty_gene_list_is_refused(write):
    assert "names no genes" in refusal(write("gene\n"), reader=read_gene_list)


def test_gene_sets(write):
    path = write("first\tabout it\tA\tB\tA\t\n\nsecond set\t\t007\n")
    assert read_gene_sets(path) == {"first": ["A", "B"], "second set": ["007"]}
    assert "line 1: a GMT line" in refusal(write("first A B\n"), reader=read_gene_sets)


def test_samples_of_a_fold_file_stay_text(write):
    assert read_folds(write("sample;fold\n007;1\nNA;2\n")).to_dict() == {"007": "1", "NA": "2"}


def test_matrices(write):
    expected = {"1": {"1": 2, "NA": 0.5}, "NA": {"1": 0.5, "NA": 3}}
    assert read_matrix(write("predictor,1,NA\n1,2,0.5\nNA,0.5,3\n")).to_dict() == expected
    assert read_matrix(write("1,NA\n2,0.5\n0.5,3\n")).to_dict() == expected
    assert "line 3: the cell of 'B' and 'A'" in refusal(
        write(MATRIX.replace("2", "")), reader=read_matrix
    )
    assert "more than one row" in refusal(write(MATRIX.replace("\nB", "\nA")), reader=read_matrix)


@pytest.mark.parametrize(
    ("text", "weights"),
    [
        ("A,B\nC,D\n", [1, 1]),
        ("gene1,gene2\nA,B\nC,D\n", [1, 1]),
        ("target\tsource\nB\tA\nD\tC\n", [1, 1]),
        ("A\tB\t1\nC\tD\t0\n", [1, 0]),
        ("A B +\nC D -\n", [1, -1]),
        ("A pp B\nC inhibits D\n", [1, -1]),
        ("u,v,confidence\nA,B,0.5\nC,D,-2\n", [0.5, -2]),
        ("source;target;weight\nA;B;0,5\nC;D;-2,5\n", [0.5, -2.5]),
        ('"","from","to","weight"\n"1","A","B",0.5\n"2","C","D",2\n', [0.5, 2]),
        ("regulatoryGene,targetGene,weight\nA,B,0.5\nC,D,2\n", [0.5, 2]),
        ("TF\ttarget\timportance\nA\tB\t0.5\nC\tD\t2\n", [0.5, 2]),
        ("Gene1\tGene2\tEdgeWeight\nA\tB\t0.5\nC\tD\t2\n", [0.5, 2]),
        ("Gene1,Gene2,Type\nA,B,+\nC,D,-\n", [1, -1]),
        ("tf,target,weight,effect\nA,B,2,activation\nC,D,3,repression\n", [2, -3]),
        ("#node1\tnode2\thomology\tcombined_score\nA\tB\t0\t0.9\nC\tD\t0\t0.4\n", [0.9, 0.4]),
    ],
)
def test_edge_lists(write, text, weights):
    assert edges(write(text)) == [("A", "B", weights[0]), ("C", "D", weights[1])]


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("1377,007\n007,12\n", ("1377", "007", 1)),
        ("u,v\n1377,007\n007,12\n", ("1377", "007", 1)),
        ("gene1,gene2\ngene2,gene3\n", ("gene1", "gene2", 1)),
        ("NA,'=B\n'=B,C\n", ("NA", "=B", 1)),
    ],
)
def test_edges_between_genes_with_odd_names(write, text, first):
    assert edges(write(text))[0] == first
    assert len(edges(write(text))) == 2


def test_further_numeric_columns_are_kept(write, tmp_path):
    frame = pd.DataFrame({"source": ["A"], "target": ["NA"], "score": 0.5, "q_value": 0.1})
    frame.assign(note="seen").to_parquet(tmp_path / "edges")
    for network in (read_network(tmp_path / "edges", directed=True), as_network(frame)):
        assert network.edges.to_dict("list") == frame.assign(weight=0.5).to_dict("list")
    assert edges(write("source,target,weight,strength\n")) == []


def test_bad_edges_are_refused(write):
    assert "line 2: an edge's weight" in refusal(write("A,B,1\nB,C,high\n"), reader=edges)
    assert "line 1: an edge's weight" in refusal(write("A,B,high\nB,C,1\n"), reader=edges)
    assert "line 2: an edge has no target" in refusal(write("from,to\nA,\n"), reader=edges)
    assert "source and target" in refusal(["AB", "BC"], reader=as_network)


def test_python_networks_come_in_many_forms():
    rows = [("A", "B", 2.0), ("B", "C", 1.0)]
    frame = pd.DataFrame(rows, columns=["source", "target", "weight"])
    graph = nx.DiGraph([("A", "B", {"weight": 2}), ("B", "C")])
    graph.add_node("Lone")
    for given in (frame, graph, rows, iter([rows[0], ("B", "C")])):
        assert as_network(given).edges.to_dict("list") == frame.to_dict("list")
    assert as_network(graph).genes == ["A", "B", "C", "Lone"]
    assert len(as_network(graph.to_undirected()).edges) == 4
    assert len(as_network(graph.to_undirected(), directed=False).edges) == 2
    assert as_network([]).edges.empty


def test_sif(write):
    network = read_network(write("A pd B C\nLone\n", "net.sif"), directed=True)
    assert network.edges.to_numpy().tolist() == [["A", "B", 1], ["A", "C", 1]]
    assert network.genes == ["A", "B", "C", "Lone"]


def test_a_directed_matrix_needs_evidence(write):
    from_a = [("A", "B", 2), ("A", "C", -1)]
    to_a = [("B", "A", 2), ("C", "A", -1)]
    assert "--sources-in" in refusal(write(MATRIX), reader=edges)
    assert "--sources-in" in refusal(write(MATRIX), reader=edges, regulators="ABC")
    assert edges(write(MATRIX), sources_in="columns") == from_a
    assert edges(write(MATRIX), sources_in="rows") == to_a
    assert edges(write(MATRIX), regulators=["A"]) == from_a
    assert edges(write("targets/regulators" + MATRIX)) == from_a
    assert edges(write("cols regulators/rows targets" + MATRIX)) == from_a
    assert edges(write("predictor" + MATRIX)) == to_a


def test_a_symmetric_matrix_gives_each_undirected_edge_once(write):
    path = write(",A,B,C\nB,3,0,0\nA,0,3,0\nC,0,0,0\n")
    assert edges(path, directed=False) == [("B", "A", 3)]
    assert sorted(read_network(path, directed=False).genes) == ["A", "B", "C"]


def test_one_absent_name_is_not_blamed_on_a_suffix(said):
    match_names(["SOX2", "A", "B"], ["A", "B", "SOX2-OT"], "regulators")
    assert said.warnings[0].endswith("1 left out: 'SOX2'.")


def test_matching_names(said):
    assert match_names(["B", "X", "A", "B"], ["A", "B"], "regulators") == ["B", "A"]
    assert "2 of the 3 regulators" in said.warnings[0]
    other_system = refusal(["ENSG1"], ["TP53"], "regulators", reader=match_names)
    assert "'ENSG1'" in other_system
    assert "'TP53'" in other_system
    assert "Letter case" not in other_system
    assert "Letter case" in refusal(["tp53"], ["TP53"], "regulators", reader=match_names)
