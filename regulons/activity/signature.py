"""``--signature``: one statistic for each gene, from the table of another program."""

from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd

from ...common.checks import flag
from ...common.errors import InputError
from ...common.messages import count, note, quoted, warn
from ...common.names import case_hint, fold_case, strip_version
from ...common.preprocessing.pipeline import scale
from ...common.reading.expression import read_raw
from ...common.reading.formats.detect import parse_table
from ...common.reading.formats.frames import frame_table, has_default_index
from ...common.reading.formats.source import read_source
from ...common.reading.formats.table import Table
from ...common.reading.layout.orientation import Known
from ...common.reading.options import ReadOptions, is_path
from ...common.reading.side_files.lists import read_annotation
from .inputs import WHOLE, members_of

_FITTING = ("sheet", "gene_column", "annotation", "strip_versions", "duplicates", "annotations")
_OF_THE_PRIOR = ("edge_columns", "sources_in", "ignore_case")


def load_signatures(
    data: Any, column: str, by: str | None, edges: pd.DataFrame, options: ReadOptions
) -> dict[str, pd.Series]:
    """``by`` is a column of the table, such as scanpy's ``group``."""
    given = (each.name for each in fields(options) if getattr(options, each.name) != each.default)
    if unfit := [flag(name) for name in given if name not in _FITTING + _OF_THE_PRIOR]:
        raise InputError(f"--signature reads a table of results; leave out {', '.join(unfit)}.")
    table = _opened(data, options)
    place = _place(table, column, "--signature")
    values, names = table.numbers[:, place], np.array(_genes(table, place, edges, options), object)
    if table.is_text[:, place].any() or np.isinf(values).any():
        row = int(np.argmax(table.is_text[:, place] | np.isinf(values)))
        raise InputError(
            f"{table.place(row)}: '{table.column(place)[row]}' in '{column}' is not a finite "
            "number. Correct it, or give --signature a column such as t or stat."
        )
    usable = ~np.isnan(values) & (names != "")
    if not usable.all():
        note(f"Left out {count((~usable).sum(), 'row')} without a gene or a value of '{column}'.")
    if len(np.unique(values[usable])) < 2:
        raise InputError(f"{table.label}: '{column}' does not vary, so there is nothing to score.")
    if values[usable].min() >= 0:
        warn(f"'{column}' is never negative. --signature needs a signed statistic, such as t.")
    members = {WHOLE: list(range(len(table)))}
    if by is not None:
        members = members_of(table.column(_place(table, by, "--by")), by)
    naming = replace(options, sheet=None, time="none", series="none", annotations=())
    naming = replace(naming, gene_column=options.gene_column if options.annotation else None)

    def named(rows: np.ndarray) -> pd.Series:
        """Genes are renamed and merged as those of expression data are."""
        frame = pd.DataFrame(values[None, rows], [column], names[rows])
        raw = read_raw(frame, naming, Known(sure_genes=names[rows].tolist()))
        raw = scale(replace(raw, label=table.label), naming)
        return pd.Series(raw.values[0], raw.genes)

    return {group: named(np.array(rows)[usable[rows]]) for group, rows in members.items()}


def _opened(data: Any, options: ReadOptions) -> Table:
    if isinstance(data, pd.DataFrame | pd.Series):
        frame = pd.DataFrame(data)
        return frame_table(frame, "the table", with_index=not has_default_index(frame))
    if not is_path(data):
        raise InputError(f"signature needs a path or a DataFrame, but got a {type(data).__name__}.")
    source = read_source(data)
    table = parse_table(source, options)
    source.record(*table.numbers.shape)
    return table


def _place(table: Table, heading: str, option: str) -> int:
    if heading not in table.header:
        raise InputError(
            f"{option}: {table.label} has no column '{heading}'. It has "
            f"{quoted(filter(None, table.header), 12)}.{case_hint([heading], table.header)}"
        )
    return table.header.index(heading)


def _genes(table: Table, values: int, edges: pd.DataFrame, options: ReadOptions) -> list[str]:
    """Unless it is named, the column that holds most of the genes that the other inputs name."""
    if options.gene_column is not None and options.annotation is None:
        return table.column(_place(table, options.gene_column, "--gene-column"))
    named = options.annotation and read_annotation(options.annotation, options.gene_column)
    known = {fold_case(strip_version(name)) for name in named or edges["target"].unique()}
    places = [at for at in range(len(table.header)) if at != values and not table.has_fractions(at)]
    if not places:
        raise InputError(f"{table.label} has no column of gene names. Add one.")
    folded = {at: map(fold_case, map(strip_version, table.column(at))) for at in places}
    return table.column(max(places, key=lambda at: len(known.intersection(folded[at]))))
