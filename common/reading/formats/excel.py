"""Excel workbooks, through python-calamine."""

import io
import re
import zipfile
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...errors import InputError
from ...lazy import import_extra
from ...messages import note, quoted
from .. import limits
from ..options import NeedsOption
from .source import ZIP, Source, parsing
from .table import Table
from .text.decoding import Lines
from .text.delimited import find_header, parse_body
from .text.dialect import NUL, Rows

_COLUMN = re.compile(rb'<(?:\w+:)?c [^<>]*?r="([A-Z]{1,7})(\d{1,10})"[^<>/]*>')


def parse_excel(source: Source, sheet: str | None, usual_names: Sequence[str] | None) -> Table:
    """One worksheet. A side file has no option to choose it, so it gives ``usual_names``."""
    label = source.label
    with parsing(label, "Excel"):
        if source.data.startswith(ZIP):
            _check_archive(source)
        calamine = import_extra("python_calamine", "formats", "Reading Excel files")
        workbook = calamine.CalamineWorkbook.from_filelike(io.BytesIO(source.data))
        sheet = _choose_sheet(workbook, label, sheet, usual_names)
        cells = workbook.get_sheet_by_name(sheet)
        limits.check_cells(label, cells.height, cells.width)
        first = cells.start[0] + 1 if cells.start else 1
        lines = ["\0".join(map(_as_text, row)).encode() for row in cells.to_python()]
    rows = Rows(f"{label}, sheet '{sheet}'", Lines.join(lines), NUL, first + np.arange(len(lines)))
    start, header = find_header(rows)
    return parse_body(rows.below(start), header, {"format": "Excel", "sheet": sheet})


def _check_archive(source: Source) -> None:
    """calamine holds a sheet's whole rectangle in memory, however few cells are filled."""
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        names = archive.namelist()
        if not any(name.startswith("xl/") or name == "content.xml" for name in names):
            raise InputError(
                f"{source.label} is a zip archive. Unpack it and name the table in it."
            )
        limits.check_bytes(source.label, sum(entry.file_size for entry in archive.infolist()))
        for name in names:
            if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                rows, columns = 0, set()
                for cell in _COLUMN.finditer(archive.read(name)):
                    columns.add(cell[1])
                    rows = max(rows, int(cell[2]))
                limits.check_cells(source.label, rows, max(map(_column_number, columns), default=0))


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _choose_sheet(workbook: Any, label: str, sheet: str | None, usual: Sequence[str] | None) -> str:
    names: list[str] = workbook.sheet_names
    if sheet is not None:
        if sheet not in names:
            raise InputError(
                f"{label} has no sheet '{sheet}'. Give --sheet one of {quoted(names, 30)}."
            )
        return sheet
    if len(names) > 1:
        names = [name for name in names if workbook.get_sheet_by_name(name).height] or names[:1]
    unseen = (own for own in workbook.sheets_metadata if own.visible != type(own.visible).Visible)
    hidden = [about.name for about in unseen if about.name in names]
    names = [name for name in names if name not in hidden]
    if hidden:
        remedy = "Name it with --sheet" if usual is None else "Unhide it"
        unread = f"{label}: a hidden sheet is not read ({quoted(hidden, 30)}). {remedy} to read it."
        if not names:
            raise NeedsOption(unread, "sheet", hidden[0])
        note(unread)
    if len(names) == 1:
        return names[0]
    listed = f"{label} has {len(names)} sheets: {quoted(names, 30)}."
    if usual is None:
        likely = [name for name in names if re.search("expr|data|count", name, re.IGNORECASE)]
        raise NeedsOption(f"{listed} Choose one with --sheet.", "sheet", (likely or names)[0])
    for name in names:
        if name.lower() in usual:
            note(f"{label}: read the sheet '{name}'.")
            return name
    rename = f", or call it '{usual[0]}'" if usual else ""
    raise InputError(f"{listed} Save the one that you mean as a file of its own{rename}.")


def _as_text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return str(cell).replace("\0", "")
