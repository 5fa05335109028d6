"""Sums and maps over the cells of a table, dense or sparse. Missing cells count for nothing."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..blocks import Blocks
from ..dataset import RawData
from ..reading import limits
from ..reading.options import NeedsOption

USUAL_GENES = 3000  # what is proposed for --top-variable
_CELLS_AT_ONCE = 1 << 22

Test = Callable[[np.ndarray], np.ndarray]


def excerpt(values: np.ndarray | Blocks) -> np.ndarray:
    """Some of the values that are present, which show what kind they are."""
    if isinstance(values, Blocks):
        stored = values.read(values.parts()[0]).data
        return stored[:: 1 + len(stored) // 40_000]
    some = values[:: 1 + len(values) // 200, :: 1 + values.shape[1] // 200]
    return some[~np.isnan(some)]


def first_unfit(data: RawData, is_unfit: Test) -> str | None:
    """The opening of a message about the first such value. Plain counts must pass the test."""
    if data.is_sparse:
        if data.values.is_plain:
            return None
        found = data.values.each(lambda *each: describe_first(data, is_unfit, *each), "Checking")
        return next(filter(None, found), None)
    return describe_first(data, is_unfit, slice(0, None), data.values)


def describe_first(data: RawData, is_unfit: Test, rows: slice, block: Any) -> str | None:
    """``block`` has the values of the samples at ``rows``."""
    is_dense = isinstance(block, np.ndarray)
    if not (unfit := is_unfit(block if is_dense else block.data)).any():
        return None
    entry = np.argmax(unfit)
    if is_dense:
        sample, gene = np.unravel_index(entry, unfit.shape)
    else:
        sample, gene = np.searchsorted(block.indptr, entry, "right") - 1, block.indices[entry]
    return (
        f"{data.label}: gene '{data.genes[gene]}' in sample '{data.names[rows.start + sample]}' "
        f"is {block[sample, gene]:g}"
    )


def gene_sums(data: RawData, of: Test = np.asarray) -> np.ndarray:
    """The sum of ``of(x)`` for each gene, where ``of(0)`` is 0."""
    return data.values.gene_sums(of)[0] if data.is_sparse else np.nansum(of(data.values), axis=0)


def gene_means(data: RawData) -> np.ndarray:
    if data.is_sparse:
        return data.values.moments[0] / len(data.names)
    with np.errstate(invalid="ignore"):
        return gene_sums(data) / (len(data.names) - gene_sums(data, np.isnan))


def gene_variances(data: RawData) -> np.ndarray:
    if not data.is_sparse:
        return data.by_gene().values.var(axis=0)
    (sums, squares), samples = data.values.moments, len(data.names)
    return (samples * squares - sums**2).clip(0) / samples**2


def samples(data: RawData) -> Iterator[tuple[np.ndarray | slice, np.ndarray]]:
    """For each sample, the genes whose cells are stored, and those cells."""
    if not data.is_sparse:
        yield from ((slice(None), own) for own in data.values)
        return
    for block in data.values.each(lambda _, block: block, "Reading cells"):
        for own in map(slice, block.indptr[:-1], block.indptr[1:]):
            yield block.indices[own], block.data[own]


def sample_totals(data: RawData) -> np.ndarray:
    return data.values.survey.totals if data.is_sparse else np.nansum(data.values, axis=1)


def divided(data: RawData, by_sample: np.ndarray) -> RawData:
    values = data.values.divided(by_sample) if data.is_sparse else data.values / by_sample[:, None]
    return replace(data, values=values)


def logged(data: RawData, offset: float) -> RawData:
    if data.is_sparse:
        return replace(data, values=data.values.logged(offset))
    shifted = data.values + offset
    return replace(data, values=np.log2(shifted, out=shifted))


def row_blocks(data: RawData) -> Iterator[tuple[slice, np.ndarray]]:
    """A few samples at a time, as a dense copy."""
    if data.is_sparse:
        yield from ((part, data.values.read(part).toarray()) for part in data.values.parts())
        return
    step = max(1, _CELLS_AT_ONCE // len(data.genes))
    for start in range(0, len(data.names), step):
        yield slice(start, start + step), data.values[start : start + step].copy()


def dense(data: RawData, purpose: str = "this") -> RawData:
    if not data.is_sparse:
        return data
    return replace(data, values=as_array(data.values, data.label, purpose))


def as_array(blocks: Blocks, label: str, purpose: str) -> np.ndarray:
    samples, genes = blocks.shape
    if samples * genes > limits.MAX_CELLS:
        raise NeedsOption(
            f"{label} has {samples:,} samples x {genes:,} genes, and {purpose} needs them in "
            f"memory at once, which would pass the limit of {limits.MAX_CELLS:,} cells. Keep fewer "
            "genes with --top-variable, or fewer samples with --where, --samples or --pseudobulk.",
            "top_variable",
            max(1, min(USUAL_GENES, limits.MAX_CELLS // samples)),
        )
    return blocks.toarray()
