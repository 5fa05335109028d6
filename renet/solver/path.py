"""Weighted elastic-net paths for many responses on one set of predictors.

    design = make_design(columns)  # (genes, samples); prepare it once and use it often
    paths = follow_paths(design, PathProblems(responses), PathSettings(lambda2=0.01, max_steps=5))
    paths.genes, paths.coefficients  # the last knot of each path, padded with -1 and 0

A path is the same, bit for bit, whatever other paths share the call. Calls are most efficient with
a multiple of ``LANES`` responses. The work releases the GIL.
"""

from typing import NamedTuple

import numpy as np

from ...common.numerics.vectors import padded_copy
from .lanes import DONE, Batch, LarsPaths, PathSettings, make_lanes
from .lars import advance
from .screen import LarsDesign, Shortlists, add_shortlists, no_shortlists

LANES = 128  # paths that share each pass over the predictors
_FACTOR_CELLS = 2**24  # very long paths go fewer at a time, to bound their factors' memory


class PathProblems(NamedTuple):
    """One regression per row. Its candidates are the design's pool and its extra genes."""

    responses: np.ndarray  # (paths, samples)
    weights: np.ndarray | None = None  # (paths, pool or more) above 0; infinity leaves a gene out
    excluded: np.ndarray | None = None  # (paths,) or (paths, any): genes to leave out, or -1
    # (paths, samples) or (paths, columns, samples): orthonormal or zero columns that are in the
    # model free of both penalties. They are projected out of the response and the predictors.
    unpenalised: np.ndarray | None = None
    extra_genes: np.ndarray | None = None  # (paths, any) from outside the pool, padded with -1
    extra_weights: np.ndarray | None = None  # the same shape; by default 1
    df_penalties: np.ndarray | None = None  # (paths,) added to the criterion per degree of freedom


def follow_paths(
    design: LarsDesign,
    problems: PathProblems,
    settings: PathSettings,
    lists: Shortlists | None = None,
) -> LarsPaths:
    """Minimise |z - Xb|^2 + lambda2 |b|^2 + lambda1 sum w |b| along lambda1, and choose a knot.

    Calls that differ only in their settings save most of their work by sharing ``lists``.
    """
    filled = _with_defaults(design, problems)
    count, candidates = len(filled.responses), len(design.pool) + filled.extra_genes.shape[1]
    steps = step_limit(settings.max_steps, candidates)
    settings = settings._replace(lambda2=float(settings.lambda2), max_steps=steps)
    capacity = max(1, min(steps, candidates))
    paths = LarsPaths(
        np.empty((count, capacity), np.int64),
        np.empty((count, capacity)),
        np.zeros(count, np.int64),
        np.zeros(count, np.int64),
        np.zeros((count, steps + 1, 4)),
        np.zeros(count),
    )
    width = max(1, min(LANES, count, _FACTOR_CELLS // capacity**2))
    if lists is None:
        lists = no_shortlists(design, count, problems.weights)
    for start in range(0, count, width):
        rows = slice(start, start + width)
        batch = Batch(*(array[rows] for array in filled))
        found = LarsPaths(*(array[rows] for array in paths))
        own_lists = Shortlists(*(array[rows] for array in lists))
        lanes = make_lanes(design, len(batch.responses), capacity)
        while True:
            advance(design, batch, settings, lanes, own_lists, found)
            waiting = np.flatnonzero(lanes.state["stage"] != DONE)
            if not len(waiting):
                break
            add_shortlists(design, own_lists, waiting, batch.weights)
    return paths


def step_limit(max_steps: int, candidates: int) -> int:
    """``max_steps``, cut to a number far past the end of a path on so few candidates."""
    return int(min(max_steps, 8 * candidates + 64))


def _with_defaults(design: LarsDesign, problems: PathProblems) -> Batch:
    """Fill in the defaults, and check the shapes: the kernels trust them."""
    count, samples = problems.responses.shape
    extra_genes = _array_or_default(problems.extra_genes, np.int64, (count, 0), -1)
    basis = _array_or_default(problems.unpenalised, np.float64, (count, 0, samples), 0.0)
    excluded = _array_or_default(problems.excluded, np.int64, (count, 0), -1)
    batch = Batch(
        padded_copy(problems.responses),
        _array_or_default(problems.weights, np.float64, (count, 0), 1.0),
        excluded[:, None] if excluded.ndim == 1 else excluded,
        padded_copy(basis[:, None] if basis.ndim == 2 else basis),
        extra_genes,
        _array_or_default(problems.extra_weights, np.float64, extra_genes.shape, 1.0),
        _array_or_default(problems.df_penalties, np.float64, (count,), 0.0),
    )
    genes, padded = design.columns.shape
    if (
        any(len(array) != count for array in batch)
        or {batch.responses.shape[1], batch.unpenalised.shape[2]} != {padded}
        or (problems.weights is not None and batch.weights.shape[1] < len(design.pool))
        or batch.extra_weights.shape != extra_genes.shape
        or max(extra_genes.max(initial=-1), batch.excluded.max(initial=-1)) >= genes
    ):
        raise ValueError("The arrays of the problems do not fit each other or the design.")
    return batch


def _array_or_default(
    values: np.ndarray | None, dtype: type, shape: tuple[int, ...], default: float
) -> np.ndarray:
    """The values or their default, in the one array type for which the kernels are compiled."""
    if values is None:
        return np.full(shape, default, dtype)
    values = np.ascontiguousarray(values, dtype)
    return values if values.flags.writeable else values.copy()
