"""Missing values: refused, or dropped or filled as the user asks."""

from dataclasses import replace

import numpy as np

from .. import messages
from ..dataset import RawData, positions_by_key
from ..errors import InputError
from ..matrices.pairs import refuse_repeated_times
from ..messages import count, quoted
from ..reading.options import NeedsOption
from .duplicates import group_means


def refuse_missing(draft: RawData) -> None:
    gaps = np.isnan(draft.values)
    if not gaps.any():
        return
    sample, gene = np.unravel_index(np.argmax(gaps), gaps.shape)
    in_time = draft.time is not None and draft.links is None and not np.isnan(draft.time).any()
    raise NeedsOption(
        f"{draft.label} has {count(int(gaps.sum()), 'missing value')} in "
        f"{count(int(gaps.any(axis=0).sum()), 'gene')}, first for gene '{draft.genes[gene]}' in "
        f"sample '{draft.names[sample]}'. Give --missing drop-genes, interpolate or mean.",
        "missing",
        "interpolate" if in_time else "mean",
    )


def drop_incomplete(draft: RawData, reason: str) -> RawData:
    incomplete = np.isnan(draft.values).any(axis=0)
    if not incomplete.any():
        return draft
    if incomplete.all():
        raise InputError(
            f"{draft.label}: every gene would be dropped {reason}. "
            "Try --missing mean, or remove the samples that lack most values."
        )
    dropped = [draft.genes[column] for column in np.flatnonzero(incomplete)]
    messages.warn(
        f"{draft.label}: dropped {count(len(dropped), 'gene')} {reason}: {quoted(dropped, 10)}."
    )
    return draft.take_genes(np.flatnonzero(~incomplete)).decided(dropped_genes=dropped)


def fill_missing(draft: RawData, how: str) -> RawData:
    """Fill by each gene's mean, or by interpolation in time within each series."""
    gaps = np.isnan(draft.values)
    if not gaps.any():
        return draft
    if how == "mean":
        means = group_means(draft.values, [list(range(len(gaps)))])
        values, manner = np.where(gaps, means, draft.values), "with each gene's mean"
    else:
        values, manner = _interpolate(draft), "by interpolation in time"
    filled = gaps[:, ~np.isnan(values).any(axis=0)]
    if filled.any():
        messages.warn(
            f"{draft.label}: filled {count(int(filled.sum()), 'missing value')} in "
            f"{count(int(filled.any(axis=0).sum()), 'gene')} {manner}."
        )
    scope = " in some series" if how != "mean" and len(set(draft.series or ())) > 1 else ""
    return drop_incomplete(replace(draft, values=values), f"with no value to fill from{scope}")


def _interpolate(draft: RawData) -> np.ndarray:
    if draft.time is None:
        raise InputError(
            f"--missing interpolate needs times, and {draft.label} has none. "
            "Give --time or --samples, or use --missing mean or drop-genes."
        )
    values = draft.values.copy()
    for rows in _chains(draft) if draft.links is not None else _courses(draft, draft.time):
        known = values[rows]
        filled = _interpolate_course(draft.time[rows], draft.values[rows])
        values[rows] = np.where(np.isnan(known), filled, known)
    return values


def _courses(draft: RawData, time: np.ndarray) -> list[list[int]]:
    """The rows of each series in order of time."""
    refuse_repeated_times(draft.label, time, draft.series, draft.annotations)
    groups = positions_by_key(draft.series or ["1"] * len(time))
    timed = ([row for row in rows if not np.isnan(time[row])] for k, rows in groups.items() if k)
    return [sorted(rows, key=time.__getitem__) for rows in timed if rows]


def _chains(draft: RawData) -> list[list[int]]:
    """The rows from the start of each linked chain to each of its ends."""
    row_of = {name: row for row, name in enumerate(draft.names)}
    before = {row_of[link.later]: row_of[link.earlier] for link in reversed(draft.links or [])}
    chains = []
    for end in sorted(before.keys() - before.values()):
        chain = [end]
        while chain[-1] in before:
            chain.append(before[chain[-1]])
        chains.append(chain[::-1])
    return chains


def _interpolate_course(time: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Straight lines between known values, and the nearest one beyond the first and the last."""
    for column in np.flatnonzero(np.isnan(values).any(axis=0)):
        known = ~np.isnan(values[:, column])
        if known.any():
            values[~known, column] = np.interp(time[~known], time[known], values[known, column])
    return values
