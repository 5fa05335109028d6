"""Side files that are named matrices."""

import numpy as np
import pandas as pd

from ... import messages
from ...errors import InputError
from ...messages import quoted
from ...names import repeated, strip_version
from .. import headings, limits
from ..formats.detect import read_side_table
from ..formats.table import Table
from ..layout.shapes import require_header
from ..options import DEFAULTS, FilePath, ReadOptions

_TRUTH = {"true": 1.0, "false": 0.0}


def read_matrix(path: FilePath, options: ReadOptions = DEFAULTS) -> pd.DataFrame:
    """A matrix of finite float64, with distinct names in its header and its first column.

    A square matrix with no column of names has those of its header on both axes.
    """
    source, table = read_side_table(path)
    matrix = as_matrix(table)
    if options.strip_versions:
        matrix = matrix.rename(index=strip_version, columns=strip_version)
        if twice := repeated(list(matrix.index)) or repeated(list(matrix.columns)):
            raise InputError(f"{table.label} has {quoted(twice)} in several versions. Keep one.")
    source.record(*matrix.shape)
    return matrix


def as_matrix(table: Table, *, blank_is_zero: bool = False) -> pd.DataFrame:
    require_header(table)
    corner = table.header[0]
    unnamed = len(table) == len(table.header) and not (
        headings.heads_names(corner)
        or table.is_text_column(0)
        or corner in ("predictor", "response")
    )
    first = 0 if unnamed else 1
    rows, columns = table.header if unnamed else table.column(0), table.header[first:]
    if not rows or not columns:
        raise InputError(f"{table.label} is not a matrix with names on its rows and columns.")
    for axis, names in (("row", rows), ("column", columns)):
        if "" in names:
            raise InputError(
                f"{table.label}: {axis} {names.index('') + 1} of the matrix has no name. "
                "Name it or remove it."
            )
        if twice := repeated(names):
            raise InputError(
                f"{table.label}: {quoted(twice)} names more than one {axis}. Keep one."
            )
    values = table.numbers[:, first:]
    if table.sparse is not None:
        limits.check_cells(table.label, *table.sparse.shape)
        values = table.sparse.toarray()
    if blank_is_zero:
        values = np.where(np.isnan(values) & ~table.is_text[:, first:], 0.0, values)
        for row in np.flatnonzero(table.is_text[:, first:].all(axis=1)).tolist():
            values[row] = [
                _TRUTH.get(cell.lower(), np.nan) for cell in table.cells.row(row)[first:]
            ]
    if len(rows) > 1 and headings.says(headings.TOTAL, rows[-1]) and rows[-1] not in columns:
        messages.warn(f"{table.label}: the last row, '{rows[-1]}', was left out as a summary.")
        rows, values = rows[:-1], values[:-1]
    if not (finite := np.isfinite(values)).all():
        row, column = map(int, np.unravel_index(np.argmin(finite), finite.shape))
        raise InputError(
            f"{table.place(row)}: the cell of '{rows[row]}' and '{columns[column]}' is "
            f"{table.cells.row(row)[column + first][:60]!r}, but a finite number is needed."
        )
    index = pd.Index(rows, name=None if unnamed else corner or None)
    return pd.DataFrame(np.asfortranarray(values), index, columns, copy=False)
