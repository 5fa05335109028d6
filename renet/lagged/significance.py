"""From the scores of all targets, real and null, to the q-values and ``ranking.csv``."""

import numpy as np
import pandas as pd

from ...common.running.checkpoint import Arrays
from .fragility import warn_of_fragile

NEAR = 0.75  # a null score above this share of the threshold is a near miss
ROUNDS_PER_NEAR_MISS = 6  # so near misses add at most a sixth of a chance edge to a list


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
