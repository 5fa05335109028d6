"""``--replicates``: samples at one time are averaged, or paired into series."""

from dataclasses import replace
from typing import Any

import numpy as np

from .. import messages
from ..dataset import RawData, positions_by_key
from ..errors import InputError
from ..messages import count
from ..reading.options import ReadOptions
from .duplicates import group_means

NAME = "replicates"


def learn(data: RawData, options: ReadOptions) -> dict[str, Any] | None:
    return {} if options.replicates else None


def apply(data: RawData, options: ReadOptions, learnt: dict[str, Any]) -> RawData:
    if data.time is None:
        raise InputError(
            f"--replicates needs times, and {data.label} has none. Give --time or --samples."
        )
    series = data.series or ["1"] * len(data.names)
    times = data.time.tolist()
    # A sample without a time is a group of its own.
    keys = [(s, t) if t == t else row for row, (s, t) in enumerate(zip(series, times, strict=True))]
    groups = list(positions_by_key(keys).values())
    if options.replicates == "pair":
        return data if len(groups) == len(keys) else _pair(data, series, groups)
    if len(groups) == len(keys) and len(set(series)) > 1:
        messages.warn(
            f"{data.label}: no time repeats within a series, so --replicates mean averaged the "
            f"{len(set(series)):,} series into one."
        )
        return apply(replace(data, series=None), options, learnt)
    messages.note(
        f"{data.label}: averaged {count(len(keys), 'sample')} into {len(groups):,}, one per time."
    )
    merged = replace(data, series=series).take_samples([rows[0] for rows in groups])
    return replace(merged, values=group_means(data.values, groups))


def _pair(data: RawData, series: list[str], groups: list[list[int]]) -> RawData:
    """The k-th sample at each time goes to series k, which ends where a time has too few."""
    assert data.time is not None
    time = data.time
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
    messages.note(f"{data.label}: paired replicates into {len(set(labels) - {''}):,} series.")
    return replace(data, series=labels).decided(series_from="--replicates pair")
