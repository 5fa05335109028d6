"""``--duplicates``: genes, or samples, that share a name become one."""

from dataclasses import replace
from typing import Any

import numpy as np

from .. import messages
from ..dataset import RawData, positions_by_key
from ..messages import count, quoted
from ..names import repeated
from ..reading.options import NeedsOption, ReadOptions

NAME = "duplicates"


def learn(data: RawData, options: ReadOptions) -> dict[str, Any] | None:
    return {} if repeated(data.genes) or repeated(data.names) else None


def apply(data: RawData, options: ReadOptions, learnt: dict[str, Any]) -> RawData:
    return merge_genes(merge_samples(data, options.duplicates), options.duplicates)


def group_means(values: np.ndarray, groups: list[list[int]]) -> np.ndarray:
    """The mean of each group of rows, over the cells that are not missing."""
    means = values[[rows[0] for rows in groups]]
    for group, rows in enumerate(groups):
        if len(rows) > 1:
            present = (~np.isnan(values[rows])).sum(axis=0)
            shares = values[rows] / np.maximum(present, 1)
            means[group] = np.where(present > 0, np.nansum(shares, axis=0), np.nan)
    return means


def _groups(label: str, what: str, names: list[str], how: str | None) -> list[list[int]] | None:
    if not (twice := repeated(names)):
        return None
    found = f"{count(len(twice), f'{what} name')} more than once ({quoted(twice)})"
    if how is None:
        raise NeedsOption(
            f"{label} has {found}. Rename them, or give --duplicates mean or --duplicates first.",
            "duplicates",
            "mean",
        )
    messages.note(f"{label} has {found}; kept the {how} of each.")
    return list(positions_by_key(names).values())


def merge_genes(data: RawData, how: str | None) -> RawData:
    if (groups := _groups(data.label, "gene", data.genes, how)) is None:
        return data
    first = data.take_genes([columns[0] for columns in groups])
    return first if how == "first" else replace(first, values=group_means(data.values.T, groups).T)


def merge_samples(data: RawData, how: str | None) -> RawData:
    if (groups := _groups(data.label, "sample", data.names, how)) is None:
        return data
    first = data.take_samples([rows[0] for rows in groups])
    return first if how == "first" else replace(first, values=group_means(data.values, groups))
