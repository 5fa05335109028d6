"""Choose the parser from what a file holds, whatever it is called."""

from collections.abc import Sequence

from ...errors import InputError
from ..options import DEFAULTS, FilePath, ReadOptions
from . import genepattern, geo
from .long import widened
from .source import HDF5, MATRIX_MARKET, OLD_EXCEL, PARQUET, ZIP, Source, read_source
from .table import Table
from .text.decoding import Text, decode
from .text.delimited import parse_delimited


def parse_data(source: Source, options: ReadOptions) -> Table:
    """Expression data, in wide form."""
    table = widened(parse_table(source, options), options)
    if options.sheet is not None and "sheet" not in table.facts:
        raise InputError(f"--sheet is for Excel workbooks, and {source.label} is not one.")
    if options.layer is not None and "layer" not in table.facts:
        raise InputError(f"--layer is for h5ad and loom files, and {source.label} has no layers.")
    return table


def read_side_table(path: FilePath, *usual_sheets: str) -> tuple[Source, Table]:
    """A file other than the data, to which ``--sheet`` does not apply."""
    source = read_source(path)
    return source, parse_table(source, usual_sheets=usual_sheets)


def parse_table(
    source: Source, options: ReadOptions = DEFAULTS, usual_sheets: Sequence[str] | None = None
) -> Table:
    table = _parse(source, options, usual_sheets)
    if source.compression:
        table.facts["compression"] = source.compression
    return table


def _parse(source: Source, options: ReadOptions, usual_sheets: Sequence[str] | None) -> Table:
    if is_text(source):
        return _parse_text(decode(source))
    if source.data.startswith((ZIP, OLD_EXCEL)):
        from .excel import parse_excel

        return parse_excel(source, options.sheet, usual_sheets)
    if _is_parquet(source):
        from .frames import parse_parquet

        return parse_parquet(source)
    if source.data.startswith(HDF5):
        from .hdf5 import parse_hdf5

        return parse_hdf5(source, options)
    from .market import parse_market

    return parse_market(source)


def _parse_text(text: Text) -> Table:
    if text.lines.data[:100].lstrip().lower().startswith((b"<!doctype html", b"<html")):
        raise InputError(f"{text.label} is a web page, not a table. Download the raw file.")
    for recognises, parse in (
        (genepattern.is_gct, genepattern.parse_gct),
        (genepattern.is_res, genepattern.parse_res),
        (genepattern.is_cls, genepattern.parse_cls),
        (geo.is_series_matrix, geo.parse_series_matrix),
        (geo.is_soft, geo.parse_soft),
    ):
        if recognises(text):
            return parse(text)
    return parse_delimited(text)


def _is_parquet(source: Source) -> bool:
    # PAR1 is also a gene, with which a text file may start.
    return source.data.startswith(PARQUET) and (len(source.data) < 5 or source.data[4] == 0x15)


def is_text(source: Source) -> bool:
    data = source.data
    packed = data.startswith((ZIP, OLD_EXCEL, HDF5)) or MATRIX_MARKET.match(data)
    return not (packed or _is_parquet(source))
