"""``--center-by``: each gene loses its mean within each batch or series."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..dataset import RawData
from ..errors import InputError
from ..messages import count, note, quoted, warn
from ..reading.annotations import groups_of, label_of
from ..reading.options import ReadOptions
from .cells import dense
from .courses import are_counted, recognised_series


def learn(data: RawData, options: ReadOptions) -> dict[str, Any] | None:
    if options.center_by is None:
        return None
    groups = groups_of(data, options.center_by, "--center-by")
    if len(groups) == len(data.names):
        raise InputError(
            f"--center-by {options.center_by}: every sample of {data.label} has a value of its "
            "own, so nothing but zeros would be left. Name a batch or a series."
        )
    if alone := [level for level, rows in groups.items() if len(rows) == 1]:
        warn(
            f"--center-by {options.center_by}: {quoted(alone)} had one sample each, whose values "
            "are now all zero. Leave such samples out with --drop."
        )
    data = dense(data, "--center-by (but not --covariates)")
    means = {level: _means(data.values[rows]) for level, rows in groups.items()}
    overall = data.values.mean(axis=0)
    return {"column": options.center_by, "genes": data.genes, "means": means, "overall": overall}


def apply(data: RawData, options: ReadOptions, learnt: dict[str, Any]) -> RawData:
    column = learnt["column"]
    # Runs of 0.2.0 hold the levels as their files spelt them.
    means = {label_of(level): own for level, own in learnt["means"].items()}
    data = dense(data)
    # New series that were only counted are not the run's series of the same numbers.
    unlabelled = data.series is None or are_counted(data)
    counted = column == "series" and not options.center_by and unlabelled
    series = data.series or ["1"] * len(data.names)
    if counted and (found := recognised_series(data.values, data.genes, series, learnt)):
        data, counted = replace(data, series=found).decided(series_from="the run"), False
    everything = {"unnamed": list(range(len(data.names)))}
    groups = everything if counted else groups_of(data, column, "--center-by")
    if unknown := [level for level in groups if level not in means]:
        warn(
            f"The run was centred by {column}, and had no {column} {quoted(unknown)}. These "
            "samples were centred on the mean of all its samples, so they keep any shift of theirs."
        )
    note(f"{data.label}: centred each gene within {count(len(groups), 'value')} of {column}.")
    place = {gene: column for column, gene in enumerate(learnt["genes"])}
    columns = [place[gene] for gene in data.genes]
    values = np.array(data.values, order="F")
    for level, rows in groups.items():
        values[rows] -= np.asarray(means.get(level, learnt["overall"]))[columns]
    return replace(data, values=values)


def _means(values: np.ndarray) -> np.ndarray:
    """Exact for a constant gene, which must become zero and not rounding error."""
    return np.where((values == values[0]).all(axis=0), values[0], values.mean(axis=0))
