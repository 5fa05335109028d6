"""Expression data, from files, an AnnData object or a frame, as ``RawData``."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from ..dataset import RawData, positions_by_key
from ..errors import InputError
from ..messages import count, note, quoted
from ..names import strip_version
from . import headings
from .annotations import chosen_samples
from .formats.detect import parse_data
from .formats.frames import frame_table, has_default_index
from .formats.labelled import AnnDataLike, anndata_table, is_anndata_object
from .formats.long import widened
from .formats.source import Source, read_source
from .formats.table import Table
from .joining import file_names, is_one_sample, join
from .layout import selection
from .layout.measures import require_header, warn_of_other_measures, with_headers, without_summaries
from .layout.orientation import Known, axis_names, find_orientation
from .layout.roles import assign_roles, looks_measured, times_of_names
from .layout.series import number_samples
from .layout.timed_names import with_pattern
from .layout.variables import lay_out
from .options import FilePath, ReadOptions, is_path
from .side_files.lists import read_annotation
from .side_files.sheets import apply_sheet, read_sheet, sample_column, samples_in


class Opened(list[tuple[Source | None, Table]]):
    """Inputs as tables. They may stand for their paths, as a pipe is read only once."""


Files = FilePath | Sequence[FilePath] | AnnDataLike | Opened


def are_files(data: object) -> bool:
    """Whether ``data`` are paths, or an AnnData object, which is read as its file would be."""
    several = isinstance(data, list | tuple) and bool(data) and all(map(is_path, data))
    return several or is_path(data) or isinstance(data, Opened) or is_anndata_object(data)


def open_data(
    data: Any, options: ReadOptions, label: str = "the data", *, named: bool = False
) -> Opened:
    """``label`` is for an object; ``named`` says that a frame's plain range index holds names."""
    if isinstance(data, Opened):
        return data
    if is_anndata_object(data):
        return Opened([(None, anndata_table(data, label, options))])
    if not are_files(data):
        return Opened([(None, _frame_as_table(data, label, options, named))])
    sources = map(read_source, [data] if is_path(data) else data)
    return Opened((source, parse_data(source, options)) for source in sources)


def read_raw(data: Files | pd.DataFrame, options: ReadOptions, known: Known) -> RawData:
    opened = open_data(data, options)
    return arrange_opened(opened, options, replace(known, sheet=optional_sheet(options)))


def optional_sheet(options: ReadOptions) -> Table | None:
    return None if options.samples is None else read_sheet(options.samples)


def arrange_opened(opened: Opened, options: ReadOptions, known: Known) -> RawData:
    """``arrange`` for one table, or for several files that are joined on gene names."""
    if len(opened) == 1:
        ((source, table),) = opened
        data = arrange(table, options, known)
        if source is not None:
            source.record(*data.values.shape)
        return data
    sources = [source for source, _ in opened if source is not None]
    names = file_names([source.path for source in sources])
    tables = with_headers([table for _, table in opened], options.columns)
    _refuse_unmatched(tables, options, names)
    annotation, parts = _optional_annotation(options), []
    for source, table in zip(sources, tables, strict=True):
        own = replace(known, fallback="rows") if is_one_sample(table, options) else known
        part = _laid_out(table, options, own)
        parts.append(selection.without_versions(part) if options.strip_versions else part)
        source.record(*part.values.shape)
    return _described(join(parts, names), options, known, annotation, lenient=False)


def arrange(table: Table, options: ReadOptions, known: Known) -> RawData:
    """Find the genes, samples, times and series of a table."""
    (table,) = with_headers([table], options.columns)
    _refuse_unmatched([table], options)
    annotation = _optional_annotation(options)
    if annotation is not None:
        known = replace(known, genes={*known.genes, *annotation})
    data = _laid_out(table, options, known)
    if data.decisions["genes_in"] == "rows" and not (options.genes_in or table.genes_in):
        evidence = data.decisions["genes_in_from"]
        note(f"{table.label}: genes are in rows, going by {evidence}.")
    return _described(data, options, known, annotation, lenient=table.genes_only)


def _optional_annotation(options: ReadOptions) -> dict[str, str] | None:
    if options.annotation is None:
        return None
    annotation = read_annotation(options.annotation, options.gene_column)
    if options.strip_versions:
        return {strip_version(identifier): name for identifier, name in annotation.items()}
    return annotation


def _refuse_unmatched(tables: list[Table], options: ReadOptions, files: Sequence[str] = ()) -> None:
    for table in tables:
        if options.columns is not None:
            second = table.cells.row(0) if len(table) and table.is_text[0, 1:].all() else []
            names = [*table.header, *second]
            selection.refuse_unmatched("--columns", options.columns, names, table.label)
    if options.drop is not None:
        names = [name for own in tables for name in (*own.header, *axis_names(own)["rows"])]
        names += selection.matching(options.columns, names).values()
        selection.refuse_unmatched("--drop", options.drop, [*names, *files], tables[0].label)


def _laid_out(table: Table, options: ReadOptions, known: Known) -> RawData:
    """The values, with the names of their genes and samples as the table has them."""
    require_header(table)
    if not len(table):
        raise InputError(
            f"{table.label} has a header but no rows. It may be truncated: save it again."
        )
    genes_in, evidence = find_orientation(table, options, _with_listed(known, table, options))
    data = lay_out(table, genes_in, options, known.sure_genes)
    if namesakes := _genes_named_like_roles(data, options, known.sheet):
        data = lay_out(table, genes_in, options, {*known.sure_genes, *namesakes})
    if options.gene_column is None and options.annotation is None:
        selection.warn_of_better_names(table, data, known.genes)
    return without_summaries(data).decided(genes_in_from=evidence)


def _with_listed(known: Known, table: Table, options: ReadOptions) -> Known:
    """With the sheet's samples, also under the headings that ``--columns`` will shorten."""
    if (sheet := known.sheet) is None:
        return known
    axes, short = axis_names(table), selection.matching(options.columns, table.header)
    column = sample_column(sheet, names := {*axes["rows"], *axes["columns"], *short.values()})
    listed = set() if column is None else set(samples_in(sheet, column, names))
    long = (table.header[k] for k, name in short.items() if name in listed)
    return replace(known, samples={*known.samples, *listed, *long})


def _described(
    data: RawData, options: ReadOptions, known: Known, names: dict[str, str] | None, lenient: bool
) -> RawData:
    """With the genes' final names, and the samples' annotations, times and series."""
    data = with_pattern(selection.without_dropped(data, options), options)
    if (sheet := known.sheet) is not None:
        data = _described_by(sheet, data, options)
    else:
        data = assign_roles(_where(data, options), options, lenient=lenient)
    if data.decisions.get("format") and options.columns is None:
        warn_of_other_measures(data, known.genes)
    if options.strip_versions:
        data = selection.without_versions(data)
    if names is not None:
        data = selection.annotated(data, names, str(options.annotation))
    if left_out := [name for name in data.decisions["left_out"] if name not in options.annotations]:
        note(f"{data.label}: left out {count(len(left_out), 'annotation')}: {quoted(left_out)}.")
    return number_samples(data) if sheet is None and data.time is not None else data


def _where(data: RawData, options: ReadOptions) -> RawData:
    if options.where is None:
        return data
    chosen = data.take_samples(rows := chosen_samples(data, options.where))
    note(f"{data.label}: --where kept {len(chosen.names):,} of {len(data.names):,} samples.")
    others = set(range(len(data.names))).difference(rows)
    return replace(chosen, unchosen={row: data.names[row] for row in others})


def _described_by(sheet: Table, data: RawData, options: ReadOptions) -> RawData:
    """Samples that share a name count as one here, and all get what the sheet says of it."""
    firsts = [rows[0] for rows in positions_by_key(data.names).values()]
    listed = apply_sheet(data.take_samples(firsts), sheet, options)
    distinct = assign_roles(_where(listed, options), options, lenient=False)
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
    unnamed = data.annotations.keys() - options.named_annotations()
    names = [own for own in headings.role_candidates(data.decisions["left_out"]) if own in unnamed]
    measured = [name for name in names if looks_measured(data.annotations[name])]
    return measured if measured and (timed or times_of_names(data)) else []


def _frame_as_table(data: object, label: str, options: ReadOptions, named: bool) -> Table:
    if not isinstance(data, pd.DataFrame):
        raise InputError(
            "Expected the path of a file, an AnnData object or a pandas DataFrame of samples by "
            f"genes for {label}, but got a {type(data).__name__}."
        )
    if options.layer is not None or options.sheet is not None:
        raise InputError(f"{label} is a DataFrame, and has no layers or sheets to choose from.")
    if 0 in data.shape:
        raise InputError(f"There is nothing in {label}: its shape is {data.shape}.")
    frame = data.reset_index() if isinstance(data.index, pd.MultiIndex) else data
    with_index = named or not has_default_index(frame)
    roles = (options.time, options.series, *headings.find(headings.TIME, [str(frame.index.name)]))
    if with_index and frame.index.name not in filter(None, roles):
        frame = frame.rename_axis("sample")
    table = frame_table(frame, label, with_index=with_index, genes_in="columns")
    if isinstance(data.index, pd.MultiIndex):
        table = replace(table, annotation_columns=range(data.index.nlevels))
    return widened(table, options)
