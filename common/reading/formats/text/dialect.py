"""How a text table is written: its separator, quotes, decimal mark and groups of digits."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from ....errors import InputError
from ..table import to_number
from .decoding import Lines, Text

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

# Digits in groups of three: 2,103.6, 2.103,6, 2 103,6, 2'103.6 and India's 1,02,103.6.
_SAMPLE_ROWS, _SAMPLE_CELLS = 200, 500
_SPACERS = " '\N{RIGHT SINGLE QUOTATION MARK}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}"
_OTHER_MARK = {".": ",", ",": "."}
_SIGN = "[-+\N{MINUS SIGN}]?"
_DIGITS = re.compile(rf"{_SIGN}\d[\d.,{_SPACERS}]*")
_EITHER = re.compile(rf"{_SIGN}[1-9]\d{{0,2}}[.,]\d{{3}}")  # a thousand and more, or a decimal
_PLAIN = {mark: re.compile(rf"{_SIGN}\d+(?:[{mark}]\d*)?") for mark in _OTHER_MARK}
_GROUPED = {
    mark: re.compile(
        rf"{_SIGN}[1-9]\d{{0,2}}([{other}{_SPACERS}])(?:\d{{3}}\1|(?<=,)\d\d,)*\d{{3}}(?:[{mark}]\d+)?"
    )
    for mark, other in _OTHER_MARK.items()
}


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

    def header(self, row: int) -> list[str]:
        """The cells, less the empty ones at the end."""
        cells = self.cells(row)
        while len(cells) > 1 and not cells[-1]:
            cells.pop()
        return cells

    def listed(self) -> list[list[str]]:
        """The cells of every row, but for blank lines and comments."""
        rows = map(self.cells, range(len(self.lines)))
        return [row for row in rows if any(row) and not row[0].startswith(("#", "sep="))]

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
            lines.append(NUL.join(line.split(None if separator == b" " else separator)))
        elif line.count(b'"') == 2 and (name := _QUOTED_NAME.match(line)) and separator != b" ":
            lines.append(name[1] + line[name.end() :].replace(separator, NUL))
        else:
            lines.append(_unquote(line, remaining, separator, f"{text.label}, line {number}"))
    return Rows(text.label, Lines.join(lines), NUL, np.array(starts, dtype=int), text.unfinished)


def exported_rows(text: Text, form: re.Pattern[str]) -> dict[int, list[str]]:
    """The cells of each line, if all have the form that ``export`` writes.

    There a # or a quote is part of a name.
    """
    rows = {}
    for number, line in enumerate(map(bytes.decode, text.lines), text.first_line):
        if form.fullmatch(line) and not line.endswith("\t"):
            rows[number] = line.split("\t")
        elif line:
            return {}
    return rows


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
    first = islice(rows.lines, _SAMPLE_LINES)
    others = (line.split(rows.separator, _SAMPLE_CELLS) for line in first)
    kinds["point"] += any(_WITH_POINT.fullmatch(cell.strip()) for cells in others for cell in cells)
    return False if kinds["point"] or 2 * kinds["whole"] > kinds["unsure"] else None


def grouping_mark(body: Rows, is_text: np.ndarray) -> str | None:
    """The decimal mark, if some numbers are in groups and only one mark makes sense of them all."""
    if not is_text[:, 1:].any():
        return None
    rows = np.argsort(-is_text.sum(axis=1), kind="stable")[:_SAMPLE_ROWS]
    wordy = np.argsort(~is_text[rows, 1:].any(axis=0), kind="stable")[:_SAMPLE_CELLS] + 1
    sample = [body.cells(row) for row in rows.tolist()]
    columns = [[cells[k] for cells in sample if k < len(cells)] for k in wordy.tolist()]
    columns = [list(filter(_DIGITS.fullmatch, cells)) for cells in columns if _holds_numbers(cells)]
    marks = [mark for mark in _OTHER_MARK if _mark_explains(mark, columns)]
    in_doubt = marks[1:] and any("." in cell or "," in cell for cells in columns for cell in cells)
    return marks[0] if marks and not in_doubt else None


def _holds_numbers(cells: list[str]) -> bool:
    """A column of lists, such as 12345,678, is annotation, and says nothing."""
    patterns = (*_PLAIN.values(), *_GROUPED.values())
    worded = [cell for cell in cells if len(cell) > 4 or _DIGITS.fullmatch(cell)]
    numbers = sum(any(pattern.fullmatch(cell) for pattern in patterns) for cell in worded)
    return 10 * numbers > 8 * len(worded)


def _mark_explains(mark: str, columns: list[list[str]]) -> bool:
    grouped = [[cell for cell in cells if not _PLAIN[mark].fullmatch(cell)] for cells in columns]
    every = [cell for cells in grouped for cell in cells]
    if not every or not all(map(_GROUPED[mark].fullmatch, every)):
        return False
    if not all(map(_EITHER.fullmatch, every)):
        return True
    # 1,234 beside 0.5 may be a slip of the pen. It is a count only in columns of whole numbers.
    counts = [cell for cells, own in zip(columns, grouped, strict=True) if own for cell in cells]
    decimals = [cell for cells in columns for cell in cells if mark in cell]
    whole = len(counts) > len(every) and not any(mark in cell for cell in counts)
    return whole and not all(map(_EITHER.fullmatch, decimals))


def without_groups(body: Rows, mark: str, first: int) -> Rows:
    """The rows with plain numbers, from the column ``first`` on."""
    is_grouped, separator = _GROUPED[mark].fullmatch, body.separator
    lines = []
    for line in body.lines:
        cells = split(line, separator)
        for place, cell in enumerate(cells[first:], first):
            if found := is_grouped(cell):
                cells[place] = cell.replace(found[1], "")
        lines.append(separator.join(map(str.encode, cells)))
    return replace(body, lines=Lines.join(lines))


def point_among_counts(body: Rows, numbers: np.ndarray) -> str | None:
    """A cell such as 1.647, if counts stop short of 1000 and every fraction is like it."""
    sample = numbers[:_SAMPLE_ROWS, 1:_SAMPLE_CELLS]
    is_fraction = sample > np.floor(sample)
    if not is_fraction.any() or not 100 <= sample[sample == np.floor(sample)].max(initial=0) < 1000:
        return None
    if 2 * is_fraction.sum() > sample.size:
        return None
    cells = []
    for row in np.flatnonzero(is_fraction.any(axis=1)).tolist():
        own = body.cells(row)
        cells += [own[column + 1] for column in np.flatnonzero(is_fraction[row]).tolist()]
    return cells[0] if all(map(_EITHER.fullmatch, cells)) else None
