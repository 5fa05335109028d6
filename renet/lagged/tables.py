"""From the scores of all targets to ``ranking.csv``."""

import numpy as np
import pandas as pd

from ...common.running.checkpoint import Arrays


def ranking_table(
    scored: Arrays, predictors: list[str], targets: list[str], resamples: int
) -> pd.DataFrame:
    """Best first; ties keep the order of the data. ``scored`` holds the arrays of all targets."""
    scores = np.abs(scored["means"])
    order = np.lexsort((scored["targets"], scored["sources"], -scores))[: np.count_nonzero(scores)]
    return pd.DataFrame(
        {
            "source": pd.Index(predictors, dtype=str)[scored["sources"][order]],
            "target": pd.Index(targets, dtype=str)[scored["targets"][order]],
            "score": scores[order],
            "sign": np.sign(scored["means"][order]).astype(np.int64),
            "frequency": scored["counts"][order] / resamples,
            "q_value": q_values(scores[order], scored["null_scores"], scored["permutations"][0]),
        }
        | ({"lag": scored["lags"][order].astype(np.int64)} if "lags" in scored else {})
    )


def q_values(scores: np.ndarray, null_scores: np.ndarray, permutations: int) -> np.ndarray:
    """For scores in falling order: the least estimated false share of a list that holds each.

    That share is (1 + null scores at or above the threshold) / permutations, over the real ones.
    """
    if not permutations:
        return np.full(len(scores), np.nan)
    rising = scores[::-1]
    real = len(rising) - np.searchsorted(rising, rising)
    null = len(null_scores) - np.searchsorted(np.sort(null_scores), rising)
    return np.minimum.accumulate((1 + null) / (permutations * real))[::-1].clip(max=1.0)
