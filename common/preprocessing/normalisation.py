"""``--norm`` puts samples of uneven depth on one scale, and ``--log2`` takes log2(x + 1).

Each sample is treated on its own, against a reference that is learnt from the training data.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..blocks import Blocks
from ..dataset import RawData
from ..errors import InputError
from ..messages import count, note, progress, quoted, warn
from ..reading import limits
from ..reading.options import ReadOptions
from . import cells

FEWEST_COMPLETE_GENES = 10
LARGEST_LOG = 25


def learn_norm(data: RawData, options: ReadOptions) -> dict[str, Any] | None:
    if options.norm is None:
        return None
    learnt: dict[str, Any] = {"how": options.norm, "genes": data.genes}
    learnt["raw"] = bool(cells.excerpt(data.values).max(initial=0) >= 4 * LARGEST_LOG)
    if options.norm == "quantile" and data.is_sparse:
        _check_room(data, data.values.survey.entries)
    _refuse_unfit(data, options.norm)
    if options.norm == "quantile":
        learnt["reference"] = _mean_of_sorted(data)
    elif options.norm == "median-ratio":
        learnt["log_means"] = _log_geometric_means(data)
    return learnt


def apply_norm(data: RawData, options: ReadOptions, learnt: dict[str, Any]) -> RawData:
    how = learnt["how"]
    # One gene may be much of a total, but moves no median and no rank.
    if len(data.genes) < (1 if how == "cpm" else 0.99) * len(learnt["genes"]):
        warn(
            f"The run's --norm {how} used {count(len(learnt['genes']), 'gene')}, and {data.label} "
            f"has {len(data.genes):,} of them, so its scale may differ. Give all the genes."
        )
    if learnt.get("raw") and options.norm is None:  # scaling would hide this from later checks
        some = cells.excerpt(data.values)
        if some.max(initial=0) < LARGEST_LOG and (some != np.round(some)).any():
            warn(
                f"{data.label} seems to hold logarithms, but the run was given raw values, and "
                "applies its own --norm. Give raw values."
            )
    _refuse_unfit(data, how)
    if how == "quantile":
        note(f"{data.label}: gave every sample the same quantiles.")
        return _by_rank(data, np.asarray(learnt["reference"])).decided(norm=how)
    if how == "cpm":
        sizes = cells.sample_totals(data)
        done = f"scaled each sample to a million, from totals of {sizes.min():,.6g}"
    else:
        means = pd.Series(learnt["log_means"], learnt["genes"], float).reindex(data.genes)
        sizes = _size_factors(data, means.to_numpy())
        done = f"divided each sample by its median ratio, from {sizes.min():,.6g}"
    note(f"{data.label}: {done} to {sizes.max():,.6g}.")
    return cells.divided(data, sizes / 1e6 if how == "cpm" else sizes).decided(norm=how)


def _refuse_unfit(data: RawData, how: str) -> None:
    if how == "quantile":
        filled = np.array([(np.abs(own) > 0).any() for _, own in cells.samples(data)])
    elif negative := cells.first_unfit(data, lambda values: values < 0):
        raise InputError(
            f"{negative}, but --norm {how} is for counts or intensities, which are never "
            "negative. Leave it out, or use --norm quantile."
        )
    else:
        filled = cells.sample_totals(data) > 0
    _refuse_samples(data, ~filled, "no value but zero")


def _check_room(data: RawData, entries: int) -> None:
    if entries > limits.MAX_CELLS:
        raise InputError(
            f"--norm quantile cannot be done a block of cells at a time, and {data.label} has "
            f"more than the {limits.MAX_CELLS:,} values that may be held at once. Use --norm cpm."
        )


def _refuse_samples(data: RawData, unfit: np.ndarray, fault: str) -> None:
    if names := [data.names[row] for row in np.flatnonzero(unfit)]:
        raise InputError(
            f"{data.label}: --norm cannot scale {count(len(names), 'sample')} with {fault}: "
            f"{quoted(names)}. Leave such samples out with --drop or --samples."
        )


def _log_geometric_means(data: RawData) -> np.ndarray:
    """NaN for the genes that play no part."""
    positive = cells.gene_sums(data, lambda values: values > 0)
    logs = cells.gene_sums(data, lambda values: np.log(np.where(values > 0, values, 1.0)))
    complete = positive == len(data.names)
    if complete.sum() >= min(FEWEST_COMPLETE_GENES, np.count_nonzero(positive) / 10):
        return np.where(complete, logs / len(data.names), np.nan)
    note(
        f"{data.label}: too few genes ({complete.sum():,}) have no zero, so the ratios are "
        "those of the positive counts, as in DESeq2's poscounts."
    )
    measured = len(data.names) - cells.gene_sums(data, np.isnan)
    means = np.where(positive > 0, logs / np.maximum(measured, 1), np.nan)
    return means + np.log(_size_factors(data, means)).mean()  # the factors' product becomes 1


def _size_factors(data: RawData, log_means: np.ndarray) -> np.ndarray:
    medians = np.full(len(data.names), np.nan)
    for row, (genes, own) in enumerate(cells.samples(data)):
        means = log_means[genes]
        if (usable := (own > 0) & ~np.isnan(means)).any():
            medians[row] = np.median(np.log(own[usable]) - means[usable])
    _refuse_samples(data, np.isnan(medians), "no count in the genes of reference")
    return np.exp(medians)


def _mean_of_sorted(data: RawData) -> np.ndarray:
    """A sample with gaps is first stretched to the full number of genes."""
    total = np.zeros(len(data.genes))
    for rows, block in cells.row_blocks(data):
        progress("Sorting samples", rows.start, len(data.names))
        for ordered in np.sort(block, axis=1):
            present = ordered[~np.isnan(ordered)]
            total += _at_ranks(present, np.arange(len(total)), len(total))
    return total / len(data.names)


def _by_rank(data: RawData, reference: np.ndarray) -> RawData:
    """Tied values take the reference at their average rank, as in limma."""
    from scipy import sparse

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
            _check_room(data, entries)
        blocks.append(sparse.csr_array(block) if data.is_sparse else block)
    if not data.is_sparse:
        return replace(data, values=np.vstack(blocks)).by_gene()
    return replace(data, values=Blocks.of(sparse.vstack(blocks)))


def _at_ranks(ordered: np.ndarray, ranks: np.ndarray, among: int) -> np.ndarray:
    """Sorted values, interpolated at ranks that run from 0 to ``among - 1``."""
    last = len(ordered) - 1
    places = ranks * (last / (among - 1)) if among > 1 else np.full(len(ranks), last / 2)
    return np.interp(places, np.arange(len(ordered)), ordered)


def learn_log2(data: RawData, options: ReadOptions) -> dict[str, Any] | None:
    return {"offset": 1} if options.log2 else None


def apply_log2(data: RawData, options: ReadOptions, learnt: dict[str, Any]) -> RawData:
    if cells.first_unfit(data, lambda values: values < 0):
        if undefined := cells.first_unfit(data, lambda values: values <= -1):
            raise InputError(
                f"{undefined}, for which log2(x + 1) is not defined. "
                "Leave out --log2 if the values are already on a log scale."
            )
        warn(f"{data.label} has negative values; check that it needs --log2.")
    note(f"{data.label}: applied log2(x + 1).")
    return cells.logged(data, learnt["offset"]).decided(log2=True)
