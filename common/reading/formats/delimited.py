"""Text tables: CSV, TSV and their relatives."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...errors import InputError
from ...wording import count
from .. import limits
from ..names import unescape
from .dialect import SEPARATORS, Rows, find_separator, has_decimal_commas, split, split_rows
from .header import find_header
from .numbers import parse_cells, parse_texts
from .table import Table
from .text import Text

_PIECE_BYTES = 2**18
_SWAP_MARKS = bytes.maketrans(b",.", b".,")


@dataclass(frozen=True, repr=False)
class _LineCells:
    lines: list[bytes]
    separator: bytes

    def columns(self, columns: Sequence[int]) -> list[list[str]]:
        if not self.lines or not columns:
            return [[] for _ in columns]
        separator, last = self.separator, max(columns)
        if last == 0:
            return [self._texts([line.partition(separator)[0] for line in self.lines])] * len(
                columns
            )
        if len(columns) == 1:
            return [self._texts([line.split(separator, last + 1)[last] for line in self.lines])]
        rows = (line.split(separator, last + 1) for line in self.lines)
        chosen = [[cells[column] for column in columns] for cells in rows]
        return [self._texts(cells) for cells in zip(*chosen, strict=True)]

    def row(self, row: int) -> list[str]:
        return [unescape(cell) for cell in split(self.lines[row], self.separator)]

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
    return parse_body(below(rows, start), header, facts, separator)


def below(rows: Rows, row: int) -> Rows:
    return replace(rows, lines=rows.lines[row + 1 :], numbers=rows.numbers[row + 1 :])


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
    for piece in _pieces(body.lines):
        data, ends = _join(body, piece, width)
        values, words = parse_cells(data.translate(_SWAP_MARKS) if commas else data, ends, width)
        numbers[piece] = values.reshape(-1, width)
        if words.any():
            is_text[piece] = words.reshape(-1, width)
    table = Table(
        label=rows.label,
        header=[unescape(heading) if "'" in heading else heading for heading in header],
        numbers=numbers,
        is_text=is_text,
        cells=_LineCells(body.lines, body.separator),
        facts=facts | {"decimal_mark": "," if commas else "."},
        lines=np.asarray(body.numbers),
        blocks=blocks,
    )
    first = [text.replace(",", ".") for text in table.column(0)] if commas else table.column(0)
    numbers[:, 0], is_text[:, 0] = parse_texts(first)
    return table


def _without_blanks(rows: Rows, width: int) -> tuple[Rows, np.ndarray]:
    """The rows that hold cells, and how many blank lines are above each."""
    separator, lines = rows.separator, rows.lines
    blank = separator + b" \t"
    doubtful = blank + b"#"
    is_blank = np.zeros(len(lines), dtype=bool)
    keep = np.ones(len(lines), dtype=bool)
    for row in [row for row, line in enumerate(lines) if not line or line[0] in doubtful]:
        is_blank[row] = not lines[row].strip(blank)
        is_comment = lines[row].startswith(b"#") and (
            lines[row].count(separator) < width - 1 or separator not in lines[row].rstrip(blank)
        )
        keep[row] = not (is_blank[row] or is_comment)
    kept = np.flatnonzero(keep).tolist()
    body = Rows(
        rows.label, [lines[row] for row in kept], separator, [rows.numbers[row] for row in kept]
    )
    return body, np.cumsum(is_blank)[keep]


def _pieces(lines: list[bytes]) -> Iterator[slice]:
    """Runs of lines small enough to stay in the processor's cache."""
    ends = np.cumsum(np.fromiter(map(len, lines), np.int64, len(lines)))
    start = 0
    while start < len(lines):
        stop = int(np.searchsorted(ends, ends[start] + _PIECE_BYTES))
        yield slice(start, stop)
        start = stop


def _join(body: Rows, piece: slice, width: int) -> tuple[bytes, np.ndarray]:
    """The lines as one run of cells, and where each cell ends."""
    lines = body.lines[piece]
    data = body.separator.join([*lines, b""])
    ends = np.flatnonzero(np.frombuffer(data, np.uint8) == ord(body.separator))
    line_ends = np.cumsum(np.fromiter(map(len, lines), np.int64, len(lines)) + 1) - 1
    if np.array_equal(ends[width - 1 :: width], line_ends):
        return data, ends
    body.lines[piece] = [_trim(body, row, width) for row in range(piece.start, piece.stop)]
    return _join(body, piece, width)


def _trim(body: Rows, row: int, width: int) -> bytes:
    """A line without its trailing separators, if that gives it the right number of cells."""
    line, separator = body.lines[row], body.separator
    cells = line.split(separator, width)
    if len(cells) == width or (len(cells) > width and not cells[width].strip(separator + b" ")):
        return separator.join(cells[:width])
    cut_short = len(cells) < width and row == len(body.lines) - 1
    remedy = "The file may be truncated." if cut_short else "Check its separators and quotes."
    raise InputError(
        f"{body.label}, line {body.numbers[row]}: this row has "
        f"{count(line.count(separator) + 1, 'cell')}, but the table has "
        f"{count(width, 'column')}. {remedy}"
    )
