"""Shrinks the few large components, such as growth rate or batch, that make genes correlate."""

import numpy as np

from ...common.running.parallel import Runtime

SHRINKAGE = 1.0  # in mean eigenvalues
NEGLIGIBLE = 1e-10  # of the largest eigenvalue
TERMS_AT_ONCE = 4096  # of a Gram matrix's sums


def flatten(values: np.ndarray, runtime: Runtime, shrinkage: float = SHRINKAGE) -> np.ndarray:
    """From standardised (genes, samples) to (genes, components), with rows of length 1 or 0.

    The rows' inner products are C (C + kI)^-1 with a unit diagonal, where C holds the genes'
    correlations and k is ``shrinkage`` times the mean of its non-zero eigenvalues.
    """
    eigenvalues, vectors = _components(values, runtime)
    vectors /= np.sqrt(eigenvalues + shrinkage * eigenvalues.mean())
    if len(values) > values.shape[1]:
        return unit_rows(values @ vectors)
    return unit_rows(vectors * np.sqrt(eigenvalues) * values.any(axis=1, keepdims=True))


def flatten_samples(values: np.ndarray, shrinkage: float) -> np.ndarray:
    """The same, but the columns are still the samples, and the rows are not rescaled."""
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
