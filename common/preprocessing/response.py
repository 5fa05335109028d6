"""A response that stands in the table: a gene, which the steps change, or an annotation?"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..checks import flag
from ..dataset import RawData
from ..messages import note, warn
from ..reading.annotations import numbers_in
from ..reading.formats.frames import as_texts
from ..reading.options import ReadOptions

FEWEST_GENES, MOST_GENES = 10, 2000  # to tell the depth from
NEAR_EDGE = 50  # annotations are added before or after the genes
GENES_ONLY = ("pseudobulk", "norm", "log2", "center_by")  # steps


def set_response_aside(data: RawData, name: str, options: ReadOptions, survival: bool) -> RawData:
    """With the column ``name`` among the annotations, if its values show that it is no gene."""
    if data.is_sparse or data.genes.count(name) != 1 or len(data.genes) == 1:
        return data
    column = data.genes.index(name)
    own, others = data.values[:, column], np.delete(np.arange(len(data.genes)), column)
    if name in data.annotations:
        listed = numbers_in(data.annotations[name])
        if not survival and (listed is None or not np.array_equal(listed, own, equal_nan=True)):
            warn(
                f"'{name}' is both a gene of {data.label} and a sample annotation, and the gene "
                "was taken. For the annotation, give that another name."
            )
            return data
        return data.take_genes(others)
    some = data.values[:, others[:: 1 + len(others) // MOST_GENES]]
    are_counts = not ((some < 0) | (some > np.floor(some))).any()
    rises = rises_with_depth(own, some) if options.norm or are_counts else None
    reason = "it is a survival time" if survival else _unlike(own, some)
    if rises is False and (options.norm or options.log2):
        reason = reason or "it does not rise with the samples' depth"
    flags = " and ".join(flag(step) for step in GENES_ONLY if getattr(options, step))
    if reason is not None:
        if flags:
            note(f"The response '{name}' was taken for no gene, as {reason}, and spared {flags}.")
        annotations = data.annotations | {name: as_texts(own)}
        return replace(data.take_genes(others), annotations=annotations)
    if flags:
        near_edge = min(column, len(others) - column) < NEAR_EDGE
        say = warn if options.norm and not rises and near_edge else note
        say(
            f"The response '{name}' was taken for a gene, and changed by {flags}. "
            "If it describes the samples, move it to a sheet, and give that as --samples."
        )
    return data


def _unlike(own: np.ndarray, genes: np.ndarray) -> str | None:
    """How ``own`` differs from all the other columns, but for a few that may be annotations too."""

    def is_odd(test: Callable[[np.ndarray], np.ndarray]) -> bool:
        alike = np.count_nonzero(test(genes).any(axis=0))
        return bool(test(own).any() and alike <= min(5, genes.shape[1] / 4))

    def count_values(values: np.ndarray) -> np.ndarray:
        return 1 + (np.diff(np.sort(values, axis=0), axis=0) > 0).sum(axis=0)

    if count_values(own) == 2 < np.median(count_values(genes)) - 1:
        return "it has only two values"
    if genes.shape[1] < FEWEST_GENES:
        return None
    if is_odd(lambda values: values < 0) and np.nanmedian(genes) > 0:
        return "only it has negative values"
    if is_odd(lambda values: values > np.floor(values)):
        return "only it has fractions"
    return None


def rises_with_depth(own: np.ndarray, genes: np.ndarray) -> bool | None:
    """A gene is proportional to its sample's depth: with means of 1, the slope is 1 and not 0.

    None where the data cannot tell.
    """
    known = np.isfinite(own)
    own, genes = own[known], genes[known]
    genes = genes[:, np.isfinite(genes).all(axis=0)]
    if genes.shape[1] < FEWEST_GENES or len(own) < 8 or min(own.min(), genes.min()) < 0:
        return None
    with np.errstate(all="ignore"):
        depth, own = (each / each.mean() - 1 for each in (genes.sum(axis=1), own))
        slope = own @ depth / (depth @ depth)
        error = np.linalg.norm(own - slope * depth) / np.sqrt((len(own) - 2) * (depth @ depth))
    if slope > max(0.5, 3 * error):
        return True
    return False if abs(slope) <= 3 * error and slope + 5 * error < 1 else None
