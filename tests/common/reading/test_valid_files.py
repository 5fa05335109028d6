"""Long tables, RES, CLS, grouped digits, hidden sheets, and files that are cut short."""

import bz2
import gzip
import io
import lzma
import struct
import zlib

import openpyxl
import pandas as pd
import pyarrow as pa
import pytest

from grnfit.common import read
from grnfit.common.loading.regression import as_regression
from grnfit.common.reading.formats import source
from tests.common.reading.cases import CLEAN, VALUES, columns, refusal, workbook

WIDE = pd.read_csv(io.StringIO(CLEAN))
LONG = WIDE.melt(["sample", "time"], var_name="gene")


def bgzip(data):
    deflated = zlib.compress(data, wbits=-15)
    header = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0" + struct.pack("<H", len(deflated) + 25)
    return header + deflated + struct.pack("<II", zlib.crc32(data), len(data))


def zstd(data):
    return pa.compress(data, "zstd", asbytes=True)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zstd, bgzip])
def test_every_stream_is_read_whole_or_refused(write, monkeypatch, pack):
    monkeypatch.setattr(source, "BLOCK_BYTES", 23)
    first, second = (pack(part.encode()) for part in CLEAN.replace("s3", "|s3").split("|"))
    whole = first + second + bgzip(b"") * (pack is bgzip)
    assert columns(read(write(whole))) == VALUES
    for end in range(len(first) + (pack is not bgzip), len(whole), 3):
        assert "truncated or damaged" in refusal(write(whole[:end]))
    assert "truncated or damaged" in refusal(write(whole.replace(second, b"?" + second[1:])))


def test_padding_between_streams_hides_nothing(write):
    parts = (lzma.compress(part.encode()) for part in CLEAN.replace("s3", "|s3").split("|"))
    assert columns(read(write(bytes(4).join(parts) + bytes(8)))) == VALUES


def test_rows_that_lack_their_last_cells_have_missing_values(write):
    trimmed = "gene\ta\tb\tc\nA\t1\t3\nB\t1\t2\t3\nC\t4\n"
    assert columns(read(write(trimmed), missing="mean"))["C"] == [4, 4, 4]
    assert "line 2 has too few cells" in refusal(write(trimmed))
    for text in (
        trimmed[:-1],
        trimmed + "END\n",
        trimmed.replace("\t", " "),
        trimmed.replace("\t2\t3", "\t2"),
    ):
        assert "this row has" in refusal(write(text), missing="mean")


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        ("2,103.6;5.5;1,200", [2103.6, 5.5, 1200]),
        ("2.103,6;5,5;1.200", [2103.6, 5.5, 1200]),
        ("2 103,6;5,5;-1\N{NARROW NO-BREAK SPACE}200", [2103.6, 5.5, -1200]),
        ("2'103.6;5.5;1'200", [2103.6, 5.5, 1200]),
        ("1,234,567;1,200;3,400", [1234567, 1200, 3400]),
        ("1.234.567;12;3.400", [1234567, 12, 3400]),
        ("1\N{NO-BREAK SPACE}200;7;8", [1200, 7, 8]),
        ("7,125;7.12;8.5", None),
        ("2,103.6;2.103,6;1", None),
    ],
)
@pytest.mark.parametrize("transposed", [False, True])
def test_grouped_digits(write, cells, values, transposed):
    rows = [["gene" if transposed else "sample", "A"], *zip("xyz", cells.split(";"), strict=True)]
    path = write("\n".join(map("\t".join, zip(*rows, strict=True) if transposed else rows)))
    if values is None:
        assert "not a finite number" in refusal(path)
    else:
        assert columns(read(path)) == {"A": values}


def test_points_that_may_separate_thousands_get_a_warning(write, said):
    read(write("gene\ta\tb\nA\t240\t1.5\nB\t17\t1.647\n"))
    assert "decimal marks" not in str(said.warnings)
    read(write("gene\ta\tb\nA\t240\t1.500\nB\t17\t1.647\n"))
    assert "such as 1.500" in said.warnings[-1]


def test_a_hidden_sheet_is_read_only_by_name(write):
    rows = [["sample", "A"], ["s", 1]]
    book = openpyxl.load_workbook(io.BytesIO(workbook(old=[*rows, ["t", 2]], new=rows)))
    book["old"].sheet_state, book.active = "veryHidden", 1
    book.save(path := write(""))
    assert columns(read(path)) == {"A": [1]}
    assert columns(read(path, sheet="old")) == {"A": [1, 2]}


@pytest.mark.parametrize(
    "long",
    [
        LONG,
        LONG[["value", "gene", "time"]],
        LONG.rename(columns={"gene": "variable"}),
        LONG.rename(columns={"value": "logCPM", "sample": "library"}),
        LONG.assign(length=LONG["gene"].str.len(), call=[*"PAPPPA"], error=LONG["value"] / 7),
    ],
    ids=range(5),
)
def test_long_tables(write, long):
    data = read(write(long.to_csv()))
    assert columns(data) == VALUES
    assert data.samples["time"].tolist() == [0, 10, 20]


def test_long_tables_without_telling_headings(write):
    stacked = WIDE.set_index("sample")[list(VALUES)].stack()
    assert columns(read(write(stacked.to_csv()), genes_in="rows")) == VALUES
    path = write(stacked.rename_axis(["Var1", "Var2"]).rename("value").to_csv())
    assert "--gene-column" in refusal(path)
    assert columns(read(path, gene_column="Var2")) == VALUES


def test_long_tables_lose_nothing(write, said):
    twice = pd.concat([LONG.assign(series="a"), LONG.assign(series="b", value=LONG["value"] * 3)])
    assert read(write(twice.to_csv(index=False))).samples["series"].tolist() == [*"aaabbb"]
    path = write(twice.drop(columns="series").to_csv(index=False))
    assert "--duplicates" in refusal(path)
    assert columns(read(path, duplicates="mean"))["A"] == [3, 4.5, 6]
    path = write(LONG.assign(tpm=LONG["value"] * 2).to_csv(index=False))
    assert "--layer" in refusal(path)
    assert columns(read(path, layer="tpm"))["A"] == [3, 4.5, 6]
    assert "--missing" in refusal(write(LONG[1:].to_csv(index=False)))
    assert "no row for 1 pair" in said.warnings[-1]
    assert "line 3: gene 'A'" in refusal(write(LONG.to_csv(index=False).replace("2.25", "x")))


def test_a_wide_table_with_a_column_of_genes_stays_wide(write):
    assert list(read(write("time,gene,A,B\n0,x,1,2\n1,x,3,4\n0,y,5,6\n1,y,7,9\n")).values) == [
        *"AB"
    ]
    assert read(write("gene,kind,s1\nA,x,1\nB,x,2\nC,y,3\nD,y,4\n")).values.shape == (1, 4)


RES = "Description\tAccession\ts1\t\ts2\t\ts3\n\tscale=1\t\tscale=2\t\t\n2\n" + "".join(
    f"about {gene}\t{gene}" + "".join(f"\t{value}\tP" for value in values) + "\n"
    for gene, values in VALUES.items()
)


def test_res(write):
    assert columns(read(write(RES))) == columns(read(write(RES.replace("\t", ",")))) == VALUES
    assert next(iter(read(write(RES), gene_column="Description").values)) == "about A"
    assert "3 genes are announced" in refusal(write(RES.replace("\n2\n", "\n3\n")))


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("3 2 1\n# ill well\n1 0 1\n", [1, 0, 1]),
        ("3\t2\t1\n#well\till\nill\twell\twell", [1, 0, 0]),
        ("3 2 1\r\n# well ill\r\nw i\r\nw\r\n", [0, 1, 0]),
        ("#numeric\n#dose\n0.5 1 2\n", [0.5, 1, 2]),
    ],
)
def test_cls(write, text, values):
    assert as_regression(write(RES), write(text, "y.cls")).response.tolist() == values


def test_cls_that_cannot_be_a_response(write):
    for text, cause in (("3 3 1\n# a b c\n0 1 2", "two classes"), ("3 2 1\n# a b\n0 1", "line 1")):
        assert cause in refusal(write(RES), write(text, "y.cls"), reader=as_regression)
