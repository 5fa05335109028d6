"""Series, replicates and sample sheets, judged by the lagged pairs that they give."""

import pytest

from grnfit.common import read
from grnfit.common.matrices.pairs import lagged_pairs
from tests.common.reading.cases import columns, course, pairs, refusal

TWO_SERIES = [(0, 1), (1, 2), (3, 4), (4, 5)]
IN_ROWS = ",a,b,c,d,e\nA,0,1,2,3,4\n"


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        ([0, 10, 2, 1], [(0, 3), (3, 2), (2, 1)]),
        (["T1", "T10", "T2"], [(0, 2), (2, 1)]),
        (["1h", "0", "30 min", "1 day"], [(1, 2), (2, 0), (0, 3)]),
        (["2024-03-01", "2024-02-28"], [(1, 0)]),
        ([0, 1, 2, 0, 1, 2], TWO_SERIES),
        ([0, 7, 14, 5, 7, 9], TWO_SERIES),
        ([0, 1, 2, 0, 1], TWO_SERIES[:3]),
        ([1, 10, 2, 1, 10, 2], [(0, 2), (2, 1), (3, 5), (5, 4)]),
        ([None, 0, 1, 2, None, 0, 1, 2], TWO_SERIES),
        ([0, 1, 2, None, 50, 51, 52], TWO_SERIES),
        ([2, 0, 1, None, 1, 0], [(1, 2), (2, 0), (4, 3)]),
        ([0, 1, None, 2, 3], [(0, 1), (1, 2), (2, 3)]),
        ([0, None, 1, 2, 0, 1, None, 2], TWO_SERIES),
    ],
)
def test_pairs_follow_time_within_each_series(write, times, expected):
    assert pairs(read(write(course(times)))) == expected


def test_no_pair_crosses_series_whatever_the_order_of_rows(write):
    path = write(course([3, 0, 2, 1], ["s10", "s2", "s10", "s2"]))
    assert pairs(read(path)) == [(1, 3), (2, 0)]


@pytest.mark.parametrize("times", [[0, 0, 1, 1, 2, 2], [0, 2, 1, 0, 1, 2], [0, 0, 1, 2, 3]])
def test_repeated_times_need_an_option(write, times):
    message = refusal(read(write(course(times))), reader=lagged_pairs)
    assert "--series" in message
    assert "--replicates pair" in message


def test_replicates(write):
    path = write(course([0, 0, 1, 1, 2, 2]))
    assert pairs(read(path, replicates="pair")) == [(0, 2), (2, 4), (1, 3), (3, 5)]
    assert pairs(read(path, replicates="mean")) == [(0.5, 2.5), (2.5, 4.5)]


def test_replicates_stay_within_their_series(write):
    path = write(course([0, 0, 1, 1] * 2, "xxxxyyyy"))
    assert pairs(read(path, replicates="pair")) == [(0, 2), (1, 3), (4, 6), (5, 7)]
    assert pairs(read(path, replicates="mean")) == [(0.5, 2.5), (4.5, 6.5)]


def test_series_are_averaged_when_they_are_the_only_replicates(write, said):
    assert pairs(read(write(course([0, 1, 0, 1], "xxyy")), replicates="mean")) == [(1, 2)]
    assert "2 series into one" in said.warnings[0]


def test_a_paired_replicate_never_skips_a_time(write, said):
    assert pairs(read(write(course([0, 0, 1, 2, 2])), replicates="pair")) == [(0, 2), (2, 3)]
    assert "2 samples unused" in said.warnings[0]


def test_replicates_named_in_the_header_are_series(write):
    path = write("id,0h_rep1,0h_rep2,1h_rep2,1h_rep1\nA,0,1,2,3\n")
    assert pairs(read(path)) == [(0, 3), (1, 2)]


def test_uneven_steps_warn(write, said):
    pairs(read(write(course([0, 0.333, 0.667, 1]))))
    assert not said.warnings
    pairs(read(write(course([0, 1, 5]))))
    assert "Each step counts as one lag" in said.warnings[0]


def test_unequal_series_run_one_point_warns_and_few_pairs_are_refused(write, said):
    assert len(lagged_pairs(read(write(course([0, 1, 2, 3, 0, 1, 2], "xxxxyyy"))))[0]) == 5
    assert not said.warnings
    lagged_pairs(read(write(course([0, 1, 2, 3, 4, 5, 0], "xxxxxxy"))))
    assert "a series of one point" in said.warnings[0]
    assert "4 lagged pairs" in refusal(read(write(course(range(5)))), reader=lagged_pairs)


def test_without_times_the_order_must_be_asked_for(write):
    path = write("A,B\n0,1.5\n1,2.5\n\n2,3.5\n3,4.5\n")
    assert "--time order" in refusal(read(path), reader=lagged_pairs)
    assert pairs(read(path, time="order")) == [(0, 1), (2, 3)]


def test_bad_times(write):
    assert "'late' is not a time" in refusal(write(course([0, "late"])))
    assert "'5' has none" in refusal(write(course(["1h", "2min", 5])))
    assert "Letter case" in refusal(write(course([0, 1])), time="TIME")


def test_a_sheet_is_matched_by_name_and_shows_the_orientation(write, said):
    sheet = write("series,time,sample\ny,1,a\nx,1,d\ny,0,c\nx,0,b\nx,2,z\n", "sheet.csv")
    assert pairs(read(write(IN_ROWS), samples=sheet)) == [(1, 3), (2, 0)]
    assert ["'e'" in said.warnings[0], "'z'" in said.warnings[1]] == [True, True]


def test_sheets_that_do_not_fit_are_refused(write):
    def with_sheet(text):
        return refusal(write(IN_ROWS), samples=write(text, "sheet.csv"))

    assert "Letter case" in with_sheet("sample,time\nB,0\nC,1\n")
    assert "line 3: sample 'a' is listed again" in with_sheet("sample,time\na,0\na,1\n")
    assert "sheet.csv, column 'time'" in with_sheet("sample,time\na,soon\n")
    assert "circle" in with_sheet("condName,prevCol,del.t\na,b,1\nb,a,1\n")


def test_a_sheet_without_names_is_paired_by_position(write):
    sheet = write("time,series\n1,x\n0,x\n", "sheet.csv")
    assert pairs(read(write("A,B\n0.5,1\n1.5,2\n"), samples=sheet)) == [(1.5, 0.5)]


LINKED = "condName,prevCol,del.t\nc,b,30\na,NA,NA\nb,a,10\nd,b,10\nb,a,10\ne,NA,NA\n"


def test_each_distinct_link_is_one_pair(write, said):
    assert pairs(read(write(IN_ROWS), samples=write(LINKED, "sheet.csv"))) == [
        (0, 1),
        (1, 2),
        (1, 3),
    ]
    assert "1 sample unused" in said.warnings[0]
    assert "'e'" in said.warnings[0]


def test_interpolation_follows_links(write):
    path, sheet = write(",a,b,c,d,e\nA,0,,8,,4\n"), write(LINKED, "sheet.csv")
    assert columns(read(path, samples=sheet, missing="interpolate")) == {"A": [0, 2, 8, 0, 4]}
