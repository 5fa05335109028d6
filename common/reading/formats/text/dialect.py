"""The separator, quotes and decimal mark of a text table."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from ....errors import InputError
from ..numbers import to_number
from .decoding import Text
from .lines import Lines

SEPARATORS = {b"\t": "tab", b";": "semicolon", b",": "comma", b"|": "bar", b" ": "space"}
# Text never holds this byte, so it can separate cells that have lost their quotes.
NUL = b"\0"

_SAMPLE_LINES = 40
_SAMPLE_BYTES = 2000
_QUOTED = re.compile(rb'"[^"]*"')
_QUOTED_NAME = re.compile(rb'"([^"]*)"')
_R_QUOTE = re.compile(r'\\"(?![\t ]|$)')
_LOOSE_COMMA = re.compile(rb"(?<!\d),|,(?!\d)")
_WITH_COMMA = re.compile(rb"[-+]?\d*,\d+(?:[eE][-+]?\d+)?")
_WITH_POINT = re.compile(rb"[-+]?\d*\.\d+(?:[eE][-+]?\d+)?")
_THOUSANDS = re.compile(rb"[-+]?[1-9]\d{0,2},\d{3}")


@dataclass(frozen=True, repr=False)
class Rows:
    """Lines without quotes, in which every ``separator`` ends a cell."""

    label: str
    lines: Lines
    separator: bytes
    numbers: np.ndarray  # where each line is in the file
    unfinished: bool = False  # the file's last line has no line ending

    def cells(self, row: int) -> list[str]:
        return split(self.lines[row], self.separator)

    def take(self, rows: slice | np.ndarray) -> "Rows":
        return replace(self, lines=self.lines.take(rows), numbers=self.numbers[rows])

    def below(self, row: int) -> "Rows":
        return self.take(slice(row + 1, None))


def split(line: bytes, separator: bytes) -> list[str]:
    return [cell.strip() for cell in line.decode().split(separator.decode())]


def find_separator(lines: Lines) -> bytes | None:
    """The separator that most lines hold, or None for a single column."""
    filled = (line for line in lines if line.strip() and not line.startswith(b"#"))
    sample = [_QUOTED.sub(b"q", line[:_SAMPLE_BYTES]) for line in islice(filled, _SAMPLE_LINES)]
    sample = [line.strip(b" ") for line in sample or [lines[0][:_SAMPLE_BYTES]]]
    late = sample[len(sample) // 3 :]  # clear of any title
    found = [mark for mark in SEPARATORS if 2 * sum(mark in line for line in late) > len(late)]
    if not found and sample:
        found = [mark for mark in SEPARATORS if mark != b" " and mark in sample[0]]
        found = [mark for mark in found if any(mark in line for line in sample[1:])]
    if b"\t" in found:
        return b"\t"
    if b";" in found and len({line.count(b";") for line in late}) == 1:
        with_semicolons, with_commas = (sum(m in line for line in sample) for m in (b";", b","))
        if with_semicolons > with_commas:
            return b";"
    if b" " in found and (b";" in found or (b"," in found and any(map(_LOOSE_COMMA.search, late)))):
        found.remove(b" ")
    if found == [b","] and _is_one_column_of_decimals(sample):
        return None
    if len(found) == 1:
        return found[0]
    return max(found, key=lambda mark: _fitness(late, mark), default=None)


def resaved_separator(line: bytes) -> bytes:
    """The separator of a format that has tabs, unless a spreadsheet has saved it as CSV."""
    return next((mark for mark in (b"\t", b";", b",") if mark in line), b"\t")


def _is_one_column_of_decimals(sample: list[bytes]) -> bool:
    body = sample[1:]
    if b"," in sample[0] or not all(re.fullmatch(rb"-?\d+(,\d+)?", line) for line in body):
        return False
    return any(not line.startswith(b"%d," % row) for row, line in enumerate(body, 1))


def _fitness(sample: list[bytes], mark: bytes) -> float:
    """The share of cells that are numbers when the lines are split at a mark."""
    cells = [cell for line in sample for cell in line.split(None if mark == b" " else mark)]
    numbers = sum(to_number(cell.decode(errors="replace").strip()) is not None for cell in cells)
    return numbers / len(cells)


def split_rows(text: Text, separator: bytes | None) -> Rows:
    numbers = text.first_line + np.arange(len(text.lines))
    if not text.has_quotes and separator != b" ":
        return Rows(text.label, text.lines, separator or NUL, numbers, text.unfinished)
    separator = separator or NUL
    lines, starts = [], []
    remaining = enumerate(text.lines, text.first_line)
    for number, line in remaining:
        starts.append(number)
        if b'"' not in line or (line.startswith(b"#") and line.count(b'"') % 2):
            lines.append(_resplit(line, separator))
        elif line.count(b'"') == 2 and (name := _QUOTED_NAME.match(line)) and separator != b" ":
            lines.append(name[1] + line[name.end() :].replace(separator, NUL))
        else:
            lines.append(_unquote(line, remaining, separator, f"{text.label}, line {number}"))
    return Rows(text.label, Lines.join(lines), NUL, np.array(starts, dtype=int), text.unfinished)


def _resplit(line: bytes, separator: bytes) -> bytes:
    return NUL.join(line.split()) if separator == b" " else line.replace(separator, NUL)


def _unquote(line: bytes, rest: Iterator[tuple[int, bytes]], separator: bytes, place: str) -> bytes:
    """One record, which goes on into the ``rest`` of the lines while a quote is open."""
    unclosed = InputError(f"{place}: a quote is opened and never closed. Close it or remove it.")

    def feed() -> Iterator[str]:
        first = line.decode().strip(" ")
        yield (first if separator in b",;" else _R_QUOTE.sub('""', first)) + "\n"
        for _, following in rest:
            yield following.decode() + "\n"
        raise unclosed

    try:
        cells = next(csv.reader(feed(), delimiter=separator.decode(), skipinitialspace=True))
    except csv.Error:
        raise unclosed from None
    return "\0".join(cells).encode()


def has_decimal_commas(rows: Rows, written_with: bytes | None) -> bool | None:
    """Whether numbers are written as 1,5; None if they probably are, but all look like 1,234."""
    if rows.separator == b"," or b"," not in rows.lines.data:
        return False
    kinds: Counter[str] = Counter()
    for line in islice((line for line in rows.lines if b"," in line), _SAMPLE_LINES):
        for cell in map(bytes.strip, line.split(rows.separator, _SAMPLE_BYTES)[:_SAMPLE_BYTES]):
            if _WITH_COMMA.fullmatch(cell):
                kinds["unsure" if _THOUSANDS.fullmatch(cell) else "comma"] += 1
            elif _WITH_POINT.fullmatch(cell):
                kinds["point"] += 1
            elif cell.isdigit():
                kinds["whole"] += 1
    if kinds["comma"] + kinds["unsure"] <= kinds["point"]:
        return False
    if kinds["comma"] or written_with == b";":
        return True
    return False if kinds["point"] or 2 * kinds["whole"] > kinds["unsure"] else None
