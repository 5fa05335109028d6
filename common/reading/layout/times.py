"""Times as people write them: 15, T15, 30min, 1.5 h, day 3, 01:30, 2024-03-01."""

import re
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime

import numpy as np

from ...errors import InputError
from ...messages import quoted, warn
from ..formats.table import is_missing

_SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes", "'"), 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours", "hpf", "hpi"), 3600),
    **dict.fromkeys(("d", "day", "days", "dpf", "dpi"), 86_400),
    **dict.fromkeys(("w", "wk", "wks", "week", "weeks"), 604_800),
    **dict.fromkeys(("mo", "month", "months"), 2_629_800),
    **dict.fromkeys(("y", "yr", "year", "years"), 31_557_600),
}
TIME = re.compile(
    r"(?P<prefix>[a-z]*)[ _=]?(?P<number>[-+]?(?:\d+(?:[.,]\d*)?|\.\d+)(?:e[-+]?\d+)?)"
    r"[ _]?(?P<unit>[a-z']*)"
)
PREFIXES = ("t", "tp", "time", "timepoint", "zt", "ct", "day", "week", "hour")
_UNITS = "|".join(sorted(_SECONDS, key=len, reverse=True))
# For finding a time within a longer name.
WRITTEN_TIME = rf"(?:(?:{'|'.join(PREFIXES)})[ _=]?|d)?\d+(?:\.\d+)?(?:[ _]?(?:{_UNITS})(?![a-z]))?"
_CLOCK = re.compile(r"(?:(\d{1,6}) days?,? )?(\d{1,6}):(\d\d)(?::(\d\d(?:\.\d+)?))?")
_TWO_UNITS = re.compile(rf"(\d{{1,6}}) ?({_UNITS}) ?(\d{{1,6}}) ?({_UNITS})")
_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}(?:,\d{3})+(?![\d,])")
LACKING_UNIT = "only one of {} has a unit, which was taken for both. Give each its own."
_EXCEL_EPOCH = datetime(1899, 12, 31, tzinfo=UTC)
_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def parse_time(text: str) -> tuple[float, int] | None:
    """The number, and the seconds in its unit or 0 where it has none."""
    if clock := _CLOCK.fullmatch(text):
        days, hours, minutes, seconds = (float(part or 0) for part in clock.groups())
        return 60 * (24 * days + hours) + minutes + seconds / 60, 60
    if both := _TWO_UNITS.fullmatch(text.lower()):
        small = _SECONDS[both[4]]
        return int(both[1]) * _SECONDS[both[2]] / small + int(both[3]), small
    if _DATE.match(text):
        try:
            moment = datetime.fromisoformat(text)
        except ValueError:
            return None
        moment = moment.replace(tzinfo=moment.tzinfo or UTC)
        if moment.year <= 1900:  # how Excel keeps a duration of more than a day
            return (moment - _EXCEL_EPOCH).total_seconds() / 60, 60
        return moment.timestamp() / 86_400, 86_400
    match = TIME.fullmatch(text.lower().replace("\N{MINUS SIGN}", "-"))
    if not match:
        return None
    prefix, unit = match["prefix"], match["unit"]
    if (unit and unit not in _SECONDS) or prefix not in ("", "x", "d", "h", *PREFIXES):
        return None
    number = float(match["number"].replace(",", "."))
    return (number, _SECONDS.get(unit or prefix, 0)) if abs(number) < 1e100 else None


def unit_in(heading: str) -> str:
    """The unit that ends a heading such as "time (min)" or "TimeHours", or nothing."""
    words = re.findall(r"[a-z]+", re.sub(r"^time ?(?:points?)?(?:in(?=.))?", "", heading.lower()))
    return words[-1] if words and words[-1] in _SECONDS else ""


def are_units(texts: Sequence[str]) -> bool:
    units = {text.lower() for text in set(texts) if not is_missing(text) and text != "-666"}
    return bool(units) and units <= _SECONDS.keys()


def with_unit(text: str, unit: str) -> str:
    """A time that has no unit of its own gets this one, if it is a unit."""
    time = parse_time(text)
    return f"{text} {unit}" if time and not time[1] and unit.lower() in _SECONDS else text


def without_grouping(texts: list[str], place: str) -> list[str]:
    """Read 1,040 as a thousand and forty, unless other cells show that the comma is decimal."""
    grouped = dict.fromkeys(filter(_THOUSANDS.match, texts))
    if not grouped:
        return texts
    decimal = any("," in text for text in set(texts).difference(grouped))
    warn(
        f"{place}: the mark in {quoted(grouped, 3)} was read as "
        f"{'a decimal mark' if decimal else 'a separator of thousands'}. If it is not, write the "
        "numbers without separators, and with one kind of decimal mark."
    )
    return texts if decimal else [t.replace(",", "") if t in grouped else t for t in texts]


def unit_of(texts: Iterable[str]) -> int:
    """The seconds in the unit that ``parse_times`` gives these times, or 0 if they have none."""
    return min((time[1] for time in map(parse_time, set(texts)) if time and time[1]), default=0)


def parse_times(texts: Sequence[str], place: str) -> np.ndarray:
    """Times in the smallest unit that occurs, and NaN where one is missing."""
    parsed = {}
    for text in dict.fromkeys(texts):
        if not is_missing(text):
            if (time := parse_time(text)) is None:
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
    times = {text: size * ((unit or smallest) / smallest) for text, (size, unit) in parsed.items()}
    return np.array([times.get(text, np.nan) for text in texts])


def unlike_the_rest(texts: Sequence[str]) -> list[str]:
    """Two times in different styles, as cell lines and codes are: T24 and CT26, or H9 and D2."""
    styles: dict[tuple[str, bool], str] = {}
    started = set()
    for text in dict.fromkeys(texts):
        if match := TIME.fullmatch(text.lower()):
            prefix = match["prefix"]
            if not float(match["number"].replace(",", ".")):
                started.add(prefix)
            elif prefix not in ("day", "week", "hour"):
                styles.setdefault((prefix, bool(match["unit"])), text)
    if "h" in started or all(has_unit or prefix == "d" for prefix, has_unit in styles):
        return []
    return list(styles.values())[:2] if len(styles) > 1 else []
