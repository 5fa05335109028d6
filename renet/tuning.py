"""The choices that span all targets: where each recursion stops, and which lambda2 wins."""

import math
from typing import NamedTuple

import numpy as np

LEAST_GAIN = 1e-8  # per target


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
