"""Kernel ridge regression of all regulators' labels at once, with every fold from one inverse."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.linalg import get_lapack_funcs

from ...common.running.checkpoint import Arrays
from .similarity import parts_of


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
