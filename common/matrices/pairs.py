"""The lagged pairs of a time course."""

from itertools import pairwise

import numpy as np

from ..dataset import Dataset, natural, natural_order, positions_by_key
from ..errors import InputError
from ..messages import count, note, quoted, warn
from ..reading.layout.series import refuse_repeated_times

FEWEST_PAIRS = 5
WITHOUT_TIMES = "For samples that are no time course, use grnfit rank, or renet with --lags 0."


def lagged_rows(dataset: Dataset, lags: int) -> np.ndarray:
    """(rows, lags + 1) positions in ``dataset.values`` of consecutive samples, oldest first.

    These are the lagged pairs that have enough history. With no lag, each sample is a row.
    """
    samples = dataset.values.index
    if not lags:
        if len(samples) < FEWEST_PAIRS:
            raise InputError(
                f"{dataset.source} has {count(len(samples), 'sample')}, and at least "
                f"{FEWEST_PAIRS} are needed. See with grnfit inspect how it was read."
            )
        return natural_order(samples)[:, None]
    earlier, later = lagged_pairs(dataset)
    rows = with_history(earlier, later, lags)
    if len(rows) < FEWEST_PAIRS:
        raise InputError(
            f"With --lags {lags}, {dataset.source} gives {count(len(rows), 'lagged pair')}, and at "
            f"least {FEWEST_PAIRS} are needed: a series gives its first after {lags} samples. "
            "Lower --lags."
        )
    if len(unused := np.setdiff1d([earlier, later], rows)):
        if dataset.links is None:
            series = dataset.samples["series"].iloc[unused].unique()
            what = f"{count(len(series), 'series is', 'series are')} too short"
        else:
            series, what = samples[unused], f"{count(len(unused), 'sample')} in too short a chain"
        warn(
            f"{dataset.source}: {what} for --lags {lags}, which needs {lags + 1} samples in a row, "
            f"and left out: {quoted(series)}. A lower --lags may keep them."
        )
    return rows


def predecessors(earlier: np.ndarray, later: np.ndarray, size: int) -> np.ndarray:
    """The row before each of ``size`` rows, or -1. Of several links to one, the first counts."""
    before = np.full(size, -1)
    before[later[::-1]] = earlier[::-1]
    return before


def with_history(earlier: np.ndarray, later: np.ndarray, lags: int) -> np.ndarray:
    """The pairs, lengthened backwards to ``lags + 1`` samples. Those that cannot be are dropped."""
    size = np.max([earlier, later], initial=0) + 2  # one spare, so that -1 comes before -1
    before = predecessors(earlier, later, size)
    columns = [later, earlier]
    for _ in range(lags - 1):
        columns.append(before[columns[-1]])
    return np.column_stack(columns[::-1])[columns[-1] >= 0]


def lagged_pairs(dataset: Dataset, *, fewest: int = FEWEST_PAIRS) -> tuple[np.ndarray, np.ndarray]:
    """Row positions in ``dataset.values`` of each sample and of the one that follows it.

    Pairs come series by series, in order of label and then of time, and never cross from one series
    to another; a linked sheet gives one per distinct link. Warns about uneven steps and unused
    samples. Refuses data without times, with ambiguous series, or with too few pairs.
    """
    earlier, later, steps = neighbours_in_time(dataset)
    if len(earlier) < fewest:
        raise InputError(
            f"{dataset.source} gives {count(len(earlier), 'lagged pair')} from "
            f"{count(len(dataset.values), 'sample')}, and at least {fewest} are needed. "
            "Add time points or series, or see with grnfit inspect how the series were read."
        )
    unused = np.delete(dataset.values.index.to_numpy(), np.concatenate([earlier, later]))
    if len(unused):
        warn(
            f"{dataset.source}: {count(len(unused), 'sample')} unused, for want of a neighbour in "
            f"time (a series of one point, or no time or link): {quoted(unused)}."
        )
    steps = steps[~np.isnan(steps)]
    if len(steps) and steps.max() > 1.02 * steps.min():  # thirds of an hour get rounded
        warn(
            f"{dataset.source}: the time steps are uneven, from {steps.min():g} to "
            f"{steps.max():g}. Each step counts as one lag."
        )
    return earlier, later


def neighbours_in_time(dataset: Dataset) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The earlier and the later row of each pair, and the time between them."""
    samples, links = dataset.samples, dataset.links
    if links is not None:
        earlier, later = (samples.index.get_indexer(links[end]) for end in ("earlier", "later"))
        return earlier, later, links["step"].to_numpy(float)
    if "time" not in samples:
        if dataset.decisions.get("format") is None:
            raise InputError(
                f"There are no times in {dataset.source}. Add a column 'time'. {WITHOUT_TIMES}"
            )
        found = f" (it has {quoted(samples.columns, 8)})" if len(samples.columns) else ""
        raise InputError(
            f"{dataset.source} has no times. Name their column with --time{found}, give a sample "
            "sheet with --samples, take them from the samples' names with --name-pattern, or give "
            f"--time order if the samples are one step apart. {WITHOUT_TIMES}"
        )
    time = samples["time"].to_numpy(float)
    series = samples["series"].fillna("").tolist() if "series" in samples else None
    refuse_repeated_times(dataset.source, time, series, samples.columns)
    groups = positions_by_key(series or ["1"] * len(time))
    courses = [
        sorted((row for row in groups[label] if not np.isnan(time[row])), key=time.__getitem__)
        for label in sorted(filter(None, groups), key=natural)
    ]
    lengths = [len(rows) for rows in courses if len(rows) > 1]
    if len(set(lengths)) > 1:
        note(
            f"{dataset.source}: the series are of unequal length, from {min(lengths)} to "
            f"{max(lengths)} points."
        )
    pairs = [pair for rows in courses for pair in pairwise(rows)]
    earlier, later = np.array(pairs, dtype=np.intp).reshape(-1, 2).T.copy()
    return earlier, later, time[later] - time[earlier]
