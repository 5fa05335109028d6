"""How far to trust each ranked edge: its q-value, from the null scores, and its fragility."""

import math

import numpy as np
import pandas as pd

from ...common.matrices.scaling import centre
from ...common.messages import count, quoted, warn
from ...common.numerics.compiled import NO_ALLOCATION, kernel
from ...common.numerics.vectors import dot
from ...common.running.checkpoint import Arrays
from ..problem import LaggedCourse
from .resamples import covariate_basis, remove_own_pasts, standardised

NEAR = 0.75  # a null score above this share of the threshold is a near miss
ROUNDS_PER_NEAR_MISS = 6  # so near misses add at most a sixth of a chance edge to a list
FEW_PAIRS, MOST_OF_SUM = 0.025, 2 / 3
NAMED_PAIRS = 3
HUB_EDGES, BEST_EDGES = 20, 100
CALLED = 0.1  # the largest q-value of an edge that a warning counts


def ranking_table(
    scored: Arrays, predictors: list[str], targets: list[str], resamples: int
) -> pd.DataFrame:
    """Best first; ties keep the order of the data. ``scored`` holds the arrays of all targets.

    Shards of earlier releases lack those of fragile edges, and all of the null but its scores.
    """
    scores = np.abs(scored["means"])
    order = np.lexsort((scored["targets"], scored["sources"], -scores))[: np.count_nonzero(scores)]
    q_value = _q_by_lag(scored, order)
    table = {
        "source": pd.Index(predictors, dtype=str)[scored["sources"][order]],
        "target": pd.Index(targets, dtype=str)[scored["targets"][order]],
        "score": scores[order],
        "sign": np.sign(scored["means"][order]).astype(np.int64),
        "frequency": scored["counts"][order] / resamples,
        "q_value": q_value,
    }
    if "lags" in scored:
        table["lag"] = scored["lags"][order].astype(np.int64)
    if "fragile" in scored:
        table["fragile"] = scored["fragile"][order]
        warn_of_fragile(scored, order, q_value, predictors)
    return pd.DataFrame(table)


def _q_by_lag(scored: Arrays, order: np.ndarray) -> np.ndarray:
    """Each lag is another chance of a false list, so none may beat the best list of all lags."""
    scores, null = np.abs(scored["means"][order]), scored["null_scores"]
    rounds = scored["permutations"][0] * scored.get("null_share", [1])[0]
    numbers = scored.get("null_rounds")
    q_value = q_values(scores, null, rounds, numbers)
    if "null_lags" in scored and len(order):
        lags = scored["lags"][order]
        # The spare of the noisier long lags would hide lag 1, where most edges are.
        least = np.where(lags == 1, q_values(scores, null, rounds)[0], q_value[0])
        for lag in np.unique(lags):
            own = scored["null_lags"] == lag
            its = None if numbers is None else numbers[own]
            q_value[lags == lag] = q_values(scores[lags == lag], null[own], rounds, its)
        q_value = q_value.clip(least)
    return q_value


def q_values(
    scores: np.ndarray, null_scores: np.ndarray, rounds: float, numbers: np.ndarray | None = None
) -> np.ndarray:
    """For scores in falling order: the least estimated false share of a list that holds each.

    That share is (spare + null scores at or above the threshold) / rounds, over the real ones. A
    null round on some of the targets counts as that part of a round. The spare stands for the real
    round's own chance edges. It is 1, unless the ``numbers`` of the null scores' rounds are given.
    """
    if not rounds:
        return np.full(len(scores), np.nan)
    rising, order = scores[::-1], np.argsort(null_scores)
    real, null = _at_or_above(rising, rising), _at_or_above(rising, null_scores[order])
    spare = np.ones(len(scores))
    if numbers is not None:
        # Chance edges come in clumps, so the round with the most of them counts twice.
        falling = pd.Series(numbers[order[::-1]])
        most = np.maximum.accumulate(np.r_[0, falling.groupby(falling).cumcount() + 1])[null]
        # A list of one or two edges must clear the null by a margin.
        near = _at_or_above(NEAR * rising, null_scores[order])
        spare = np.max([spare, most, near.clip(max=rounds / ROUNDS_PER_NEAR_MISS)], axis=0)
    return np.minimum.accumulate((spare + null) / (rounds * real))[::-1].clip(max=1.0)


def _at_or_above(thresholds: np.ndarray, rising: np.ndarray) -> np.ndarray:
    return len(rising) - np.searchsorted(rising, thresholds)


def find_fragile(course: LaggedCourse, covariates: np.ndarray, scored: Arrays) -> Arrays:
    """Edges that rest on a few lagged pairs, such as a change of treatment within one series.

    The source's earlier and the target's later values are regressed on the target's past, and the
    residuals are multiplied. An edge is fragile if the few largest products give most of their sum.
    Sources are numbers of genes, and ``covariates`` are standardised rows.
    """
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
