"""Tables that are already typed: pandas frames and Parquet files."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError
from .. import limits
from .source import Source, parsing
from .table import Table, parse_texts


@dataclass(frozen=True, repr=False)
class _FrameCells:
    frame: pd.DataFrame
    with_index: bool

    def columns(self, columns: Sequence[int]) -> list[list[str]]:
        positions = [column - self.with_index for column in columns]
        return [as_texts(self.frame.iloc[:, k] if k >= 0 else self.frame.index) for k in positions]

    def row(self, row: int) -> list[str]:
        name = as_texts(self.frame.index[row : row + 1]) if self.with_index else []
        return name + as_texts(self.frame.iloc[row])


def as_texts(cells: pd.Series | pd.Index | np.ndarray) -> list[str]:
    return [cell if isinstance(cell, str) else _as_text(cell) for cell in cells.tolist()]


def _as_text(cell: object) -> str:
    is_nan = isinstance(cell, float) and cell != cell
    if is_nan or cell is None or cell is pd.NA or cell is pd.NaT:
        return ""
    if isinstance(cell, bytes):
        return cell.decode(errors="replace")
    if isinstance(cell, pd.Timedelta):
        return f"{cell.total_seconds()!r} s"
    return repr(float(cell)).removesuffix(".0") if isinstance(cell, float) else str(cell)


def has_default_index(frame: pd.DataFrame | pd.Series) -> bool:
    index = frame.index
    counts = isinstance(index, pd.RangeIndex) and (index.start, index.step) == (0, 1)
    return counts and index.name is None


def frame_table(frame: pd.DataFrame, label: str, *, with_index: bool, **known: Any) -> Table:
    """A frame as a table, whose first column is the index if ``with_index``."""
    numbers = np.full((len(frame), frame.shape[1] + with_index), np.nan, order="F")
    is_text = np.zeros(numbers.shape, dtype=bool, order="F")
    kinds = np.array([dtype.kind for dtype in frame.dtypes], dtype=str)
    numeric = np.isin(kinds, list("fiu"))
    if not numeric.any():  # beside measurements, True and False are words, as in a text file
        numeric = kinds == "b"
    typed = frame if numeric.all() else frame.iloc[:, numeric]
    numbers[:, np.flatnonzero(numeric) + with_index] = typed.to_numpy(float, na_value=np.nan)
    header = as_texts(frame.columns)
    if with_index:
        header.insert(0, str(frame.index.name or ""))
    cells = _FrameCells(frame, with_index)
    table = Table(label, header, numbers, is_text, cells, **known)
    for column in ([0] if with_index else []) + (np.flatnonzero(~numeric) + with_index).tolist():
        numbers[:, column], is_text[:, column] = parse_texts(table.column(column))
    return table


def parse_parquet(source: Source) -> Table:
    import pyarrow as pa
    import pyarrow.parquet as pq

    with parsing(source.label, "Parquet"):
        file = pq.ParquetFile(pa.BufferReader(source.data), pre_buffer=False)
        limits.check_cells(source.label, file.metadata.num_rows, file.metadata.num_columns)
        groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
        limits.check_bytes(source.label, sum(group.total_byte_size for group in groups))
        stored = file.read(use_threads=False)
        stored.validate(full=True)
        if not stored.num_columns:
            raise InputError(f"{source.label} is empty: it has no columns.")
        # The stored pandas metadata is read for the index alone, and never acted on by pandas.
        described = json.loads((stored.schema.metadata or {}).get(b"pandas", b"{}"))
        frame = stored.replace_schema_metadata().to_pandas(use_threads=False, ignore_metadata=True)
        levels = described.get("index_columns", [])
        frame = _with_stored_index(frame, levels)
        with_index = not has_default_index(frame)
        table = frame_table(frame, source.label, with_index=with_index, facts={"format": "Parquet"})
        return replace(table, annotation_columns=list(map(table.header.index, levels[1:])))


def _with_stored_index(frame: pd.DataFrame, levels: list[Any]) -> pd.DataFrame:
    if len(levels) == 1 and isinstance(levels[0], dict):
        level = levels[0]
        index = pd.RangeIndex(level["start"], level["stop"], level["step"], name=level["name"])
        return frame.set_axis(index) if len(index) == len(frame) else frame
    if not levels:
        return frame
    frame = frame.set_index(levels[0])
    return frame.rename_axis(None) if levels[0].startswith("__index_level_") else frame
