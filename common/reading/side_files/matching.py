"""Pairing the samples of two inputs by name."""

from typing import NamedTuple

from ... import messages
from ...errors import InputError
from ...messages import count, quoted
from ...names import near_miss


class Samples(NamedTuple):
    label: str
    names: list[str]  # distinct, if named
    named: bool


def match_samples(first: Samples, second: Samples) -> tuple[list[int], list[int]]:
    """Positions of the shared samples in each input, in the order of the first."""
    if not (first.named and second.named):
        return _by_position(first, second)
    position = {name: row for row, name in enumerate(second.names)}
    rows = [row for row, name in enumerate(first.names) if name in position]
    if not rows:
        hint = near_miss(first.names, second.names, samples=True)
        hint = hint or " Use the same sample names in both."
        for own in filter(_has_row_numbers, (first, second)):
            hint += f" To pair them by position, save {own.label} without its row numbers."
        raise InputError(
            f"No sample of {first.label} ({quoted(first.names, 3)}) is in {second.label} "
            f"({quoted(second.names, 3)}).{hint}"
        )
    for one, other in ((first, second), (second, first)):
        if len(one.names) > len(rows):
            present = set(other.names)
            absent = [name for name in one.names if name not in present]
            unpaired = sorted(present.difference(one.names))
            messages.warn(
                f"Left out {count(len(absent), 'sample')} of {one.label} not found in "
                f"{other.label}: {quoted(absent, 20)}.{near_miss(absent, unpaired, samples=True)}"
            )
    return rows, [position[first.names[row]] for row in rows]


def _has_row_numbers(samples: Samples) -> bool:
    return any(samples.names[:3] == list(start) for start in ("012", "123"))


def _by_position(first: Samples, second: Samples) -> tuple[list[int], list[int]]:
    if len(first.names) != len(second.names):
        raise InputError(
            f"{first.label} has {count(len(first.names), 'sample')} and {second.label} has "
            f"{len(second.names):,}, and they cannot be matched by name. "
            "Give both a first column of sample names."
        )
    messages.note(f"Samples of {first.label} and {second.label} were paired by position.")
    rows = list(range(len(first.names)))
    return rows, rows
