"""What is read from the genes in their own units: their levels, and the regulators' activities."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse, special

from ...common.blocks import Blocks
from ...common.dataset import Dataset
from ...common.matrices.covariates import CovariatesLike, as_covariates
from ...common.matrices.scaling import centre
from ...common.running.checkpoint import Arrays
from ...common.running.machine import require_memory
from ...common.running.parallel import Runtime, parallel_map

FEWEST_TARGETS = 5  # for an activity to be reported
LEVEL_STEP = 0.01  # of a typical gene's standard deviation
GENES_AT_ONCE = 128


class Measures(NamedTuple):
    samples: pd.Index
    levels: np.ndarray  # (genes, 2) normal scores of each gene's mean and standard deviation
    activities: np.ndarray  # (regulators, samples); 0 where the slope is not defined


def measure(
    dataset: Dataset,
    covariates: CovariatesLike | None,
    genes: pd.Index,
    weights: sparse.csr_array,
    runtime: Runtime | None = None,
) -> Measures:
    """An activity is the t-value of the slope of a sample's centred genes on a column of weights.

    ``weights`` is (genes, regulators), in the order of ``genes``.
    """
    table, adjustments = dataset.values, as_covariates(dataset, covariates).values
    require_memory(
        16 * len(table) * weights.shape[1],
        f"Measuring {weights.shape[1]:,} regulators in {len(table):,} samples",
        "Keep fewer samples with --where or --pseudobulk, or use a smaller prior.",
    )
    order, weights = table.columns.get_indexer(genes), weights / abs(weights).max()
    if dataset.blocks is None:
        levels, activities = _of_table(table.to_numpy(), order, adjustments, weights)
    else:
        blocks, places = dataset.blocks, np.argsort(order)
        blocks = blocks if len(genes) == blocks.shape[1] else blocks[:, order[places]]
        levels, activities = _of_blocks(blocks, adjustments, weights[places], runtime)
        levels = levels[np.argsort(places)]
    return Measures(table.index, _normal_scores(levels), activities.T)


def slope_t_values(
    weights: sparse.csr_array, products: np.ndarray, sums: np.ndarray, squares: np.ndarray
) -> np.ndarray:
    """(samples, regulators), from each sample's products with the weights, sum and squares."""
    genes = weights.shape[0]
    totals, weight_squares = weights.sum(axis=0), weights.power(2).sum(axis=0)
    spreads = weight_squares - totals**2 / genes
    spreads[spreads < 1e-12 * weight_squares] = 0
    r = products - np.outer(sums / genes, totals)
    r *= _inverse_root(spreads)
    r *= _inverse_root(squares - sums**2 / genes)[:, None]
    r *= np.sqrt(max(genes - 2, 0) / (1 - r**2).clip(np.finfo(float).eps))
    return r


def _inverse_root(squares: np.ndarray) -> np.ndarray:
    return np.where(squares > 0, squares, np.inf) ** -0.5


def _unit(largest: float) -> float:
    """A power of two, in which no square underflows. Dividing by it rounds nothing."""
    return float(np.ldexp(1.0, np.frexp(largest)[1]))


def _of_table(
    given: np.ndarray, order: np.ndarray, adjustments: np.ndarray, weights: sparse.csr_array
) -> tuple[np.ndarray, np.ndarray]:
    unit = _unit(max(given.max(), -given.min()))
    levels = np.empty((len(order), 2))
    sums, squares = np.zeros((2, len(given)))
    products = np.zeros((weights.shape[1], len(given)))
    for start in range(0, len(order), GENES_AT_ONCE):  # single cells leave no room for a copy
        part = slice(start, start + GENES_AT_ONCE)
        centred = centre(given[:, order[part]] / unit, adjustments)
        values = centred.values.T
        levels[part] = np.column_stack([centred.means, values.std(axis=1)])
        sums += values.sum(axis=0)
        squares += np.square(values).sum(axis=0)
        linked = np.unique(weights[part].indices)
        products[linked] += weights[part][:, linked].T @ values
    return levels, slope_t_values(weights, products.T, sums, squares)


class _Cells(NamedTuple):
    """The centred genes are blocks / unit - basis @ effects.T, and are never formed."""

    blocks: Blocks
    basis: np.ndarray  # (cells, 1 + covariates) orthonormal, the constant first
    weights: sparse.csr_array
    effects: Any = None  # (genes, 1 + covariates)
    unit: float = 1.0


def _of_blocks(
    blocks: Blocks, adjustments: np.ndarray, weights: sparse.csr_array, runtime: Runtime | None
) -> tuple[np.ndarray, np.ndarray]:
    samples, genes = blocks.shape
    design = centre(adjustments).values if adjustments.size else adjustments
    basis = np.linalg.qr(np.column_stack([np.ones(samples), design]))[0]
    cells = _Cells(blocks, basis, weights)
    effects, largest = np.zeros((genes, basis.shape[1])), 0.0
    for own in _each(_project, cells, runtime, "Centring genes"):
        effects += own["effects"]
        largest = max(largest, own["largest"][0])
    cells = cells._replace(effects=effects / _unit(largest), unit=_unit(largest))
    activities, squares = np.empty((samples, weights.shape[1])), np.zeros(genes)
    scored = _each(_score, cells, runtime, "Measuring activities")
    for part, own in zip(blocks.parts(), scored, strict=True):
        activities[part] = own["activities"]
        squares += own["squares"]
    left = squares - np.square(cells.effects).sum(axis=1)
    deviations = np.sqrt(left * (left > 1e-12 * squares) / samples)
    return np.column_stack([cells.effects[:, 0] * basis[0, 0], deviations]), activities


def _each(
    function: Callable[..., Arrays], cells: _Cells, runtime: Runtime | None, label: str
) -> Iterable[Arrays]:
    if runtime is None or runtime.cluster is None:
        return cells.blocks.each(lambda part, block: function(cells, part, block), label)
    unsaved = replace(runtime, checkpoint=None)  # saving a block takes longer than scoring it
    return parallel_map(_on_worker, cells.blocks.parts(), (function, cells), unsaved, label)


def _on_worker(shared: tuple[Callable[..., Arrays], _Cells], part: slice) -> Arrays:
    function, cells = shared
    return function(cells, part, cells.blocks.read(part))


def _project(cells: _Cells, part: slice, block: Any) -> Arrays:
    largest = max(block.data.max(initial=0), -block.data.min(initial=0))
    return {"effects": block.T @ cells.basis[part], "largest": np.array([largest])}


def _score(cells: _Cells, part: slice, block: Any) -> Arrays:
    basis, effects, weights = cells.basis[part], cells.effects, cells.weights
    block.data /= cells.unit
    products = (block @ weights).toarray() - basis @ (weights.T @ effects).T
    sums = block.sum(axis=1) - basis @ effects.sum(axis=0)
    overlaps = (basis * (basis @ (effects.T @ effects) - 2 * (block @ effects))).sum(axis=1)
    block.data **= 2
    activities = slope_t_values(weights, products, sums, block.sum(axis=1) + overlaps)
    return {"activities": activities, "squares": block.sum(axis=0)}


def _normal_scores(levels: np.ndarray) -> np.ndarray:
    """Rounded first, so that genes that were standardised tie, and are not ranked by noise."""
    varying = levels[levels[:, 1] > 0, 1]
    step = LEVEL_STEP * np.median(varying) if len(varying) else 1.0
    ranks = pd.DataFrame(np.round(levels / step)).rank().to_numpy()
    return special.ndtri(ranks / (len(levels) + 1))


def activity_table(
    samples: pd.Index, regulators: pd.Index, targets: np.ndarray, activities: np.ndarray
) -> pd.DataFrame:
    """``targets`` counts each regulator's targets in the data."""
    kept = targets >= FEWEST_TARGETS
    return sample_table(samples, regulators[kept], activities if kept.all() else activities[kept])


def sample_table(samples: pd.Index, regulators: pd.Index, activities: np.ndarray) -> pd.DataFrame:
    table = pd.DataFrame(activities.T, columns=list(map(activity_heading, regulators)), copy=False)
    table.insert(0, "sample", samples.map(str))
    return table


def activity_heading(regulator: str) -> str:
    return "sample (regulator)" if regulator == "sample" else regulator
