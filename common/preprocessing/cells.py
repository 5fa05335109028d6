"""Sums and maps over the cells of a table, dense or sparse. Missing cells count for nothing."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..dataset import RawData
from ..reading import limits
from ..reading.options import NeedsOption

USUAL_GENES = 3000  # what is proposed for --top-variable
_CELLS_PER_BLOCK = 1 << 22


def stored(data: RawData) -> np.ndarray:
    """Every cell, but for the zeros that sparse data do not store."""
    values: Any = data.values
    return values.data if data.is_sparse else values


def with_stored(data: RawData, cells: np.ndarray) -> RawData:
    old: Any = data.values
    new = type(old)((cells, old.indices, old.indptr), old.shape) if data.is_sparse else cells
    return replace(data, values=new)


def gene_sums(data: RawData, of: Callable[[np.ndarray], np.ndarray] = np.asarray) -> np.ndarray:
    """The sum of ``of(x)`` for each gene, where ``of(0)`` is 0."""
    values: Any = data.values
    if not data.is_sparse:
        return np.nansum(of(values), axis=0)
    sums = np.zeros(len(data.genes))
    for start in range(0, values.nnz, _CELLS_PER_BLOCK):
        block = slice(start, start + _CELLS_PER_BLOCK)
        sums += np.bincount(values.indices[block], of(values.data[block]), len(sums))
    return sums


def gene_means(data: RawData) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        return gene_sums(data) / (len(data.names) - gene_sums(data, np.isnan))


def samples(data: RawData) -> Iterator[tuple[np.ndarray | slice, np.ndarray]]:
    """For each sample, the genes whose cells are stored, and those cells."""
    values: Any = data.values
    for row in range(len(data.names)):
        if data.is_sparse:
            own = slice(values.indptr[row], values.indptr[row + 1])
            yield values.indices[own], values.data[own]
        else:
            yield slice(None), values[row]


def sample_totals(data: RawData) -> np.ndarray:
    return data.values.sum(axis=1) if data.is_sparse else np.nansum(data.values, axis=1)


def divided(data: RawData, by_sample: np.ndarray) -> RawData:
    values: Any = data.values
    if not data.is_sparse:
        return replace(data, values=values / by_sample[:, None])
    divisors = np.repeat(by_sample, np.diff(values.indptr))
    return with_stored(data, np.divide(values.data, divisors, out=divisors))


def row_blocks(data: RawData) -> Iterator[tuple[slice, np.ndarray]]:
    """A few samples at a time, as a dense copy."""
    values: Any = data.values
    step = max(1, _CELLS_PER_BLOCK // len(data.genes))
    for start in range(0, len(data.names), step):
        rows = slice(start, start + step)
        yield rows, values[rows].toarray() if data.is_sparse else values[rows].copy()


def dense(data: RawData) -> RawData:
    if not data.is_sparse:
        return data
    if (size := len(data.names) * len(data.genes)) > limits.MAX_CELLS:
        raise NeedsOption(
            f"{data.label} has {len(data.names):,} samples x {len(data.genes):,} genes, and as a "
            f"dense table of {size:,} cells would pass the limit of {limits.MAX_CELLS:,}. Keep "
            "fewer genes with --top-variable, or fewer samples with --samples.",
            "top_variable",
            max(1, min(USUAL_GENES, limits.MAX_CELLS // len(data.names))),
        )
    values = np.empty(data.values.shape, order="F")
    for rows, block in row_blocks(data):
        values[rows] = block
    return replace(data, values=values)
