"""The times in sample annotations, and what is doubtful about them."""

import re
import shlex
from contextlib import suppress
from dataclasses import replace
from itertools import repeat, takewhile

import numpy as np

from .... import messages
from ....dataset import RawData
from ....errors import InputError
from ....messages import count, quoted
from ... import headings
from ...advice import note_and_advise, warn_and_advise
from ...formats.numbers import is_missing, to_number
from ...formats.table import is_count
from .patterns import propose_pattern
from .times import (
    lacking_unit,
    parse_time,
    parse_times,
    unit_in,
    unlike_the_rest,
    with_unit,
    without_grouping,
)

_TIME_OF_DAY = re.compile(r"(?:0[1-9]|1\d|2[0-3]):\d\d(?::\d\d)?")


def with_time(data: RawData, columns: list[str], *, given: bool, lenient: bool) -> RawData:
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
        messages.note(f"No times were read. {error}")
        if data.decisions.get("format"):
            propose_pattern(data)
        return data
    if not given and len(columns) == 1 and looks_measured(data.annotations[columns[0]]):
        messages.warn(
            f"{data.label}: '{columns[0]}' was read as the time, but its values look like those of "
            "a gene. If it is one, name the times with --time, or give --time none."
        )
    _warn_of_notation(texts, place, given=given, in_series=data.series is not None)
    if not given:
        _warn_of_codes(data, time, place)
    if len(set(map(unit_in, columns))) < len(columns) and data.files is None:
        data = _with_branches(data, [columns[k] for k in chosen], filled.sum(axis=0))
    return replace(data, time=time).decided(times_from=quoted(columns))


def _warn_of_notation(texts: list[str], place: str, *, given: bool, in_series: bool) -> None:
    odd = unlike_the_rest(texts)
    if odd and not any(text[0].isalpha() for text in odd):
        messages.warn(f"{place}: {lacking_unit(odd)}")
    elif odd and not given:
        warn_and_advise(
            f"{place}: {quoted(odd)} were read as times, but are written in different styles. "
            "Write them alike, or if some are labels, such as cell lines, give --time none.",
            time="none",
        )
    elif not in_series and all(map(_TIME_OF_DAY.fullmatch, texts)) and texts != sorted(texts):
        messages.warn(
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
    texts = data.annotations[heading]
    mark = data.decisions.get("decimal_mark", ".") if heading not in data.origins else "."
    texts = without_grouping(texts, place, mark)
    for key in headings.find(headings.UNIT, data.annotations):
        units = data.annotations[key]
        if len(set(filter(None, units))) > 1:
            texts = list(map(with_unit, texts, units))
    return list(map(with_unit, texts, repeat(unit_in(heading))))


def _with_branches(data: RawData, branches: list[str], memberships: np.ndarray) -> RawData:
    if shared := np.count_nonzero(memberships > 1):
        messages.warn(
            f"{data.label}: {count(int(shared), 'sample')} on several branches went to the first "
            "of them. To follow one branch whole, give --time its column alone."
        )
    prefixes = [f"{label}/" for label in data.series] if data.series else [""] * len(branches)
    series = [p + b if m else "" for p, b, m in zip(prefixes, branches, memberships, strict=True)]
    messages.note(
        f"{data.label}: each of the branches {quoted(sorted(set(branches)))} is a series."
    )
    return replace(data, series=series).decided(series_from="the branches")


def propose_times(data: RawData) -> None:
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
