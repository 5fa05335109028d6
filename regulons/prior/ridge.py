"""Kernel ridge regression: how alike any gene is to each known gene, and the fit on that."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import get_lapack_funcs

from ...common.running.checkpoint import Arrays

Kernel = Literal["linear", "close", "broad"]

RIDGES: dict[Kernel, float] = {"linear": 2.0, "close": 0.5, "broad": 2.0}
LEVEL_WEIGHT = 0.1
NEIGHBOURS = 10
NEARNESS_DECAY = 4.0
GENES_AT_ONCE = 256
MANY_KNOWN = 3000  # from here on single precision, which halves time and memory


class Similarity(NamedTuple):
    """Each method takes numbered genes, and returns an array of (those genes, known genes)."""

    flattened: np.ndarray  # (genes, components) rows of length 1 or 0
    levels: np.ndarray  # (genes, 2)
    known: np.ndarray
    known_flattened: np.ndarray

    def cosines(self, genes: np.ndarray) -> np.ndarray:
        return self.flattened[genes] @ self.known_flattened.T

    def kernel(self, name: Kernel, genes: np.ndarray, cosines: np.ndarray) -> np.ndarray:
        """All three are positive semi-definite, so a ridge makes them safe to invert.

        ``linear`` finds a regulon's common direction, and ``close`` its small groups, such as
        operons. ``broad`` also knows how high and how variable a gene is, which says much about
        binding in animals and plants.
        """
        if name == "linear":
            return cosines
        if name == "close":
            return np.square(cosines) * cosines * (1 + cosines) / 2
        distances = np.sqrt(
            (1 - cosines).clip(0) + 1e-6
        )  # a bare root would magnify rounding errors
        for level in self.levels.T:
            distances += LEVEL_WEIGHT * np.square(level[genes, None] - level[self.known])
        return np.exp(-distances)

    def radii(self, genes: np.ndarray, cosines: np.ndarray) -> np.ndarray:
        """(genes,) the distance to the nearest other known genes."""
        others = np.where(genes[:, None] == self.known, -1.0, cosines)
        number = min(NEIGHBOURS, len(self.known) - 1)
        return np.sqrt(1.001 - np.partition(others, -number, axis=1)[:, -number:].mean(axis=1))


def compare_with(known: np.ndarray, flattened: np.ndarray, levels: np.ndarray) -> Similarity:
    precision = np.float32 if len(known) >= MANY_KNOWN else np.float64
    flattened = flattened.astype(precision, copy=False)
    return Similarity(flattened, levels.astype(precision), known, flattened[known])


def nearness(cosines: np.ndarray, radii: np.ndarray, known_radii: np.ndarray) -> np.ndarray:
    """From 0 to 1, on each gene's own scale: in a crowd, a neighbour must be closer to count."""
    scales = np.outer(radii, known_radii) / np.median(known_radii) ** 2
    return np.exp(NEARNESS_DECAY * (cosines - 1) / scales)


def parts_of(length: int) -> list[slice]:
    return [slice(start, start + GENES_AT_ONCE) for start in range(0, length, GENES_AT_ONCE)]


def fit_ridge(inverse: np.ndarray, labels: np.ndarray, folds: Sequence[np.ndarray]) -> Arrays:
    """Regress the centred ``labels`` (genes, regulators).

    ``inverse`` is A, that of kernel + ridge. A new gene's prediction is its row of the kernel times
    ``coefficients``. ``held_out`` has what a fit to the other folds, centred on their own mean,
    predicts for each gene: the errors on the fold f are (A_ff)^-1 (A y)_f.
    """
    centred = labels - labels.mean(axis=0)
    totals = inverse.sum(axis=0, dtype=float)
    coefficients = (sparse.csr_array(labels.T, dtype=inverse.dtype) @ inverse).T
    coefficients = coefficients - np.outer(totals, labels.mean(axis=0))
    held_out = np.empty_like(centred)
    for fold in folds:
        shift = centred[fold].sum(axis=0) / (len(labels) - len(fold))
        weighted = coefficients[fold] + np.outer(totals[fold], shift)
        block = invert(inverse[np.ix_(fold, fold)].astype(float), 0.0)
        held_out[fold] = centred[fold] + shift - block @ weighted
    return {"coefficients": coefficients.astype(inverse.dtype), "held_out": held_out}


def invert(kernel: np.ndarray, ridge: float) -> np.ndarray:
    """The inverse of kernel + ridge. In place, as this is the largest array of a run."""
    kernel[np.diag_indices(len(kernel))] += ridge
    factorise, invert_factor = get_lapack_funcs(("potrf", "potri"), (kernel,))
    factor, failed = factorise(kernel.T, lower=True, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError("the kernel is not positive definite")
    inverse = invert_factor(factor, lower=True, overwrite_c=True)[0]
    for part in parts_of(len(inverse)):
        inverse[part, part] += np.tril(inverse[part, part], -1).T
        inverse[part, part.stop :] = inverse[part.stop :, part].T
    return inverse.T


def invert_linear(rows: np.ndarray, ridge: float) -> np.ndarray:
    """The same for the kernel rows @ rows.T, by Woodbury's identity."""
    inner = invert(rows.T.astype(float) @ rows, ridge)
    inverse = (rows @ inner / -ridge).astype(rows.dtype) @ rows.T
    inverse[np.diag_indices(len(rows))] += 1 / ridge
    return inverse
