"""The compiled short cut gives Python's floats, or leaves the row alone."""

from decimal import Decimal
from random import Random

import numpy as np
import pytest

from grnfit.common import read
from grnfit.common.reading.formats.text import delimited
from grnfit.common.reading.formats.text.decimals import parse_plain_rows
from grnfit.common.reading.formats.text.decoding import Lines


def parse(cells):
    """Each cell as a row of its own: the numbers, and which rows the kernel took."""
    lines = Lines.join([f"name,{cell}".encode() for cell in cells])
    numbers, done = np.zeros((len(cells), 2)), np.zeros(len(cells), bool)
    data = np.frombuffer(lines.data, np.uint8)
    parse_plain_rows(data, (lines.starts, lines.ends), ord(","), ord("."), numbers, done)
    return numbers[:, 1], done


def assert_exact(cells):
    """Returns the share of the cells that the kernel took."""
    numbers, done = parse(cells)
    expected = np.array([float(cell) for cell in np.array(cells)[done]])
    assert numbers[done].tobytes() == expected.tobytes()
    return done.mean()


@pytest.mark.parametrize("style", ["{:.0f}", "{:.4f}", "{:.6g}", "{:.8E}", "{:.15g}", "{!r}"])
def test_usual_numbers_are_taken_and_exact(style):
    random = Random(0)
    values = [random.gauss(0, 1) * 10 ** random.randint(-4, 8) for _ in range(20_000)]
    assert assert_exact([style.format(value) for value in values]) > 0.99


def test_numbers_halfway_between_two_floats():
    values = np.random.default_rng(0).uniform(1, 2, 20_000) * 2.0 ** (np.arange(20_000) % 58)
    middles = [Decimal(value) + Decimal(np.spacing(value)) / 2 for value in values]
    assert assert_exact([f"{middle:.18g}" for middle in middles]) > 0.5


def test_any_string_of_digits_and_signs_is_exact_or_left():
    random, letters = Random(0), "0001234567899" * 2 + "..eE-+ /:x,"
    cells = ["".join(random.choices(letters, k=random.randint(0, 26))) for _ in range(50_000)]
    assert assert_exact([*cells, "-0", "-0.0", "1e400", "1e-400", "0." + "0" * 30 + "1"]) > 0.1


@pytest.mark.parametrize(("separator", "mark"), [(",", "."), ("\t", "."), (";", ",")])
def test_a_table_reads_the_same_with_and_without_it(tmp_path, monkeypatch, separator, mark):
    rows = [
        "gene a b c",
        "A 1.5 -2.25 3e-2",
        "B NA 1 2",
        "C 1e-300 +4.5 0.1",
        "D .5 5. 7 ",
        "E 1 2 3",
    ]
    path = tmp_path / "data.txt"
    path.write_text("\n".join(rows).replace(" ", separator).replace(".", mark))
    tables = []
    for cells in (0, 10**6):
        monkeypatch.setattr(delimited, "_CELLS_FOR_KERNEL", cells)
        tables.append(read(path, missing="mean").values)
    assert tables[0].equals(tables[1])
    assert tables[0].loc["a"].tolist() == [1.5, 1.5, 1e-300, 0.5, 1]
