"""Same-time evidence: how closely two genes vary together, once the large components are flat.

An edge's score is (its own association + its regulator's association with the genes most like its
target) x the regulator's prominence. The constants are those that served all organisms.
"""

import operator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ...common.blocks import in_order
from ...common.running.machine import require_memory
from ...common.running.parallel import Runtime
from .flattening import Flattened, Products, flatten, flatten_correlations, rank_of
from .inputs import Genes

ACTIVATION = 1.15  # a positive association is regulation more often than a negative one
NEIGHBOURS = 20  # at most, and at most a tenth of the pool
POOL = 5000  # genes that may be neighbours; the limit keeps the time linear in the targets
POOL_CELLS = 2**26  # of pool x regulators
POOL_AT_ONCE = 256
MOST_PROMINENCE = 2.0
TWIN_DIGITS = 0.65  # the share of the digits in which a product with itself, or a copy, is 1


class SameTime(NamedTuple):
    regulators: Products
    prominence: np.ndarray  # (regulators,)
    pool: Products
    pooled: np.ndarray  # (pool, regulators) the fourth powers of the associations

    def scores(self, targets: np.ndarray) -> np.ndarray:
        """(regulators, targets), with the sign of the association; 0 from a gene to itself."""
        own = _associations(_products(self.regulators, targets))
        weights = _neighbours(_products(self.pool, targets))
        scores = (np.abs(own) + np.sqrt(np.sqrt(weights @ self.pooled))) * self.prominence
        scores[targets[:, None] == self.regulators.others] = 0
        return np.where(own < 0, -scores, scores).T


def flatten_genes(genes: Genes, runtime: Runtime) -> Flattened:
    if genes.moments is not None:
        runtime.report("Finding components", 0, 0)
        whole = partial(genes.moments.correlations, range(len(genes.moments.genes)), genes.usable)
        full = int(genes.usable.sum())  # the usual rank, which a second thread checks meanwhile
        steps: Any = (
            lambda: flatten_correlations(whole().matrix, full),
            lambda: rank_of(whole().matrix),
        )
        found: list[Any] = list(in_order(operator.call, steps))
        return found[0] if found[1] == full else flatten_correlations(whole().matrix, found[1])
    require_memory(
        8 * (2 * genes.values.size + 5 * min(genes.values.shape) ** 2),
        "Flattening the genes",
        "Keep fewer with --top-variable.",
    )
    return flatten(genes.values, runtime)


def learn_same_time(genes: Genes, flattened: Flattened, seed: int, runtime: Runtime) -> SameTime:
    regulators = genes.regulators
    usable = np.random.default_rng([seed, 6]).permutation(np.flatnonzero(genes.usable))
    pool = np.sort(usable[: min(POOL, POOL_CELLS // len(regulators))])
    pooled = np.empty((len(pool), len(regulators)), flattened.array.dtype)
    with_regulators = flattened.against(regulators)

    def fill(start: int) -> int:
        part = slice(start, start + POOL_AT_ONCE)
        associations = _associations(_products(with_regulators, pool[part]))
        np.square(np.square(associations, out=associations), out=pooled[part])
        return min(part.stop, len(pool))

    for done in in_order(fill, range(0, len(pool), POOL_AT_ONCE)):
        runtime.report("Finding neighbours", done, len(pool))
    return SameTime(
        with_regulators, _prominence(genes)[regulators], flattened.against(pool), pooled
    )


def _products(with_others: Products, genes: np.ndarray) -> np.ndarray:
    """(genes, others). A gene is no evidence for itself, nor is its copy."""
    products = with_others(genes)
    twin = 1 - 10 * np.finfo(products.dtype).eps ** TWIN_DIGITS
    products[np.abs(products) > twin] = 0
    return products


def _associations(products: np.ndarray) -> np.ndarray:
    """(targets, regulators). A target that resembles many regulators says less of each."""
    spreads = np.linalg.norm(products, axis=1, keepdims=True)
    return np.maximum(products, ACTIVATION * products) / np.sqrt(spreads.clip(1e-12))


def _neighbours(products: np.ndarray) -> sparse.csr_array:
    """(targets, pool): weights that sum to 1. They fall to 0 at the cut, so that ties are safe."""
    number = min(NEIGHBOURS, products.shape[1] // 10)
    cut = np.partition(products, -number - 1, axis=1)[:, [-number - 1]].clip(0)
    rows, columns = np.divmod(np.flatnonzero(products > cut), products.shape[1])
    weights = products[rows, columns] - cut[rows, 0]
    weights /= np.bincount(rows, weights).clip(1e-6)[rows]
    return sparse.csr_array((weights, (rows, columns)), products.shape)


def _prominence(genes: Genes) -> np.ndarray:
    """Abundant regulators are better measured, and have more targets.

    Means tell of abundance only where they differ by more than a gene varies, so this is 1 for
    centred data, and near it for log ratios.
    """
    means, prominence = genes.means[genes.usable], np.zeros(len(genes.names))
    lower, upper = np.quantile(means, [0.25, 0.75])
    between = (upper - lower) / 1.35  # a standard deviation, were the means normal
    trust = (between / np.hypot(between, np.median(genes.deviations[genes.usable]))) ** 2
    percentiles = pd.Series(means).rank(pct=True).to_numpy()
    prominence[genes.usable] = MOST_PROMINENCE ** (trust * percentiles**2)
    return prominence
