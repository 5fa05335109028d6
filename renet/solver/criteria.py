"""The criteria that choose a knot of a path."""

import numpy as np

from ...common.numerics.compiled import NO_ALLOCATION, kernel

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
