"""Whether a regulon changed. It must pass two tests, so its p-value is the larger of theirs.

1. It moved more than it varies between samples. Its genes are correlated, and the null signatures
   show how much that inflates its variance.
2. It moved more than genes at large: than targets drawn at random from genes of like level and
   variance, with the inflation added. Those strata matter, as a faint or noisy gene has a small t.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse, special

from .moderation import GeneFit, variance_prior

MOST_CLASSES, FEWEST_IN_STRATUM = 3, 100  # classes of level, each in as many of variance
NOISE = 1.5  # in the second test, t-values below this, or below the usual size, count for little
CLIP_FIRST, CLIP_SECOND = 3.0, 2.0  # times the usual size of t, so that no one gene makes a call
MOST_BORROWED = 8  # degrees of freedom beyond a regulon's own number: all share the same samples
REGULONS_PER_TERM = 10  # of the inflation's trend in size
STEPS = 16  # to which values and weights are rounded on either side of 0
LEAST_NORMAL = 0.02  # share of the variance; it smooths the end of a bounded sum
NEAR_MEAN = 0.2  # standard deviations, within which r* is 0 / 0


class _Sums(NamedTuple):
    """Of the genes' values in each regulon, and what their variances would be."""

    values: np.ndarray  # (genes,) centred in each stratum
    sums: np.ndarray
    drawn: np.ndarray  # from drawing the targets at random
    noise: np.ndarray  # between samples
    inflation: np.ndarray  # the factor in ``noise`` that is due to correlation
    freedom: float  # of ``noise``


def regulon_p_values(fit: GeneFit, weights: sparse.csr_array, signs: np.ndarray) -> np.ndarray:
    """Two-sided, for a change in the direction of ``signs``. ``weights`` is (genes, regulators)."""
    genes = np.flatnonzero(fit.residuals.any(axis=0) | (fit.changes != 0))
    t_values, strata = fit.t_values[genes], _strata(fit, genes)
    weights = weights.multiply(signs / abs(weights).max(axis=0).toarray().ravel()).tocsr()[genes]
    tested = _spreads(weights, strata).sum(axis=1) > 1e-9
    p_values, weights = np.ones(len(signs)), weights[:, tested]
    if not (tested.any() and t_values.any()):
        return p_values

    limit = CLIP_FIRST * t_values.std()
    first = _add_up(fit, genes, lambda t: t.clip(-limit, limit), weights, np.zeros_like(strata))
    moved = special.stdtr(first.freedom, -first.sums / np.sqrt(first.noise))

    usual = np.sqrt(np.bincount(strata, t_values**2) / np.bincount(strata))[strata]
    small, limits = np.maximum(NOISE, usual) ** 2, CLIP_SECOND * usual
    second = _add_up(
        fit, genes, lambda t: (t * t * t / (t * t + small)).clip(-limits, limits), weights, strata
    )
    total = second.noise + (second.drawn - second.noise / second.inflation).clip(0)
    deviates = normal_deviates(second.sums, second.values, strata, weights, second.drawn, total)
    stands_out = special.stdtr(second.freedom * (total / second.noise) ** 2, -deviates)
    p_values[tested] = (2 * np.maximum(moved, stands_out)).clip(0, 1)
    return p_values


def _strata(fit: GeneFit, genes: np.ndarray) -> np.ndarray:
    """Both keys are rounded, so that those of standardised data tie, and noise orders nothing."""
    variances = fit.squares[genes] / (fit.freedom + fit.prior_freedom)
    typical = np.median(variances)
    number = int(np.clip(np.sqrt(len(genes) / FEWEST_IN_STRATUM), 1, MOST_CLASSES))

    def classes(keys: np.ndarray) -> np.ndarray:
        keys = np.round(100 * keys)
        return np.searchsorted(np.sort(keys), keys) * number // len(keys)

    levels = classes(fit.means[genes] / np.sqrt(typical))
    strata = levels * number
    for level in np.unique(levels):
        strata[levels == level] += classes(np.log(variances[levels == level] / typical))
    # Ties may leave a stratum too small to draw from.
    strata[np.bincount(strata)[strata] < FEWEST_IN_STRATUM / 2] = np.bincount(strata).argmax()
    return np.unique(strata, return_inverse=True)[1]


def _spreads(weights: sparse.csr_array, strata: np.ndarray) -> np.ndarray:
    """(regulators, strata): the weights' sum of squares about their mean in the stratum."""
    members = np.eye(strata.max() + 1)[strata]
    return weights.power(2).T @ members - (weights.T @ members) ** 2 / np.bincount(strata)


def _add_up(
    fit: GeneFit,
    genes: np.ndarray,
    transform: Callable[[np.ndarray], np.ndarray],
    weights: sparse.csr_array,
    strata: np.ndarray,
) -> _Sums:
    spreads, averaging = _spreads(weights, strata), np.diag(1 / np.bincount(strata))[strata]

    def values_of(t_values: np.ndarray) -> np.ndarray:
        values = transform(t_values[..., genes])
        return values - (values @ averaging)[..., strata]

    independent, correlated = np.full((2, weights.shape[1]), 1e-150)
    for signatures, shares in fit.null_signatures():
        nulls = values_of(signatures)
        independent += spreads @ (shares @ nulls**2 @ averaging)
        correlated += (weights.T @ nulls.T) ** 2 @ shares
    sizes = (weights != 0).sum(axis=0)
    inflation, freedom = _moderated((correlated / independent).clip(1e-6), sizes, fit.freedom)
    values = values_of(fit.t_values)
    drawn = spreads @ (values**2 @ averaging)
    return _Sums(values, weights.T @ values, drawn, inflation * independent, inflation, freedom)


def _moderated(inflation: np.ndarray, sizes: np.ndarray, freedom: int) -> tuple[np.ndarray, float]:
    """Each regulon's inflation, drawn towards that of others of its size; and its freedom."""
    terms = np.vander(np.log(sizes.clip(1)), min(3, 1 + len(sizes) // REGULONS_PER_TERM))
    trend = np.exp(terms @ np.linalg.lstsq(terms, np.log(inflation), rcond=1e-9)[0])
    borrowed, scale = variance_prior(inflation / trend, freedom)
    if freedom == 1:  # one residual cannot show how much the regulons differ
        borrowed = max(borrowed, MOST_BORROWED)
    borrowed = min(borrowed, freedom * (len(sizes) - 1) / REGULONS_PER_TERM)
    moderated = (borrowed * scale * trend + freedom * inflation) / (borrowed + freedom)
    return moderated.clip(1), freedom + min(borrowed, freedom + MOST_BORROWED)


def normal_deviates(
    sums: np.ndarray,
    values: np.ndarray,
    strata: np.ndarray,
    weights: sparse.csr_array,
    drawn: np.ndarray,
    total: np.ndarray,
) -> np.ndarray:
    """The standard normal value with the same upper tail as each regulon's sum.

    Each target is drawn from the ``values`` of its stratum, whose mean is 0. The draws make up
    ``drawn`` of the sum's ``total`` variance. A few targets from a signature with long tails are
    far from normal; the saddle point (Barndorff-Nielsen's r*) follows the tail without drawing.
    """
    deviates = sums / np.sqrt(total)
    far = np.flatnonzero(deviates > NEAR_MEAN)
    if not len(far):
        return deviates
    wanted, normal = deviates[far], (1 - drawn / total)[far].clip(LEAST_NORMAL)
    owners, own_strata, own_weights, counts = _kinds_of_targets(weights[:, far], strata)
    points, chances = (each[own_strata] for each in _histograms(values, strata))
    points *= own_weights[:, None]

    def by_regulon(terms: np.ndarray) -> np.ndarray:
        return np.bincount(owners, counts * terms, len(far))

    variances = by_regulon((chances * points**2).sum(axis=1))
    points *= np.sqrt((1 - normal) / variances.clip(1e-300))[owners, None]

    def cumulants(tilts: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The cumulant generating function, and its first two derivatives."""
        exponents = points * tilts[owners, None]
        peaks = exponents.max(axis=1)
        tilted = chances * np.exp(exponents - peaks[:, None])
        mass = tilted.sum(axis=1)
        mean = np.einsum("kp,kp->k", tilted, points) / mass
        square = np.einsum("kp,kp,kp->k", tilted, points, points) / mass
        return (
            by_regulon(peaks + np.log(mass)) + normal * tilts**2 / 2,
            by_regulon(mean) + normal * tilts,
            by_regulon(square - mean**2) + normal,
        )

    tilts, low, high = wanted, np.zeros(len(far)), wanted / normal
    for _ in range(100):  # Newton's method, kept within a bracket
        generating, slopes, curvatures = cumulants(tilts)
        if (done := np.abs(slopes - wanted) < 1e-10 * wanted).all():
            break
        low, high = np.where(slopes < wanted, (tilts, high), (low, tilts))
        stepped = tilts + (wanted - slopes) / curvatures
        stepped = np.where((low < stepped) & (stepped < high), stepped, (low + high) / 2)
        tilts = np.where(done, tilts, stepped)
    roots = np.sqrt(2 * (tilts * wanted - generating))
    deviates[far] = roots + np.log(tilts * np.sqrt(curvatures) / roots) / roots
    return deviates


def _kinds_of_targets(weights: sparse.csr_array, strata: np.ndarray) -> tuple[np.ndarray, ...]:
    """The regulon, stratum, rounded weight and number of the targets that share those three."""
    edges = weights.tocoo()
    largest = abs(weights).max(axis=0).toarray().ravel()
    rounded = np.round(STEPS * edges.data / largest[edges.col]).astype(int)
    kinds = pd.DataFrame({0: edges.col, 1: strata[edges.row], 2: rounded}).value_counts(sort=False)
    return (*(kinds.index.get_level_values(at).to_numpy() for at in range(3)), kinds.to_numpy())


def _histograms(values: np.ndarray, strata: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each (strata, bins): the mean of the values in a bin, and their share of the stratum."""
    bins = np.round(STEPS * values / np.abs(values).max()).astype(int) + STEPS
    counts, sums = np.zeros((2, strata.max() + 1, 2 * STEPS + 1))
    np.add.at(counts, (strata, bins), 1)
    np.add.at(sums, (strata, bins), values)
    return sums / counts.clip(1), counts / counts.sum(axis=1, keepdims=True)
