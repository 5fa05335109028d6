"""The arrays that the path kernels read and write. Each path of a batch has a lane."""

from typing import NamedTuple

import numpy as np

from ...common.numerics.compiled import NO_ALLOCATION, kernel
from ...common.numerics.vectors import aligned_zeros, padded
from .screen import Design

LAST_KNOT, BIC, AICC = range(3)
CRITERIA = {"bic": BIC, "aicc": AICC, "eaicc": AICC}

# A response has unit length, so anything below this is a perfect fit and its rounding noise.
SMALLEST_RSS = 1e-20


@kernel(**NO_ALLOCATION)
def score_knot(criterion: int, samples: int, rss: float, df: float, df_penalty: float) -> float:
    """BIC or AICc, plus ``df_penalty`` for each degree of freedom (2 gamma log p gives eAICc)."""
    if criterion == LAST_KNOT:
        return 0.0
    score = samples * np.log(max(rss, SMALLEST_RSS) / samples) + df_penalty * df
    if criterion == BIC:
        return score + df * np.log(samples)
    residual_df = samples - df - 2.0
    return score + 2.0 * samples * (df + 1.0) / residual_df if residual_df > 0.0 else np.inf


class PathSettings(NamedTuple):
    lambda2: float
    max_steps: int
    criterion: int = LAST_KNOT
    correction: float = 1.0  # a solution is multiplied by this before it is scored
    verify: bool = False  # measure the optimality conditions, at the cost of one more step
    covariates: int = 0  # regressed out beforehand; the criterion has so many fewer samples


class Batch(NamedTuple):
    """Some problems, as ``path.PathProblems`` describes them, with samples padded."""

    responses: np.ndarray
    weights: np.ndarray  # no columns: all weights are 1
    excluded: np.ndarray
    unpenalised: np.ndarray
    extra_genes: np.ndarray
    extra_weights: np.ndarray
    df_penalties: np.ndarray


class Paths(NamedTuple):
    """Each path's chosen solution, and a record of its knots."""

    genes: np.ndarray  # (paths, capacity) the non-zero coefficients' genes, then -1
    coefficients: np.ndarray  # (paths, capacity) their values, then 0
    chosen: np.ndarray  # (paths,) the chosen knot
    steps: np.ndarray  # (paths,) the last knot
    knots: np.ndarray  # (paths, max_steps + 1, 4) lambda1, df, rss and criterion
    kkt_residuals: np.ndarray  # (paths,) at the chosen knot; 0 unless verified


_STATE = np.dtype(
    [
        ("level", "f8"),  # L = lambda1 / 2 at the current knot
        ("size", "i8"),  # of the active set
        ("step", "i8"),  # the number of the next knot
        ("next_level", "f8"),  # the highest knot found so far below `level`
        ("next_gene", "i8"),  # the gene that joins or leaves there, or -1 at the path's end
        ("next_weight", "f8"),  # its signed weight if it joins, 0 if it leaves
        ("lists_asked", "i8"),  # in the search for that knot
        ("stage", "i8"),
        ("inverse_trace", "f8"),  # trace((X_A'X_A + lambda2 I)^-1)
        ("free_df", "f8"),  # the number of unpenalised columns
        ("df", "f8"),
        ("scale", "f8"),  # the most that x'z can be: the scale of all tolerances
    ]
)


class Lanes(NamedTuple):
    """Working memory. On the current segment, the residual at level L is offset + L slope."""

    state: np.ndarray  # (lanes,) _STATE
    active: np.ndarray  # (lanes, capacity) genes
    signed_weights: np.ndarray  # (lanes, capacity)
    coefficients: np.ndarray  # (lanes, capacity)
    directions: np.ndarray  # (lanes, capacity) growth of the coefficients as L falls
    chosen_weights: np.ndarray  # (lanes, capacity)
    factors: np.ndarray  # (lanes, capacity, capacity)
    offsets: np.ndarray  # (lanes, padded samples)
    slopes: np.ndarray  # (lanes, padded samples)
    barred: np.ndarray  # (genes,) in the model or excluded, for the lane that is searching
    probe: np.ndarray  # int16 scratch, as long as a row of the rough pool
    column: np.ndarray  # (padded samples,) scratch
    row: np.ndarray  # (capacity,) scratch


def make_lanes(design: Design, lanes: int, capacity: int) -> Lanes:
    genes, samples = design.columns.shape
    vectors = padded(2 * lanes + 1, samples)
    return Lanes(
        np.zeros(lanes, _STATE),
        np.empty((lanes, capacity), np.int64),
        np.empty((lanes, capacity)),
        np.empty((lanes, capacity)),
        np.empty((lanes, capacity)),
        np.empty((lanes, capacity)),
        np.empty((lanes, capacity, capacity)),
        vectors[:lanes],
        vectors[lanes:-1],
        np.zeros(genes, bool),
        aligned_zeros(design.rough_pool.shape[1:], np.int16),
        vectors[-1],
        np.empty(capacity),
    )
