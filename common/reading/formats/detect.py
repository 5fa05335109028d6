"""Choose the parser from what a file holds, whatever it is called."""

from collections.abc import Sequence
from dataclasses import replace

from ...errors import InputError
from ..options import FilePath
from . import gct, geo
from .source import HDF5, OLD_EXCEL, PARQUET, ZIP, Source, read_source
from .table import Table
from .text.decoding import Text, decode
from .text.delimited import parse_delimited


def parse_table(
    source: Source, sheet: str | None = None, usual_sheets: Sequence[str] | None = None
) -> Table:
    table = _parse(source, sheet, usual_sheets)
    if source.compression:
        return replace(table, facts=table.facts | {"compression": source.compression})
    return table


def read_side_table(path: FilePath, *usual_sheets: str) -> tuple[Source, Table]:
    """A file other than the data, to which ``--sheet`` does not apply."""
    source = read_source(path)
    return source, parse_table(source, usual_sheets=usual_sheets)


def _parse(source: Source, sheet: str | None, usual_sheets: Sequence[str] | None) -> Table:
    if source.data.startswith((ZIP, OLD_EXCEL)):
        from .excel import parse_excel

        return parse_excel(source, sheet, usual_sheets)
    if source.data.startswith(HDF5):
        from .anndata import parse_h5ad

        return parse_h5ad(source)
    if is_parquet(source):
        from .frames import parse_parquet

        return parse_parquet(source)
    text = decode(source)
    _refuse_other_formats(text)
    if gct.is_gct(text):
        return gct.parse_gct(text)
    if geo.is_series_matrix(text):
        return geo.parse_series_matrix(text)
    return geo.parse_soft(text) if geo.is_soft(text) else parse_delimited(text)


def _refuse_other_formats(text: Text) -> None:
    start = text.lines.data[:100].lstrip().lower()
    if start.startswith((b"<!doctype html", b"<html")):
        raise InputError(f"{text.label} is a web page, not a table. Download the raw file.")
    if start.startswith(b"%%matrixmarket"):
        raise InputError(
            f"{text.label} is a Matrix Market file, which holds no names. Save it as h5ad or CSV."
        )


def is_parquet(source: Source) -> bool:
    # PAR1 is also a gene, with which a text file may start.
    return source.data.startswith(PARQUET) and (len(source.data) < 5 or source.data[4] == 0x15)


def is_text(source: Source) -> bool:
    return not (source.data.startswith((ZIP, OLD_EXCEL, HDF5)) or is_parquet(source))
