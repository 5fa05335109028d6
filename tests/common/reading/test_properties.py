"""Random tables in random forms read back the same; damaged ones are read or refused."""

import csv
import gzip
import io
from contextlib import suppress
from random import Random

import pandas as pd
import pytest

from grnfit.common import InputError, read
from grnfit.common.loading.regression import as_regression
from grnfit.common.matrices.pairs import lagged_pairs
from grnfit.common.reading.side_files.lists import read_gene_list, read_gene_sets
from grnfit.common.reading.side_files.networks import read_matrix, read_network
from grnfit.common.reading.side_files.sheets import read_folds
from tests.common.reading import cases
from tests.helpers import grnfit

NAMES = [
    "NA",
    "nan",
    "None",
    "007",
    "2310009E13",
    "1377",
    "a,b",
    'x"y',
    "Gène",
    "p53;x",
    "two words",
]
NAMES += ["1-Mar", "<b>", "[red]", "5'end", "a|b", "TRUE", *(f"G{k}" for k in range(20))]


def random_frame(random):
    genes = random.sample(NAMES, random.randint(1, 8))
    lengths = [random.randint(2, 5) for _ in range(random.randint(1, 3))]
    digits = random.choice([0, 2, 5, 17])
    rows = {
        f"s{series}_{time}": [10 * time, f"run{series}"]
        + [round(random.gauss(0, 5), digits) * random.choice([1, 1, 1e-8, 1e8]) for _ in genes]
        for series, length in enumerate(lengths)
        for time in range(length)
    }
    frame = pd.DataFrame.from_dict(rows, orient="index", columns=["time", "series", *genes])
    return frame.loc[random.sample(list(rows), len(rows))]


def as_text(random, rows):
    separator = random.choice(",;\t")
    mark = random.choice(".,") if separator == ";" else "."
    padding = [""] * random.choice([0, 0, 2])
    ending = random.choice(["\n", "\r\n", "\r"])
    quoting = random.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    stream = io.StringIO(newline="")
    stream.write(random.choice(["", "# a comment" + ending, "Title" + ending * 2]))
    writer = csv.writer(stream, delimiter=separator, lineterminator=ending, quoting=quoting)
    for row in rows:
        writer.writerow(
            [repr(c).replace(".", mark) if type(c) is float else c for c in row] + padding
        )
        stream.write(ending * (random.random() < 0.1))
    data = stream.getvalue().encode(random.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return gzip.compress(data, mtime=0) if random.random() < 0.3 else data


def saved(random, frame):
    """The frame as the bytes of a file, and of a sample sheet if it then needs one."""
    values, sheet = frame.iloc[:, 2:], None
    form = random.choice(["text"] * 7 + ["parquet", "excel", "h5ad"])
    if form == "h5ad":
        obs = frame[["time", "series"]].to_dict("list")
        return cases.h5ad(values.to_numpy(), list(frame.index), list(values), **obs), None
    if form == "parquet":
        return frame.to_parquet(), None
    if random.random() < 0.5:
        listed = frame[["series", "time"]].sort_index().reset_index().to_numpy().tolist()
        sheet, frame = as_text(random, [["sample", "series", "time"], *listed]), values
    rows = [["", *frame], *map(list, frame.astype(object).itertuples())]
    if random.random() < 0.5:
        rows = [list(row) for row in zip(*rows, strict=True)]
    if form == "excel":  # openpyxl rounds floats, but stores text as it is
        return cases.workbook(data=[[str(cell) for cell in row] for row in rows]), sheet
    return as_text(random, rows), sheet


@pytest.mark.parametrize("seed", range(8))
def test_any_mix_of_forms_reads_back_the_same(write, seed):
    random = Random(seed)
    for _ in range(40):
        frame = random_frame(random)
        content, sheet = saved(random, frame)
        data = read(write(content), samples=sheet and write(sheet, "sheet"))
        found = data.samples[["time", "series"]].join(data.values)
        assert list(found) == list(frame)
        assert list(found.itertuples(name=None)) == list(frame.itertuples(name=None))


def damaged(random, content):
    data = bytearray(content)
    for _ in range(random.randint(1, 3)):
        start = random.randrange(len(data) + 1)
        stop = start + random.choice([0, 1, 1, 5, 40, len(data)])
        junk = [b"", b"", b'"', b"\n", b"\t", b",", b" ", b"#", b"-", b"NA", b"1e999", b"9" * 30]
        other = random.randrange(len(data) + 1)
        data[start:stop] = random.choice([*junk, random.randbytes(1), data[other : other + 30]])
    return bytes(data)


SIDE_FILES = [
    "source,target,weight\nA,B,1\nB,C,-0.5\n",
    "A\tB\t+\nB\tC\t-\n",
    "targets/regulators,A,B\nA,0,1\nB,0.5,0\n",
    '"gene"\n"A"\n"B"\n',
    "condName,prevCol,del.t\ns1,NA,NA\ns2,s1,10\ns3,s2,10\n",
    "sample,time,series\ns1,0,a\ns2,1h,a\ns3,0,b\n",
    "sample,y\ns1,1\ns2,2.5\ns3,0\n",
]


@pytest.mark.parametrize("seed", range(4))
def test_damaged_files_give_a_result_or_a_refusal(write, seed):
    random = Random(seed)
    fixed = [cases.SERIES_MATRIX, cases.SOFT, cases.GCT_2, cases.GCT_3, cases.course([0, 0, 1, 1])]
    outcomes, datasets = set(), []
    for attempt in range(100):
        whole = random.choice(fixed).encode()
        path = write(
            damaged(random, saved(random, random_frame(random))[0] if attempt % 2 else whole)
        )
        options = {
            "missing": random.choice([None, "interpolate", "mean", "drop-genes"]),
            "replicates": random.choice([None, None, "pair", "mean"]),
            "duplicates": random.choice([None, "mean"]),
        }
        with suppress(InputError):
            datasets.append(read(path, **options))
            lagged_pairs(datasets[-1])
        if attempt % 7 == 0:
            outcomes.add(grnfit("inspect", path, "--json", code=None).code)
    assert outcomes == {0, 2}
    assert 0 < len(datasets) < 100
    for data in datasets:
        assert data.values.abs().lt(float("inf")).all(axis=None)
        assert data.values.index.is_unique
        assert data.values.columns.is_unique


@pytest.mark.parametrize("seed", range(2))
def test_damaged_side_files_give_a_result_or_a_refusal(write, seed):
    random = Random(seed)
    data = write("sample,A,B\ns1,1,2\ns2,3,4\ns3,5,7\n")
    readers = [
        read_gene_list,
        read_gene_sets,
        read_matrix,
        read_folds,
        lambda path: read_network(path, directed=True),
        lambda path: lagged_pairs(read(data, samples=path), fewest=0),
        lambda path: as_regression(data, path),
    ]
    results = 0
    for _ in range(100):
        content = damaged(random, random.choice(SIDE_FILES).encode())
        path = write(content, random.choice(["side.txt", "side.txt", "side.sif"]))
        for reader in readers:
            with suppress(InputError):
                reader(path)
                results += 1
    assert 0 < results < 100 * len(readers)
