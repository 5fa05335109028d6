"""Expression data, from a file or a frame, as ``RawData``."""

from collections.abc import Collection
from dataclasses import replace

import pandas as pd

from .. import messages
from ..dataset import RawData, positions_by_key
from ..errors import InputError
from ..messages import count, quoted
from . import headings
from .formats.detect import parse_table
from .formats.frames import frame_table, has_default_index
from .formats.source import Source, read_source
from .formats.table import Table
from .layout.orientation import Known, axis_names, find_orientation
from .layout.roles import assign_roles, looks_measured, times_of_names
from .layout.series import number_samples
from .layout.shapes import refuse_long_form, require_header
from .layout.summaries import without_summaries
from .layout.variables import lay_out
from .options import DEFAULTS, FilePath, ReadOptions
from .side_files.sheets import apply_sheet, read_sheet, sample_column


def read_raw(
    path: FilePath, options: ReadOptions, known: Known, genes: Collection[str] = ()
) -> RawData:
    """Names ``known`` from other files show the orientation; ``genes`` are never annotations."""
    source = read_source(path)
    data = arrange(parse_data(source, options), options, known, optional_sheet(options), genes)
    source.record(*data.values.shape)
    return data


def parse_data(source: Source, options: ReadOptions) -> Table:
    table = parse_table(source, options.sheet)
    if options.sheet is not None and "sheet" not in table.facts:
        raise InputError(f"--sheet is for Excel workbooks, and {source.label} is not one.")
    return table


def optional_sheet(options: ReadOptions) -> Table | None:
    return None if options.samples is None else read_sheet(options.samples)


def arrange(
    table: Table,
    options: ReadOptions,
    known: Known,
    sheet: Table | None = None,
    genes: Collection[str] = (),
) -> RawData:
    """Find the genes, samples, times and series of a table; ``genes`` are known to be genes."""
    require_header(table)
    refuse_long_form(table)
    if not len(table):
        raise InputError(
            f"{table.label} has a header but no rows. It may be truncated: save it again."
        )
    if sheet is not None:
        axes = axis_names(table)
        if (column := sample_column(sheet, {*axes["rows"], *axes["columns"]})) is not None:
            known = replace(known, samples={*known.samples, *sheet.column(column)})
    genes_in, evidence = find_orientation(table, options, known)
    data = lay_out(table, genes_in, options, genes)
    if namesakes := _genes_named_like_roles(data, options, sheet):
        data = lay_out(table, genes_in, options, {*genes, *namesakes})
    data = without_summaries(data)
    if sheet is not None:
        data = _described_by(sheet, data, options)
    else:
        data = assign_roles(data, options, lenient=table.genes_only)
    if genes_in == "rows" and not (options.genes_in or table.genes_in):
        messages.note(f"{table.label}: genes are in rows, going by {evidence}.")
    if left_out := [name for name in data.decisions["left_out"] if name not in options.annotations]:
        messages.note(
            f"{table.label}: left out {count(len(left_out), 'annotation')}: {quoted(left_out)}."
        )
    if sheet is None and data.time is not None:
        data = number_samples(data)
    return data.decided(genes_in_from=evidence)


def _described_by(sheet: Table, data: RawData, options: ReadOptions) -> RawData:
    """Samples that share a name count as one here, and all get what the sheet says of it."""
    firsts = [rows[0] for rows in positions_by_key(data.names).values()]
    distinct = assign_roles(apply_sheet(data.take_samples(firsts), sheet), options, lenient=False)
    if len(firsts) == len(data.names):
        return distinct
    position = {name: row for row, name in enumerate(distinct.names)}
    rows = [row for row, name in enumerate(data.names) if name in position]
    copies = distinct.take_samples([position[data.names[row]] for row in rows])
    return replace(copies, values=data.values[rows])


def _genes_named_like_roles(data: RawData, options: ReadOptions, sheet: Table | None) -> list[str]:
    """Variables such as "Time" that hold measurements, when the times come from elsewhere."""
    elsewhere = [] if sheet is None else sheet.header
    timed = bool(headings.find(headings.TIME, elsewhere)) or "prevCol" in elsewhere
    return [
        name
        for name in headings.role_candidates(data.decisions["left_out"])
        if name in data.annotations
        and name not in (options.time, options.series, *options.annotations)
        and looks_measured(data.annotations[name])
        and (timed or times_of_names(data))
    ]


def frame_as_raw(
    data: object,
    label: str,
    options: ReadOptions = DEFAULTS,
    *,
    named: bool = False,
    genes: Collection[str] = (),
) -> RawData:
    """``named`` says that a plain range index holds names; ``genes`` are never annotations."""
    if not isinstance(data, pd.DataFrame):
        raise InputError(
            f"Expected a pandas DataFrame of samples by genes for {label}, but got a "
            f"{type(data).__name__}. To read a file, pass it through read() first."
        )
    if 0 in data.shape:
        raise InputError(f"There is nothing in {label}: its shape is {data.shape}.")
    frame = data.reset_index() if isinstance(data.index, pd.MultiIndex) else data
    with_index = named or not has_default_index(frame)
    roles = (options.time, options.series, *headings.find(headings.TIME, [str(frame.index.name)]))
    if with_index and frame.index.name not in filter(None, roles):
        frame = frame.rename_axis("sample")
    table = frame_table(frame, label, with_index=with_index, genes_in="columns")
    return arrange(table, options, Known(), genes=genes)
