"""Series that no column names: those marked by blank lines or by time, and those of replicates."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ... import messages
from ...dataset import RawData, positions_by_key
from ...errors import InputError
from ...messages import count
from ...preprocessing.duplicates import group_means


def series_from_order(draft: RawData, *, replicated: bool) -> RawData:
    """Number the series where the order of the samples leaves no doubt; else leave them unset."""
    assert draft.time is not None
    timed = np.flatnonzero(~np.isnan(draft.time))
    time = draft.time[timed]
    if not len(time):
        return draft
    blocks = np.zeros(len(time), dtype=int) if draft.blocks is None else draft.blocks[timed]
    starts = _starts_at_blank_lines(time, blocks, draft.label)
    evidence = "blank lines"
    if not replicated:
        restarts = []
        for start, stop in pairwise([*starts, len(time)]):
            if (inner := _restarts(time[start:stop])) is None:
                return draft
            restarts += [start + offset for offset in inner]
        if restarts != starts:
            starts, evidence = restarts, "time starting again"
    labels = np.full(len(draft.names), "", dtype=object)
    labels[timed] = np.searchsorted(starts, np.arange(len(time)), side="right").astype(str).tolist()
    draft = replace(draft, series=labels.tolist())
    if len(starts) == 1:
        return draft
    messages.note(f"{draft.label}: {len(starts):,} series, told apart by {evidence}.")
    return draft.decided(series_from=evidence)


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


def apply_replicates(draft: RawData, how: str) -> RawData:
    if draft.time is None:
        raise InputError(
            f"--replicates needs times, and {draft.label} has none. Give --time or --samples."
        )
    series = draft.series or ["1"] * len(draft.names)
    times = draft.time.tolist()
    # A sample without a time is a group of its own.
    keys = [(s, t) if t == t else row for row, (s, t) in enumerate(zip(series, times, strict=True))]
    groups = list(positions_by_key(keys).values())
    if how == "pair":
        return draft if len(groups) == len(keys) else _pair(draft, series, groups)
    if len(groups) == len(keys) and len(set(series)) > 1:
        messages.warn(
            f"{draft.label}: no time repeats within a series, so --replicates mean averaged the "
            f"{len(set(series)):,} series into one."
        )
        return apply_replicates(replace(draft, series=None), how)
    messages.note(
        f"{draft.label}: averaged {count(len(keys), 'sample')} into {len(groups):,}, one per time."
    )
    merged = replace(draft, series=series).take_samples([rows[0] for rows in groups])
    return replace(merged, values=group_means(draft.values, groups))


def _pair(draft: RawData, series: list[str], groups: list[list[int]]) -> RawData:
    """The k-th sample at each time goes to series k, which ends where a time has too few."""
    assert draft.time is not None
    time = draft.time
    timed = [rows for rows in groups if series[rows[0]] and not np.isnan(time[rows[0]])]
    timed.sort(key=lambda rows: time[rows[0]])
    by_series = positions_by_key([series[rows[0]] for rows in timed])
    labels = [""] * len(series)
    for name, members in by_series.items():
        prefix = f"{name}/" if len(by_series) > 1 else ""
        current: list[str] = []
        started = 0
        for rows in (timed[member] for member in members):
            while len(current) < len(rows):
                started += 1
                current.append(f"{prefix}{started}")
            current = current[: len(rows)]
            for row, label in zip(rows, current, strict=True):
                labels[row] = label
    messages.note(f"{draft.label}: paired replicates into {len(set(labels) - {''}):,} series.")
    return replace(draft, series=labels).decided(series_from="--replicates pair")
