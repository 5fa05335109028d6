"""Series that no column names: those marked by blank lines or by time."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ... import messages
from ...dataset import RawData, positions_by_key
from ...messages import quoted
from ...names import repeated
from ..options import NeedsOption


def series_from_order(data: RawData, *, replicated: bool) -> RawData:
    """Number the series where the order of the samples leaves no doubt; else leave them unset."""
    assert data.time is not None
    timed = np.flatnonzero(~np.isnan(data.time))
    time = data.time[timed]
    if not len(time):
        return data
    blocks = np.zeros(len(time), dtype=int) if data.blocks is None else data.blocks[timed]
    starts = _starts_at_blank_lines(time, blocks, data.label)
    evidence = "blank lines"
    if not replicated:
        restarts = []
        for start, stop in pairwise([*starts, len(time)]):
            if (inner := _restarts(time[start:stop])) is None:
                return data
            restarts += [start + offset for offset in inner]
        if restarts != starts:
            starts, evidence = restarts, "time starting again"
    labels = np.full(len(data.names), "", dtype=object)
    labels[timed] = np.searchsorted(starts, np.arange(len(time)), side="right").astype(str).tolist()
    data = replace(data, series=labels.tolist())
    if len(starts) == 1:
        return data
    messages.note(f"{data.label}: {len(starts):,} series, told apart by {evidence}.")
    return data.decided(series_from=evidence)


def _starts_at_blank_lines(time: np.ndarray, blocks: np.ndarray, label: str) -> list[int]:
    """A blank line starts a series unless time runs on across it as it does elsewhere."""
    blank = np.diff(blocks) > 0
    if not blank.any() or blank.all():
        return [0]
    steps = np.diff(time)
    pieces = np.split(time, np.flatnonzero(blank) + 1)
    if len(set(time)) < len(time):
        breaks = [b.min() < a.max() and b.min() <= np.median(a) for a, b in pairwise(pieces)]
        return [0, *(np.flatnonzero(blank)[breaks] + 1).tolist()]
    inner = steps[~blank]
    apart = (steps[blank] < 0) | (steps[blank] > 2 * inner.max())
    if (inner > 0).all() and apart.all() and min(map(len, pieces)) > 1:
        return [0, *(np.flatnonzero(blank) + 1).tolist()]
    messages.warn(
        f"{label}: time runs on across the blank lines, so they were not taken to start new "
        "series. If they do, add a series column."
    )
    return [0]


def _restarts(time: np.ndarray) -> list[int] | None:
    """Where each series starts, or None if repeated times may as well be replicates."""
    distinct = len(set(time))
    if distinct == len(time):
        return [0]
    if distinct > 1 and len(time) % distinct == 0:
        rounds = time.reshape(-1, distinct)
        if (rounds == rounds[0]).all():
            return list(range(0, len(time), distinct))
    steps = np.diff(time)
    starts = np.flatnonzero(steps <= 0) + 1
    runs = np.split(time, starts)
    from_the_first = all(run[0] == time.min() for run in runs)
    if from_the_first and (steps == 0).sum() <= (steps < 0).sum():
        return [0, *starts.tolist()]
    if min(map(len, runs)) > 2 and all(b[0] < np.median(a) for a, b in pairwise(runs)):
        return [0, *starts.tolist()]
    return None


def refuse_repeated_times(
    label: str, time: np.ndarray, series: Sequence[str] | None, annotations: Iterable[str]
) -> None:
    seen = set()
    for name, moment in zip(series or ["1"] * len(time), time.tolist(), strict=True):
        if name and (name, moment) in seen:
            where = f" in series '{name}'" if series else ""
            others = [key for key in annotations if key not in ("time", "series")]
            found = f" (there is {quoted(others, 8)})" if others else ""
            raise NeedsOption(
                f"{label} has several samples at time {moment:g}{where}. Name the column that "
                f"tells series apart with --series{found}, or give --replicates pair or "
                "--replicates mean.",
                "replicates",
                "pair",
            )
        seen.add((name, moment))


def number_samples(data: RawData) -> RawData:
    """Tell apart the samples of a time course that share a name, such as 15, 15 and 15."""
    if not repeated(data.names):
        return data
    names, taken = list(data.names), set(data.names)
    for name, rows in positions_by_key(data.names).items():
        for number, row in enumerate(rows if len(rows) > 1 else (), 1):
            names[row] = f"{name}_{number}"
            while names[row] in taken:
                names[row] += "_"
            taken.add(names[row])
    changed = [new for new, old in zip(names, data.names, strict=True) if new != old]
    messages.note(f"{data.label}: samples that share a name were numbered: {quoted(changed, 3)}.")
    return replace(data, names=names)
