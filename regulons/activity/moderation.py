"""Each gene's change, with the moderated t-test of limma (Smyth 2004)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from ...common.matrices.scaling import centre

SAMPLES_AT_ONCE = 32
LEAST_VARIANCE = 1e-5  # of the median, as a constant gene's variance has no logarithm


class GeneFit(NamedTuple):
    """Only ``changes`` are in the data's units."""

    changes: np.ndarray
    t_values: np.ndarray  # NaN where the design leaves no residuals
    p_values: np.ndarray
    means: np.ndarray
    residuals: np.ndarray  # (samples, genes)
    leverages: np.ndarray  # (samples,)
    squares: np.ndarray  # each gene's residual sum of squares, with the prior's share
    freedom: int  # of the residuals
    prior_freedom: float

    def null_signatures(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """t-values of no change, a row for each sample, and weights that sum to 1 over all.

        A sample's residual is left out of its own variance, as an effect is. Unlike a basis of
        the residuals, these do not depend on the order of the samples.
        """
        total = self.freedom + self.prior_freedom
        free = np.flatnonzero(self.leverages < 1 - 1e-8)
        for rows in np.array_split(free, -(-len(free) // SAMPLES_AT_ONCE)):
            shares = 1 - self.leverages[rows]
            effects = self.residuals[rows] / np.sqrt(shares)[:, None]
            # With one degree of freedom less, the tails are longer than t's; this shortens them.
            logs = np.log1p(-(effects**2) / self.squares) * (1 / total - 1)
            yield np.copysign(np.sqrt(total * np.expm1(logs)), effects), shares / self.freedom


def fit_genes(values: np.ndarray, design: np.ndarray) -> GeneFit:
    """``design`` has no intercept, and its last column is the contrast."""
    unit = max(values.max(), -values.min()) or 1.0  # so that no square underflows
    fitted = centre(values / unit, design)
    basis = np.linalg.svd(centre(design).unit, full_matrices=False)[0]
    leverages = 1 / len(values) + np.square(basis[:, : fitted.rank]).sum(axis=1)
    changes, freedom = fitted.slopes[-1], len(values) - 1 - fitted.rank
    squares = np.einsum("sg,sg->g", fitted.values, fitted.values)
    t_values = p_values = np.full(len(changes), np.nan)
    prior_freedom = 0.0
    if freedom and squares.any():
        prior_freedom, variance = variance_prior(squares / freedom, freedom)
        squares += prior_freedom * variance
        length = centre(design[:, -1:], design[:, :-1]).lengths[0]
        t_values = changes * length / np.sqrt(squares / (freedom + prior_freedom))
        total = min(freedom + prior_freedom, freedom * len(changes))
        p_values = 2 * special.stdtr(total, -np.abs(t_values))
    tests, left = (changes * unit, t_values, p_values), (fitted.values, leverages, squares)
    return GeneFit(*tests, fitted.means, *left, freedom, prior_freedom)


def variance_prior(variances: np.ndarray, freedom: int) -> tuple[float, float]:
    """The degrees of freedom and the scale of the variances' prior, by the moments of their logs.

    Where they differ no more than chance would have them, 1e15 stands for infinitely many.
    """
    variances = variances.clip(LEAST_VARIANCE * (np.median(variances) or variances.mean()))
    logs = np.log(variances) - special.digamma(freedom / 2) + np.log(freedom / 2)
    excess = logs.var(ddof=1) - special.polygamma(1, freedom / 2) if len(logs) > 1 else 0
    if excess <= 1e-9:
        return 1e15, float(variances.mean())
    half = 0.5 + 1 / excess
    for _ in range(30):  # Newton's method on 1 / trigamma, which is almost a line
        trigamma = special.polygamma(1, half)
        half += trigamma * (1 - trigamma / excess) / special.polygamma(2, half)
    return float(2 * half), float(np.exp(logs.mean() + special.digamma(half) - np.log(half)))
