"""From the scores of all targets, real and null, to the q-values and ``ranking.csv``."""

import numpy as np
import pandas as pd

from ...common.running.checkpoint import Arrays
from .fragility import CALLED, warn_of_fragile


def ranking_table(
    scored: Arrays, predictors: list[str], targets: list[str], resamples: int
) -> pd.DataFrame:
    """Best first; ties keep the order of the data. ``scored`` holds the arrays of all targets.

    Shards of earlier releases lack those of fragile edges, and ``null_lags`` and ``null_share``.
    """
    scores = np.abs(scored["means"])
    order = np.lexsort((scored["targets"], scored["sources"], -scores))[: np.count_nonzero(scores)]
    rounds = scored["permutations"][0] * scored.get("null_share", [1])[0]
    q_value = q_values(scores[order], scored["null_scores"], rounds)
    if "null_lags" in scored and len(order):
        # Each lag is another chance of a false list, so none may beat the best list of all lags.
        lags, least = scored["lags"][order], q_value[0]
        for lag in np.unique(lags):
            null = scored["null_scores"][scored["null_lags"] == lag]
            q_value[lags == lag] = q_values(scores[order[lags == lag]], null, rounds)
        q_value = np.maximum(q_value, least)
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
        warn_of_fragile(scored, order[q_value <= CALLED], predictors)
    return pd.DataFrame(table)


def q_values(scores: np.ndarray, null_scores: np.ndarray, rounds: float) -> np.ndarray:
    """For scores in falling order: the least estimated false share of a list that holds each.

    That share is (1 + null scores at or above the threshold) / rounds, over the real ones. A null
    round on some of the targets counts as that part of a round.
    """
    if not rounds:
        return np.full(len(scores), np.nan)
    rising = scores[::-1]
    real = len(rising) - np.searchsorted(rising, rising)
    null = len(null_scores) - np.searchsorted(np.sort(null_scores), rising)
    return np.minimum.accumulate((1 + null) / (rounds * real))[::-1].clip(max=1.0)
