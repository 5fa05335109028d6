"""Networks, lists and annotations as their databases ship them. All rows are invented."""

import lzma

import pytest

from grnfit.common.reading.formats.source import read_source
from grnfit.common.reading.options import ReadOptions
from grnfit.common.reading.side_files.lists import read_annotation, read_gene_list, read_gene_sets
from grnfit.common.reading.side_files.networks import network_of, read_network
from tests.common.reading.cases import refusal

SIGNED = [("A", "B", 1), ("A", "C", -1), ("D", "E", 1)]
FLAGS = "source target source_genesymbol target_genesymbol is_stimulation is_inhibition type n_refs"
REGULONDB = (
    "1)regulatorId 2)regulatorName 3)RegulatorGeneName 4)regulatedId 5)regulatedName 6)function "
    "7)confidenceLevel"
)
# Spaces stand for tabs. In each, the sign of the last pair is unknown or conflicting.
DOWNLOADS = {
    "TRRUST": "A B Activation 11;12|A C Repression 13|A C Unknown 14|"
    "D E Repression 1|D E Activation 2",
    "DoRothEA": "tf confidence target mor|A A B 1|A C C -1|D B E 0",
    "CollecTRI": "source target weight PMID|A B 1 7|A C -1 8|D E -1 9|D E 1 3",
    "OmniPath": f"{FLAGS}|P1 P2 A B 1 0 t 1|P1 P3 A C 0 1 t 2|P4 P5 D E 1 1 t 3",
    "OmniPath, words": f"{FLAGS}|P1 P2 A B True False t 1|"
    "P1 P3 A C False True t 2|P4 P5 D E False False t 3",
    "RegulonDB, marks": "# Columns:|# (1) name|A B + [X] Weak |A C - [X,Y] Strong |"
    "D E +- [X] Weak ",
    "RegulonDB, words": "#|A B activator [] null|A C repressor [] Weak|D E unknown [] Weak",
    "RegulonDB, identifiers": "#|E1 A E2 B + W|E1 A E3 C - S|E4 D E5 E ? W",
    "RegulonDB, with genes": "#|R1 a A G1 B + W|R1 a A G2 C - S|R3 d D G3 E ? W",
    "one flag": "source target inhibitory|A B no|A C yes|D E no|D E yes",
    "RegulonDB, headed": f"# x|{REGULONDB}|R1 a A G1 B + W|R1 a A G2 C - S|"
    "R2 ppGpp  G2 C - S|R3 d D G3 E -+ W",
    "KEGG": "entry1 entry2 type name value|A B GErel expression -->|A C PPrel inhibition -\\|"
    "A C PPrel phosphorylation +p|D E PPrel binding/association ---",
    "KEGG, joined": "from to subtype|A B activation,phosphorylation|"
    "A C inhibition,ubiquitination|D E compound",
    "graphite": "src_type src dest_type dest direction type|S A S B directed Process(activation)|"
    "S A S C directed Process(inhibition)|S D S E undirected Binding",
}  # fmt: skip


def edges(path, **options):
    network = read_network(path, ReadOptions(**options), directed=True)
    return [tuple(row) for row in network.edges[["source", "target", "weight"]].to_numpy()]


def tabbed(text):
    return text.replace(" ", "\t").replace("|", "\n").replace("\\", "-|") + "\n"


@pytest.mark.parametrize("database", DOWNLOADS)
def test_signs(write, said, database):
    assert edges(write(tabbed(DOWNLOADS[database]))) == SIGNED
    assert any("1 edge of unknown or conflicting sign" in note for note in said.notes)
    assert not said.warnings


def test_a_complex_of_regulondb_is_an_edge_from_each_gene(write):
    path = write(tabbed(f"{REGULONDB}|R1 FlhDC flhD;flhC G1 B - W"))
    assert edges(path) == [("flhD", "B", -1), ("flhC", "B", -1)]
    assert network_of(read_source(path), ReadOptions(), directed=True)[1] == {
        "source": "3)RegulatorGeneName",
        "target": "5)regulatedName",
        "sign": "6)function",
    }


def test_gmt_and_sif_go_by_their_names(write):
    sets = "A\tabout\tB\tC\nD\t\tE\n"
    unsigned = [(*edge[:2], 1) for edge in SIGNED]
    assert edges(write(lzma.compress(sets.encode()), "sets.GMT.xz")) == unsigned
    assert edges(write(lzma.compress(b"A pp B C\nD pp E\n"), "net.sif.xz")) == unsigned
    assert ".gmt" in refusal(
        write(sets.replace("\t\t", "\tabout\t") + "F\tabout\tG\tH\n"), reader=edges
    )


def test_a_score_is_taken_on_evidence_or_else_named(write, said):
    assert edges(write("tf,target,MI,pvalue\nA,B,0.5,0.01\nA,C,0.7,0.2\n"))[1][2] == 0.7
    ranked = "".join(f"A,G{k},{(-1) ** k / 3},{1 - k / 10}\n" for k in range(7))
    assert edges(write("tf,target,beta,trust\n" + ranked))[5][2] == 0.5
    assert not said.warnings
    path = write("tf,target,beta,trust\nA,B,0.5,0.1\nA,C,0.7,0.2\n")
    assert edges(path, edge_columns="tf,target")[0][2] == 1
    assert not said.warnings
    assert edges(path)[0][2] == 1
    assert "'beta', 'trust'" in said.warnings[0]
    assert "--edge-columns" in said.warnings[0]


def test_an_identifier_and_its_name_are_not_an_edge_in_silence(write, said):
    edges(write(tabbed("E1 A B +|E1 A C -|E2 D B +|E2 D C +")))
    assert "--edge-columns" in said.warnings[0]


def test_edge_columns(write):
    path = write("x,y,score,lod,kind\nB,A,1,0.5,up\nC,A,2,0.25,down\n")
    assert edges(path, edge_columns="y,x,lod") == [("A", "B", 0.5), ("A", "C", -0.25)]
    assert edges(path, edge_columns="2,1,5") == SIGNED[:2]
    assert (
        "score" not in read_network(path, ReadOptions(edge_columns="y,x,lod"), directed=True).edges
    )
    assert edges(write("7,B,A,2\n8,C,D,3\n"), edge_columns="3,2,4") == [
        ("A", "B", 2),
        ("D", "C", 3),
    ]
    assert "no column 'Y'" in refusal(path, reader=edges, edge_columns="Y,x")


def test_versions_come_off_in_side_files(write):
    options, genes = ReadOptions(strip_versions=True), ["ENSG01", "H3.3"]
    assert read_gene_list(write("ENSG01.1\nENSG01.2\nH3.3\n"), options) == genes
    assert read_gene_sets(write("s\t\tENSG01.1\tH3.3\n"), options) == {"s": genes}
    assert edges(write("from,to\nENSG01.1,H3.3\n"), strip_versions=True) == [(*genes, 1)]


@pytest.mark.parametrize(
    "text",
    [
        "symbol,Is TF?\nA,Yes\nB,No\nC,yes\n",
        "TF,gene\nTRUE,A\nFALSE,B\nTRUE,C\n",
        ",Approved,is_regulator\n0,A,1\n1,B,0\n2,C,1\n",
        "Approved,keep\nA,x\nB,\nC,x\n",
    ],
)
def test_a_list_heeds_its_column_of_yes_and_no(write, text):
    assert read_gene_list(write(text)) == ["A", "C"]


def test_another_column_of_yes_and_no_is_named(write, said):
    assert read_gene_list(write("gene,essential\nA,yes\nB,no\n")) == ["A", "B"]
    assert "'essential'" in said.warnings[0]


PLATFORM = """^PLATFORM = GPL1
#ID = probe
!platform_table_begin
ID\tTitle\tGene Symbol
p1\t"open, #5\tA
p2\tshut"\tB /// C
p3\t\tD///D
p4\t\t---
p5
!platform_table_end
"""


def test_annotations(write):
    expected = {"p1": "A", "p2": "", "p3": "D", "p4": "", "p5": ""}
    assert read_annotation(write(PLATFORM), None) == expected
    assert read_annotation(write(PLATFORM), "Gene symbol") == expected
    assert "--annotation" in refusal(write(PLATFORM))
    assert "truncated" in refusal(write(PLATFORM[:-20]), None, reader=read_annotation)
    assert read_annotation(write("p1,A\np2,B\np2,C\n"), None) == {"p1": "A", "p2": ""}
    assert "--gene-column" in refusal(write("id,a,b\np1,A,B\n"), None, reader=read_annotation)
