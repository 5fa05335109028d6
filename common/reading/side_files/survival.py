"""A survival outcome: which columns are the time and the status, and what a status may hold."""

import re
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from ...errors import InputError
from ...messages import quoted
from ..formats.numbers import is_missing, to_number

STATUS = re.compile(r"(.*[\W_])?(status|event)", re.IGNORECASE)
TIME = re.compile(r"time|day|week|month|year|surv|follow", re.IGNORECASE)
CBIOPORTAL = re.compile(r"([01]):[A-Za-z].*")  # 0:LIVING, 1:DECEASED, 1:Recurred/Progressed


def survival_columns(
    columns: Mapping[str, list[str]], label: str, status: str | bool, annotations: Collection[str]
) -> tuple[str, str] | None:
    """The names of the time and the status, where a table holds both.

    ``status`` is its name, or True to have it found, or False to have such a table refused.
    ``annotations`` are columns that have another use.
    """
    levels = {
        name: {cell for cell in cells if not is_missing(cell)}
        for name, cells in columns.items()
        if name == status or name not in annotations
    }
    coded = [name for name, own in levels.items() if own and all(map(CBIOPORTAL.fullmatch, own))]
    named = coded or [name for name in levels if STATUS.fullmatch(name)]
    if not status:
        for event in (name for name in named if len(levels[name]) <= 2):
            for time in _times(levels, event):
                if coded or TIME.search(time):
                    raise InputError(
                        f"{label} holds a time, '{time}', and a status, '{event}'. Fit them with "
                        "grace --family cox. For one of them alone, keep only that column."
                    )
        return None
    if len(levels) < 2 or (status is not True and status not in levels):
        return None
    binary = [name for name, own in levels.items() if None not in map(_status_value, own)]
    events = [status] if status is not True else named or binary
    times = _times(levels, events[0]) if len(events) == 1 else []
    if len(times) != 1:
        raise InputError(
            f"{label}: cannot tell the time and the status (0 or 1) among {quoted(levels, 12)}. "
            "Give the file as --samples, and name them with --response and --event."
        )
    return times[0], events[0]


def _times(names: Collection[str], event: str) -> list[str]:
    others = [name for name in names if name != event]
    return others if len(others) == 1 else [name for name in others if TIME.search(name)]


def _status_value(text: str) -> float | None:
    coded = CBIOPORTAL.fullmatch(text)
    value = {"false": 0.0, "true": 1.0}.get(text.lower(), to_number(coded[1] if coded else text))
    return value if value in (0, 1) else None


def parse_status(texts: list[str], samples: Sequence[str], subject: str) -> np.ndarray:
    """1 for an event and 0 for a censored time."""
    if lacking := [name for name, text in zip(samples, texts, strict=True) if is_missing(text)]:
        raise InputError(
            f"{subject} is missing for {quoted(lacking)}. "
            "Fill it in, or leave such samples out with --drop."
        )
    values = [_status_value(text.strip()) for text in texts]
    if None in values:
        row, held = values.index(None), quoted(sorted(set(texts)))
        raise InputError(
            f"{subject} is '{texts[row]}' for '{samples[row]}', and holds {held}. "
            "Code it 0/1, true/false or 0:LIVING/1:DECEASED, with 1 for an event and 0 for a "
            "censored time."
        )
    return np.array(values, float)
