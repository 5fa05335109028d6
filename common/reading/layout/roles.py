"""Which annotations give the samples' times and series, and what is doubtful about them."""

import re
import shlex
from contextlib import suppress
from dataclasses import replace
from itertools import accumulate, repeat, takewhile
from unicodedata import normalize

import numpy as np

from ...dataset import RawData, positions_by_key
from ...errors import InputError
from ...messages import count, note, quoted, warn
from ...names import case_hint, warn_of_spellings
from .. import headings
from ..annotations import is_absent
from ..formats.table import is_count, is_missing, to_number
from ..options import NeedsOption, ReadOptions, note_and_advise, warn_and_advise
from . import times as notation
from .series import find_series, series_from_files
from .timed_names import doubt_about_names, propose_pattern, times_in_names
from .times import parse_time, parse_times, unit_in, unit_of, with_unit

_OFF = "none"
_ORDER = "order"

_TIME_OF_DAY = re.compile(r"(?:0[1-9]|1\d|2[0-3]):\d\d(?::\d\d)?")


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
        data = _with_time(data, time, given=options.time is not None, lenient=lenient)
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
        _propose_times(data)
        return data
    if doubt := doubt_about_names(data.names, found[0]):
        warn_and_advise(f"{data.label}: {doubt[0]}", **doubt[1])
    else:
        note(
            f"{data.label}: the sample names were read as times; --time none takes them as labels."
        )
    replicates = None if options.series or options.replicates else found[1]
    data = replace(data, time=found[0], series=data.series or replicates)
    unit = unit_of(re.findall(f"(?m)^{notation.WRITTEN_TIME}", "\n".join(data.names).lower()))
    return data.decided(times_from="the sample names", time_unit=unit)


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
    parts = [labels for key in columns if any(labels := _series_labels(data, key, given=given))]
    if not parts:
        note(f"{data.label}: {quoted(columns)} is empty, so it marks no series.")
        return data
    series = ["/".join(labels) if all(labels) else "" for labels in zip(*parts, strict=True)]
    return replace(data, series=series).decided(series_from=quoted(columns))


def _series_labels(data: RawData, heading: str, *, given: bool) -> list[str]:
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
        warn(f"{data.label}: empty cells of '{heading}' took the label above them.")
    warn_of_spellings(filled, f"series in '{heading}'")
    return ["" if is_absent(text) else normalize("NFC", text) for text in texts]


def _with_order(data: RawData) -> RawData:
    blocks = np.zeros(len(data.names), dtype=int) if data.blocks is None else data.blocks
    time = np.empty(len(data.names))
    for rows in positions_by_key(data.series or data.files or blocks.tolist()).values():
        time[rows] = range(len(rows))
    return replace(data, time=time).decided(times_from="the order of the samples")


def _with_time(data: RawData, columns: list[str], *, given: bool, lenient: bool) -> RawData:
    place = f"{data.origins.get(columns[0], data.label)}, column {quoted(columns)}"
    written = np.array([_written_times(data, heading, place) for heading in columns], object)
    filled = ~np.vectorize(is_missing, [bool])(written)
    chosen = filled.argmax(axis=0)
    texts = written[chosen, np.arange(len(chosen))].tolist()
    try:
        time = parse_times(texts, place)
    except InputError as error:
        if given or not lenient:
            raise
        note(f"No times were read. {error}")
        if data.decisions.get("format"):
            propose_pattern(data)
        return data
    if not given and len(columns) == 1 and looks_measured(data.annotations[columns[0]]):
        warn(
            f"{data.label}: '{columns[0]}' was read as the time, but its values look like those of "
            "a gene. If it is one, name the times with --time, or give --time none."
        )
    _warn_of_notation(texts, place, given=given, in_series=data.series is not None)
    if not given:
        _warn_of_codes(data, time, place)
    if len(set(map(unit_in, columns))) < len(columns) and data.files is None:
        data = _with_branches(data, [columns[k] for k in chosen], filled.sum(axis=0))
    return replace(data, time=time).decided(times_from=quoted(columns), time_unit=unit_of(texts))


def _warn_of_notation(texts: list[str], place: str, *, given: bool, in_series: bool) -> None:
    odd = notation.unlike_the_rest(texts)
    if odd and not any(text[0].isalpha() for text in odd):
        warn(f"{place}: {notation.LACKING_UNIT.format(quoted(odd))}")
    elif odd and not given:
        warn_and_advise(
            f"{place}: {quoted(odd)} were read as times, but are written in different styles. "
            "Write them alike, or if some are labels, such as cell lines, give --time none.",
            time="none",
        )
    elif not in_series and all(map(_TIME_OF_DAY.fullmatch, texts)) and texts != sorted(texts):
        warn(
            f"{place}: {quoted(texts[:2])} were read as hours from the start. If they are times "
            "of day, write each with its date, as 2024-03-01 08:00, or give --time order."
        )


def _warn_of_codes(data: RawData, time: np.ndarray, place: str) -> None:
    """R and pandas number the labels 0h, 12h and 2h in the order of the alphabet."""
    codes = np.unique(time)
    for heading, texts in data.annotations.items() if is_count(codes) else ():
        true = _all_times(texts, with_units=True)
        if true is None or len(set(zip(time, texts, strict=True))) > len(codes):
            continue
        if len(set(texts)) == len(codes) and (np.diff(true[np.argsort(time)]) < 0).any():
            warn_and_advise(
                f"{place}: these seem to be codes for the times in '{heading}', whose order is "
                f"another. If so, give --time {shlex.quote(heading)}.",
                time=heading,
            )


def _written_times(data: RawData, heading: str, place: str) -> list[str]:
    """With the unit of each, whether it stands in the cell, a column of units or the heading."""
    texts = notation.without_grouping(data.annotations[heading], place)
    texts = ["" if is_absent(text) else text for text in texts]
    if key := _unit_column(data.annotations, heading):
        texts = list(map(with_unit, texts, data.annotations[key]))
    return list(map(with_unit, texts, repeat(unit_in(heading))))


def _unit_column(annotations: dict[str, list[str]], heading: str) -> str | None:
    """The column of units that is named after a column of times, follows it, or is plainly so."""
    keys, stem = list(annotations), headings.plain(heading)
    named = [key for key in keys if headings.plain(key) in (f"{stem}unit", f"{stem}units")]
    for key in keys[keys.index(heading) + 1 :][:1]:
        # Single letters may as well be labels, as M and W are.
        spelt_out = "unit" in key.lower() or max(map(len, annotations[key])) > 1
        named += [key] if spelt_out and notation.are_units(annotations[key]) else []
    return next(iter([*named, *headings.find(headings.UNIT, keys)]), None)


def _with_branches(data: RawData, branches: list[str], memberships: np.ndarray) -> RawData:
    if shared := np.count_nonzero(memberships > 1):
        warn(
            f"{data.label}: {count(int(shared), 'sample')} on several branches went to the first "
            "of them. To follow one branch whole, give --time its column alone."
        )
    prefixes = [f"{label}/" for label in data.series] if data.series else [""] * len(branches)
    series = [p + b if m else "" for p, b, m in zip(prefixes, branches, memberships, strict=True)]
    note(f"{data.label}: each of the branches {quoted(sorted(set(branches)))} is a series.")
    return replace(data, series=series).decided(series_from="the branches")


def _propose_times(data: RawData) -> None:
    for heading, texts in data.annotations.items():
        named = headings.says(headings.DURATION, heading)
        times = _all_times(texts, with_units=not named and "time" not in heading.lower())
        if times is not None and (named or np.nanmin(times) == 0):
            remedy = f"--time {shlex.quote(heading)}"
            note_and_advise(f"{data.label}: for a time course, give {remedy}.", time=heading)
            return
    if data.decisions.get("format"):
        propose_pattern(data)


def _all_times(texts: list[str], *, with_units: bool) -> np.ndarray | None:
    """The times in an annotation that holds at least three, and nothing else."""
    distinct = {text for text in set(texts) if not is_missing(text)}
    times = list(takewhile(bool, map(parse_time, distinct)))
    if len(times) < max(3, len(distinct)):
        return None
    if with_units and any(time and time[0] and not time[1] for time in times):
        return None
    with suppress(InputError):
        return parse_times(texts, "")
    return None


def looks_measured(texts: list[str]) -> bool:
    """Whether cells look like expression: fractions that never repeat and are in no order."""
    numbers = [number for text in texts if (number := to_number(text)) is not None]
    fractions = sum(not (4 * number).is_integer() for number in numbers)
    scattered = len(set(numbers)) > 0.8 * len(numbers) and numbers != sorted(numbers)
    return 2 * fractions > len(texts) and scattered
