"""Text tables: CSV, TSV and their relatives."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....errors import InputError
from ....messages import count
from ....names import unescape
from ... import limits
from ..numbers import parse_cells, parse_texts
from ..table import Table
from .decoding import Text
from .dialect import SEPARATORS, Rows, find_separator, has_decimal_commas, split, split_rows
from .header import find_header
from .lines import Lines

_PIECE_BYTES = 2**18
# The cells that repay loading a kernel, and those that also repay loading numba.
_CELLS_FOR_KERNEL, _CELLS_FOR_NUMBA = 100_000, 25_000_000
_SWAP_MARKS = np.frombuffer(bytes.maketrans(b",.", b".,"), np.uint8)


@dataclass(frozen=True, repr=False)
class _LineCells:
    lines: Lines
    separator: bytes
    width: int

    def columns(self, columns: Sequence[int]) -> list[list[str]]:
        if not self.lines or not columns:
            return [[] for _ in columns]
        separator, last = self.separator, max(columns)
        if list(columns) == [0] and self.width > 1:
            data, starts = self.lines.data, self.lines.starts.tolist()
            return [self._texts([data[start : data.find(separator, start)] for start in starts])]
        if len(columns) == 1:
            return [self._texts([line.split(separator, last + 1)[last] for line in self.lines])]
        rows = (line.split(separator, last + 1) for line in self.lines)
        chosen = [[cells[column] for column in columns] for cells in rows]
        return [self._texts(cells) for cells in zip(*chosen, strict=True)]

    def row(self, row: int) -> list[str]:
        return [unescape(cell) for cell in split(self.lines[row], self.separator)[: self.width]]

    def _texts(self, cells: Sequence[bytes]) -> list[str]:
        joined = self.separator.join(cells)
        texts = split(joined, self.separator)
        return [unescape(text) for text in texts] if b"'" in joined else texts


def parse_delimited(text: Text) -> Table:
    separator = find_separator(text.lines)
    rows = split_rows(text, separator)
    facts = {
        "format": "text",
        "encoding": text.encoding,
        "separator": SEPARATORS.get(separator or b""),
    }
    start, header = find_header(rows)
    return parse_body(rows.below(start), header, facts, separator)


def parse_body(
    rows: Rows, header: list[str], facts: dict[str, Any], written_with: bytes | None = None
) -> Table:
    """The table of which ``rows`` is the body; ``written_with`` is the file's own separator."""
    width = len(header)
    body, blocks = _without_blanks(rows, width)
    limits.check_cells(rows.label, len(body.lines), width)
    commas = has_decimal_commas(body, written_with)
    numbers = np.empty((len(body.lines), width))
    is_text = np.zeros(numbers.shape, dtype=bool)
    rest = _fill_plain_rows(body, commas, numbers)
    for piece in _pieces(body.lines.take(rest)):
        chosen = rest[piece]
        numbers[chosen], words = _parse_rows(body, chosen, width, commas)
        if words.any():
            is_text[chosen] = words
    table = Table(
        label=rows.label,
        header=[unescape(heading) if "'" in heading else heading for heading in header],
        numbers=numbers,
        is_text=is_text,
        cells=_LineCells(body.lines, body.separator, width),
        facts=facts | {"decimal_mark": "," if commas else "."},
        lines=body.numbers,
        blocks=blocks,
    )
    first = [text.replace(",", ".") for text in table.column(0)] if commas else table.column(0)
    numbers[:, 0], is_text[:, 0] = parse_texts(first)
    return table


def _without_blanks(rows: Rows, width: int) -> tuple[Rows, np.ndarray]:
    """The rows that hold cells, and how many blank lines are above each."""
    separator, lines = rows.separator, rows.lines
    blank = separator + b" \t"
    is_blank = lines.starts == lines.ends
    keep = ~is_blank
    first = np.frombuffer(lines.data, np.uint8)[lines.starts]
    for row in np.flatnonzero(np.isin(first, list(blank + b"#"))).tolist():
        line = lines[row]
        is_blank[row] = not line.strip(blank)
        is_comment = line.startswith(b"#") and (
            line.count(separator) < width - 1 or separator not in line.rstrip(blank)
        )
        keep[row] = not (is_blank[row] or is_comment)
    return rows.take(keep), np.cumsum(is_blank)[keep]


def _fill_plain_rows(body: Rows, commas: bool, numbers: np.ndarray) -> np.ndarray:
    """Take the compiled short cut where it saves time. Returns the rows that are left."""
    done = np.zeros(len(numbers), dtype=bool)
    if numbers.size >= (_CELLS_FOR_KERNEL if "numba" in sys.modules else _CELLS_FOR_NUMBA):
        from .decimals import parse_plain_rows

        lines, mark = body.lines, ord("," if commas else ".")
        data, spans = np.frombuffer(lines.data, np.uint8), (lines.starts, lines.ends)
        parse_plain_rows(data, spans, ord(body.separator), mark, numbers, done)
    return np.flatnonzero(~done)


def _pieces(lines: Lines) -> Iterator[slice]:
    """Runs of lines small enough to stay in the processor's cache."""
    start = 0
    while start < len(lines):
        stop = int(lines.ends.searchsorted(lines.ends[start] + _PIECE_BYTES))
        yield slice(start, stop)
        start = stop


def _cell_ends(lines: Lines, separator: bytes, width: int) -> tuple[np.ndarray, np.ndarray] | None:
    """The lines' characters and where each cell ends, if every line has ``width`` cells."""
    data, line_ends = lines.packed()
    closes = data == ord(separator)
    closes[line_ends] = True
    ends = closes.nonzero()[0]
    return (data, ends) if np.array_equal(ends[width - 1 :: width], line_ends) else None


def _parse_rows(
    body: Rows, rows: np.ndarray, width: int, commas: bool
) -> tuple[np.ndarray, np.ndarray]:
    found = _cell_ends(body.lines.take(rows), body.separator, width)
    if found is None:
        trimmed = [_trim(body, row, width) for row in rows.tolist()]
        found = _cell_ends(Lines.join(trimmed), body.separator, width)
    assert found is not None
    data, ends = found
    numbers, is_text = parse_cells(_SWAP_MARKS.take(data) if commas else data, ends, width)
    return numbers.reshape(-1, width), is_text.reshape(-1, width)


def _trim(body: Rows, row: int, width: int) -> bytes:
    """A line without its trailing separators, if that gives it the right number of cells."""
    line, separator = body.lines[row], body.separator
    cells = line.split(separator, width)
    if len(cells) == width or (len(cells) > width and not cells[width].strip(separator + b" ")):
        return separator.join(cells[:width])
    cut_short = len(cells) < width and row == len(body.lines) - 1
    remedy = "Check its separators and quotes."
    if cut_short:
        remedy = "The file may be truncated: fetch it again, or remove this line."
    raise InputError(
        f"{body.label}, line {body.numbers[row]}: this row has "
        f"{count(line.count(separator) + 1, 'cell')}, but the table has "
        f"{count(width, 'column')}. {remedy}"
    )
