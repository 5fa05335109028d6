"""The recursion for a block of targets: every iteration at every lambda2.

A target's iterations depend on no other target; only the stop and the choice of lambda2 do. So a
block runs them all and keeps them all, and ``choose_pass`` decides afterwards. Its arrays:

    criteria, kkt_residuals   (targets, lambda2 values, iterations) at each path's chosen knot
    cut_short                 the same shape: --max-steps ended the path at that very lambda1
    edges                     (n, 3) pass, target and predictor of each non-zero coefficient
    coefficients              (n,) its value on standardised data
    knots, knot_values        with --full-trace: (n, 4) pass, target, step and whether chosen;
                              (n, 4) lambda1, df, rss and criterion

Passes are numbered through the iterations of each lambda2 in turn. Blocks of consecutive targets
join by concatenation, and where they were cut changes no bit of the result.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...common.running.checkpoint import Arrays
from ..problem import Problem
from .lanes import CRITERIA, Paths, PathSettings
from .path import LANES, PathProblems, follow_paths, step_limit
from .screen import KEPT_LISTS, list_length, no_shortlists, without_pool

PER_TARGET = ("criteria", "kkt_residuals", "cut_short")
LEAST_GAIN = 1e-8  # per target, of an iteration over the one before


def target_blocks(targets: range) -> list[range]:
    return [targets[start : start + LANES] for start in range(0, len(targets), LANES)]


def join_blocks(blocks: Sequence[Arrays]) -> Arrays:
    if len(blocks) == 1:
        return blocks[0]
    return {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}


def fit_block(problem: Problem, targets: range) -> Arrays:
    options, block = problem.options, _TargetBlock(problem, targets)
    passes = (paths for lambda2 in options.lambda2 for paths in block.iterate(lambda2))
    arrays = join_blocks([block.pass_arrays(*numbered) for numbered in enumerate(passes)])
    for name in PER_TARGET:
        by_pass = arrays[name].reshape(len(options.lambda2), options.iterations, len(targets))
        arrays[name] = np.ascontiguousarray(by_pass.transpose(2, 0, 1))
    return arrays


def memory_needed(problem: Problem, targets: int, jobs: int) -> float:
    """A rough count of the bytes that fitting so many targets and building their tables takes."""
    options, (genes, samples) = problem.options, problem.design.columns.shape
    steps = step_limit(options.steps_for(problem.design.samples - problem.covariates), genes)
    passes = len(options.lambda2) * options.iterations
    full_passes = passes if options.reentry else len(options.lambda2)
    kept = targets * (80 * passes + 300 * steps * full_passes * options.full_trace)
    lane = 40 * genes + 100 * steps + 16 * KEPT_LISTS * (list_length(genes) + samples)
    working = LANES * lane + 8 * min(steps, genes) ** 2
    return 60 * genes * samples + kept + min(jobs, -(-targets // LANES)) * working


class _TargetBlock:
    """Some targets, with what all their passes share."""

    def __init__(self, problem: Problem, targets: range) -> None:
        self.problem, self.options = problem, problem.options
        self.targets = np.asarray(targets)
        self.rows = np.arange(len(targets))[:, None]
        self.responses = problem.responses[targets.start : targets.stop]
        self.own = problem.own[targets.start : targets.stop]
        self.varies = self.responses.any(axis=1)
        self.max_steps = self.options.steps_for(problem.design.samples - problem.covariates)
        self.prior = None
        if problem.prior.indptr[targets.start] < problem.prior.indptr[targets.stop]:
            favoured = problem.prior[targets.start : targets.stop].toarray()
            self.prior = np.where(favoured, self.options.prior_weight, 1.0)
        self.first = self._first_problems()
        self.lists = no_shortlists(problem.design, len(targets), self.prior)

    def iterate(self, lambda2: float) -> Iterator[Paths]:
        options, design = self.options, self.problem.design
        criterion, correction = CRITERIA[options.criterion], 1.0 + lambda2 * options.corrected
        settings = PathSettings(lambda2, self.max_steps, criterion, correction)
        settings = settings._replace(verify=True, covariates=self.problem.covariates)
        paths = follow_paths(design, self.first, settings, self.lists)
        yield paths
        for _ in range(1, options.iterations):
            if options.reentry:
                paths = follow_paths(design, self._all_reweighted(paths), settings)
            else:
                paths = follow_paths(without_pool(design), self._survivors(paths), settings)
            yield paths

    def pass_arrays(self, number: int, paths: Paths) -> Arrays:
        """The arrays of one pass."""
        rows, places = np.nonzero(paths.genes >= 0)
        genes, coefficients = paths.genes[rows, places], paths.coefficients[rows, places]
        if self.options.self == "always":
            rows, genes, coefficients = self._with_own_past(rows, genes, coefficients)
        paths.knots[~self.varies, :, 3] = 0.0  # a constant target has nothing to explain
        chosen, last = (paths.knots[self.rows[:, 0], at] for at in (paths.chosen, paths.steps))
        arrays = {
            "criteria": chosen[:, 3],
            "kkt_residuals": paths.kkt_residuals,
            "cut_short": (chosen[:, 0] == last[:, 0]) & (last[:, 0] > 0),
            "edges": _pass_table(number, self.targets[rows], self.problem.predictors[genes]),
            "coefficients": coefficients,
        }
        if self.options.full_trace:
            rows, steps = np.nonzero(np.arange(paths.knots.shape[1]) <= paths.steps[:, None])
            selected = steps == paths.chosen[rows]
            arrays["knots"] = _pass_table(number, self.targets[rows], steps, selected)
            arrays["knot_values"] = paths.knots[rows, steps]
        return arrays

    def _first_problems(self) -> PathProblems:
        pool, options = len(self.problem.design.pool), self.options
        barred = int(options.self == "always") if options.offers_own_past else self.own.shape[1]
        excluded, offered = self.own[:, :barred], self.own[:, barred:]
        extra = np.where(offered >= pool, offered, -1)
        candidates = pool + (extra >= 0).sum(axis=1)
        candidates -= ((excluded >= 0) & (excluded < pool)).sum(axis=1)
        pasts, weights = None, self._prior_of(extra)
        if options.self == "always":
            pasts, own = np.zeros_like(self.responses), self.own[:, 0]
            pasts[own >= 0] = self._columns_of(own[own >= 0])
        gamma = self.options.gamma if self.options.criterion == "eaicc" else 0.0
        per_df = 2 * gamma * np.log(np.maximum(candidates, 1))
        return PathProblems(self.responses, self.prior, excluded, pasts, extra, weights, per_df)

    def _survivors(self, paths: Paths) -> PathProblems:
        """The genes with a coefficient, each weighted by the inverse of its size."""
        width = np.count_nonzero((paths.genes >= 0).any(axis=0))
        genes, sizes = paths.genes[:, :width], np.abs(paths.coefficients[:, :width])
        weights = self._prior_of(genes) / (sizes + self.options.delta)
        return self.first._replace(weights=None, extra_genes=genes, extra_weights=weights)

    def _all_reweighted(self, paths: Paths) -> PathProblems:
        """Every candidate again, those with no coefficient at the weight 1 / delta."""
        # A last spare column takes the padding, whose gene is -1.
        weights = np.full((len(self.rows), len(self.problem.predictors) + 1), self.options.delta)
        weights[self.rows, paths.genes] += np.abs(paths.coefficients)
        np.divide(1.0 if self.prior is None else self.prior, weights[:, :-1], out=weights[:, :-1])
        extra_weights = weights[self.rows, np.asarray(self.first.extra_genes)]
        return self.first._replace(weights=weights, extra_weights=extra_weights)

    def _with_own_past(
        self, rows: np.ndarray, genes: np.ndarray, coefficients: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Add the least-squares coefficient of each target's own past on what the others leave."""
        pasts, present = self.first.unpenalised, np.flatnonzero(self.own[:, 0] >= 0)
        overlaps = (self._columns_of(genes) * np.asarray(pasts)[rows]).sum(axis=1)
        explained = np.bincount(rows, coefficients * overlaps, len(self.own))
        own = (self.responses * pasts).sum(axis=1) - explained
        rows, genes = np.append(rows, present), np.append(genes, self.own[present, 0])
        return rows, genes, np.append(coefficients, own[present])

    def _prior_of(self, genes: np.ndarray) -> np.ndarray:
        return np.ones(genes.shape) if self.prior is None else self.prior[self.rows, genes]

    def _columns_of(self, genes: np.ndarray) -> np.ndarray:
        return self.problem.design.columns[genes, : self.problem.design.samples]


def _pass_table(number: int, *others: np.ndarray) -> np.ndarray:
    return np.stack([np.full(len(others[0]), number), *others], axis=1, dtype=np.int32)


class ChosenPass(NamedTuple):
    totals: np.ndarray  # (lambda2 values, iterations) SMC, the sum of the targets' criteria
    reached: np.ndarray  # the same shape: whether the recursion got as far as this iteration
    best: tuple[int, int]  # the winner's place in both


def choose_pass(criteria: np.ndarray) -> ChosenPass:
    """Apply the stop rule to ``criteria`` (targets, lambda2 values, iterations), and choose."""
    targets, values, iterations = criteria.shape
    # An exact sum, so that equal fits tie exactly and the first of them wins.
    totals = np.apply_along_axis(lambda each: math.fsum(each.tolist()), 0, criteria)
    gains = totals[:, :-1] - totals[:, 1:] >= LEAST_GAIN * targets
    kept = np.logical_and.accumulate(gains, axis=1).sum(axis=1)
    winner = int(np.argmin(totals[np.arange(values), kept]))
    reached = np.arange(iterations) <= kept[:, None] + 1
    return ChosenPass(totals, reached, (winner, int(kept[winner])))
