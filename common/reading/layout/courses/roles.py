"""Which annotation gives the samples' times, and which their series."""

import re
import shlex
from dataclasses import replace
from itertools import accumulate

import numpy as np

from .... import messages
from ....dataset import RawData, positions_by_key
from ....errors import InputError
from ....messages import quoted
from ....names import case_hint
from ... import headings
from ...advice import warn_and_advise
from ...formats.numbers import is_missing
from ...options import NeedsOption, ReadOptions
from .series import find_series, series_from_files
from .time_columns import looks_measured, propose_times, with_time
from .timed_names import doubt_about_names, times_in_names

_OFF = "none"
_ORDER = "order"


def times_of_names(data: RawData) -> tuple[np.ndarray, list[str] | None] | None:
    """Plain numbers count as times in a header, where samples are seldom numbered."""
    bare = data.decisions["genes_in"] == "rows" and not data.is_sparse
    return times_in_names(data.names, bare=bare) if data.named else None


def assign_roles(data: RawData, options: ReadOptions, *, lenient: bool) -> RawData:
    """Set time and series. If ``lenient``, a time that was not asked for may be unreadable."""
    if data.links is not None:
        if options.time or options.series or options.replicates:
            raise InputError(
                "A linked sample sheet already says which sample follows which; "
                "leave out --time, --series and --replicates."
            )
        return data
    time = _time_columns(data, options)
    series = _choose(data, "series", options.series, headings.SERIES)
    if series:
        data = _with_series(data, series, given=options.series is not None)
    if time:
        data = with_time(data, time, given=options.time is not None, lenient=lenient)
    elif options.time == _ORDER:
        data = _with_order(data)
    elif options.time is None:
        data = _with_times_of_names(data, options)
    replicated = options.replicates is not None
    timed_by_files = not {*time, *series} & data.origins.keys() and options.series is None
    if data.time is not None and data.files is not None and timed_by_files:
        data = series_from_files(data, replicated=replicated)
    elif data.time is not None and data.series is None:
        data = find_series(data, replicated=replicated, annotated=options.series != _OFF)
    roles = (*time, *series)
    return data.decided(left_out=[n for n in data.decisions["left_out"] if n not in roles])


def _with_times_of_names(data: RawData, options: ReadOptions) -> RawData:
    if (found := times_of_names(data)) is None:
        propose_times(data)
        return data
    if doubt := doubt_about_names(data.names, found[0]):
        warn_and_advise(f"{data.label}: {doubt[0]}", **doubt[1])
    else:
        messages.note(
            f"{data.label}: the sample names were read as times; --time none takes them as labels."
        )
    replicates = None if options.series or options.replicates else found[1]
    data = replace(data, time=found[0], series=data.series or replicates)
    return data.decided(times_from="the sample names")


def _time_columns(data: RawData, options: ReadOptions) -> list[str]:
    """One column, or several that share the samples: by unit, or by branch of a trajectory."""
    if options.time is None:
        timed = headings.find(headings.TIME, data.annotations)
        filled = {
            key: [not is_missing(text) for text in data.annotations[key]]
            for key in timed or headings.find(headings.BRANCH_TIME, data.annotations)
        }
        found = [key for key, own in filled.items() if timed or not all(own)]
        if len(found) > 1 and np.sum([filled[key] for key in found], axis=0).max() == 1:
            return found
        if len(found) > 1 and not timed:
            warn_and_advise(
                f"{data.label}: {quoted(found)} seem to be the times of branches that share "
                f"samples. To follow each branch, give --time {shlex.quote(','.join(found))}.",
                time=",".join(found),
            )
    return _choose(data, "time", options.time, headings.TIME)


def _choose(data: RawData, role: str, given: str | None, pattern: re.Pattern[str]) -> list[str]:
    if given in data.annotations:
        return [str(given)]
    if given == _OFF or (role, given) == ("time", _ORDER):
        return []
    if given is not None:
        parts = [part.strip() for part in given.split(",")]
        if absent := [part for part in parts if part not in data.annotations]:
            names = [*data.annotations, *data.genes]
            raise InputError(
                f"--{role} {absent[0]}: {data.label} has no such column or sample annotation. "
                f"It has {quoted(names, 12)}.{case_hint(absent, names)}"
            )
        return parts
    found = headings.find(pattern, data.annotations)
    if len(found) > 1:
        raise NeedsOption(
            f"{data.label}: {quoted(found)} could each be the {role}. Name the right one with "
            f"--{role}; another column of numbers is then read as a gene.",
            role,
            role if role in found else found[0],
        )
    return found


def _with_series(data: RawData, columns: list[str], *, given: bool) -> RawData:
    parts = [labels for key in columns if any(labels := _labels(data, key, given=given))]
    if not parts:
        messages.note(f"{data.label}: {quoted(columns)} is empty, so it marks no series.")
        return data
    series = ["/".join(labels) if all(labels) else "" for labels in zip(*parts, strict=True)]
    return replace(data, series=series).decided(series_from=quoted(columns))


def _labels(data: RawData, heading: str, *, given: bool) -> list[str]:
    texts = data.annotations[heading]
    if not given and looks_measured(texts):
        raise NeedsOption(
            f"{data.label}: the values of '{heading}' look like those of a gene, not like labels "
            "of series. Name the labels with --series, or give --series none.",
            "series",
            _OFF,
        )
    filled = [text for text in texts if text]
    if texts[0] and len(set(filled)) == len(filled) < len(texts) / 2 + 1 and "" in texts:
        # Merged cells, which pandas also writes, hold a label only in their first row.
        texts = [filled[seen - 1] for seen in accumulate(map(bool, texts))]
        messages.warn(f"{data.label}: empty cells of '{heading}' took the label above them.")
    spellings = list(dict.fromkeys(filled))
    for alike in positions_by_key([label.casefold() for label in spellings]).values():
        if len(alike) > 1:
            messages.warn(
                f"{data.label}: {quoted([spellings[k] for k in alike])} in '{heading}' were read "
                "as different series. If they are one, spell them alike."
            )
    return ["" if is_missing(text) and text.lower() != "none" else text for text in texts]


def _with_order(data: RawData) -> RawData:
    blocks = np.zeros(len(data.names), dtype=int) if data.blocks is None else data.blocks
    time = np.empty(len(data.names))
    for rows in positions_by_key(data.series or data.files or blocks.tolist()).values():
        time[rows] = range(len(rows))
    return replace(data, time=time).decided(times_from="the order of the samples")
