"""Repeated names of genes and of samples."""

from dataclasses import replace

import numpy as np

from .. import messages
from ..dataset import RawData, positions_by_key
from ..messages import count, quoted
from ..names import repeated
from ..reading.options import NeedsOption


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


def merge_genes(draft: RawData, how: str | None) -> RawData:
    if (groups := _groups(draft.label, "gene", draft.genes, how)) is None:
        return draft
    first = draft.take_genes([columns[0] for columns in groups])
    return first if how == "first" else replace(first, values=group_means(draft.values.T, groups).T)


def merge_samples(draft: RawData, how: str | None) -> RawData:
    if (groups := _groups(draft.label, "sample", draft.names, how)) is None:
        return draft
    first = draft.take_samples([rows[0] for rows in groups])
    return first if how == "first" else replace(first, values=group_means(draft.values, groups))


def number_samples(draft: RawData) -> RawData:
    """Tell apart the samples of a time course that share a name, such as 15, 15 and 15."""
    if not repeated(draft.names):
        return draft
    names, taken = list(draft.names), set(draft.names)
    for name, rows in positions_by_key(draft.names).items():
        for number, row in enumerate(rows if len(rows) > 1 else (), 1):
            names[row] = f"{name}_{number}"
            while names[row] in taken:
                names[row] += "_"
            taken.add(names[row])
    changed = [new for new, old in zip(names, draft.names, strict=True) if new != old]
    messages.note(f"{draft.label}: samples that share a name were numbered: {quoted(changed, 3)}.")
    return replace(draft, names=names)
