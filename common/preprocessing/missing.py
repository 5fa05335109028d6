"""``--missing``: gaps are refused, or dropped or filled as the user asks."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..dataset import RawData, positions_by_key
from ..errors import InputError
from ..messages import count, quoted, warn
from ..reading.layout.series import refuse_repeated_times
from ..reading.options import NeedsOption, ReadOptions
from .cells import gene_means, gene_variances
from .merging import combined_rows


def learn(data: RawData, options: ReadOptions) -> dict[str, Any]:
    """Even without gaps: new samples may have some, and their scale is checked against this."""
    means = gene_means(data) if data.is_sparse else data.values.mean(axis=0)
    if (gapped := np.isnan(means)).any():
        every = [list(range(len(data.names)))]
        means[gapped] = combined_rows(data.values[:, gapped], every, "mean")[0]
    with np.errstate(over="ignore", invalid="ignore"):
        deviations = np.sqrt(gene_variances(data))
        if gapped.any():
            deviations[gapped] = pd.DataFrame(data.values[:, gapped]).std(ddof=0)
    return {"how": options.missing, "genes": data.genes, "means": means, "deviations": deviations}


def apply(data: RawData, options: ReadOptions, learnt: dict[str, Any]) -> RawData:
    if options.missing is None or data.is_sparse or not (gaps := np.isnan(data.values)).any():
        return data
    if options.missing == "drop-genes":
        return drop_incomplete(data, "with missing values")
    if options.missing == "mean":
        means = pd.Series(learnt["means"], learnt["genes"], float).reindex(data.genes).to_numpy()
        values, manner = np.where(gaps, means, data.values), "with each gene's mean"
    else:
        values, manner = _interpolate(data), "by interpolation in time"
    names = np.array(data.names, object)
    columns = np.flatnonzero(gaps.any(axis=0) & ~np.isnan(values).any(axis=0))
    filled = {data.genes[column]: names[gaps[:, column]].tolist() for column in columns}
    if filled:
        warn(
            f"{data.label}: filled {count(int(gaps[:, columns].sum()), 'missing value')} in "
            f"{count(len(filled), 'gene')} {manner}."
        )
    by_series = options.missing != "mean" and len(set(data.series or ())) > 1
    scope = " in some series" if by_series else ""
    data = replace(data, values=values, filled=filled)
    return drop_incomplete(data, f"with no value to fill from{scope}")


def refuse_missing(data: RawData) -> None:
    if data.is_sparse or not (gaps := np.isnan(data.values)).any():
        return
    drop = ""
    if len(data.genes) > 1 and (empty := [data.names[k] for k in np.flatnonzero(gaps.all(axis=1))]):
        drop = f" --drop leaves out {quoted(empty)}, with no value at all."
    for line in data.decisions.get("short_lines", [])[:1]:
        drop += (
            f" The row on line {line} has too few cells: check that it lacks only its last ones."
        )
    sample, gene = np.unravel_index(np.argmax(gaps), gaps.shape)
    in_time = data.time is not None and data.links is None and not np.isnan(data.time).any()
    raise NeedsOption(
        f"{data.label} has {count(int(gaps.sum()), 'missing value')} in "
        f"{count(int(gaps.any(axis=0).sum()), 'gene')}, first for gene '{data.genes[gene]}' in "
        f"sample '{data.names[sample]}'. Give --missing drop-genes, interpolate or mean." + drop,
        "missing",
        "interpolate" if in_time else "mean",
    )


def drop_incomplete(data: RawData, reason: str) -> RawData:
    incomplete = np.isnan(data.values).any(axis=0)
    if not incomplete.any():
        return data
    if incomplete.all():
        raise InputError(
            f"{data.label}: every gene would be dropped {reason}. "
            "Try --missing mean, or remove the samples that lack most values."
        )
    dropped = [data.genes[column] for column in np.flatnonzero(incomplete)]
    warn(f"{data.label}: dropped {count(len(dropped), 'gene')} {reason}: {quoted(dropped, 10)}.")
    return data.take_genes(np.flatnonzero(~incomplete)).decided(dropped_genes=dropped)


def _interpolate(data: RawData) -> np.ndarray:
    if data.time is None:
        raise InputError(
            f"--missing interpolate needs times, and {data.label} has none. "
            "Give --time or --samples, or use --missing mean or drop-genes."
        )
    values = data.values.copy()
    for rows in _chains(data) if data.links is not None else _courses(data, data.time):
        time, course = data.time[rows], data.values[rows]
        # Straight lines between known values, and the nearest one beyond the first and the last.
        for column in np.flatnonzero(np.isnan(course).any(axis=0) & ~np.isnan(course).all(axis=0)):
            known = ~np.isnan(course[:, column])
            course[~known, column] = np.interp(time[~known], time[known], course[known, column])
        values[rows] = np.where(np.isnan(values[rows]), course, values[rows])
    return values


def _courses(data: RawData, time: np.ndarray) -> list[list[int]]:
    """The rows of each series in order of time."""
    refuse_repeated_times(data.label, time, data.series, data.annotations)
    groups = positions_by_key(data.series or ["1"] * len(time))
    timed = ([row for row in rows if not np.isnan(time[row])] for k, rows in groups.items() if k)
    return [sorted(rows, key=time.__getitem__) for rows in timed if rows]


def _chains(data: RawData) -> list[list[int]]:
    """The rows from the start of each linked chain to each of its ends."""
    row_of = {name: row for row, name in enumerate(data.names)}
    before = {row_of[link.later]: row_of[link.earlier] for link in reversed(data.links or [])}
    chains = []
    for end in sorted(before.keys() - before.values()):
        chain = [end]
        while chain[-1] in before:
            chain.append(before[chain[-1]])
        chains.append(chain[::-1])
    return chains
