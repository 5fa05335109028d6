"""Which annotation gives the samples' times, and which their series."""

import re
from dataclasses import replace
from itertools import accumulate

import numpy as np

from ... import messages
from ...dataset import RawData, positions_by_key
from ...errors import InputError
from ...messages import quoted
from ...names import case_hint
from .. import headings
from ..formats.numbers import is_missing, to_number
from ..options import NeedsOption, ReadOptions
from .series import series_from_order
from .times import parse_times, times_in_names, without_copy_numbers

_OFF = "none"
_ORDER = "order"


def times_of_names(data: RawData) -> tuple[np.ndarray, list[str] | None] | None:
    """Plain numbers count as times in a header, where samples are seldom numbered."""
    bare = data.decisions["genes_in"] == "rows"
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
    time = _choose(data, "time", options.time, headings.TIME)
    series = _choose(data, "series", options.series, headings.SERIES)
    if series is not None:
        data = _with_series(data, series, given=options.series is not None)
    if time is not None:
        data = _with_time(data, time, given=options.time is not None, lenient=lenient)
    elif options.time == _ORDER:
        data = _with_order(data)
    elif options.time is None and (found := times_of_names(data)):
        _warn_about_copies(data)
        replicates = None if options.series or options.replicates else found[1]
        data = replace(data, time=found[0], series=data.series or replicates)
        data = data.decided(times_from="the sample names")
    if data.time is not None and data.series is None:
        data = series_from_order(data, replicated=options.replicates is not None)
    roles = (time, series)
    return data.decided(left_out=[n for n in data.decisions["left_out"] if n not in roles])


def _warn_about_copies(data: RawData) -> None:
    originals = without_copy_numbers(data.names)
    if copies := [name for name, own in zip(data.names, originals, strict=True) if name != own]:
        messages.warn(
            f"{data.label}: {quoted(copies, 3)} were read as repeats of a time, numbered by R or "
            "pandas. If they are times of their own, give the times with --samples."
        )


def _choose(data: RawData, role: str, given: str | None, pattern: re.Pattern[str]) -> str | None:
    if given in data.annotations:
        return given
    if given == _OFF or (role, given) == ("time", _ORDER):
        return None
    if given is not None:
        names = [*data.annotations, *data.genes]
        raise InputError(
            f"--{role} {given}: {data.label} has no such column or sample annotation. "
            f"It has {quoted(names, 12)}.{case_hint([given], names)}"
        )
    found = headings.find(pattern, data.annotations)
    if len(found) > 1:
        raise NeedsOption(
            f"{data.label}: {quoted(found)} could each be the {role}. Name the right one with "
            f"--{role}; another column of numbers is then read as a gene.",
            role,
            role if role in found else found[0],
        )
    return found[0] if found else None


def looks_measured(texts: list[str]) -> bool:
    """Whether cells look like expression: fractions that never repeat and are in no order."""
    numbers = [number for text in texts if (number := to_number(text)) is not None]
    fractions = sum(not (4 * number).is_integer() for number in numbers)
    scattered = len(set(numbers)) > 0.8 * len(numbers) and numbers != sorted(numbers)
    return 2 * fractions > len(texts) and scattered


def _with_time(data: RawData, heading: str, *, given: bool, lenient: bool) -> RawData:
    texts = data.annotations[heading]
    try:
        time = parse_times(texts, f"{data.origins.get(heading, data.label)}, column '{heading}'")
    except InputError as error:
        if given or not lenient:
            raise
        messages.note(f"No times were read. {error}")
        return data
    if not given and looks_measured(texts):
        messages.warn(
            f"{data.label}: '{heading}' was read as the time, but its values look like those of a "
            "gene. If it is one, name the times with --time, or give --time none."
        )
    return replace(data, time=time).decided(times_from=f"'{heading}'")


def _with_series(data: RawData, heading: str, *, given: bool) -> RawData:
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
    labels = ["" if is_missing(text) and text.lower() != "none" else text for text in texts]
    return replace(data, series=labels).decided(series_from=f"'{heading}'")


def _with_order(data: RawData) -> RawData:
    blocks = np.zeros(len(data.names), dtype=int) if data.blocks is None else data.blocks
    time = np.empty(len(data.names))
    for rows in positions_by_key(data.series or blocks.tolist()).values():
        time[rows] = range(len(rows))
    return replace(data, time=time).decided(times_from="the order of the samples")
