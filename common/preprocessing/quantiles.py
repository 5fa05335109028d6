"""Quantile normalisation, with the treatment of ties and gaps that limma has."""

from dataclasses import replace

import numpy as np

from ..dataset import RawData
from ..messages import progress
from ..reading import limits
from . import cells


def mean_of_sorted(data: RawData) -> np.ndarray:
    """A sample with gaps is first stretched to the full number of genes."""
    total = np.zeros(len(data.genes))
    for rows, block in cells.row_blocks(data):
        progress("Sorting samples", rows.start, len(data.names))
        for ordered in np.sort(block, axis=1):
            present = ordered[~np.isnan(ordered)]
            total += _at_ranks(present, np.arange(len(total)), len(total))
    return total / len(data.names)


def by_rank(data: RawData, reference: np.ndarray) -> RawData:
    blocks, entries = [], 0
    for rows, block in cells.row_blocks(data):
        progress("Matching quantiles", rows.start, len(data.names))
        for sample in block:
            present = ~np.isnan(sample)
            _, which, ties = np.unique(sample[present], return_inverse=True, return_counts=True)
            average_ranks = ties.cumsum() - (ties + 1) / 2
            sample[present] = _at_ranks(reference, average_ranks, len(which))[which]
        if data.is_sparse:
            entries += int(np.count_nonzero(block))
            limits.check_entries(data.label, *data.values.shape, entries)
        blocks.append(type(data.values)(block) if data.is_sparse else block)
    if not data.is_sparse:
        return replace(data, values=np.vstack(blocks)).by_gene()
    from scipy.sparse import vstack

    return replace(data, values=vstack(blocks, format="csr"))


def _at_ranks(ordered: np.ndarray, ranks: np.ndarray, among: int) -> np.ndarray:
    """Sorted values, interpolated at ranks that run from 0 to ``among - 1``."""
    last = len(ordered) - 1
    places = ranks * (last / (among - 1)) if among > 1 else np.full(len(ranks), last / 2)
    return np.interp(places, np.arange(len(ordered)), ordered)
