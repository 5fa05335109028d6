import pytest

from grnfit.common import InputError, read


def test_replicates_are_averaged_before_genes_with_gaps_are_dropped(write):
    path = write("time,A,B,C\n0,1,,\n0,3,4,\n1,5,6,7\n")
    data = read(path, replicates="mean", missing="drop-genes")
    assert data.values.to_dict("list") == {"A": [2, 5], "B": [4, 6]}


def test_a_dataset_knows_its_filled_cells_and_its_means(write):
    data = read(write("sample,A,B\ns1,1,3\ns2,,7\ns3,15,15\n"), log2=True, missing="mean")
    assert data.filled == {"A": ["s2"]}
    assert list(data.learnt["missing"]["means"]) == [2.5, 3]
    assert data.values.attrs == {}


def test_samples_that_share_a_name_share_a_row_of_the_sheet(write):
    path = write("gene,s1,s2,s1,s3\nA,1,5,3,9\nB,2,6,4,9\n")
    sheet = write("sample,time\ns2,10\ns1,0\n", "sheet.csv")
    data = read(path, samples=sheet, duplicates="mean")
    assert data.values.to_dict("list") == {"A": [2, 5], "B": [3, 6]}
    assert data.samples["time"].tolist() == [0, 10]
    with pytest.raises(InputError, match="--duplicates"):
        read(path, samples=sheet)


def test_a_misspelt_keyword_gets_a_hint(write):
    with pytest.raises(InputError, match="Did you mean 'top_variable'"):
        read(write("A,B\n1,2\n"), top_variables=1)
