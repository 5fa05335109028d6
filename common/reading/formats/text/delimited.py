"""Text tables, such as CSV and TSV: the body, and the header above it."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from statistics import mode
from typing import Any

import numpy as np

from ....errors import InputError
from ....messages import count, note, warn
from ....names import unescape
from ... import headings, limits
from ..table import Table, is_missing, parse_cells, parse_texts, to_number
from . import dialect
from .decoding import Lines, Text
from .dialect import Rows, find_separator, split, split_rows

_PIECE_BYTES = 2**18
# The cells that repay loading a kernel, and those that also repay loading numba.
_CELLS_FOR_KERNEL, _CELLS_FOR_NUMBA = 100_000, 25_000_000
_SWAP_MARKS = np.frombuffer(bytes.maketrans(b",.", b".,"), np.uint8)

_SAMPLE_LINES = 40
_SAMPLE_CELLS = 50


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
    start, header = find_header(rows)
    table = parse_body(rows.below(start), header, text_facts("text", text, separator), separator)
    return replace(table, header_line=int(rows.numbers[start]))


def text_facts(format: str, text: Text, separator: bytes | None) -> dict[str, Any]:
    called = dialect.SEPARATORS.get(separator or b"")
    return {"format": format, "encoding": text.encoding, "separator": called}


def parse_body(
    rows: Rows, header: list[str], facts: dict[str, Any], written_with: bytes | None = None
) -> Table:
    """The table of which ``rows`` is the body; ``written_with`` is the file's own separator."""
    width = len(header)
    body, blocks = _without_blanks(rows, width)
    limits.check_cells(rows.label, len(body.lines), width)
    guess = dialect.has_decimal_commas(body, written_with)
    commas = guess is not False
    try:
        numbers, is_text = _parse_numbers(body, width, commas)
    except _Ragged:
        body, short = _evened(body, width, written_with)
        facts = facts | ({"short_lines": short} if short else {})
        numbers, is_text = _parse_numbers(body, width, commas)
    if mark := dialect.grouping_mark(body, is_text):
        first_column = int(headings.heads_names(header[0]))
        body, commas = dialect.without_groups(body, mark, first_column), mark == ","
        numbers, is_text = _parse_numbers(body, width, commas)
    elif guess is None:
        warn(
            f"{rows.label}: commas in numbers such as 1,234 were read as decimal marks. "
            "If they separate thousands, save the file without them."
        )
    elif not commas and (cell := dialect.point_among_counts(body, numbers)):
        warn(
            f"{rows.label}: points in numbers such as {cell}, among whole numbers, were read as "
            "decimal marks. If they separate thousands, save the file without them."
        )
    header = [unescape(heading) if "'" in heading else heading for heading in header]
    cells = _LineCells(body.lines, body.separator, width)
    facts = facts | {"decimal_mark": "," if commas else "."}
    table = Table(rows.label, header, numbers, is_text, cells, facts, body.numbers, blocks=blocks)
    first = [text.replace(",", ".") for text in table.column(0)] if commas else table.column(0)
    numbers[:, 0], is_text[:, 0] = parse_texts(first)
    return table


def _parse_numbers(body: Rows, width: int, commas: bool) -> tuple[np.ndarray, np.ndarray]:
    """The numbers of all columns but the first, and the cells that hold text."""
    numbers = np.empty((len(body.lines), width))
    is_text = np.zeros(numbers.shape, dtype=bool)
    rest = _fill_plain_rows(body, commas, numbers)
    for piece in _pieces(body.lines.take(rest)):
        chosen = rest[piece]
        data, ends = _cell_ends(body.lines.take(chosen), body.separator, width)
        found, words = parse_cells(_SWAP_MARKS.take(data) if commas else data, ends, width)
        numbers[chosen] = found.reshape(-1, width)
        if words.any():
            is_text[chosen] = words.reshape(-1, width)
    return numbers, is_text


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
        is_short = line.count(separator) < width - 1 or separator not in line.rstrip(blank)
        keep[row] = not (is_blank[row] or (line.startswith(b"#") and is_short))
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


class _Ragged(Exception):
    """Some line has another number of cells than the header."""


def _cell_ends(lines: Lines, separator: bytes, width: int) -> tuple[np.ndarray, np.ndarray]:
    """The lines' characters, and where each cell ends."""
    data, line_ends = lines.packed()
    closes = data == ord(separator)
    closes[line_ends] = True
    ends = closes.nonzero()[0]
    if not np.array_equal(ends[width - 1 :: width], line_ends):
        raise _Ragged
    return data, ends


def _evened(body: Rows, width: int, written_with: bytes | None) -> tuple[Rows, list[int]]:
    """Rows with empty last cells taken off or put back, and the first lines that were short."""
    separator, lines = body.separator, list(body.lines)
    widths = [line.count(separator) + 1 for line in lines]
    # Between spaces an empty cell leaves no trace, so it may have been anywhere.
    may_lack = written_with != b" " and max(widths) >= width
    for row, (line, found) in enumerate(zip(lines, widths, strict=True)):
        cut_short = found < width and row == len(lines) - 1 and body.unfinished
        if found > width:
            *cells, surplus = line.split(separator, width)
            lines[row], fits = separator.join(cells), not surplus.strip(separator + b" ")
        else:
            lines[row] = line + separator * (width - found)
            is_footer = 0 < row == len(lines) - 1 and to_number(body.cells(row - 1)[-1]) is not None
            is_remark = found == 1 and (len(line.split()) > 1 or is_footer)
            fits = found == width or (may_lack and not cut_short and not is_remark)
        if not fits:
            remedy = "Check its separators and quotes."
            if cut_short:
                remedy = "The file may be truncated: fetch it again, or remove this line."
            raise InputError(
                f"{body.label}, line {body.numbers[row]}: this row has {count(found, 'cell')}, "
                f"but the table has {count(width, 'column')}. {remedy}"
            )
    short = body.numbers[np.array(widths) < width].tolist()
    if short:
        note(
            f"{body.label}: added empty cells to the end of {count(len(short), 'short row')}, "
            f"first on line {short[0]}."
        )
    return replace(body, lines=Lines.join(lines)), short[:5]


def find_header(rows: Rows) -> tuple[int, list[str]]:
    """The header's row, below titles and comments, and a heading for each column of the body."""
    blank = rows.separator + b" \t"
    filled = (row for row, line in enumerate(rows.lines) if line.strip(blank))
    comments, sample = [], []
    for row in filled:
        if not rows.lines[row].lstrip().startswith((b"#", b"sep=")):
            sample = [row, *islice(filled, _SAMPLE_LINES)]
            break
        comments.append(row)
    if not sample and not comments:
        raise InputError(f"{rows.label} is empty: it has only blank lines.")
    if comments and (not sample or _is_commented_header(rows, comments[-1], sample)):
        header = rows.cells(comments[-1])
        header[0] = header[0].lstrip("# ")
        return comments[-1], _fit_to_body(rows, header, comments[-1], sample)
    titles = 0
    while titles < len(sample) - 1 and _is_title(rows, sample[titles], sample[titles + 1 :]):
        titles += 1
    row = sample[titles]
    if titles:
        note(f"{rows.label}: skipped {count(titles, 'title line')} above line {rows.numbers[row]}.")
    return row, _fit_to_body(rows, rows.cells(row), row, sample[titles + 1 :])


def _width(rows: Rows, row: int) -> int:
    """The number of cells, not counting empty ones at the end."""
    return rows.lines[row].rstrip(rows.separator + b" ").count(rows.separator) + 1


def _full_width(rows: Rows, row: int) -> int:
    return rows.lines[row].count(rows.separator) + 1


def _first_cells(rows: Rows, row: int) -> list[str]:
    cells = rows.lines[row].split(rows.separator, _SAMPLE_CELLS)[:_SAMPLE_CELLS]
    return split(rows.separator.join(cells), rows.separator)


def _has_numbers(rows: Rows, row: int) -> bool:
    return any(to_number(cell) is not None for cell in _first_cells(rows, row))


def _heads_numbers(rows: Rows, below: list[int]) -> bool:
    """Whether the first of these rows is all words, and the second is not."""
    if len(below) < 2 or _has_numbers(rows, below[0]):
        return False
    cells = _first_cells(rows, below[0])[1:]
    return not any(cell and is_missing(cell) for cell in cells) and _has_numbers(rows, below[1])


def _is_commented_header(rows: Rows, row: int, below: list[int]) -> bool:
    """STRING and numpy put a # before the header; so does a first column called #."""
    width = _width(rows, row)
    if width < 2 or _full_width(rows, row) != _full_width(rows, below[0]):
        return False
    if width < _width(rows, below[0]) or _heads_numbers(rows, below):
        return False
    # A comment may happen to have as many cells as a header of times, which starts with a heading.
    from_header = _first_cells(rows, below[0])[0].lower() in ("", "id", "gene", "sample")
    return _has_numbers(rows, below[0]) and not from_header


def _is_title(rows: Rows, row: int, below: list[int]) -> bool:
    width = _width(rows, row)
    usual = mode([_width(rows, other) for other in below[len(below) // 3 :]])
    if rows.lines[row].startswith(b"#") or (width < usual - 1 and 2 * width <= usual):
        return True
    if width == 1 and usual == 2 and not _has_numbers(rows, below[0]):
        return not rows.lines[below[0]].startswith(b"NA")
    if width != usual and _width(rows, below[0]) >= usual - 1:
        return _heads_numbers(rows, below) and _width(rows, below[0]) > 1
    return False


def _fit_to_body(rows: Rows, header: list[str], row: int, body: list[int]) -> list[str]:
    named = _width(rows, row)
    if not body:
        return header[:named]
    widths = [_width(rows, other) for other in body]
    longer = mode([_full_width(rows, other) for other in body]) == len(header) + 1
    if longer and header[0] and 2 * widths.count(named + 1) > len(body):
        return ["", *header[:named]]  # R leaves out the heading of the row names
    return header[: max(named, *widths)]
