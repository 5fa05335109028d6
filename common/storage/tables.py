"""Result tables as CSV, TSV or Parquet, with names unchanged and floats that read back exactly."""

import csv
import re
from collections.abc import Iterable, Sequence
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pandas.api.types import is_bool_dtype, is_numeric_dtype

from ..blocks import in_order
from ..messages import has_warned, quoted, warn
from ..names import FORMULA, unescape

CELLS_PER_CHUNK = 500_000
BYTES_PER_BLOCK = 1 << 26  # a row must fit in one block
PLAIN = re.compile(r"[\w.:/|-]*")  # needs neither quotes nor, but for a leading -, an apostrophe


def separator_of(path: Path) -> str:
    return "\t" if path.suffix == ".tsv" else ","


class NameCells:
    """Turns names into the cells of one text file, and remembers those that it escaped."""

    def __init__(self, path: Path, escape: bool) -> None:
        self.separator = separator_of(path)
        self._needs_quotes = re.compile(rf'[{self.separator}"\r\n]|^[\s#]|\s$').search
        self._escape = escape
        self._escaped: set[str] = set()

    def __call__(self, names: Iterable[object]) -> list[str]:
        texts = list(map(str, names))
        if PLAIN.fullmatch("".join(texts)) and "\0-" not in "\0".join(["", *texts]):
            return texts
        return list(map(self._cell, texts))

    def _cell(self, name: str) -> str:
        if self._escape and FORMULA.match(name):
            self._escaped.add(name)
            name = "'" + name
        return '"' + name.replace('"', '""') + '"' if self._needs_quotes(name) else name

    def warn_of_escapes(self) -> None:
        opening = "A spreadsheet would run"
        if self._escaped and not has_warned(opening):  # each table would name other genes
            warn(
                f"{opening} {quoted(sorted(self._escaped))} as a formula, so the tables put an "
                "apostrophe first. grnfit takes it off on reading; --no-escape leaves it out."
            )


def write_table(table: pd.DataFrame, path: Path, escape: bool = True) -> None:
    """Write in the format of the path's suffix. A named index becomes the first column."""
    if table.index.name is not None:
        table = table.reset_index(allow_duplicates=True)
    if path.suffix == ".parquet":
        write_parquet(path, [str(name) for name in table], [cells for _, cells in table.items()])
        return
    names = NameCells(path, escape)
    step = max(1, CELLS_PER_CHUNK // table.shape[1])
    chunks = (table.iloc[start : start + step] for start in range(0, len(table), step))
    with path.open("wb") as file:
        file.write((names.separator.join(names(table.columns)) + "\n").encode())
        file.writelines(in_order(partial(_lines, names), chunks))
    names.warn_of_escapes()


def write_parquet(path: Path, header: Sequence[str], columns: Iterable[Any]) -> None:
    import pyarrow.parquet as pq

    arrays = [pa.array(column) for column in columns]
    with path.open("wb") as file:  # Arrow would take a path with a colon for a URI
        pq.write_table(pa.Table.from_arrays(arrays, names=distinct_header(header)), file)


def distinct_header(header: Sequence[str]) -> list[str]:
    """For Parquet: the heading of the names gives way to a gene that is called the same."""
    first, others = header[0], set(header[1:])
    while first in others:
        first += "_"
    return [first, *header[1:]]


def _lines(names: NameCells, table: pd.DataFrame) -> Any:
    """The text of some rows. Floats leave pandas in one block, as there may be thousands."""
    is_float, rows = [dtype == np.float64 for dtype in table.dtypes], len(table)
    floats = _float_cells(table.iloc[:, is_float].to_numpy(float).ravel("F"))
    starts = count(0, rows)
    columns = [
        floats.slice(next(starts), rows) if in_block else _cells(table.iloc[:, at], names)
        for at, in_block in enumerate(is_float)
    ]
    lines = pc.binary_join_element_wise(*columns, names.separator)
    lines = pc.binary_join_element_wise(lines, "", "\n")
    return lines.buffers()[2][: np.frombuffer(lines.buffers()[1], np.int32)[rows]]


def _float_cells(numbers: np.ndarray) -> pa.Array:
    """As Python writes them, and empty for NaN. Arrow is quicker, and agrees on most."""
    sizes, cells = np.abs(numbers), pa.array(numbers, from_pandas=True).cast(pa.string())
    if (whole := (sizes == np.floor(sizes)) & (sizes < 1e9)).any():
        cells = pc.if_else(whole, pc.binary_join_element_wise(cells, "0", "."), cells)
    if (others := (sizes >= 1e9) | ((sizes < 1e-4) & (sizes > 0))).any():
        cells = pc.replace_with_mask(cells, others, pa.array(map(repr, numbers[others].tolist())))
    return cells.fill_null("")


def _cells(column: pd.Series, names: NameCells) -> pa.Array:
    codes, distinct = pd.factorize(column)
    cells = distinct.tolist()
    if is_bool_dtype(column.dtype):
        cells = ["true" if value else "false" for value in cells]
    else:
        cells = list(map(repr, cells)) if is_numeric_dtype(column.dtype) else names(cells)
    return pa.array([*cells, ""]).take(codes % (len(cells) + 1))  # a missing value's code is -1


def describe_table(table: pd.DataFrame) -> dict[str, Any]:
    """What ``load_table`` must be told, since text files do not say which cells are names."""
    indexed = table.index.name is not None
    text = [at + indexed for at, kind in enumerate(table.dtypes) if not is_numeric_dtype(kind)]
    return {"rows": len(table), "indexed": indexed, "text_columns": [0, *text] if indexed else text}


def load_table(
    path: Path, text_columns: Sequence[int], escaped: bool, first_only: bool = False
) -> pd.DataFrame:
    """Read back what ``write_table`` wrote. Users' files go through ``reading`` instead."""
    if path.suffix == ".parquet":
        import pyarrow.parquet as pq

        with path.open("rb") as stream, pq.ParquetFile(stream) as parquet:
            stored = parquet.read(parquet.schema_arrow.names[:1] if first_only else None)
        return stored.to_pandas(use_threads=False)
    with path.open(encoding="utf-8", newline="") as file:
        header = next(csv.reader(file, delimiter=separator_of(path)), [])
    table = _parse_text(path, len(header), text_columns, first_only)
    if escaped:
        header = [unescape(name) for name in header]
        for at in text_columns:
            table[at] = table[at].str.replace(f"^'(?={FORMULA.pattern})", "", regex=True)
    return table.set_axis(header[: table.shape[1]], axis=1)


def _parse_text(
    path: Path, width: int, text_columns: Sequence[int], first_only: bool
) -> pd.DataFrame:
    # Arrow rounds floats correctly; pandas' own parser does so only in its latest versions.
    from pyarrow import csv as arrow

    names = [str(at) for at in range(width)]
    table = arrow.read_csv(
        pa.BufferReader(path.read_bytes()),
        arrow.ReadOptions(
            column_names=names,
            skip_rows_after_names=1,
            block_size=min(path.stat().st_size + 1, BYTES_PER_BLOCK),
            use_threads=False,
        ),
        arrow.ParseOptions(delimiter=separator_of(path), newlines_in_values=True),
        arrow.ConvertOptions(
            column_types={names[at]: pa.string() for at in text_columns},
            include_columns=names[:1] if first_only else None,
            null_values=[""],
            strings_can_be_null=True,
        ),
    )
    kinds = [pa.float64() if pa.types.is_null(kind) else kind for kind in table.schema.types]
    typed = table.cast(pa.schema(zip(table.column_names, kinds, strict=True)))
    return typed.to_pandas(use_threads=False).rename(columns=int)
