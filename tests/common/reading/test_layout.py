"""Orientation, names, annotations and the options that change values."""

import numpy as np
import pandas as pd
import pytest

from grnfit.common import read
from grnfit.common.loading.datasets import as_dataset
from grnfit.common.loading.regression import as_regression
from grnfit.common.names import unescape
from grnfit.common.preprocessing.pipeline import clean
from grnfit.common.reading.expression import read_raw
from grnfit.common.reading.layout.orientation import Known
from grnfit.common.reading.options import ReadOptions
from tests.common.reading.cases import CLEAN, VALUES, columns, course, refusal

BARE = ",a,b\nx,1.5,2\ny,3,4\n"
IN_COLUMNS = {"a": [1.5, 3], "b": [2, 4]}
IN_ROWS = {"x": [1.5, 2], "y": [3, 4]}
ODD_NAMES = ["NA", "nan", "None", "007", "2310009E13", "1377", "a,b", 'say "x"', "Gène", "5'UTR"]


def test_without_evidence_the_orientation_is_asked_for(write):
    assert "--genes-in" in refusal(write(BARE))
    assert "--genes-in" in refusal(write(",1377,1748\nx,1.5,2\ny,3,4\n"))


@pytest.mark.parametrize(
    ("corner", "evidence", "expected"),
    [
        ("sample", {}, IN_COLUMNS),
        ("gene", {}, IN_ROWS),
        ("ID_REF", {}, IN_ROWS),
        ("", {"known_genes": ["x"]}, IN_ROWS),
        ("", {"known_samples": ["x"]}, IN_COLUMNS),
        ("sample", {"known_genes": ["y"]}, IN_ROWS),
        ("sample", {"known_genes": ["a", "x"]}, IN_COLUMNS),
        ("gene", {"known_genes": ["x"], "options": ReadOptions(genes_in="columns")}, IN_COLUMNS),
    ],
)
def test_stronger_evidence_wins(write, corner, evidence, expected):
    known = Known(evidence.get("known_genes", ()), evidence.get("known_samples", ()))
    raw = read_raw(write(corner + BARE), evidence.get("options", ReadOptions()), known)
    assert columns(clean(raw)) == expected


@pytest.mark.parametrize(
    ("header", "times"),
    [("0,15", [0, 15]), ("T0,T15", [0, 15]), ("1h,90min", [60, 90]), ("0.5,1.5", [0.5, 1.5])],
)
def test_times_in_the_header(write, header, times):
    data = read(write(BARE.replace("a,b", header)))
    assert columns(data) == IN_ROWS
    assert data.samples["time"].tolist() == times


def test_an_unnamed_first_column_holds_names_even_when_they_are_numbers(write):
    data = read(write(",time,A\n007,0,1.5\n2.50,1,2.5\n"))
    assert data.values.to_dict() == {"A": {"007": 1.5, "2.50": 2.5}}


def test_a_table_may_have_no_sample_names(write):
    data = read(write("ID,B\n1.5,2\n3.5,4\n"))
    assert columns(data) == {"ID": [1.5, 3.5], "B": [2, 4]}
    assert not data.named


@pytest.mark.parametrize("separator", [",", "\t", ";"])
@pytest.mark.parametrize("genes_in", ["rows", "columns"])
def test_odd_names_come_back_unchanged(write, genes_in, separator):
    frame = pd.DataFrame(np.arange(20).reshape(2, 10) / 8, ["s1", "s2"], ODD_NAMES)
    saved = frame.T.rename_axis("gene") if genes_in == "rows" else frame.rename_axis("sample")
    assert columns(read(write(saved.to_csv(sep=separator)))) == frame.to_dict("list")


def test_one_apostrophe_is_taken_off_formulas(write):
    assert list(read(write("time,'=A1,''+b,'c\n0,1,2,3\n")).values) == ["=A1", "'+b", "'c"]
    assert list(read(write("gene,s\n'@x,1\n'-y,2\n")).values) == ["@x", "-y"]
    assert [unescape(name) for name in ("'=a", "=a", "'a")] == ["=a", "=a", "'a"]


def test_repeated_genes(write):
    path = write("A,B,A\n1.5,2,2.5\n3.5,4,\n")
    assert "('A')" in refusal(path)
    assert "--duplicates" in refusal(path)
    assert columns(read(path, duplicates="mean")) == {"A": [2, 3.5], "B": [2, 4]}
    assert columns(read(path, duplicates="first")) == {"A": [1.5, 3.5], "B": [2, 4]}


def test_repeated_samples(write):
    path = write("gene,s,t,s\nA,1,2,3\n")
    assert "sample name more than once ('s')" in refusal(path)
    assert columns(read(path, duplicates="mean")) == {"A": [2, 2]}


def test_genes_that_became_dates_are_kept_with_a_warning(write, said):
    assert list(read(write("time,1-Mar,2-Sep,Oct4\n0,1,2,3\n")).values) == [
        "1-Mar",
        "2-Sep",
        "Oct4",
    ]
    assert "2 gene symbols into dates" in said.warnings[0]


def test_genes_called_time_or_series(write):
    path = write("time,Time,run,series\n0,1.7,x,0.9\n1,0.3,x,0.1\n2,0.9,x,0.7\n")
    assert "--time" in refusal(path)
    assert "--series" in refusal(path, time="time")
    data = read(path, time="time", series="run")
    assert columns(data) == {"Time": [1.7, 0.3, 0.9], "series": [0.9, 0.1, 0.7]}
    assert list(as_regression(data, "Time").predictors.values) == ["series"]
    assert list(read(path, time="time", series="none").values) == ["Time", "series"]
    assert list(read(write("gene,0,5,10\nTime,1.7,0.3,0.9\nB,1,2,3\n")).values) == ["Time", "B"]


def test_annotation_columns_are_left_out_and_reported(write, said):
    path = write(
        "probe,symbol,s1,call,s2,Length,end\np1,TP53,1.5,P,2,900,0.5\n"
        "p2,1377,3,A,4,1200,0.25\np3,MYC,5,P,6,700,0.75\n"
    )
    assert read(path).values.T.to_dict("list") == {
        "s1": [1.5, 3, 5],
        "s2": [2, 4, 6],
        "end": [0.5, 0.25, 0.75],
    }
    assert any("'symbol', 'call', 'Length'" in note for note in said.notes)


def test_sample_annotations_are_not_genes(write):
    data = read(write("strain,batch,rep,A\nwt,1,0.5,1.5\nwt,2,0.7,2.5\n"), genes_in="columns")
    assert columns(data) == {"rep": [0.5, 0.7], "A": [1.5, 2.5]}
    assert data.samples.to_dict("list") == {"strain": ["wt", "wt"], "batch": [1, 2]}


@pytest.mark.parametrize("text", ["inf", "-Inf", "1e999", "high", "1.2.3", "#DIV/0!", "0x10"])
def test_text_in_a_numeric_column_is_refused(write, text):
    expected = f"gene 'A' in sample 's2' is '{text}'"
    assert f"line 3: {expected}" in refusal(write(CLEAN.replace("2.25", text)), missing="mean")
    assert expected in refusal(write(f"gene,s1,s2\nB,1,2\nA,3,{text}\n"))


def test_commas_that_may_be_decimal_marks_or_not_are_refused(write):
    assert "thousands" in refusal(write("gene\ts1\ts2\nA\t1,234\t17\nB\t5\t2,000\n"))


@pytest.mark.parametrize("token", ["", "NA", "null", "#N/A", "NaN"])
def test_missing_values_are_refused_with_their_place_and_count(write, token):
    message = refusal(write(CLEAN.replace("2.25", token).replace("4e-3", token)))
    assert "2 missing values in 2 genes, first for gene 'A' in sample 's2'" in message


GAPS = "time,series,A,B,C\n4,x,9,1,\n0,x,1,2,\n1,x,,3,\n0,y,,4,1\n1,y,20,5,2\n2,y,,6,3\n"


@pytest.mark.parametrize(
    ("how", "expected", "report"),
    [
        ("drop-genes", {}, "dropped 2 genes with missing values: 'A', 'C'"),
        ("mean", {"A": [9, 1, 10, 10, 20, 10], "C": [2, 2, 2, 1, 2, 3]}, "filled 6 missing"),
        ("interpolate", {"A": [9, 1, 3, 20, 20, 20]}, "to fill from in some series: 'C'"),
    ],
)
def test_missing_values_are_settled_and_reported(write, said, how, expected, report):
    found = columns(read(write(GAPS), missing=how))
    assert found.pop("B") == [1, 2, 3, 4, 5, 6]
    assert found == {gene: pytest.approx(values) for gene, values in expected.items()}
    assert report in said.warnings[-1]


def test_interpolation_needs_times(write):
    assert "needs times" in refusal(write("A,B\n1.5,\n2.5,3\n"), missing="interpolate")


def test_a_column_blank_at_first_is_still_numeric(write):
    rows = [f"{time},1,{'' if time < 1100 else 2.5}" for time in range(1200)]
    assert columns(read(write("\n".join(["time,A,B", *rows])), missing="mean"))[
        "B"
    ] == pytest.approx([2.5] * 1200)


def test_counts_get_a_hint_and_log2(write, said):
    path = write("gene,s1,s2\nA,0,1023\nB,7,255\n")
    assert columns(read(path, log2=True)) == {"A": [0, 10], "B": [3, 8]}
    read(write(CLEAN, "logs.csv"))
    assert not said.warnings
    read(path)
    assert "--log2" in said.warnings[0]
    assert "not defined" in refusal(write(CLEAN), log2=True)


def test_top_variable_keeps_the_order_of_the_file(write):
    path = write("time,A,B,C\n0,0,1000000,0\n1,2,1000001,3\n")
    assert list(read(path, top_variable=2).values) == ["A", "C"]


def test_values_too_large_to_square_are_refused(write):
    assert "too large" in refusal(write(CLEAN.replace("2.25", "1e200")))


@pytest.mark.parametrize(
    "options",
    [{"genes_in": "row"}, {"missing": "zero"}, {"top_variable": 0}, {"time": ""}, {"colour": 1}],
)
def test_bad_options_are_refused_before_the_file_is_opened(options):
    assert next(iter(options)).replace("_", "-") in refusal("absent.csv", **options)


def test_frames_are_validated_like_files(write):
    frame = pd.DataFrame({"time": [0, 10, 20], **VALUES})
    assert columns(as_dataset(frame)) == VALUES
    assert as_dataset(frame.set_index("time")).samples["time"].tolist() == [0, 10, 20]
    assert columns(as_dataset(frame.astype(object))) == VALUES
    assert "--missing" in refusal(frame.replace(3, np.nan), reader=as_dataset)
    assert "'inf'" in refusal(frame.replace(3, np.inf), reader=as_dataset)
    assert "DataFrame" in refusal([1, 2], reader=as_dataset)
    data = read(write(course([0, 0, 1, 1])))
    assert as_dataset(data) is data
