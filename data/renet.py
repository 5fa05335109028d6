"""Time courses from a stable vector autoregression on a scale-free network."""

import numpy as np
import pandas as pd
from scipy import sparse

from ..common.checks import check_integer
from .options import Size

WEIGHT_RANGE = (0.5, 0.9)
BURN_IN = 50  # for each lag
MOST_LAGS = 100
DECIMALS = 6


def simulate(size: Size, seed: int = 0, lags: int = 1) -> dict[str, pd.DataFrame]:
    """The tables ``expression`` and ``truth``, of y_t = B'y_(t-1) + noise e_t.

    Each series starts from the stationary state for a noise of 1, so a smaller ``noise`` gives a
    course that relaxes after a disturbance. With other ``lags``, each edge acts at one lag from 1
    to that; or at 0, within samples that are independent and have no times.
    """
    check_integer("--lags", lags, 0, MOST_LAGS)
    random = np.random.default_rng(seed)
    sources, targets = scale_free_edges(size.genes, size.edges or 0, random)
    weights = random.uniform(*WEIGHT_RANGE, len(sources)) * random.choice([-1, 1], len(sources))
    # Past two regulators a gene's weights shrink, or variances would explode along cascades.
    weights *= np.sqrt(2 / np.maximum(np.bincount(targets, minlength=size.genes)[targets], 2))
    weights = weights.round(DECIMALS)
    delays = random.integers(lags, size=len(sources)) if lags > 1 else np.zeros_like(sources)
    cells, shape = (targets, sources + delays * size.genes), (size.genes, size.genes * max(lags, 1))
    transition = sparse.csr_array((weights, cells), shape=shape)
    values = (_in_time if lags else _at_once)(transition, size, random)
    tables = course_tables(values, sources, targets, weights)
    if lags != 1:
        tables["truth"]["lag"] = delays[np.lexsort((targets, sources))] + min(lags, 1)
    if not lags:
        table = tables["expression"].iloc[:, -size.genes :]
        tables["expression"] = table.rename(lambda row: f"S{row + 1}").reset_index(names="sample")
    return tables


def _in_time(transition: sparse.csr_array, size: Size, random: np.random.Generator) -> np.ndarray:
    values = np.empty((size.series, size.time_points, size.genes))
    history = np.zeros((transition.shape[1], size.series))  # the latest state first
    for time in range(-BURN_IN * len(history) // size.genes, size.time_points):
        noise = size.noise if time > 0 else 1.0
        state = transition @ history + noise * random.standard_normal((size.genes, size.series))
        history = np.vstack([state, history[: -size.genes]])
        values[:, max(time, 0)] = state.T
    return values


def _at_once(effects: sparse.csr_array, size: Size, random: np.random.Generator) -> np.ndarray:
    passed_on = size.noise * random.standard_normal((size.genes, size.series * size.time_points))
    values = np.zeros_like(passed_on)
    while passed_on.any():  # it ends, as the network has no cycle
        values += passed_on
        passed_on = effects @ passed_on
    return values.T.reshape(size.series, size.time_points, size.genes)


def course_tables(
    values: np.ndarray, sources: np.ndarray, targets: np.ndarray, weights: np.ndarray
) -> dict[str, pd.DataFrame]:
    """``expression`` from ``values`` (series, time points, genes), and ``truth`` from the edges."""
    series_count, time_points, gene_count = values.shape
    names = np.array([f"G{number}" for number in range(1, gene_count + 1)], object)
    series, times = np.divmod(np.arange(series_count * time_points), time_points)
    design = pd.DataFrame({"series": series + 1, "time": times})
    genes = pd.DataFrame(values.reshape(-1, gene_count).round(DECIMALS), columns=names)
    truth = pd.DataFrame({"source": names[sources], "target": names[targets], "weight": weights})
    return {
        "expression": pd.concat([design if series_count > 1 else design[["time"]], genes], axis=1),
        "truth": truth.iloc[np.lexsort((targets, sources))].reset_index(drop=True),
    }


def scale_free_edges(
    genes: int, edges: int, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Sources and targets, by preferential attachment: each new gene draws its regulators from
    the earlier ones, in proportion to one plus their number of targets.

    The network has no cycle, so the model is stable whatever the weights.
    """
    urn = [0]
    pairs: list[tuple[int, int]] = []
    for gene in range(1, genes):
        whole, part = divmod(edges - len(pairs), genes - gene)
        wanted = min(gene, whole + (random.random() * (genes - gene) < part))
        regulators = set(range(gene)) if wanted == gene else set()
        while len(regulators) < wanted:
            regulators.add(urn[int(random.random() * len(urn))])
        pairs += [(regulator, gene) for regulator in sorted(regulators)]
        urn += [*sorted(regulators), gene]
    sources, targets = random.permutation(genes)[np.array(pairs, int).reshape(-1, 2).T]
    return sources, targets
