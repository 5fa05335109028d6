"""Kernel ridge regression: how alike any gene is to each known gene, and the fit on that."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from scipy import sparse

from ...common.numerics.algebra import invert
from ...common.running.checkpoint import Arrays
from ..ranking.flattening import Flattened, Products

Kernel = Literal["linear", "close", "broad"]

RIDGES: dict[Kernel, float] = {"linear": 2.0, "close": 0.5, "broad": 2.0}
LEVEL_WEIGHT = 0.1
NEIGHBOURS = 10
NEARNESS_DECAY = 4.0
GENES_AT_ONCE = 256
MANY_KNOWN = 3000  # from here on single precision, which halves time and memory


class Similarity(NamedTuple):
    """Each method takes numbered genes, and returns an array of (those genes, known genes)."""

    cosines: Products
    levels: np.ndarray  # (genes, 2)
    known: np.ndarray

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
        exponents = -np.sqrt((1 - cosines).clip(0) + 1e-6)  # a bare root would magnify rounding
        for level in self.levels.T * LEVEL_WEIGHT**0.5:
            gaps = level[genes, None] - level[self.known]
            exponents -= np.square(gaps, out=gaps)
        return np.exp(exponents, out=exponents)

    def radii(self, genes: np.ndarray, cosines: np.ndarray) -> np.ndarray:
        """(genes,) the distance to the nearest other known genes."""
        others = np.where(genes[:, None] == self.known, -1.0, cosines)
        number = min(NEIGHBOURS, len(self.known) - 1)
        return np.sqrt(1.001 - np.partition(others, -number, axis=1)[:, -number:].mean(axis=1))


def compare_with(known: np.ndarray, flattened: Flattened, levels: np.ndarray) -> Similarity:
    precision = np.float32 if len(known) >= MANY_KNOWN else np.float64
    flattened = flattened._replace(array=flattened.array.astype(precision, copy=False))
    return Similarity(flattened.against(known), levels.astype(precision), known)


def nearness(cosines: np.ndarray, radii: np.ndarray, known_radii: np.ndarray) -> np.ndarray:
    """From 0 to 1, on each gene's own scale: in a crowd, a neighbour must be closer to count."""
    exponents = (cosines - 1) * (NEARNESS_DECAY * np.median(known_radii) ** 2 / known_radii)
    exponents /= radii[:, None]
    return np.exp(exponents, out=exponents)


def parts_of(length: int) -> list[slice]:
    return [slice(start, start + GENES_AT_ONCE) for start in range(0, length, GENES_AT_ONCE)]


def fit_ridge(
    kernel: np.ndarray, ridge: float, labels: np.ndarray, folds: Sequence[np.ndarray]
) -> Arrays:
    """Regress the centred ``labels`` (genes, regulators). The kernel is overwritten.

    A new gene's prediction is its row of the kernel times ``coefficients``. ``held_out`` has what a
    fit to the other folds, centred on their own mean, predicts for each gene. With A the inverse of
    kernel + ridge, the errors on the fold f are (A_ff)^-1 (A y)_f, so one inverse serves all.
    """
    kernel[np.diag_indices(len(kernel))] += ridge
    inverse, counts = invert(kernel), labels.sum(axis=0)
    totals = inverse.sum(axis=0, dtype=float)
    weighted = (sparse.csr_array(labels.T, dtype=inverse.dtype) @ inverse).T
    held_out = np.empty(labels.shape, inverse.dtype)
    for fold in folds:
        means = _means_without(labels, counts, fold)
        block = invert(inverse[np.ix_(fold, fold)].astype(float))
        errors = block @ (weighted[fold] - np.outer(totals[fold], means))
        held_out[fold] = labels[fold] - means - errors
    coefficients = weighted - np.outer(totals, counts / len(labels))
    return {"coefficients": coefficients.astype(inverse.dtype), "held_out": held_out}


def fit_linear(
    rows: np.ndarray, ridge: float, labels: np.ndarray, folds: Sequence[np.ndarray]
) -> Arrays:
    """The same for the kernel rows @ rows.T, with coefficients for the columns of ``rows``."""
    x, y, counts = rows.astype(float), sparse.csr_array(labels, dtype=float), labels.sum(axis=0)
    gram, products, totals = x.T @ x + ridge * np.eye(x.shape[1]), (y.T @ x).T, x.sum(axis=0)

    def without(fold: np.ndarray) -> np.ndarray:
        own = x[fold]
        shift = np.outer(totals - own.sum(axis=0), _means_without(labels, counts, fold))
        return invert(gram - own.T @ own) @ (products - (y[fold].T @ own).T - shift)

    held_out = np.empty(labels.shape, rows.dtype)
    for fold in folds:
        held_out[fold] = x[fold] @ without(fold)
    return {"coefficients": without(np.empty(0, int)).astype(rows.dtype), "held_out": held_out}


def _means_without(labels: np.ndarray, counts: np.ndarray, fold: np.ndarray) -> np.ndarray:
    return (counts - labels[fold].sum(axis=0)) / (len(labels) - len(fold))
