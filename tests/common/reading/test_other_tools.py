"""Files as R, pandas, spreadsheets and the field's programs write them."""

import pandas as pd
import pytest

from grnfit.cli.inspection import inspect_file
from grnfit.common import read
from grnfit.common.loading.regression import as_regression
from grnfit.common.matrices.folds import folds_from_labels
from grnfit.common.reading.options import DEFAULTS, ReadOptions
from grnfit.common.reading.side_files.lists import read_gene_list
from grnfit.common.reading.side_files.networks import read_matrix, read_network
from grnfit.common.reading.side_files.sheets import read_folds
from tests.common.reading.cases import columns, pairs, refusal

DATA = "sample,A,B\ns1,1.5,2\ns2,2.5,1\ns3,0.5,4\n"


@pytest.mark.parametrize(
    "content",
    [
        "gene,a,b\nN_unmapped,90,80\nA,1.5,2\nB,3,4.5\n__no_feature,70,60\n",
        "YORF\tNAME\tGWEIGHT\ta\tb\nEWEIGHT\t\t\t1\t1\nA\tx\t1\t1.5\t2\nB\ty\t1\t3\t4.5\n",
        "gene,baseMean,lfcSE,stat,padj,a,b\nA,.1,.2,.3,.4,1.5,2\nB,.5,.6,.7,.8,3,4.5\n",
        "gene,exp,stat\nA,1.5,2\nB,3,4.5\n",
        "Gene stable ID,Gene start (bp),a,b\nA,100,1.5,2\nB,300,3,4.5\n",
        "Hugo_Symbol,Entrez_Gene_Id,a,b\nA,1,1.5,2\nB,22,3,4.5\n",
        ",gene,a,b\n7,A,1.5,2\n2,B,3,4.5\n",
        ",sample,A,B\n7,a,1.5,3\n2,b,2,4.5\n",
        '"","X","time","A","B"\n"1",1,0,1.5,3\n"2",2,5,2,4.5\n',
        "...1,time,A,B\n1,0,1.5,3\n2,5,2,4.5\n",
        "sample,day,pseudotime,A,B\na,0,0.1,1.5,3\nb,2,0.7,2,4.5\n",
        "#1.2,,,\n2,2,,\nName,Description,a,b\nA,x,1.5,2\nB,y,3,4.5\n",
        "!Series_title;x;\n!series_matrix_table_begin;;\nID_REF;a;b\nA;1,5;2\nB;3;4,5\n"
        "!series_matrix_table_end;;\n",
    ],
    ids=range(13),
)
def test_only_the_expression_is_read(write, content):
    assert columns(read(write(content))) == {"A": [1.5, 2], "B": [3, 4.5]}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("ENSG01\t0\t5\t9\nENSG02\t3\t5\t7\nENSG03\t4\t8\t9\n", "Add a header"),
        ("<!DOCTYPE html>\n<html></html>\n", "web page"),
        ("%%MatrixMarket matrix coordinate integer general\n1 1 1\n1 1 5\n", "Matrix Market"),
    ],
    ids=range(3),
)
def test_other_shapes_are_refused(write, content, cause):
    assert cause in refusal(write(content), genes_in="rows")


def test_counts_taken_for_a_header_get_a_warning(write, said):
    read(write("TSPAN6,52,7,31\nTNMD,3,5,7\nDPM1,4,8,9\n"), genes_in="rows")
    assert "was read as the header" in said.warnings[0]


@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("X0,X15,X30,X60", [0, 15, 30, 60]),
        ("X1h,X1.5h,X2h,X4h", [1, 1.5, 2, 4]),
        ("0,0.1,1,10", [0, 0.1, 1, 10]),
        ("0,0.1,15,15.1", [0, 0, 15, 15]),
        ("X0,X15,X0.1,X15.1", [0, 15, 0, 15]),
        ("X1,X2,X3,X4", None),
        ("T-1,T-2,T-3,T-4", None),
    ],
)
def test_times_in_a_header(write, header, times):
    samples = read(write(f"gene,{header}\nA,1,2,3,4\n")).samples
    assert (samples["time"].tolist() if "time" in samples else None) == times


def test_merged_cells_label_the_rows_below(tmp_path, said):
    index = pd.MultiIndex.from_product([["a", "b"], [0, 5, 10]], names=["series", "time"])
    pd.DataFrame({"A": range(6)}, index).to_excel(tmp_path / "data.xlsx")
    assert pairs(read(tmp_path / "data.xlsx")) == [(0, 1), (1, 2), (3, 4), (4, 5)]
    assert "took the label above" in said.warnings[0]


def test_series_that_differ_in_letter_case_get_a_warning(write, said):
    read(write("time,series,A\n0,wt,1\n1,WT,2\n2,wt,3\n"))
    assert "'WT', 'wt'" in said.warnings[0]


def test_a_sample_sheet_needs_a_header(write):
    sheet = write("s1,0\ns2,5\ns3,10\n", "sheet.csv")
    assert "the first row is the sample 's1'" in refusal(write(DATA), samples=sheet)


@pytest.mark.parametrize(
    ("content", "weights"),
    [
        ("Gene,TF\nB,A\nC,B\n", [1, 1]),
        ("target,gene,weight\nB,A,0.5\nC,B,-2\n", [0.5, -2]),
        ('"1" "A" "B" 0.5\n"2" "B" "C" -2\n', [0.5, -2]),
        ("0,1\nA,B\nB,C\n", [1, 1]),
        ("A B {'weight': 0.5}\nB C {'weight': -2}\n", [0.5, -2]),
        (",A,B,C\nA,FALSE,TRUE,FALSE\nB,FALSE,FALSE,TRUE\nC,FALSE,FALSE,FALSE\n", [1, 1]),
        (",A,B,C\nA,0,1,0\nB,0,0,2\nC,0,0,0\nTotal,0,1,2\n", [1, 2]),
        (
            "#ID\tOfficial Symbol Interactor A\tOfficial Symbol Interactor B\n3\tA\tB\n7\tB\tC\n",
            [1, 1],
        ),
    ],
    ids=range(8),
)
def test_networks(write, content, weights):
    network = read_network(write(content), ReadOptions(sources_in="rows"), directed=True)
    assert network.edges.to_dict("list") | {"ID": None} == {
        "source": ["A", "B"],
        "target": ["B", "C"],
        "weight": weights,
        "ID": None,
    }


def test_a_sif_file_saved_with_commas(write):
    network = read_network(write("A,pd,B\nB,inhibits,C\n", "net.sif"), directed=True)
    assert network.edges.to_numpy().tolist() == [["A", "B", 1], ["B", "C", -1]]


def test_a_penalty_matrix_does_not_take_words(write):
    assert "'TRUE'" in refusal(write(",A,B\nA,TRUE,TRUE\nB,1,1\nC,1,2\n"), reader=read_matrix)


@pytest.mark.parametrize("content", ['"1"\t"A"\n"2"\t"B"\n', "0\nA\nB\n"])
def test_numbers_from_r_and_pandas_are_not_genes_of_a_list(write, content):
    assert read_gene_list(write(content)) == ["A", "B"]


def test_unread_columns_of_a_list_get_a_warning(write, said):
    assert read_gene_list(write("A,B\nC,D\n")) == ["A", "C"]
    assert "not 'B', 'D'" in said.warnings[0]


@pytest.mark.parametrize(
    "content",
    [
        "y,sample\n1,s3\n0,s1\n1,s2\n",
        "sample,status\ns3,ill\ns1,healthy\ns2,ill\n",
        "s3,ill\ns1,healthy\ns2,ill\n",
        '"","sample","days"\n"1","s3",1\n"2","s1",0\n"3","s2",1\n',
    ],
    ids=range(4),
)
def test_response_files(write, content):
    response = as_regression(write(DATA), write(content, "y.csv")).response
    assert response.to_dict() == {"s1": 0, "s2": 1, "s3": 1}


def test_row_numbers_that_match_no_sample_get_a_hint(write):
    response = write('"","x"\n"1",0.5\n"2",1.5\n"3",2\n', "y.csv")
    assert "without its row numbers" in refusal(write(DATA), response, reader=as_regression)


def folds(path):
    return folds_from_labels(read_folds(path), pd.Index(["s1", "s2", "s3"])).tolist()


@pytest.mark.parametrize(
    "content",
    [
        '"","fold"\n"s2",2\n"s1",1\n"s3",1\n',
        '"","Sample ID","Fold"\n"1","s2",2\n"2","s1",1\n"3","s3",1.0\n',
        "s2\t2\ns1\t1\ns3\t1\n",
        "fold\n1\n2\n1\n",
    ],
    ids=range(4),
)
def test_fold_files(write, content):
    assert folds(write(content)) == [0, 1, 0]


@pytest.mark.parametrize(
    ("cell", "cause"), [("NA", "No fold is given for 's2'"), ("#REF!", "line 3")]
)
def test_a_bad_cell_is_not_a_fold(write, cell, cause):
    assert cause in refusal(write(f"sample,fold\ns1,1\ns2,{cell}\ns3,2\n"), reader=folds)


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        ("A,B\nB,C\nC,D\n", "network"),
        ("Gene,TF\nB,A\nD,C\n", "network"),
        ("A\tB\tRepression\t2290\nA\tC\tActivation\t2054\nD\tB\tUnknown\t11\n", "network"),
        ('"","x"\n"1","A"\n"2","B"\n', "gene list"),
        ("sample,response,A\ns1,good,1.5\ns2,poor,2.5\n", "expression"),
        ("gene,source,a,b\nA,havana,1.5,2\nB,havana,2.5,1\n", "expression"),
    ],
    ids=range(6),
)
def test_inspect_tells_the_kind(write, content, kind):
    assert inspect_file(write(content), DEFAULTS).facts["kind"] == kind
