"""Every way of saving one small table gives the same names and numbers."""

import bz2
import gzip
import hashlib
import io
import lzma
import os
import sys
import zipfile
from datetime import date

import h5py
import numpy as np
import pandas as pd
import pytest

from grnfit.common import read
from grnfit.common.reading import limits
from tests.common.reading import cases
from tests.common.reading.cases import CLEAN, VALUES, columns, h5ad, refusal, workbook

SAVED = {
    "csv": CLEAN,
    "tsv": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and tabs": CLEAN.replace(",", "\t").replace(".", ","),
    "decimal commas and spaces": CLEAN.replace(",", " ").replace(".", ","),
    "quoted decimal commas": 'sample,time,A,Bé\ns1,0,"1,5",-2\ns2,10,"2,25","0,125"\ns3,20,3,4e-3',
    "runs of spaces": CLEAN.replace(",", "   ").replace("\n", " \n  "),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode(), 1),
    "xz": lzma.compress(CLEAN.encode()),
    "utf-8 with a mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows-1252": CLEAN.encode("cp1252"),
    "one stray byte": b"# 5 \xb5m\n" + CLEAN.encode(),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "title": "Heat shock, second run\n\n" + CLEAN,
    "padded title": "Heat shock,,,\n" + CLEAN,
    "comments": '# made by "hand\n# a,b,c,d\n' + CLEAN + "# the end\n",
    "commented header": "# " + CLEAN,
    "separator line": "sep=,\n" + CLEAN,
    "empty rows": "\n" + CLEAN.replace("\ns2", "\n,,,\n\ns2") + "\n\n",
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "trailing separators below the header": CLEAN.replace("\n", ",\n").replace(",\n", "\n", 1),
    "spaces around cells": CLEAN.replace(",", " , "),
    "all quoted": "".join(f'"{line}"\n' for line in CLEAN.replace(",", '","').splitlines()),
    "typographic minus": CLEAN.replace(",-", ",\N{MINUS SIGN}"),
    "R's short header": CLEAN.replace("sample,", "").replace(",", "\t"),
    "R's default": '"time" "A" "Bé"\n"s1" 0 1.5 -2\n"s2" 10 2.25 0.125\n"s3" 20 3 4e-3\n',
    "row numbers": ",sample,time,A,Bé\n0,s1,0,1.5,-2\n1,s2,10,2.25,0.125\n2,s3,20,3,4e-3\n",
    "transposed": "sample,s1,s2,s3\ntime,0,10,20\nA,1.5,2.25,3\nBé,-2,0.125,4e-3\n",
    "total row": CLEAN + "Total,30,6.75,-1.871\n",
    "GCT 1.3": cases.GCT_3,
    **{heading: CLEAN.replace("time", heading) for heading in ("Time", "TIME", "time_h")},
}


@pytest.mark.parametrize("form", SAVED)
def test_text_forms(write, form):
    data = read(write(SAVED[form]))
    assert columns(data) == VALUES
    assert data.samples["time"].to_dict() == {"s1": 0, "s2": 10, "s3": 20}


@pytest.mark.parametrize("index", [True, False])
def test_parquet(tmp_path, index):
    frame = pd.read_csv(io.StringIO(CLEAN))
    (frame.set_index("sample").rename_axis(None) if index else frame).to_parquet(tmp_path / "d")
    data = read(tmp_path / "d")
    assert columns(data) == VALUES
    assert list(data.values.index) == ["s1", "s2", "s3"]


def test_standard_input_and_pipes_are_read_once_and_recorded(monkeypatch, said):
    packed = gzip.compress(CLEAN.encode())
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(packed)))
    assert columns(read("-")) == VALUES
    outlet, inlet = os.pipe()
    os.write(inlet, packed)
    os.close(inlet)
    assert columns(read(f"/dev/fd/{outlet}")) == VALUES
    os.close(outlet)
    digest = hashlib.sha256(packed).hexdigest()
    assert [(entry["sha256"], entry["shape"]) for entry in said.inputs] == [(digest, [3, 2])] * 2


def test_series_matrix_characteristics_follow_their_names_not_their_lines(write):
    data = read(write(cases.SERIES_MATRIX), time="hours", series="strain")
    assert columns(data) == VALUES
    assert data.samples[["time", "series"]].to_numpy().tolist() == [[t, "wt"] for t in (0, 2, 4)]


def test_empty_and_truncated_geo_tables_are_refused(write):
    start, _ = cases.SERIES_MATRIX.split('"A"\t')
    assert "table of this GEO series matrix is empty" in refusal(
        write(start + "!series_matrix_table_end\n")
    )
    assert "truncated" in refusal(write(cases.SERIES_MATRIX[:-26]))


def test_soft_subsets_give_times(write):
    data = read(write(cases.SOFT))
    assert columns(data) == VALUES
    assert data.samples["time"].tolist() == [30, 30, 60]
    assert data.decisions["left_out"] == ["IDENTIFIER", "Gene ID"]


def test_gct_descriptions_are_left_out_even_when_numeric(write):
    assert columns(read(write(cases.GCT_2))) == VALUES
    assert "3 genes and 3 samples are announced" in refusal(
        write(cases.GCT_2.replace("2\t3\n", "3\t3\n", 1))
    )


def test_excel(write, said):
    rows = [["A title"], [], ["id", 0, 10, 20], *([name, *row] for name, row in VALUES.items())]
    assert columns(read(write(workbook(only=rows, blank=[])))) == VALUES
    path = write(workbook(notes=[["hello"]], data=[*rows, [date(2024, 3, 1), 1, 2, 3]]))
    assert "'notes', 'data'. Choose one with --sheet" in refusal(path)
    assert "no sheet 'Data'" in refusal(path, sheet="Data")
    assert list(read(path, sheet="data").values) == ["A", "Bé", "2024-03-01"]
    assert "into dates" in said.warnings[0]
    assert "not one" in refusal(write(CLEAN), sheet="data")


@pytest.mark.parametrize("layout", ["dense", "csr_matrix", "csc_matrix"])
def test_h5ad(write, layout):
    values = pd.DataFrame(VALUES).to_numpy()
    obs = {"time": [0, 10, 0], "series": ["x", "x", "y"]}
    data = read(write(h5ad(values, ["c1", "c2", "c3"], list(VALUES), layout, **obs)))
    assert columns(data) == VALUES
    assert data.samples.to_dict("list") == obs


def test_h5ad_that_points_at_another_file_is_refused(write):
    other = write(h5ad([[1.0]], ["c"], ["g"]), "other.h5ad")
    path = write(other.read_bytes(), "data.h5ad")
    with h5py.File(path, "r+") as file:
        del file["X"]
        file["X"] = h5py.ExternalLink(str(other), "X")
    assert "link to data elsewhere" in refusal(path)


@pytest.mark.parametrize(("module", "content"), [("h5py", 0), ("python_calamine", 1)])
def test_a_missing_extra_is_named(write, monkeypatch, module, content):
    path = write([h5ad([[1.0]], ["c"], ["g"]), workbook(a=[["x"]])][content])
    monkeypatch.setitem(sys.modules, module, None)
    assert "[formats]" in refusal(path)


def test_floats_are_read_exactly(write):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(300, 60)) * 10.0 ** rng.integers(-140, 140, (300, 60))
    path = write(pd.DataFrame(values).add_prefix("g").rename_axis("sample").to_csv())
    assert np.array_equal(read(path).values, values)


def test_sixty_thousand_columns(write):
    genes = range(60_000)
    rows = [["time", *(f"G{k}" for k in genes)], [0, *genes], [1, *(-k for k in genes)]]
    data = read(write("\n".join(",".join(map(str, row)) for row in rows)))
    assert data.values.shape == (2, 60_000)
    assert data.values["G59999"].tolist() == [59_999, -59_999]


def zipped():
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("data.csv", CLEAN)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("\n \n", "is empty"),
        ("sample,A,B\n", "header but no rows"),
        (CLEAN[:-8], "line 4: this row has 2 cells, but the table has 4 columns. The file may be"),
        (CLEAN.replace("0.125", "0.125,7"), "line 3: this row has 5 cells"),
        (CLEAN.replace(",0.125", ""), "The row on line 3 has too few cells"),
        (CLEAN.replace("s2", '"s2'), "line 3: a quote is opened"),
        ("1.5,2.5\n3.5,4.5\n", "holds values"),
        (gzip.compress(CLEAN.encode())[:-12], "truncated or damaged"),
        (CLEAN.encode("utf-16")[:-1], "truncated or damaged"),
        (bytes(range(256)), "this is binary data"),
        (zipped(), "zip archive"),
    ],
)
def test_broken_files_get_one_line_with_the_file_and_the_cause(write, content, message):
    found = refusal(write(content))
    assert message in found
    assert "data.csv" in found
    assert "\n" not in found


def test_absent_file_and_folder(tmp_path):
    assert "no such file" in refusal(tmp_path / "absent.csv")
    assert "is a folder" in refusal(tmp_path)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize(
    ("limit", "value"),
    [("MAX_BYTES", 1000), ("MAX_LINE_BYTES", 10), ("MAX_LINES", 100), ("MAX_CELLS", 400)],
)
def test_limits(write, monkeypatch, pack, limit, value):
    path = write(pack(("time,A,B,C,D\n" + "0,1,2,3,4\n" * 200).encode()))
    assert len(read(path).values) == 200
    monkeypatch.setattr(limits, limit, value)
    assert "the limit of" in refusal(path)


def test_small_files_that_announce_huge_tables_are_refused(write):
    assert "the limit of" in refusal(write(workbook(a=[[1], *[[]] * 20_000, {"XFD": 1}])))
    path = write(h5ad([[1.0]], ["c"], ["g"]))
    with h5py.File(path, "r+") as file:
        del file["X"]
        file.create_dataset("X", (10**6, 10**6), chunks=(10, 10), dtype=float)
    assert "the limit of" in refusal(path)
