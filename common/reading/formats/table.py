"""What every parser returns: a table of cells, with their correctly rounded numbers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

_MISSING = frozenset(("", "na", "n/a", "nan", "null", "none", "#n/a", "<na>", "-", ".", "?"))
_NUMBER = r"[-+]?(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[-+]?[0-9]+)?|inf|infinity)"
_IS_NUMBER = re.compile(_NUMBER, re.IGNORECASE | re.ASCII)
_STARTS_NUMBER = np.zeros(256, dtype=bool)
_STARTS_NUMBER[list(b"0123456789+-.")] = True
_FEW_CELLS = 1000
_IN_THREES = re.compile(r"[1-9]\d{0,2}(?:[.,]\d{3})+(?![\d.,])")


class Cells(Protocol):
    """The exact text of a table's body, made only when asked for."""

    def columns(self, columns: Sequence[int]) -> list[list[str]]: ...

    def row(self, row: int) -> list[str]: ...


@dataclass(frozen=True, repr=False)
class _BelowFirstRow:
    first: list[str]
    rest: Cells

    def columns(self, columns: Sequence[int]) -> list[list[str]]:
        below = zip(columns, self.rest.columns(columns), strict=True)
        return [[self.first[column], *cells] for column, cells in below]

    def row(self, row: int) -> list[str]:
        return self.rest.row(row - 1) if row else self.first


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """A header and a rectangular body, each cell of which is a number, text or missing."""

    label: str
    header: list[str]
    numbers: np.ndarray  # rows x columns; NaN where a cell is text or missing
    is_text: np.ndarray  # rows x columns
    cells: Cells
    facts: dict[str, Any] = field(default_factory=dict)  # format, encoding, separator
    lines: np.ndarray | None = None  # the line of the file that each row is on
    header_line: int = 1
    blocks: np.ndarray | None = None  # the number of blank lines above each row
    # What the format itself says:
    genes_in: str | None = None
    annotation_columns: Sequence[int] = ()
    sample_annotations: dict[str, list[str]] = field(default_factory=dict)
    gene_annotations: dict[str, list[str]] = field(default_factory=dict)  # not among the columns
    genes_only: bool = False  # sample annotations are never among the values
    # Blocks of samples by genes, however the file lies; numbers and is_text are then stand-ins.
    sparse: Any = None
    _columns: dict[int, list[str]] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.numbers)

    def column(self, column: int) -> list[str]:
        if column not in self._columns:
            self._columns[column] = self.cells.columns([column])[0]
        return self._columns[column]

    def annotations(self, columns: Sequence[int]) -> list[list[str]]:
        """The cells of some columns, with a point in every number whatever the file's mark."""
        return [list(map(self.with_point, cells)) for cells in self.cells.columns(columns)]

    def with_point(self, cell: str) -> str:
        """As in English: where the file has decimal commas, 1,5 is 1.5 and 1.200 is 1,200."""
        if self.facts.get("decimal_mark") != ",":
            return cell
        marked = ("," in cell and to_number(cell) is not None) or _IN_THREES.match(cell)
        return cell.translate(str.maketrans(",.", ".,")) if marked else cell

    def without_header(self) -> "Table":
        """The table of a file whose first row is not a header; the columns are numbered."""
        first = np.array([to_number(cell) for cell in self.header], dtype=float)
        is_text = np.isnan(first) & [not is_missing(cell) for cell in self.header]
        return replace(
            self,
            header=[f"column {k + 1}" for k in range(len(self.header))],
            numbers=np.vstack([first, self.numbers]),
            is_text=np.vstack([is_text, self.is_text]),
            cells=_BelowFirstRow(self.header, self.cells),
            lines=None if self.lines is None else np.append(self.header_line, self.lines),
        )

    def place(self, row: int) -> str:
        if self.lines is None:
            return f"{self.label}, row {row + 1}"
        return f"{self.label}, line {self.lines[row]}"

    def is_text_column(self, column: int) -> bool:
        numbers = np.count_nonzero(~np.isnan(self.numbers[:, column]))
        return bool(np.count_nonzero(self.is_text[:, column]) > numbers)

    def has_fractions(self, column: int) -> bool:
        """Whether most of a column is numbers that are not whole, and so not identifiers."""
        numbers = self.numbers[:, column]
        return bool(2 * np.count_nonzero(numbers > np.floor(numbers)) > len(numbers))

    def counts_rows(self) -> bool:
        """Whether the first column is only the row numbers that pandas or R write."""
        if self.header[0] not in ("", "Unnamed: 0") or len(self.header) < 2:
            return False
        return is_count(self.numbers[:, 0])


def is_count(numbers: np.ndarray) -> bool:
    """Whether numbers go up in ones from 0 or 1."""
    return len(numbers) == 0 or (numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all()))


def is_missing(text: str) -> bool:
    return text.lower() in _MISSING


def to_number(text: str) -> float | None:
    """The number in one cell, with either decimal mark, or None."""
    text = text.replace(",", ".").replace("\N{MINUS SIGN}", "-")
    return float(text) if _IS_NUMBER.fullmatch(text) else None


def parse_texts(texts: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """The number in each cell or NaN, and whether the cell holds text."""
    if len(texts) > _FEW_CELLS:
        return _parse_any(pa.array(texts, pa.large_string()))
    # Arrow takes longer to set up its patterns than Python takes for a few cells.
    cells = [text.strip().replace("\N{MINUS SIGN}", "-") for text in texts]
    numbers = np.array([float(cell) if _IS_NUMBER.fullmatch(cell) else np.nan for cell in cells])
    return numbers, np.isnan(numbers) & ~np.array([is_missing(cell) for cell in cells], dtype=bool)


def parse_cells(data: np.ndarray, ends: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray]:
    """``parse_texts`` for rows of ``width`` cells, each closed by the separator at ``ends``.

    Arrow converts the cells where they lie in the text, which is as exact as ``float`` and faster
    than a CSV parser. The first cell of each row is skipped, since it is most often a name.
    """
    # Cells and separators alternate in one string array, in which the separators are null.
    offsets = np.zeros(2 * len(ends) + 1, dtype=np.int32)
    offsets[1::2] = ends
    offsets[2::2] = ends + 1
    likely = _STARTS_NUMBER.take(data.take(offsets[:-1:2], mode="clip"), mode="clip")
    others = ~likely
    likely[::width] = others[::width] = False
    valid = np.packbits(likely.astype("<u2").view(np.uint8), bitorder="little")
    buffers = pa.py_buffer(offsets), pa.py_buffer(data)
    strings = pa.StringArray.from_buffers(2 * len(ends), *buffers, pa.py_buffer(valid))
    try:
        numbers = np.frombuffer(strings.cast(pa.float64()).buffers()[1], count=2 * len(ends))[::2]
    except pa.ArrowInvalid:
        numbers = np.empty(len(ends))
        others |= likely
    is_text = np.zeros(len(ends), dtype=bool)
    if others.any():
        every = pa.StringArray.from_buffers(len(strings), *buffers)
        numbers = numbers.copy()
        numbers[others], is_text[others] = _parse_any(every.take(2 * np.flatnonzero(others)))
    return numbers, is_text


def _parse_any(strings: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    strings = pc.ascii_lower(pc.utf8_trim_whitespace(strings))
    if not pc.all(pc.string_is_ascii(strings)).as_py():
        strings = pc.replace_substring(strings, "\N{MINUS SIGN}", "-")
    numeric = pc.match_substring_regex(strings, f"^{_NUMBER}$")
    missing = pc.is_in(strings, pa.array(_MISSING, strings.type))
    numbers = np.full(len(strings), np.nan)
    numbers[np.asarray(numeric)] = strings.filter(numeric).cast(pa.float64()).to_numpy()
    return numbers, ~np.asarray(pc.or_(numeric, missing))
