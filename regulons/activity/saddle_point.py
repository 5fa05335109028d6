"""The tail of a weighted sum of genes drawn at random, plus normal noise.

A few targets drawn from a signature with long tails are far from normal. The saddle point
(Barndorff-Nielsen's r*) follows the true tail without drawing any.
"""

import numpy as np
import pandas as pd
from scipy import sparse

STEPS = 16  # to which values and weights are rounded on either side of 0
LEAST_NORMAL = 0.02  # share of the variance; it smooths the end of a bounded sum
NEAR_MEAN = 0.2  # standard deviations, within which r* is 0 / 0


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
    ``drawn`` of the sum's ``total`` variance.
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
