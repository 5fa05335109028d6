"""``--duplicates``: genes, or samples, that share a name become one."""

from dataclasses import replace
from typing import Any

import numpy as np

from .. import messages
from ..dataset import RawData, positions_by_key
from ..messages import count, quoted
from ..names import numbered, repeated
from ..reading.options import NeedsOption, ReadOptions
from .cells import gene_means, sample_totals

NAME = "duplicates"
_KEPT = {"highest": "the one of highest mean"}


def learn(data: RawData, options: ReadOptions) -> dict[str, Any] | None:
    if not repeated(data.genes):
        return {} if repeated(data.names) else None
    if options.duplicates != "highest":
        return {"how": options.duplicates}
    groups = [group for group in positions_by_key(data.genes).values() if len(group) > 1]
    rows = numbered(data.identifiers or data.genes)
    return {"how": "highest", "kept": [rows[k] for k in _highest(gene_means(data), groups)]}


def apply(data: RawData, options: ReadOptions, learnt: dict[str, Any]) -> RawData:
    data = merge_samples(data, options.duplicates)
    how = options.duplicates or learnt.get("how")
    if (groups := _groups(data.label, "gene", data.genes, how)) is None:
        return data
    if how in ("mean", "sum"):
        values, genes = _combined(data.values.T, groups, how).T, list(dict.fromkeys(data.genes))
        return replace(data, values=values, genes=genes, identifiers=None).by_gene()
    kept = {tuple(row) for row in learnt.get("kept", ())} if how == "highest" else set()
    is_kept = [row in kept for row in numbered(data.identifiers or data.genes)]
    return data.take_genes([max(columns, key=is_kept.__getitem__) for columns in groups])


def merge_samples(data: RawData, how: str | None) -> RawData:
    if (groups := _groups(data.label, "sample", data.names, how)) is None:
        return data
    if how == "highest":
        return data.take_samples(_highest(sample_totals(data), groups))
    first = data.take_samples([rows[0] for rows in groups])
    return first if how == "first" else replace(first, values=_combined(data.values, groups, how))


def group_means(values: np.ndarray, groups: list[list[int]]) -> np.ndarray:
    """The mean of each group of rows, over the cells that are not missing."""
    return _combined(values, groups, "mean")


def _combined(values: np.ndarray, groups: list[list[int]], how: str | None) -> np.ndarray:
    """The mean or the sum of each group of rows. A sum that lacks a term is missing."""
    if not isinstance(values, np.ndarray):
        from scipy.sparse import csr_array

        sizes = np.array([len(rows) for rows in groups])
        weights = np.repeat(1 / sizes if how == "mean" else np.ones(len(sizes)), sizes)
        places = np.concatenate(groups).astype(np.int32), np.r_[0, sizes.cumsum()].astype(np.int32)
        merging = csr_array((weights, *places), (len(groups), values.shape[0]))
        return merging.asformat(values.format) @ values
    combined = values[[rows[0] for rows in groups]]
    for group, rows in enumerate(groups):
        if len(rows) > 1 and how == "sum":
            combined[group] = values[rows].sum(axis=0)
        elif len(rows) > 1:
            present = (~np.isnan(values[rows])).sum(axis=0)
            shares = values[rows] / np.maximum(present, 1)
            combined[group] = np.where(present > 0, np.nansum(shares, axis=0), np.nan)
    return combined


def _highest(means: np.ndarray, groups: list[list[int]]) -> list[int]:
    levels = np.nan_to_num(means, nan=-np.inf)
    return [max(group, key=levels.__getitem__) for group in groups]


def _groups(label: str, what: str, names: list[str], how: str | None) -> list[list[int]] | None:
    if not (twice := repeated(names)):
        return None
    found = f"{count(len(twice), f'{what} name')} more than once ({quoted(twice)})"
    if how is None:
        raise NeedsOption(
            f"{label} has {found}. Rename them, or give --duplicates mean, first, sum or highest.",
            "duplicates",
            "mean",
        )
    messages.note(f"{label} has {found}; kept {_KEPT.get(how, f'the {how}')} of each.")
    return list(positions_by_key(names).values())
