"""What every parser returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np

from .numbers import is_missing, to_number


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
    # A scipy matrix of all columns but the first; numbers and is_text are then empty stand-ins.
    sparse: Any = None
    _columns: dict[int, list[str]] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.numbers)

    def column(self, column: int) -> list[str]:
        if column not in self._columns:
            self._columns[column] = self.cells.columns([column])[0]
        return self._columns[column]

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
        """Whether a column holds more text than numbers."""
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
