"""Anderson extrapolation: the limit that the last few iterates of a fixed-point map point to."""

from collections.abc import Sequence

import numpy as np


def extrapolate(iterates: Sequence[np.ndarray]) -> np.ndarray:
    """The combination of consecutive iterates whose step is shortest. The caller vets it."""
    points = np.array(iterates)
    steps = points[1:] - points[:-1]
    products = steps @ steps.T
    size = products.trace()
    if not 0 < size < np.inf:
        return points[-1]
    weights = np.linalg.solve(products / size + 1e-13 * np.eye(len(steps)), np.ones(len(steps)))
    # Summing differences keeps an entry that never moved exactly where it is.
    return points[-1] + (weights / weights.sum()) @ (points[1:] - points[-1])
