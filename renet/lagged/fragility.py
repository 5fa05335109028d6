"""Edges that rest on a few lagged pairs, such as a change of treatment within one series.

The source's earlier and the target's later values are regressed on the target's past, and the
residuals are multiplied. An edge is fragile if the few largest products give most of their sum.
"""

import math

import numpy as np

from ...common.matrices.scaling import centre
from ...common.messages import count, quoted, warn
from ...common.numerics.compiled import NO_ALLOCATION, kernel
from ...common.numerics.vectors import dot
from ...common.running.checkpoint import Arrays
from ..problem import LaggedCourse
from .resamples import covariate_basis, remove_own_pasts, standardised

FEW_PAIRS, MOST_OF_SUM = 0.025, 2 / 3
NAMED_PAIRS = 3
HUB_EDGES, BEST_EDGES = 20, 100
CALLED = 0.1  # the largest q-value of an edge that a warning counts


def find_fragile(course: LaggedCourse, covariates: np.ndarray, scored: Arrays) -> Arrays:
    """For edges whose sources are numbers of genes. ``covariates`` are standardised rows."""
    pairs = np.arange(len(course.later))
    basis = covariate_basis(covariates, pairs)
    columns = scored["sources"] * course.lags + scored.get("lags", 1) - 1
    rows = (np.ascontiguousarray(centre(each).unit.T) for each in course[:2])
    earlier, later = (standardised(each, pairs, basis) for each in rows)
    pasts, changes = earlier[course.targets * course.lags], later[course.targets]
    remove_own_pasts(changes, pasts)
    few = math.ceil(FEW_PAIRS * len(pairs))
    fragile = np.zeros(len(columns), bool)
    heaviest = np.zeros((len(columns), min(few, NAMED_PAIRS)), np.int32)
    ends = columns.astype(np.int32), scored["targets"]
    _weigh_pairs(earlier, pasts, changes, *ends, few, np.zeros(len(pairs)), fragile, heaviest)
    names = np.array(course.names)
    return {"fragile": fragile, "heaviest_pairs": heaviest[fragile], "pair_names": names}


@kernel(**NO_ALLOCATION)
def _weigh_pairs(
    earlier: np.ndarray,
    pasts: np.ndarray,
    changes: np.ndarray,
    sources: np.ndarray,
    targets: np.ndarray,
    few: int,
    products: np.ndarray,
    fragile: np.ndarray,
    heaviest: np.ndarray,
) -> None:
    for edge in range(len(sources)):
        source, past, change = earlier[sources[edge]], pasts[targets[edge]], changes[targets[edge]]
        slope, total = dot(source, past), dot(source, change)
        sign = 1.0 if total >= 0 else -1.0
        for pair in range(len(products)):
            products[pair] = sign * (source[pair] - slope * past[pair]) * change[pair]
        largest = 0.0
        for place in range(few):
            top, best = 0, -np.inf
            for pair in range(len(products)):
                if products[pair] > best:
                    top, best = pair, products[pair]
            largest, products[top] = largest + best, -np.inf
            if place < heaviest.shape[1]:
                heaviest[edge, place] = top
        fragile[edge] = largest > MOST_OF_SUM * abs(total)


def warn_of_fragile(
    scored: Arrays, order: np.ndarray, q_values: np.ndarray, predictors: list[str]
) -> None:
    """Name the pairs behind the called edges if most are fragile, or else behind a fragile hub at
    the top. ``order`` numbers the edges, best first, and ``q_values`` follow it."""
    fragile, sources, called = scored["fragile"], scored["sources"], q_values <= CALLED
    most = 2 * np.count_nonzero(fragile[order[called]]) > np.count_nonzero(called)
    edges = order[called if most else called | (np.arange(len(order)) < BEST_EDGES)]
    doubtful = edges[fragile[edges]]
    source = np.bincount(sources[doubtful], minlength=1).argmax()
    own, total = doubtful[sources[doubtful] == source], np.count_nonzero(sources[edges] == source)
    if not most and (len(own) < HUB_EDGES or 2 * len(own) <= total):
        return
    rows = np.cumsum(fragile)[doubtful if most else own] - 1
    uses = np.bincount(scored["heaviest_pairs"][rows].ravel())
    pairs = np.argsort(-uses, kind="stable")[: min(NAMED_PAIRS, np.count_nonzero(uses))]
    which = f"at q <= {CALLED}" if most else "at the top of the ranking"
    warn(
        f"Fragile: {len(doubtful):,} of {count(len(edges), 'edge')} {which}, and "
        f"{len(own):,} of the {total:,} from {predictors[source]}. Each rests on a few lagged "
        f"pairs, most often {quoted(scored['pair_names'][pairs].tolist())}. Check those samples. "
        "If the treatment changes between two of them, start a new series there."
    )
