"""Kernel ridge regression of all regulators' labels at once, with every fold from one inverse."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import lapack, solve

from ....common.running.checkpoint import Arrays
from .similarity import parts_of


def fit_ridge(
    kernel: np.ndarray, ridge: float, labels: np.ndarray, folds: Sequence[np.ndarray]
) -> Arrays:
    """Regress the centred ``labels`` (genes, regulators). ``kernel`` is overwritten.

    A new gene's prediction is its row of the kernel times ``coefficients``. ``held_out`` has what
    a fit to the other folds, centred on their own mean, predicts for each gene: with A the inverse
    of kernel + ridge, the errors on the fold f are (A_ff)^-1 (A y)_f.
    """
    inverse = _invert(kernel, ridge)
    centred = labels - labels.mean(axis=0)
    coefficients, totals = inverse @ centred, inverse.sum(axis=1)
    held_out = np.empty_like(centred)
    for fold in folds:
        shift = centred[fold].sum(axis=0) / (len(labels) - len(fold))
        weighted = coefficients[fold] + np.outer(totals[fold], shift)
        errors = solve(inverse[np.ix_(fold, fold)], weighted, assume_a="pos")
        held_out[fold] = centred[fold] + shift - errors
    return {"coefficients": coefficients, "held_out": held_out}


def _invert(kernel: np.ndarray, ridge: float) -> np.ndarray:
    """In place, as this is the largest array of a run."""
    kernel[np.diag_indices(len(kernel))] += ridge
    factor, failed = lapack.dpotrf(kernel.T, lower=True, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError("the kernel is not positive definite")
    inverse = lapack.dpotri(factor, lower=True, overwrite_c=True)[0]
    for part in parts_of(len(inverse)):
        inverse[part, part] += np.tril(inverse[part, part], -1).T
        inverse[part, part.stop :] = inverse[part.stop :, part].T
    return inverse
