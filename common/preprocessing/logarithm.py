"""``--log2``: each value x becomes log2(x + 1)."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..dataset import Dataset, RawData
from ..errors import InputError
from ..messages import note, warn
from ..reading.options import ReadOptions

NAME = "log2"


def learn(data: RawData, options: ReadOptions) -> dict[str, Any] | None:
    return {"offset": 1} if options.log2 else None


def apply(data: RawData, options: ReadOptions, learnt: dict[str, Any]) -> RawData:
    if (undefined := data.values <= -1).any():
        raise InputError(
            f"{data.first_cell(undefined)}, for which log2(x + 1) is not defined. "
            "Leave out --log2 if the values are already on a log scale."
        )
    if (data.values < 0).any():
        warn(f"{data.label} has negative values; check that it needs --log2.")
    note(f"{data.label}: applied log2(x + 1).")
    return replace(data, values=np.log2(data.values + learnt["offset"])).decided(log2=True)


def looks_raw(values: np.ndarray) -> bool:
    """Whether values are never negative and have the long upper tail of counts or intensities."""
    sample = values[:: 1 + len(values) // 200, :: 1 + values.shape[1] // 200]
    sample = sample[~np.isnan(sample)]
    if not sample.size or sample.min() < 0 or sample.max() < 100:
        return False
    whole = bool((sample == np.round(sample)).all())
    return whole or bool(sample.max() > 5 * np.median(sample))


def warn_if_raw(dataset: Dataset) -> None:
    values = dataset.values.to_numpy()
    if NAME not in dataset.learnt and looks_raw(values) and values.min() >= 0:
        warn(
            f"{dataset.source}: the values look like raw counts or intensities (up to "
            f"{values.max():,.6g}). The methods suit a log scale; --log2 applies log2(x + 1)."
        )
