"""Times as people write them: 15, T15, 30min, 1.5 h, day 3, 01:30, 2024-03-01."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np

from ...errors import InputError
from ..formats.numbers import is_missing

_SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes", "'"), 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours", "hpf", "hpi"), 3600),
    **dict.fromkeys(("d", "day", "days", "dpf", "dpi"), 86_400),
    **dict.fromkeys(("w", "wk", "wks", "week", "weeks"), 604_800),
    **dict.fromkeys(("mo", "month", "months"), 2_629_800),
    **dict.fromkeys(("y", "yr", "year", "years"), 31_557_600),
}
_TIME = re.compile(
    r"(?P<prefix>[a-z]*)[ _=]?(?P<number>[-+]?(?:\d+(?:[.,]\d*)?|\.\d+)(?:e[-+]?\d+)?)"
    r"[ _]?(?P<unit>[a-z']*)"
)
_PREFIXES = ("t", "tp", "time", "timepoint", "zt", "ct", "day", "week", "hour")
_STARTS_AS_TIME = re.compile(rf"(?:{'|'.join(_PREFIXES)}|x)?[ _=]?[-+.]*\d", re.IGNORECASE)
_CLOCK = re.compile(r"(\d{1,6}):(\d\d)(?::(\d\d))?")
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_REPLICATE = re.compile(r"(.+?)[ _.-]?(?:replicate|rep|r)[ _]?(\d+)", re.IGNORECASE)


def _parse(text: str) -> tuple[float, int] | None:
    """The number, and the seconds in its unit or 0 where it has none."""
    if clock := _CLOCK.fullmatch(text):
        hours, minutes, seconds = (int(part or 0) for part in clock.groups())
        return 60 * hours + minutes + seconds / 60, 60
    if _DATE.match(text):
        try:
            moment = datetime.fromisoformat(text)
        except ValueError:
            return None
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() / 86_400, 86_400
    match = _TIME.fullmatch(text.lower().replace("\N{MINUS SIGN}", "-"))
    if not match:
        return None
    prefix, unit = match["prefix"], match["unit"]
    if (unit and unit not in _SECONDS) or prefix not in ("", "x", "d", "h", *_PREFIXES):
        return None
    number = float(match["number"].replace(",", "."))
    return (number, _SECONDS.get(unit or prefix, 0)) if abs(number) < 1e100 else None


def parse_times(texts: Sequence[str], place: str) -> np.ndarray:
    """Times in the smallest unit that occurs, and NaN where one is missing."""
    parsed = {}
    for text in dict.fromkeys(texts):
        if not is_missing(text):
            if (time := _parse(text)) is None:
                raise InputError(
                    f"{place}: '{text}' is not a time. Write times like 15, T15, 30min or 1.5h, "
                    "name another column with --time, or give --time none."
                )
            parsed[text] = time
    units = {unit for _, unit in parsed.values() if unit}
    bare = [text for text, (number, unit) in parsed.items() if number and not unit]
    if bare and len(units) > 1:
        raise InputError(f"{place}: the times have several units, but '{bare[0]}' has none.")
    smallest = min(units, default=1)
    times = {
        text: number * ((unit or smallest) / smallest) for text, (number, unit) in parsed.items()
    }
    return np.array([times.get(text, np.nan) for text in texts])


def times_in_names(
    names: Sequence[str], *, bare: bool
) -> tuple[np.ndarray, list[str] | None] | None:
    """Times and replicate labels, if every name is like T15 or 2h_rep1, or, with ``bare``, 15."""
    if len(names) < 2 or not _STARTS_AS_TIME.match(names[0]):
        return None
    texts, replicates = [], []
    for name in _without_r_prefix(without_copy_numbers(names)):
        replicate = _REPLICATE.fullmatch(name[:100])
        text = replicate[1] if replicate else name
        match = _TIME.fullmatch(text.lower())
        if not match or match["prefix"] not in ("", *_PREFIXES):
            return None
        texts.append(text)
        if replicate:
            replicates.append(replicate[2])
    if not bare and not any(text[0].isalpha() or text[-1].isalpha() for text in texts):
        return None
    try:
        times = parse_times(texts, "")
    except InputError:
        return None
    if times.max() < 0:
        return None  # T-1 and T-2 are numbered samples
    return times, replicates if len(replicates) == len(names) else None


def without_copy_numbers(names: Sequence[str]) -> Sequence[str]:
    """Undo 0, 0.1, 15, 15.1, which is what R and pandas make of the header 0, 0, 15, 15."""
    copies: dict[str, int] = {}
    originals = []
    for name in names:
        stem, _, number = name.rpartition(".")
        if stem in copies and number == str(copies[stem] + 1):
            copies[stem] += 1
        else:
            stem, copies[name] = name, 0
        originals.append(stem)
    # Real times may hold 0 and 0.1, or go up in tenths throughout.
    copied = [number for number in copies.values() if number]
    return originals if len(copied) > 1 and max(copied) < 9 else names


def _without_r_prefix(names: Sequence[str]) -> Sequence[str]:
    """R writes the times 0, 15, 30 as X0, X15, X30; but X1, X2, X3 only numbers its columns."""
    if not all(name[:1] == "X" and name[1:2].isdecimal() for name in names):
        return names
    rest = [name[1:] for name in names]
    from_zero = "0" in rest and rest != [str(k) for k in range(len(rest))]
    return rest if from_zero or all(name[-1].isalpha() for name in rest) else names
