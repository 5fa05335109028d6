import json
import shlex

import numpy as np
import pandas as pd
import pytest

from tests.common.reading.cases import workbook
from tests.helpers import SHARED, grnfit, grnfit_process, refused, run_record


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def frame():
    values = np.random.default_rng(0).normal(size=(12, 3))
    return pd.DataFrame(values, [f"s{k}" for k in range(12)], ["A", "[red]B", "C"])


def findings(*arguments):
    return json.loads(grnfit("inspect", *arguments, "--json").stdout)


def counts(found):
    return [found[key] for key in ("genes", "samples", "missing", "series")]


def follow(found):
    grnfit(*shlex.split(found["command"])[1:])
    return run_record("out")


def test_a_time_course_is_described(frame):
    frame.assign(time=[0, 5, 10, 15] * 3, note="x").to_csv("my data.csv", sep=";", decimal=",")
    shown = grnfit("inspect", "my data.csv").stdout
    for fact in (
        "semicolon",
        "decimal commas",
        "[red]B",
        "0, 5, 10, 15",
        "9 lagged pairs",
        "'note'",
    ):
        assert fact in shown
    found = findings("my data.csv")
    assert counts(found) == [3, 12, 0, 3]
    assert follow(found)["method"] == "renet"


def test_every_option_that_a_file_needs_is_found(frame, tmp_path):
    rows = [["id", *np.repeat(range(6), 2).tolist()], *map(list, frame.T.itertuples())]
    rows[1][3] = None
    (tmp_path / "book.xlsx").write_bytes(workbook(notes=[["hello"]], data=[*rows, rows[-1]]))
    found = findings("book.xlsx")
    assert set(found["needs"]) == {"--sheet", "--duplicates", "--missing", "--replicates"}
    assert counts(found) == [4, 12, 1, 2]
    assert follow(found)["method"] == "renet"


def test_an_unknown_orientation_is_shown_as_assumed(frame):
    frame.to_csv("data.csv")
    assert "assumed without evidence" in grnfit("inspect", "data.csv").stdout
    found = findings("data.csv")
    assert (counts(found), found["genes_in_from"]) == ([3, 12, 0, None], None)
    assert follow(found)["method"] == "rank"
    assert counts(findings("data.csv", "--genes-in", "rows", "--top-variable", 5))[:2] == [5, 3]


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("A,B,1\nA,C,0\n", "network"),
        (",A,B\nA,0,1\nB,0,0\n", "network"),
        ("A\nB\n", "gene list"),
        ("sample,time\na,0\n", "sample sheet"),
    ],
)
def test_other_files_are_called_what_they_are(tmp_path, text, kind):
    (tmp_path / "file").write_text(text)
    assert f"a {kind} of" in grnfit("inspect", "file").stdout


def test_a_file_that_no_option_mends_is_refused(tmp_path):
    (tmp_path / "data.csv").write_text("time,A\n0,1\n1,high\n2,3\n")
    assert "line 3" in refused("inspect", "data.csv")


def test_standard_input_is_read_once():
    done = grnfit_process("inspect", "-", "--json", input="time,A,B\n0,1,\n0,2,3\n")
    assert counts(json.loads(done.stdout))[:3] == [2, 2, 1]


@pytest.mark.realdata
@pytest.mark.parametrize(
    ("arguments", "pairs"),
    [
        ("spellman/expression.csv.gz", 69),
        ("bsubtilis/expression.tsv.gz --samples bsubtilis/meta_data.tsv", 130),
        ("formats/geo/GDS5652.soft", 5),
        ("formats/grnmap_cold_shock.xlsx", 8),
    ],
)
def test_suggested_commands_run_on_the_public_files(arguments, pairs):
    words = [SHARED / "data" / word if "/" in word else word for word in arguments.split()]
    found = findings(*words, "--top-variable", 15)
    assert found["pairs"] == pairs
    assert follow(found)["method"] == "renet"


def test_the_last_line_is_the_command_that_reads_raw_counts_rightly():
    rng = np.random.default_rng(0)
    names = [f"WT_{hour}h_rep{k}" for hour in (0, 1, 2, 4) for k in (1, 2)]
    reads = pd.DataFrame(rng.poisson(np.outer(np.arange(50, 80), range(1, 9))), columns=names)
    table = reads.add_suffix(".count").join((reads / 7.3).add_suffix(".FPKM"))
    table.rename("G{}".format).rename_axis("gene").to_csv("data.csv")
    assert grnfit("inspect", "data.csv").stdout.endswith(
        "grnfit renet data.csv --columns '*.count' --series replicate --name-pattern "
        "'WT_{time}_rep{replicate}' --norm median-ratio --log2 -o out\n"
    )
    assert counts(findings("data.csv")) == [30, 16, 0, None]
