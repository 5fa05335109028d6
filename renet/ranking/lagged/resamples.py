"""Edge scores for a block of targets: mean coefficients of short LARS-WEN paths over resamples.

A target's scores are the same, bit for bit, whatever other targets share its block.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ....common.running.checkpoint import Arrays
from ...solver.lanes import PathSettings
from ...solver.path import PathProblems, follow_paths
from ...solver.screen import make_design
from . import kernels
from .kernels import standardised

LAMBDA2 = 0.01
RESAMPLE_FRACTION = 0.85  # of the pairs, in a resample
FEWEST_STEPS, MOST_STEPS = 2, 16
PAIRS_PER_STEP = 3
LEAST_RANDOM_SCALE = 0.6  # a regulator's random weight is 1 / U(this, 1)
STEP_INPUT_WEIGHT = 1.1  # a little below that of a typical regulator


class ScoringProblem(NamedTuple):
    """What a worker needs to score any target. The last axis of the values is the pairs."""

    regulators: np.ndarray  # (curves, regulators, pairs) earlier values under each response curve
    step_inputs: np.ndarray  # (inputs, pairs) candidates that are not reported
    pasts: np.ndarray  # (targets, pairs)
    responses: np.ndarray  # (targets, pairs)
    own: np.ndarray  # (targets,) the target's place among the regulators, or -1
    prior: sparse.csr_array  # (targets, regulators)
    prior_weight: float
    orders: np.ndarray  # (rounds, pairs) the regulators' pairs: as observed, then for each null
    seed: int
    places: np.ndarray  # (genes,) the regulator that stands for a gene, or -1
    pilot: np.ndarray  # the targets of the pilot


class ScoringTask(NamedTuple):
    round: int  # 0 for the real data
    targets: np.ndarray
    hub_weights: np.ndarray  # (regulators,)
    response_curves: np.ndarray  # (resamples,)
    draws: np.ndarray  # (resamples,) equal numbers give equal pairs and random weights


def score_block(problem: ScoringProblem, task: ScoringTask) -> Arrays:
    """``sources``, ``targets``, signed ``means`` and ``counts`` of the edges ever selected, by
    target and then source; and each target's ``log_rss`` in each resample."""
    count = problem.regulators.shape[1]
    genes, coefficients, rss = map(np.hstack, zip(*_fit_resamples(problem, task), strict=True))
    rows, places = np.nonzero((genes >= 0) & (genes < count))
    cells, edge_of = np.unique(rows * count + genes[rows, places], return_inverse=True)
    means = np.bincount(edge_of, coefficients[rows, places]) / len(task.draws)
    rows, sources = np.divmod(cells, max(count, 1))
    return {
        "sources": sources.astype(np.int32),
        "targets": task.targets[rows].astype(np.int32),
        "means": means,
        "counts": np.bincount(edge_of).astype(np.int32),
        "log_rss": np.log(rss.clip(kernels.ROUNDING_LENGTH)),
    }


def _fit_resamples(problem: ScoringProblem, task: ScoringTask) -> Iterator[tuple[np.ndarray, ...]]:
    """Each resample's genes and coefficients (targets, steps), and its RSS (targets, 1)."""
    order, count = problem.orders[task.round], problem.regulators.shape[1]
    pasts, responses = problem.pasts[task.targets], problem.responses[task.targets]
    kept = int(np.ceil(RESAMPLE_FRACTION * len(order)))
    settings = PathSettings(LAMBDA2, min(MOST_STEPS, max(kept // PAIRS_PER_STEP, FEWEST_STEPS)))
    fixed = _fixed_weights(problem, task)
    weights = np.full((len(task.targets), count + len(problem.step_inputs)), STEP_INPUT_WEIGHT)
    for curve, draw in zip(task.response_curves, task.draws, strict=True):
        random = np.random.default_rng([problem.seed, 1, draw])
        pairs = np.sort(random.permutation(len(order))[:kept])
        np.multiply(fixed, 1 / random.uniform(LEAST_RANDOM_SCALE, 1, count), out=weights[:, :count])
        columns = standardised(problem.regulators[curve], order[pairs])
        columns = np.vstack([columns, standardised(problem.step_inputs, pairs)])
        own_pasts, changes = standardised(pasts, pairs), standardised(responses, pairs)
        kernels.remove_own_pasts(changes, own_pasts)
        problems = PathProblems(changes, weights, problem.own[task.targets], own_pasts)
        paths = follow_paths(make_design(columns), problems, settings)
        kernels.scale_by_residual_lengths(paths.coefficients, paths.genes, columns, own_pasts)
        rss = paths.knots[np.arange(len(changes)), paths.chosen, 2]
        yield paths.genes, paths.coefficients, rss[:, None]


def _fixed_weights(problem: ScoringProblem, task: ScoringTask) -> np.ndarray:
    """(targets, regulators): the part of the penalty weights that no resample changes."""
    order = problem.orders[task.round]
    pasts = standardised(problem.pasts[task.targets], np.arange(len(order)))
    # Projecting out the own past shortens a regulator that resembles it. Make up for some of that.
    lengths = kernels.residual_lengths(pasts, standardised(problem.regulators[0], order))
    weights = np.sqrt(np.sqrt(lengths.clip(0.01))) * task.hub_weights
    weights[problem.prior[task.targets].nonzero()] *= problem.prior_weight
    return weights
