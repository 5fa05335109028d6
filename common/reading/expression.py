"""Reading expression data: the stages, put together."""

from collections.abc import Collection, Iterable
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd

from .. import messages
from ..dataset import SETTLED_GENES, Dataset, Link, RawData
from ..errors import InputError
from ..messages import count, quoted
from ..names import warn_about_dates
from ..preprocessing.duplicates import merge_samples, number_samples
from ..preprocessing.pipeline import clean, hint_at_log2
from . import headings
from .formats.detect import parse_table
from .formats.frames import as_texts, frame_table, has_default_index
from .formats.source import Source, read_source
from .formats.table import Table
from .layout.orientation import Known, axis_names, find_orientation
from .layout.roles import assign_roles, looks_measured, times_of_names
from .layout.shapes import refuse_long_form, require_header
from .layout.summaries import without_summaries
from .layout.variables import lay_out
from .options import DEFAULTS, FilePath, ReadOptions
from .side_files.sheets import apply_sheet, read_sheet, sample_column


def read(path: FilePath, **options: Any) -> Dataset:
    """Read an expression file as the commands do; the options are the fields of ``ReadOptions``.

    >>> data = read("expression.tsv.gz", samples="sheet.csv", missing="interpolate")
    >>> data.values  # samples by genes
    """
    allowed = [field.name for field in fields(ReadOptions)]
    if unknown := [name for name in options if name not in allowed]:
        raise InputError(f"There is no option {quoted(unknown)}. Choose from {', '.join(allowed)}.")
    return read_dataset(path, ReadOptions(**options))


def read_dataset(
    path: FilePath,
    options: ReadOptions = DEFAULTS,
    *,
    known_genes: Iterable[str] = (),
    known_samples: Iterable[str] = (),
) -> Dataset:
    """Read an expression file of any format. Names known from other files show its orientation."""
    source = read_source(path)
    known = Known(set(known_genes), set(known_samples))
    draft = arrange(parse_data(source, options), options, known, optional_sheet(options))
    source.record(*draft.values.shape)
    return finish(draft, options)


def as_dataset(data: pd.DataFrame | Dataset, options: ReadOptions = DEFAULTS) -> Dataset:
    """Validate a frame of samples by genes, which may have ``time`` and ``series`` columns.

    A ``Dataset`` comes back as it is, unless there are options to apply to it.
    """
    if isinstance(data, Dataset) and options == DEFAULTS:
        return data
    return clean(as_draft(data, "the data", options), options)


def parse_data(source: Source, options: ReadOptions) -> Table:
    table = parse_table(source, options.sheet)
    if options.sheet is not None and "sheet" not in table.facts:
        raise InputError(f"--sheet is for Excel workbooks, and {source.label} is not one.")
    return table


def optional_sheet(options: ReadOptions) -> Table | None:
    return None if options.samples is None else read_sheet(options.samples)


def finish(draft: RawData, options: ReadOptions) -> Dataset:
    """Clean data that came from a file, and pass on any doubts about it."""
    dataset = clean(draft, options)
    warn_about_dates(draft.genes, draft.label)
    hint_at_log2(dataset, options)
    return dataset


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
    draft = lay_out(table, genes_in, options, genes)
    if namesakes := _genes_named_like_roles(draft, options, sheet):
        draft = lay_out(table, genes_in, options, {*genes, *namesakes})
    draft = without_summaries(draft)
    if sheet is not None:
        draft = apply_sheet(merge_samples(draft, options.duplicates), sheet)
    draft = assign_roles(draft, options, lenient=table.genes_only and sheet is None)
    if draft.time is None:
        draft = merge_samples(draft, options.duplicates)
    if genes_in == "rows" and not (options.genes_in or table.genes_in):
        messages.note(f"{table.label}: genes are in rows, going by {evidence}.")
    if left_out := draft.decisions["left_out"]:
        messages.note(
            f"{table.label}: left out {count(len(left_out), 'annotation')}: {quoted(left_out)}."
        )
    return number_samples(draft).decided(genes_in_from=evidence)


def _genes_named_like_roles(draft: RawData, options: ReadOptions, sheet: Table | None) -> list[str]:
    """Variables such as "Time" that hold measurements, when the times come from elsewhere."""
    elsewhere = [] if sheet is None else sheet.header
    timed = bool(headings.find(headings.TIME, elsewhere)) or "prevCol" in elsewhere
    return [
        name
        for name in headings.role_candidates(draft.decisions["left_out"])
        if name in draft.annotations
        and name not in (options.time, options.series)
        and looks_measured(draft.annotations[name])
        and (timed or times_of_names(draft))
    ]


def as_draft(
    data: Any, label: str, options: ReadOptions = DEFAULTS, *, named: bool | None = None
) -> RawData:
    """The draft of a frame or dataset; ``named`` says whether a plain range index holds names."""
    if isinstance(data, Dataset):
        return _dataset_draft(data, options)
    if not isinstance(data, pd.DataFrame):
        raise InputError(
            f"Expected a pandas DataFrame of samples by genes for {label}, but got a "
            f"{type(data).__name__}. To read a file, pass it through read() first."
        )
    if 0 in data.shape:
        raise InputError(f"There is nothing in {label}: its shape is {data.shape}.")
    frame = data.reset_index() if isinstance(data.index, pd.MultiIndex) else data
    with_index = bool(named) or not has_default_index(frame)
    roles = (options.time, options.series, *headings.find(headings.TIME, [str(frame.index.name)]))
    if with_index and frame.index.name not in filter(None, roles):
        frame = frame.rename_axis("sample")
    table = frame_table(frame, label, with_index=with_index, genes_in="columns")
    settled = data.attrs.get(SETTLED_GENES, ())
    return arrange(table, options, Known(), optional_sheet(options), settled)


def _dataset_draft(data: Dataset, options: ReadOptions) -> RawData:
    for option in ("genes_in", "time", "series", "samples", "sheet"):
        if getattr(options, option) is not None:
            raise InputError(f"This data has been read already; give {option} to read() instead.")
    samples = data.samples
    return RawData(
        label=data.source,
        values=data.values.to_numpy(),
        genes=data.values.columns.tolist(),
        names=data.values.index.tolist(),
        named=data.named,
        annotations={heading: as_texts(samples[heading]) for heading in samples},
        time=np.asarray(samples["time"]) if "time" in samples else None,
        series=samples["series"].fillna("").tolist() if "series" in samples else None,
        links=None if data.links is None else [Link(*row) for row in data.links.to_numpy()],
        decisions=dict(data.decisions),
    )
