"""``--log2``: each value x becomes log2(x + 1)."""

from typing import Any

import numpy as np

from ..dataset import RawData
from ..errors import InputError
from ..messages import note, warn
from ..reading.options import ReadOptions
from .cells import stored, with_stored

NAME = "log2"


def learn(data: RawData, options: ReadOptions) -> dict[str, Any] | None:
    return {"offset": 1} if options.log2 else None


def apply(data: RawData, options: ReadOptions, learnt: dict[str, Any]) -> RawData:
    values = stored(data)
    if (undefined := values <= -1).any():
        raise InputError(
            f"{data.first_cell(undefined)}, for which log2(x + 1) is not defined. "
            "Leave out --log2 if the values are already on a log scale."
        )
    if (values < 0).any():
        warn(f"{data.label} has negative values; check that it needs --log2.")
    note(f"{data.label}: applied log2(x + 1).")
    shifted = values + learnt["offset"]
    return with_stored(data, np.log2(shifted, out=shifted)).decided(log2=True)
