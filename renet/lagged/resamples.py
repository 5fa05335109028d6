"""Edge scores for a block of targets: mean coefficients of short LARS-WEN paths over resamples.

A target's scores are the same, bit for bit, whatever other targets share its block: each row of
(genes, pairs) is computed on its own, and without BLAS.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...common.numerics.compiled import NO_ALLOCATION, kernel
from ...common.numerics.vectors import add_multiple, dot, project_out
from ...common.running.checkpoint import Arrays
from ..solver.lanes import PathSettings
from ..solver.path import PathProblems, follow_paths
from ..solver.screen import make_design
from .gram import GramPaths, Resample, Solutions

LAMBDA2 = 0.01
RESAMPLE_FRACTION = 0.85  # of the pairs, in a resample
FEWEST_STEPS, MOST_STEPS = 2, 16
PAIRS_PER_STEP = 3
LEAST_RANDOM_SCALE = 0.6  # a regulator's random weight is 1 / U(this, 1)
STEP_INPUT_WEIGHT = 1.1  # a little below that of a typical regulator
MOST_GRAM_ROWS = 5000  # 100 MB
GRAM_ROWS_PER_TARGET = 8  # beyond this, the Gram matrix costs more than it saves
ROUNDING_LENGTH = 1e-7  # a shorter centred row of standardised values is only rounding error


def covariate_basis(covariates: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """Rows, orthonormal or zero, that span a constant and the covariates in the given pairs."""
    basis = np.vstack([np.ones(len(pairs)), np.take(covariates, pairs, axis=1)])
    for row in range(len(basis)):
        _standardise(basis[row : row + 1], basis[:row])
    return basis


def standardised(values: np.ndarray, pairs: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """What ``basis`` leaves of each row in the given pairs, at unit length; or zero."""
    rows = np.take(values, pairs, axis=1)
    _standardise(rows, basis)
    return rows


@kernel(**NO_ALLOCATION)
def _standardise(rows: np.ndarray, basis: np.ndarray) -> None:
    for gene in range(len(rows)):
        project_out(rows[gene], basis)
        _to_unit_length(rows[gene])


@kernel(**NO_ALLOCATION)
def remove_own_pasts(responses: np.ndarray, pasts: np.ndarray) -> None:
    """Leave what each target's own past cannot explain, at unit length."""
    for target in range(len(responses)):
        response, past = responses[target], pasts[target]
        add_multiple(response, -dot(response, past), past)
        _to_unit_length(response)


@kernel(**NO_ALLOCATION)
def _weigh_by_overlap(
    pasts: np.ndarray, regulators: np.ndarray, hub_weights: np.ndarray, weights: np.ndarray
) -> None:
    """Projecting out the own past shortens a regulator that resembles it. Make up for some."""
    for target in range(len(pasts)):
        row = weights[target]
        for gene in range(len(regulators)):
            row[gene] = dot(regulators[gene], pasts[target])
        for gene in range(len(regulators)):
            length = np.sqrt(max(1.0 - row[gene] * row[gene], 0.0))
            row[gene] = np.sqrt(np.sqrt(max(length, 0.01))) * hub_weights[gene]


@kernel(**NO_ALLOCATION)
def _to_unit_length(row: np.ndarray) -> None:
    length = np.sqrt(dot(row, row))
    scale = 1.0 / length if length > ROUNDING_LENGTH else 0.0
    for pair in range(len(row)):
        row[pair] *= scale


class ScoringProblem(NamedTuple):
    """What a worker needs to score any target. The last axis of the values is the pairs.

    A candidate is a regulator at one lag. Those of a regulator are neighbours, lag 1 first.
    """

    candidates: np.ndarray  # (curves, candidates, pairs) earlier values under each response curve
    step_inputs: np.ndarray  # (inputs, pairs) further candidates, which are not reported
    pasts: np.ndarray  # (targets, pairs)
    responses: np.ndarray  # (targets, pairs)
    covariates: np.ndarray  # (covariates, pairs) standardised
    own: np.ndarray  # (targets,) the target's place among the regulators, or -1
    prior: sparse.csr_array  # (targets, candidates)
    prior_weight: float
    orders: np.ndarray  # (rounds, pairs) the regulators' pairs: as observed, then for each null
    seed: int
    lags: int
    places: np.ndarray  # (genes,) the regulator that stands for a gene, or -1
    shuffled: np.ndarray  # the targets in a seeded order, from which samples are taken

    @property
    def regulators(self) -> int:
        return self.candidates.shape[1] // self.lags

    @property
    def uses_gram(self) -> bool:
        """Decided by the whole run, since the two ways to a path round differently."""
        return self.candidates.shape[1] <= min(MOST_GRAM_ROWS, GRAM_ROWS_PER_TARGET * len(self.own))


class ScoringTask(NamedTuple):
    round: int  # 0 for the real data
    targets: np.ndarray
    hub_weights: np.ndarray  # (regulators,)
    response_curves: np.ndarray  # (resamples,)
    draws: np.ndarray  # (resamples,) equal numbers give equal pairs and random weights


def score_block(problem: ScoringProblem, task: ScoringTask) -> Arrays:
    """``sources``, ``targets``, signed ``means``, ``counts`` and best ``lags`` of the edges ever
    selected, by target and then source; and each target's ``log_rss`` in each resample."""
    shape = len(task.targets), problem.candidates.shape[1]
    sums, counts, rss = np.zeros(math.prod(shape)), np.zeros(math.prod(shape), np.int16), []
    starts = shape[1] * np.arange(shape[0])[:, None]
    for found in _fit_resamples(problem, task):
        chosen = (found.genes >= 0) & (found.genes < shape[1])  # not padding, nor a step input
        cells = (starts + found.genes)[chosen]
        sums[cells] += found.coefficients[chosen]
        counts[cells] += 1
        rss.append(found.rss)
    by_lag = shape[0], problem.regulators, problem.lags
    rows, sources = np.nonzero(counts.reshape(by_lag).any(axis=2))
    means = sums.reshape(by_lag)[rows, sources] / len(task.draws)
    best = np.abs(means).argmax(axis=1)
    return {
        "sources": sources.astype(np.int32),
        "targets": task.targets[rows].astype(np.int32),
        "means": means[np.arange(len(best)), best],
        "counts": counts.reshape(by_lag)[rows, sources, best].astype(np.int32),
        "log_rss": np.log(np.hstack(rss).clip(ROUNDING_LENGTH)),
    } | ({"lags": best.astype(np.int32) + 1} if problem.lags > 1 else {})


def _fit_resamples(problem: ScoringProblem, task: ScoringTask) -> Iterator[Solutions]:
    order, count = problem.orders[task.round], problem.candidates.shape[1]
    pasts, responses = problem.pasts[task.targets], problem.responses[task.targets]
    kept = int(np.ceil(RESAMPLE_FRACTION * len(order)))
    steps = min(MOST_STEPS, max((kept - len(problem.covariates)) // PAIRS_PER_STEP, FEWEST_STEPS))
    fixed = _fixed_weights(problem, task)
    directly = partial(_solve_directly, fixed, steps)
    solve = GramPaths(fixed, LAMBDA2, steps) if problem.uses_gram else directly
    weights = np.ones(count + len(problem.step_inputs))
    for curve, draw in zip(task.response_curves, task.draws, strict=True):
        random = np.random.default_rng([problem.seed, 1, draw])
        pairs = np.sort(random.permutation(len(order))[:kept])
        weights[:count] = 1 / random.uniform(LEAST_RANDOM_SCALE, 1, count)
        basis = covariate_basis(problem.covariates, pairs)
        columns = standardised(problem.candidates[curve], order[pairs], basis)
        columns = np.vstack([columns, standardised(problem.step_inputs, pairs, basis)])
        own_pasts, changes = (standardised(each, pairs, basis) for each in (pasts, responses))
        remove_own_pasts(changes, own_pasts)
        yield solve(Resample(columns, own_pasts, changes, weights))


def _solve_directly(weights: np.ndarray, steps: int, resample: Resample) -> Solutions:
    columns, pasts, responses, random_weights = resample
    problems = PathProblems(responses, weights * random_weights, unpenalised=pasts)
    paths = follow_paths(make_design(columns), problems, PathSettings(LAMBDA2, steps))
    overlaps = np.einsum("tsp,tp->ts", columns[paths.genes], pasts)
    lengths = np.sqrt((1 - overlaps**2).clip(0))
    rss = paths.knots[np.arange(len(pasts)), paths.chosen, 2]
    return Solutions(paths.genes, paths.coefficients * lengths, rss[:, None])


def _fixed_weights(problem: ScoringProblem, task: ScoringTask) -> np.ndarray:
    """(targets, candidates and inputs): the part of the weights that no resample changes."""
    order, own, lags = problem.orders[task.round], problem.own[task.targets], problem.lags
    pairs = np.arange(len(order))
    basis = covariate_basis(problem.covariates, pairs)
    pasts = standardised(problem.pasts[task.targets], pairs, basis)
    regulators = standardised(problem.candidates[0], order, basis)
    weights = np.full((len(own), len(regulators) + len(problem.step_inputs)), STEP_INPUT_WEIGHT)
    _weigh_by_overlap(pasts, regulators, np.repeat(task.hub_weights, lags), weights)
    weights[problem.prior[task.targets].nonzero()] *= problem.prior_weight
    selves = np.flatnonzero(own >= 0)[:, None]
    weights[selves, own[selves] * lags + np.arange(lags)] = np.inf
    return weights
