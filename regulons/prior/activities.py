"""What is read from the genes in their own units: their levels, and the regulators' activities."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse, special

from ...common.dataset import Dataset
from ...common.matrices.covariates import CovariatesLike, as_covariates
from ...common.matrices.scaling import centre
from ..ranking.inputs import GENES_AT_ONCE

FEWEST_TARGETS = 5  # for an activity to be reported
LEVEL_STEP = 0.01  # of a typical gene's standard deviation


class Measures(NamedTuple):
    samples: pd.Index
    levels: np.ndarray  # (genes, 2) normal scores of each gene's mean and standard deviation
    activities: np.ndarray  # (regulators, samples); 0 where the slope is not defined


def measure(
    dataset: Dataset, covariates: CovariatesLike | None, genes: pd.Index, weights: sparse.csr_array
) -> Measures:
    """An activity is the t-value of the slope of a sample's centred genes on a column of weights.

    ``weights`` is (genes, regulators), in the order of ``genes``.
    """
    table, adjustments = dataset.values, as_covariates(dataset, covariates).values
    given, order = table.to_numpy(), table.columns.get_indexer(genes)
    weights = weights / abs(weights).max()
    levels = np.empty((len(genes), 2))
    sums, squares = np.zeros((2, len(table)))
    products = np.zeros((weights.shape[1], len(table)))
    for start in range(0, len(genes), GENES_AT_ONCE):  # single cells leave no room for a copy
        part = slice(start, start + GENES_AT_ONCE)
        centred = centre(given[:, order[part]], adjustments)
        values = centred.values.T
        levels[part] = np.column_stack([centred.means, values.std(axis=1)])
        sums += values.sum(axis=0)
        squares += np.square(values).sum(axis=0)
        linked = np.unique(weights[part].indices)
        products[linked] += weights[part][:, linked].T @ values
    totals, weight_squares = weights.sum(axis=0), weights.power(2).sum(axis=0)
    spreads = weight_squares - totals**2 / len(genes)
    spreads[spreads < 1e-12 * weight_squares] = 0
    lengths = np.sqrt(np.outer(spreads, (squares - sums**2 / len(genes)).clip(0)))
    products -= np.outer(totals, sums / len(genes))
    r = np.divide(products, lengths, out=np.zeros_like(products), where=lengths > 0)
    t_values = r * np.sqrt((len(genes) - 2) / (1 - r**2).clip(np.finfo(float).eps))
    return Measures(table.index, _normal_scores(levels), t_values)


def _normal_scores(levels: np.ndarray) -> np.ndarray:
    """Rounded first, so that genes that were standardised tie, and are not ranked by noise."""
    step = LEVEL_STEP * np.median(levels[levels[:, 1] > 0, 1])
    ranks = pd.DataFrame(np.round(levels / step)).rank().to_numpy()
    return special.ndtri(ranks / (len(levels) + 1))


def activity_table(
    samples: pd.Index, regulators: pd.Index, targets: np.ndarray, activities: np.ndarray
) -> pd.DataFrame:
    """``targets`` counts each regulator's targets in the data."""
    kept = targets >= FEWEST_TARGETS
    names = ["sample (regulator)" if name == "sample" else name for name in regulators[kept]]
    table = pd.DataFrame(activities[kept].T, columns=names)
    return pd.concat([pd.DataFrame({"sample": samples.map(str)}), table], axis=1)
