"""Predictors and responses, matched by sample."""

import numpy as np
import pandas as pd
import pytest

from grnfit.common import read
from grnfit.common.loading.regression import (
    as_regression,
    as_two_tables,
)
from grnfit.common.reading import expression
from grnfit.common.reading.options import ReadOptions
from tests.common.reading.cases import SERIES_MATRIX, refusal

X = ",A,B\ns1,1,30\ns2,3,10\ns3,7,20\n"
IN_ROWS = ",s1,s2,s3\nA,1,3,7\nB,30,10,20\n"


def one_response(matched):
    return matched.predictors.values, matched.response


@pytest.mark.parametrize("text", [X, IN_ROWS])
def test_the_response_may_be_a_gene(write, text):
    x, y = one_response(as_regression(write(text), "A"))
    assert (x.to_dict("list"), y.name, y.tolist()) == ({"B": [30, 10, 20]}, "A", [1, 3, 7])


@pytest.mark.parametrize("text", [X, IN_ROWS])
@pytest.mark.parametrize(
    "response",
    [
        "sample,y\ns3,0.3\ns1,0.1\ns2,0.2\n",
        "mouse;time\ns3;0,3\ns1;0,1\ns2;0,2\n",
        "s3,0.3\ns1,0.1\ns2,0.2\n",
        ",s2,s3,s1\ny,0.2,0.3,0.1\n",
    ],
)
def test_a_response_file_is_matched_by_name(write, said, text, response):
    x, y = one_response(as_regression(write(text), write(response, "y.csv")))
    assert (list(x), y.to_dict()) == (["A", "B"], {"s1": 0.1, "s2": 0.2, "s3": 0.3})
    assert len(said.inputs) == 2


@pytest.mark.parametrize("response", ["y\n0.1\n0.2\n0.3\n", "0.1\n0.2\n0.3\n", "y\n0,1\n0,2\n0,3"])
def test_a_response_without_names_is_paired_by_position(write, response):
    data = write("sample" + X)
    assert as_regression(data, write(response, "y.csv")).response.tolist() == [0.1, 0.2, 0.3]
    longer = write("y\n1\n2\n3\n4\n", "y.csv")
    assert "cannot be matched by name" in refusal(data, longer, reader=as_regression)


def test_the_response_may_be_an_annotation(write):
    assert as_regression(write(SERIES_MATRIX), "weight").response.tolist() == [20, 22.5, 19]
    options = ReadOptions(samples=write("sample,state\ns2,well\ns1,ill\ns3,ill\n", "sheet.csv"))
    matched = as_regression(write(X), "state", options)
    assert matched.response.tolist() == [0, 1, 0]
    assert matched.responses.decisions["classes"] == ["ill", "well"]
    assert "two classes" in refusal(write(SERIES_MATRIX), "title", reader=as_regression)
    assert "Letter case" in refusal(write("sample" + X), "a", reader=as_regression)


def test_options_treat_the_response_apart(write):
    data = write("sample,A,B,C\ns1,1,3,0\ns2,3,3,15\ns3,,0,1\ns4,1023,1,0\n")
    assert "'A' is missing in 1 sample ('s3')" in refusal(data, "A", reader=as_regression)
    x, y = one_response(
        as_regression(data, "A", ReadOptions(log2=True, top_variable=1, missing="mean"))
    )
    assert (x.to_dict("list"), y.tolist()) == ({"C": [0, 4, 0]}, [1, 2, 10])
    response = write("sample,y\ns1,3\ns2,7\n", "y.csv")
    assert as_regression(data, response, ReadOptions(log2=True)).response.tolist() == [3, 7]


def test_replicates_average_the_response_too(write):
    data = write("time,A,y\n0,1,10\n0,3,20\n1,5,30\n")
    x, y = one_response(as_regression(data, "y", ReadOptions(replicates="mean")))
    assert (x["A"].tolist(), y.tolist()) == ([2, 5], [15, 30])


@pytest.mark.parametrize("x_text", [X, IN_ROWS])
@pytest.mark.parametrize(
    "y_text", [",U,V\ns3,5,6\ns9,0,0\ns1,1,2\n", ",s3,s9,s1\nU,5,0,1\nV,6,0,2"]
)
def test_two_tables_are_matched_by_name(write, said, x_text, y_text):
    x, y = (each.values for each in as_two_tables(write(x_text), write(y_text, "y.csv")))
    assert x.to_dict("list") == {"A": [1, 7], "B": [30, 20]}
    assert y.to_dict() == {"U": {"s1": 1, "s3": 5}, "V": {"s1": 2, "s3": 6}}
    assert ["'s2'" in said.warnings[0], "'s9'" in said.warnings[1]] == [True, True]


def test_two_tables_of_the_same_genes_are_not_transposed(write):
    unnamed = write("A,B\n0.5,1\n1.5,2\n2.5,3\n", "y.csv")
    for x_path in (unnamed, write("sample" + X)):
        assert [list(table.values) for table in as_two_tables(x_path, unnamed)] == [["A", "B"]] * 2


def test_python_objects_are_matched_like_files(said):
    frame = pd.DataFrame({"A": [1.0, 2, 3], "B": [4, 6, 5]})
    assert as_regression(frame, "B").response.tolist() == [4, 6, 5]
    shuffled = pd.Series([30.0, 10, 20], [2, 0, 1], name="time")
    assert as_regression(frame, shuffled).response.tolist() == [10, 20, 30]
    x, y = one_response(as_regression(frame.to_numpy(), np.array([7, 8, 9])))
    assert (list(x), y.name, y.tolist()) == (["x1", "x2"], "y", [7, 8, 9])
    said.notes.clear()
    again, _ = as_two_tables(x, y)
    assert again.values.equals(x)
    assert not said.notes + said.warnings
    assert "One response" in refusal(frame, frame, reader=as_regression)
    assert "no such file" in refusal("x.csv", frame, reader=as_two_tables)
    assert "but got a dict" in refusal({}, frame, reader=as_two_tables)


def test_slices_of_a_default_index_match_by_label(said):
    x, y = pd.DataFrame({"A": np.arange(8.0)}), pd.Series(np.arange(8.0), name="y")
    found, response = one_response(as_regression(x.iloc[:6], y.iloc[2:]))
    assert found["A"].tolist() == response.tolist() == [2, 3, 4, 5]
    assert len(said.warnings) == 2
    found, response = one_response(as_regression(x, y.set_axis(range(1, 9))))  # numbered as R does
    assert found["A"].tolist() == response.tolist() == list(range(8))


@pytest.mark.parametrize("missing", ["mean", "interpolate"])
def test_python_leaves_out_a_filled_response_as_the_command_does(write, missing):
    path = write("time,A,B,y\n0,1,,3\n1,50,70,\n2,3,2,5\n3,,4,6\n4,5,9,8\n")
    command = as_regression(path, "y", ReadOptions(missing=missing))
    python = as_regression(read(path, missing=missing), "y")
    assert python.response.tolist() == command.response.tolist() == [3, 5, 6, 8]
    pd.testing.assert_frame_equal(python.predictors.values, command.predictors.values)
    if missing == "mean":
        assert python.predictors.values.to_dict("list") == {"A": [1, 3, 3, 5], "B": [5, 2, 4, 9]}


def test_no_response_of_a_table_is_filled(write, said):
    x_path, y_path = write("sample" + X), write("sample,U,V\ns1,1,2\ns2,,4\ns3,5,6\n", "y.csv")
    for matched in (
        as_two_tables(x_path, y_path, ReadOptions(missing="mean")),
        as_two_tables(read(x_path), read(y_path, missing="mean")),
    ):
        assert matched.responses.values.to_dict("list") == {"U": [1, 5], "V": [2, 6]}
    assert "'U' is missing in 1 sample ('s2')" in said.warnings[0]
    dropped = as_two_tables(x_path, y_path, ReadOptions(missing="drop-genes"))
    assert dropped.responses.values.to_dict("list") == {"V": [2, 4, 6]}


def test_what_was_read_is_not_arranged_or_cleaned_again(write, monkeypatch):
    path = write("sample" + X)
    matched, dataset = as_regression(path, "A"), read(path)
    monkeypatch.setattr(expression, "arrange", None)
    again = as_regression(*matched)
    assert again.predictors is matched.predictors
    assert as_regression(dataset, "A").response.equals(matched.response)
