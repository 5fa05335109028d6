"""Kernel ridge regression: how alike any gene is to each known gene, and the fit on that.

An exact fit grows with the cube of the known genes. Where they are many, each kernel gets the
short cut that suits it: ``linear`` has the rank of the samples, ``broad`` is smooth enough for
landmarks to span it (Nystrom's method), and ``close`` is next to zero beyond a gene's neighbours.
"""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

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
MANY_KNOWN = 3000  # from here on single precision, and the short cuts
LANDMARKS = 800
LOCAL_GENES = 32


class Similarity(NamedTuple):
    """Each method takes numbered genes, and returns an array of (those genes, known genes)."""

    cosines: Products
    levels: np.ndarray  # (genes, 2)
    known: np.ndarray

    def kernel(
        self, name: Kernel, genes: np.ndarray, cosines: np.ndarray, step: int = 1
    ) -> np.ndarray:
        """All three are positive semi-definite, so a ridge makes them safe to invert.

        ``linear`` finds a regulon's common direction, and ``close`` its small groups, such as
        operons. ``broad`` also knows how high and how variable a gene is, which says much about
        binding in animals and plants. Of the known genes, every ``step``-th is taken.
        """
        cosines = cosines[:, ::step]
        if name == "linear":
            return cosines
        if name == "close":
            return _close(cosines)
        exponents = -np.sqrt((1 - cosines).clip(0) + 1e-6)  # a bare root would magnify rounding
        for level in self.levels.T * LEVEL_WEIGHT**0.5:
            gaps = level[genes, None] - level[self.known[::step]]
            exponents -= np.square(gaps, out=gaps)
        return np.exp(exponents, out=exponents)

    def radii(self, genes: np.ndarray, cosines: np.ndarray) -> np.ndarray:
        """(genes,) the distance to the nearest other known genes."""
        others = np.where(genes[:, None] == self.known, -1.0, cosines)
        number = min(NEIGHBOURS, len(self.known) - 1)
        return np.sqrt(1.001 - np.partition(others, -number, axis=1)[:, -number:].mean(axis=1))


def _close(cosines: np.ndarray) -> np.ndarray:
    return np.square(cosines) * cosines * (1 + cosines) / 2


def in_precision(flattened: Flattened, known: np.ndarray) -> Flattened:
    many = len(known) >= MANY_KNOWN
    return flattened._replace(array=flattened.array.astype(np.float32)) if many else flattened


def nearness(cosines: np.ndarray, radii: np.ndarray, known_radii: np.ndarray) -> np.ndarray:
    """From 0 to 1, on each gene's own scale: in a crowd, a neighbour must be closer to count."""
    exponents = (cosines - 1) * (NEARNESS_DECAY * np.median(known_radii) ** 2 / known_radii)
    exponents /= radii[:, None]
    return np.exp(exponents, out=exponents)


def parts_of(length: int) -> list[slice]:
    return [slice(start, start + GENES_AT_ONCE) for start in range(0, length, GENES_AT_ONCE)]


class Ridges(NamedTuple):
    """The three regressions, of the centred labels on the known genes."""

    similarity: Similarity
    among_known: np.ndarray  # their cosines
    labels: np.ndarray  # (known, regulators)

    @property
    def step(self) -> int:
        """Between landmarks. At 1, every fit is exact."""
        return -(-len(self.labels) // LANDMARKS) if len(self.labels) >= MANY_KNOWN else 1

    def _by_components(self, name: Kernel) -> bool:
        rows = self.similarity.cosines.rows
        return name == "linear" and rows is not None and 2 * rows.shape[1] < len(rows)

    def fit(self, name: Kernel, folds: Sequence[np.ndarray]) -> Arrays:
        """``coefficients`` for ``predict``, and the predictions with each fold ``held_out``."""
        similarity, cosines, labels = self
        if self._by_components(name):
            return fit_linear(similarity.cosines.rows, RIDGES[name], labels, folds)
        if name == "close" and self.step > 1:
            held_out = np.empty(labels.shape, cosines.dtype)
            for fold in folds:
                others = cosines[fold]
                others[:, fold] = -1
                held_out[fold] = self._locally(
                    others, _means_without(labels, labels.sum(axis=0), fold)
                )
            return {"coefficients": labels.mean(axis=0), "held_out": held_out}
        step, parts = self.step if name == "broad" else 1, parts_of(len(labels))
        kernel = np.vstack(
            [similarity.kernel(name, similarity.known[p], cosines[p], step) for p in parts]
        )
        if step == 1:
            return fit_ridge(kernel, RIDGES[name], labels, folds)
        sizes, axes = np.linalg.eigh(kernel[::step].astype(float))
        whitening = (axes / np.sqrt(sizes.clip(1e-3))).astype(kernel.dtype)
        fit = fit_linear(kernel @ whitening, RIDGES[name], labels, folds)
        return fit | {"coefficients": whitening @ fit["coefficients"]}

    def predict(
        self, name: Kernel, coefficients: np.ndarray, genes: np.ndarray, cosines: np.ndarray
    ) -> np.ndarray:
        if self._by_components(name):
            return self.similarity.cosines.array[genes] @ coefficients
        if name == "close" and self.step > 1:
            return self._locally(cosines, coefficients)
        step = self.step if name == "broad" else 1
        return self.similarity.kernel(name, genes, cosines, step) @ coefficients

    def _locally(self, cosines: np.ndarray, means: np.ndarray) -> np.ndarray:
        """A regression for each gene, on the known genes nearest to it."""
        near = np.argpartition(cosines, -LOCAL_GENES, axis=1)[:, -LOCAL_GENES:]
        systems = _close(self.among_known[near[:, :, None], near[:, None]])
        systems += RIDGES["close"] * np.eye(LOCAL_GENES)
        weights = np.linalg.solve(systems, _close(np.take_along_axis(cosines, near, 1))[..., None])
        places, regulators = np.divmod(np.flatnonzero(self.labels[near]), len(means))
        edges = weights.ravel()[places], (places // LOCAL_GENES, regulators)  # few, so sparse
        sums = sparse.coo_array(edges, (len(near), len(means))).toarray()
        return (sums - weights.sum(axis=1) * means).astype(cosines.dtype)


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


def fit_linear(rows: Any, ridge: float, labels: np.ndarray, folds: Sequence[np.ndarray]) -> Arrays:
    """The same for the kernel rows @ rows.T, with coefficients for the columns of ``rows``."""
    x, y, counts = rows, sparse.csr_array(labels, dtype=rows.dtype), labels.sum(axis=0)
    gram, products, totals = x.T @ x, (y.T @ x).T, x.sum(axis=0)
    gram[np.diag_indices(len(gram))] += ridge

    def without(fold: np.ndarray) -> np.ndarray:
        own = x[fold]
        shift = np.outer(totals - own.sum(axis=0), _means_without(labels, counts, fold))
        return invert(gram - own.T @ own) @ (products - (y[fold].T @ own).T - shift.astype(x.dtype))

    held_out = np.empty(labels.shape, rows.dtype)
    for fold in folds:
        held_out[fold] = x[fold] @ without(fold)
    return {"coefficients": without(np.empty(0, int)), "held_out": held_out}


def _means_without(labels: np.ndarray, counts: np.ndarray, fold: np.ndarray) -> np.ndarray:
    return (counts - labels[fold].sum(axis=0)) / (len(labels) - len(fold))
