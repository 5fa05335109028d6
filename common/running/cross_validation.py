"""What cross-validation concludes: the errors, the choice, and whether the genes predict at all.

A method fits its own folds, and hands over ``losses``: folds by grid points, each the sum over the
fold's held-out samples of the squared error or the deviance.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..matrices.scaling import centre
from ..messages import note, warn


class Scores(NamedTuple):
    """For each grid point; NaN where it was not fitted."""

    error: np.ndarray  # the loss per sample
    standard_error: np.ndarray


def score_folds(losses: np.ndarray, folds: np.ndarray) -> Scores:
    sizes = np.bincount(folds)
    errors = losses / sizes[:, None]
    mean = np.average(errors, axis=0, weights=sizes)
    variance = np.average(np.square(errors - mean), axis=0, weights=sizes)
    return Scores(mean, np.sqrt(variance / (len(sizes) - 1)))


def choose_point(
    scores: Scores, penalties: Sequence[np.ndarray], rule: str, tie_tolerance: float = 0.0
) -> int:
    """The point of least error, or by ``1se`` any within its standard error.

    Among those the largest penalty wins; ``penalties`` are in order: lasso, graph, ridge.
    """

    def simplest(limit: float) -> int:
        within = np.flatnonzero(scores.error <= limit).tolist()
        return max(within, key=lambda point: [each[point] for each in penalties])

    least = np.nanmin(scores.error)
    best = simplest(least + abs(least) * tie_tolerance)
    return best if rule == "min" else simplest(scores.error[best] + scores.standard_error[best])


def error_without_genes(responses: np.ndarray, folds: np.ndarray, covariates: np.ndarray) -> float:
    """The squared error per sample of the intercepts and covariates alone, on the same folds."""
    loss = 0.0
    for held_out in (folds == fold for fold in range(folds.max() + 1)):
        training = centre(responses[~held_out], covariates[~held_out])
        loss += np.square(training.residuals(responses[held_out], covariates[held_out])).sum()
    return loss / len(folds)


def compare_with_no_genes(scores: Scores, chosen: int, baseline: float, is_empty: bool) -> float:
    """``cv_r2``, given the ``baseline`` error without genes. Warns if genes add nothing sure."""
    error, best = scores.error[chosen], np.nanargmin(scores.error)
    r2 = float(1 - error / baseline)
    if is_empty:
        note("No gene was selected: none predicts held-out samples clearly better than no genes.")
    elif baseline <= scores.error[best] + scores.standard_error[best]:
        warn(
            "The chosen model predicts held-out samples no better than one without genes, within "
            f"a standard error (cross-validated R^2 {r2:.2f}), so its genes may be noise. "
            "--choose 1se keeps genes only where they clearly help."
        )
    return r2
