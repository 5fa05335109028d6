"""Series that no column is known to name: those marked by blank lines, time or annotations."""

import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np

from ...dataset import RawData, positions_by_key
from ...messages import note, quoted, warn
from ...names import repeated
from .. import headings
from ..options import NeedsOption, note_and_advise, warn_and_advise

_MOST_CANDIDATES = 10


def find_series(data: RawData, *, replicated: bool, annotated: bool = True) -> RawData:
    """Series from the order of the samples, unless an annotation evidently marks others."""
    assert data.time is not None
    marks = {key: data.annotations[key] for key in headings.find(headings.COURSE, data.annotations)}
    ordered = _series_from_order(data, replicated=replicated)
    number = len(set(ordered.series or ()) - {""})
    annotations = marks | data.annotations if annotated and not replicated else {}
    found = columns_of_series(data.time, annotations, ordered.series)
    if number > 1 and found in marks:
        warn(
            f"{data.label}: the series were taken from '{found}', which disagrees with the order "
            "of the samples. --series names another column, and --series none goes by the order."
        )
        return replace(data, series=marks[found]).decided(series_from=f"'{found}'")
    if number > 1:
        evidence = ordered.decisions["series_from"]
        note(f"{data.label}: {number:,} series, told apart by {evidence}.")
    if found is None:
        return ordered
    remedy = f"--series {shlex.quote(found)}"
    if ordered.series is None:
        note_and_advise(f"{data.label}: times repeat; {remedy} tells them apart.", series=found)
    elif number > 1 or found in marks:
        warn_and_advise(
            f"{data.label}: the order of the samples gave the series, but '{found}' marks others. "
            f"If those are the courses, give {remedy}.",
            series=found,
        )
    return ordered


def columns_of_series(
    time: np.ndarray, annotations: Mapping[str, list[str]], unless: list[str] | None = None
) -> str | None:
    """The fewest annotations that split the samples into courses in which no time repeats.

    There are none if some of them give the series ``unless``.
    """
    rows = np.flatnonzero(~np.isnan(time)).tolist()
    cells = {key: [texts[row] for row in rows] for key, texts in annotations.items()}
    moments = time[rows].tolist()
    few = [key for key in cells if 1 < len(set(cells[key])) <= len(rows) / 2][:_MOST_CANDIDATES]
    known = list(positions_by_key([unless[row] for row in rows]).values()) if unless else None
    found = []
    for keys in (keys for size in (1, 2, 3) for keys in combinations(few, size)):
        labels = list(zip(*(cells[key] for key in keys), strict=True))
        courses = list(positions_by_key(labels).values())
        if courses == known:
            return None
        if min(map(len, courses)) > 1 and not repeated(list(zip(labels, moments, strict=True))):
            found.append(",".join(keys))
    return found[0] if found else None


def series_from_files(data: RawData, *, replicated: bool) -> RawData:
    """Each file is a series, or several if it marks them in its own way."""
    assert data.files is not None
    labels = list(data.files)
    for file, rows in positions_by_key(data.files).items():
        part = replace(data, values=data.values[:, :1], label=file).take_samples(rows)
        own = part.series or find_series(part, replicated=replicated).series or ()
        if len(set(own) - {""}) > 1:
            for row, label in zip(rows, own, strict=True):
                labels[row] = label and f"{file}/{label}"
    return replace(data, series=labels).decided(series_from="the files")


def _series_from_order(data: RawData, *, replicated: bool) -> RawData:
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
    return data if len(starts) == 1 else data.decided(series_from=evidence)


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
    warn(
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
    restarted = from_the_first and (steps == 0).sum() <= (steps < 0).sum()
    overlap = min(map(len, runs)) > 2 and all(b[0] < np.median(a) for a, b in pairwise(runs))
    return [0, *starts.tolist()] if restarted or overlap else None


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
    note(f"{data.label}: samples that share a name were numbered: {quoted(changed, 3)}.")
    return replace(data, names=names)
