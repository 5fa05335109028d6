"""Files about the samples, and how the samples of two inputs are paired.

A sample sheet has a row of annotations for each sample, or links each to the one before. A fold
file gives each its fold.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...dataset import Link, RawData, natural, positions_by_key
from ...errors import InputError
from ...messages import count, note, quoted, warn
from ...names import near_miss, numbered
from .. import headings
from ..annotations import labels_in
from ..formats.detect import read_side_table
from ..formats.table import Table, is_missing, to_number
from ..layout.selection import matching
from ..layout.times import parse_times
from ..options import FilePath, ReadOptions

_FILE = re.compile(r".+\.[A-Za-z]\w+")


def read_sheet(path: FilePath) -> Table:
    source, table = read_side_table(path, "samples", "metadata", "design")
    if not len(table):
        raise InputError(f"{table.label}: the sample sheet has a header but no samples.")
    source.record(*table.numbers.shape)
    return table


def _column(sheet: Table, heading: str) -> int | None:
    return next((k for k, own in enumerate(sheet.header) if headings.plain(own) == heading), None)


def sample_column(sheet: Table, names: set[str]) -> int | None:
    """The column of sample names: by its heading, or else by the data's ``names``."""
    if (linked := _column(sheet, "condname")) is not None:
        return linked
    header = sheet.header[:100]
    roles = headings.find(headings.TIME, header) + headings.find(headings.SERIES, header)
    columns = [k for k, own in enumerate(header) if own not in roles]
    hits = {k: len(names.intersection(sheet.column(k))) for k in columns}
    headed = [k for k in columns if headings.says(headings.SAMPLE, sheet.header[k])]
    if headed and any(hits[k] for k in headed):
        return max(headed, key=hits.__getitem__)
    if any(hits.values()):
        return max(columns, key=hits.__getitem__)
    hits = {k: len(names.intersection(samples_in(sheet, k, names))) for k in columns}
    if any(hits.values()):
        return max(columns, key=hits.__getitem__)
    if headed:
        return headed[0]
    distinct = len(set(sheet.column(0))) == len(sheet)
    return 0 if 0 in columns and sheet.is_text_column(0) and distinct else None


def samples_in(sheet: Table, column: int, names: set[str]) -> list[str]:
    """A file stands for the sample with whose name its own begins: a/wt_R1.fq.gz for wt."""
    cells = sheet.column(column)
    if not names.isdisjoint(cells) or not all(map(_FILE.fullmatch, cells)):
        return cells

    def sample_of(path: str) -> str:
        file = re.split(r"[/\\]", path)[-1]
        starts = [file[: mark.start()] for mark in re.finditer(r"[._-]|$", file)]
        return next((start for start in reversed(starts) if start in names), path)

    return list(map(sample_of, cells))


def apply_sheet(data: RawData, sheet: Table, options: ReadOptions) -> RawData:
    """Keep the samples that the sheet lists, with its annotations and links."""
    column = sample_column(sheet, known := set(data.names) if data.named else set())
    if column is not None and data.named and sheet.header[column] in data.names:
        raise InputError(
            f"{sheet.label}: the first row is the sample '{sheet.header[column]}', not headings. "
            "Add a header such as sample,time,series."
        )
    listed = [str(row + 1) for row in range(len(sheet))]
    if column is not None:
        listed = samples_in(sheet, column, known)
        for file, name in zip(sheet.column(column), listed, strict=True):
            if file != name:
                note(f"{sheet.label}: files name the samples, as '{file}' does '{name}'.")
                break
    if "" in listed:
        raise InputError(f"{sheet.place(listed.index(''))}: this row names no sample.")
    positions = positions_by_key(listed)
    previous = _column(sheet, "prevcol")
    dropped = matching(options.drop, list(positions)) if data.named else {}
    present = set(data.names)
    names = [name for k, name in enumerate(positions) if k not in dropped or name in present]
    of_sheet = Samples(sheet.label, names, column is not None)
    rows, in_sheet = match_samples(Samples(data.label, data.names, data.named), of_sheet)
    data = data.take_samples(rows)
    if column is not None and not data.named:
        data = replace(data, names=names, named=True)
    own_rows = [positions[names[k]][: None if previous is None else 1] for k in in_sheet]
    others = [k for k, heading in enumerate(sheet.header) if k != column and heading]
    annotations: dict[str, list[str]] = {}
    # An SDRF repeats headings, such as that of a unit after each quantity.
    keys = [f"{own}.{before}" if before else own for own, before in numbered(sheet.header)]
    for k, cells in zip(others, sheet.annotations(others), strict=True):
        if _is_used(sheet.header[k], options):
            _refuse_conflicts(sheet, k, dict(zip(data.names, own_rows, strict=True)))
        distinct = (dict.fromkeys(cells[row] for row in rows) for rows in own_rows)
        annotations[keys[k]] = own = list(map("; ".join, distinct))
        if _is_used(heading := sheet.header[k], options) and annotations.get(heading, own) != own:
            raise InputError(f"{sheet.label} has two columns '{heading}' that differ. Rename one.")
    origins = data.origins | dict.fromkeys(annotations, sheet.label)
    data = replace(data, annotations=data.annotations | annotations, origins=origins)
    return data if previous is None else _with_links(data, sheet, listed, previous)


def _is_used(heading: str, options: ReadOptions) -> bool:
    roles = ((headings.TIME, options.time), (headings.SERIES, options.series))
    by_heading = any(given is None and headings.says(role, heading) for role, given in roles)
    return by_heading or heading in options.named_annotations()


def _refuse_conflicts(sheet: Table, column: int, positions: dict[str, list[int]]) -> None:
    """A sample may have several rows, such as one for each FASTQ file, if they agree."""
    cells = sheet.column(column)
    for name, rows in positions.items():
        for row in rows[1:]:
            if cells[row] != cells[rows[0]]:
                raise InputError(
                    f"{sheet.place(row)}: sample '{name}' is listed again with other values: its "
                    f"'{sheet.header[column]}' is '{cells[rows[0]]}' and '{cells[row]}'. "
                    "Keep one row for each sample."
                )


def _with_links(data: RawData, sheet: Table, listed: list[str], previous: int) -> RawData:
    column = _column(sheet, "delt")
    texts = ["1"] * len(sheet) if column is None else sheet.column(column)
    steps = parse_times(texts, sheet.label)
    present = set(data.names)
    links: dict[tuple[str, str], Link] = {}
    broken = []
    for row, (earlier, later) in enumerate(zip(sheet.column(previous), listed, strict=True)):
        if later not in present or (is_missing(earlier) and earlier not in present):
            continue
        if earlier not in present:
            broken.append(earlier)
        elif steps[row] <= 0:
            raise InputError(f"{sheet.place(row)}: del.t must be above 0, but is {steps[row]:g}.")
        else:
            links.setdefault((earlier, later), Link(earlier, later, float(steps[row])))
    if broken:
        warn(
            f"{sheet.label}: left out {count(len(broken), 'link')} from samples that are not in "
            f"the data: {quoted(broken)}."
        )
    ordered = sorted(links.values(), key=lambda link: (natural(link.later), natural(link.earlier)))
    return _with_chains(replace(data, links=ordered), sheet.label)


def _with_chains(data: RawData, label: str) -> RawData:
    """Time each linked sample from the start of its chain, which names its series."""
    order: TopologicalSorter[str] = TopologicalSorter()
    arriving: dict[str, Link] = {}
    for link in data.links or ():
        order.add(link.later, link.earlier)
        arriving.setdefault(link.later, link)
    try:
        names = list(order.static_order())
    except CycleError as error:
        raise InputError(
            f"{label}: the links go round in a circle ({quoted(error.args[1])}). Correct prevCol."
        ) from None
    time, series = dict.fromkeys(names, 0.0), {name: name for name in names}
    for name in names:
        if name in arriving:
            earlier, _, step = arriving[name]
            time[name] = time[earlier] + (1.0 if np.isnan(step) else step)
            series[name] = series[earlier]
    times = np.array([time.get(name, np.nan) for name in data.names])
    data = replace(data, time=times, series=[series.get(name, "") for name in data.names])
    return data.decided(times_from=f"the links of {label}")


def read_folds(path: FilePath) -> pd.Series:
    """Labels by sample name, or in file order if the file names no samples."""
    source, table = read_side_table(path, "folds")
    source.record(*table.numbers.shape)
    header = table.header
    if len(header) == 2 and header[0] and to_number(header[1]) is not None:
        return pd.Series(_fold_labels(table, 1, header[1]), [header[0], *table.column(0)])
    # R calls a vector x.
    folds = [k for k, own in enumerate(header) if headings.plain(own) in ("fold", "foldid", "x")]
    if len(folds) == len(header) == 1:
        note(f"{table.label} names no samples, so its folds were taken in order.")
        return pd.Series(_fold_labels(table, 0))
    samples = [k for k, own in enumerate(header) if headings.says(headings.SAMPLE, own)]
    samples += [k for k, own in enumerate(header) if headings.says(headings.NAME, own)]
    if len(folds) != 1 or not samples:
        raise InputError(
            f"{table.label} needs the columns 'sample' and 'fold', but has {quoted(header)}."
        )
    return pd.Series(_fold_labels(table, folds[0]), table.column(samples[0]))


def _fold_labels(table: Table, column: int, *first: str) -> list[str]:
    """Missing cells are empty, and 1.0 is 1: neither may make a fold of its own."""
    labels = labels_in([*first, *table.column(column)])
    words = [label for label in labels if label and to_number(label) is None]
    if words and 2 * len(words) < len(labels):
        raise InputError(
            f"{table.place(labels.index(words[0]) - len(first))}: the fold {words[0][:60]!r} is "
            "not a number, as the others are. Correct it."
        )
    return labels


class Samples(NamedTuple):
    label: str
    names: list[str]  # distinct, if named
    named: bool
    unchosen: Mapping[int, str] = {}  # left out on request, so the other input may have them


def match_samples(first: Samples, second: Samples) -> tuple[list[int], list[int]]:
    """Positions of the shared samples in each input, in the order of the first."""
    if not (first.named and second.named):
        return _by_position(first, second)
    position = {name: row for row, name in enumerate(second.names)}
    rows = [row for row, name in enumerate(first.names) if name in position]
    if not rows:
        hint = near_miss(first.names, second.names, samples=True)
        hint = hint or " Use the same sample names in both."
        for own in (first, second):
            if own.names[:3] in (["0", "1", "2"], ["1", "2", "3"]):
                hint += f" To pair them by position, save {own.label} without its row numbers."
        raise InputError(
            f"No sample of {first.label} ({quoted(first.names, 3)}) is in {second.label} "
            f"({quoted(second.names, 3)}).{hint}"
        )
    for one, other in ((first, second), (second, first)):
        present = {*other.unchosen.values(), *other.names}
        if absent := [name for name in one.names if name not in present]:
            unpaired = sorted(set(other.names).difference(one.names))
            warn(
                f"Left out {count(len(absent), 'sample')} of {one.label} not found in "
                f"{other.label}: {quoted(absent, 20)}.{near_miss(absent, unpaired, samples=True)}"
            )
    return rows, [position[first.names[row]] for row in rows]


def _by_position(first: Samples, second: Samples) -> tuple[list[int], list[int]]:
    rows = others = list(range(len(first.names)))
    if len(rows) + len(first.unchosen) == len(second.names):
        others = [row for row in range(len(second.names)) if row not in first.unchosen]
    elif len(rows) != len(second.names):
        raise InputError(
            f"{first.label} has {count(len(first.names), 'sample')} and {second.label} has "
            f"{len(second.names):,}, and they cannot be matched by name. "
            "Give both a first column of sample names."
        )
    note(f"Samples of {first.label} and {second.label} were paired by position.")
    return rows, others
