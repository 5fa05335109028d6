"""What a run keeps of its times and series, so that those of new samples can be compared."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..dataset import RawData, positions_by_key

NAME = "course"
_COUNTED_BY = ("blank lines", "time starting again", "--replicates pair")


def describe(data: RawData, links: pd.DataFrame | None) -> dict[str, Any]:
    """The seconds in the unit of time or 0, and the least, the usual and the largest step."""
    steps = time_steps(data.time, data.series, links)
    return {
        "unit": data.decisions.get("time_unit", 0),
        "steps": np.quantile(steps, [0, 0.5, 1]).tolist() if len(steps) else None,
        "counted": are_counted(data),
    }


def time_steps(time: Any, series: Any, links: pd.DataFrame | None) -> np.ndarray:
    if links is not None:
        return links["step"].dropna().to_numpy(float)
    course = pd.DataFrame({"time": time, "series": 1 if series is None else series})
    steps = course.sort_values("time").groupby("series")["time"].diff().to_numpy(float)
    return steps[steps > 0]


def are_counted(data: RawData) -> bool:
    """Whether the series were numbered as they came, for want of labels."""
    origin = data.decisions.get("series_from")
    return origin in _COUNTED_BY if origin else set(data.series or "0") - {""} == {"1"}


def recognised_series(
    values: np.ndarray, genes: Iterable[str], series: Sequence[str], run: Mapping[str, Any]
) -> list[str] | None:
    """The run's label for each sample, if every series has the very ``means`` of one of its own."""
    columns, labels = pd.Index(run["genes"]).get_indexer(list(genes)), {"": ""}
    if (columns < 0).any():
        return None
    for label, rows in positions_by_key(series).items():
        own, size = values[rows].mean(axis=0), np.abs(values[rows]).max(initial=0)
        near = partial(np.allclose, own, rtol=0, atol=1e-9 * size)
        alike = [level for level, means in run["means"].items() if near(np.asarray(means)[columns])]
        if label and len(alike) != 1:
            return None
        labels[label] = label and alike[0]
    return [labels[label] for label in series]
