"""Shrinks the few large components, such as growth rate or batch, that make genes correlate."""

from typing import NamedTuple

import numpy as np

from ...common.numerics.algebra import invert
from ...common.running.parallel import Runtime

SHRINKAGE = 1.0  # in mean eigenvalues
NEGLIGIBLE = 1e-10  # of the largest eigenvalue
TERMS_AT_ONCE = 4096  # of a Gram matrix's sums


class Flattened(NamedTuple):
    """The genes' products C (C + kI)^-1, scaled to a unit diagonal; 0 for an unusable gene.

    C holds their correlations, and k is ``SHRINKAGE`` times the mean of its non-zero eigenvalues.
    """

    array: np.ndarray
    is_square: bool
    """If so, ``array`` is the products. If not, its rows multiply to them."""

    def against(self, others: np.ndarray) -> "Products":
        return Products(self.array, others, None if self.is_square else self.array[others])


class Products(NamedTuple):
    """Called with some genes, it gives their products with the ``others``, as (genes, others)."""

    array: np.ndarray
    others: np.ndarray
    rows: np.ndarray | None  # of the others, unless the array is the products

    def __call__(self, genes: np.ndarray) -> np.ndarray:
        own = self.array[genes]
        return own.take(self.others, axis=1) if self.rows is None else own @ self.rows.T


def flatten(values: np.ndarray, runtime: Runtime) -> Flattened:
    """From standardised (genes, samples)."""
    eigenvalues, vectors = _components(values, runtime)
    vectors /= np.sqrt(eigenvalues + SHRINKAGE * eigenvalues.mean())
    if len(values) > values.shape[1]:
        return Flattened(unit_rows(values @ vectors), False)
    rows = vectors * np.sqrt(eigenvalues) * values.any(axis=1, keepdims=True)
    return Flattened(unit_rows(rows), False)


def flatten_correlations(correlations: np.ndarray, rank: int) -> Flattened:
    """In their place, as I - k (C + kI)^-1, which needs no eigenvectors."""
    diagonal, varying = np.diag_indices(len(correlations)), correlations.diagonal() > 0
    k = SHRINKAGE * max(varying.sum(), 1) / max(rank, 1)
    correlations[diagonal] += k
    products = invert(correlations)
    products[diagonal] -= 1 / k
    scales = varying / np.sqrt((-products.diagonal()).clip(1e-30))
    products *= scales
    products *= -scales[:, None]
    return Flattened(products, True)


def rank_of(correlations: np.ndarray) -> int:
    """They are overwritten."""
    from scipy.linalg.lapack import dpstrf

    return int(dpstrf(correlations.T, tol=1e-9, overwrite_a=True)[2])


def flatten_samples(values: np.ndarray, shrinkage: float) -> np.ndarray:
    """Standardised (genes, samples) with their large components shrunk, and not rescaled."""
    eigenvalues, vectors = _components(values, Runtime())
    whitening = vectors / np.sqrt(eigenvalues + shrinkage * eigenvalues.mean()) @ vectors.T
    return values @ whitening if len(values) > values.shape[1] else whitening @ values


def unit_rows(rows: np.ndarray) -> np.ndarray:
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    return rows / np.where(lengths > 0, lengths, 1.0)


def _components(values: np.ndarray, runtime: Runtime) -> tuple[np.ndarray, np.ndarray]:
    """The non-zero eigenvalues of the smaller Gram matrix, and their vectors as columns."""
    rows = values.T if len(values) > values.shape[1] else values
    gram, starts = np.zeros((len(rows), len(rows))), range(0, rows.shape[1], TERMS_AT_ONCE)
    for done, start in enumerate(starts):
        runtime.report("Finding components", done, len(starts) + 1)
        part = rows[:, start : start + TERMS_AT_ONCE]
        gram += part @ part.T
    runtime.report("Finding components", len(starts), len(starts) + 1)
    eigenvalues, vectors = np.linalg.eigh(gram)
    runtime.report("Finding components", len(starts) + 1, len(starts) + 1)
    kept = eigenvalues > NEGLIGIBLE * eigenvalues[-1]
    return eigenvalues[kept], vectors[:, kept]
