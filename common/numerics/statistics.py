"""Small statistics that several methods need."""

import numpy as np


def benjamini_hochberg(p_values: np.ndarray) -> np.ndarray:
    """q-values. scipy.stats has them too, but takes a second to import."""
    order = np.argsort(p_values)[::-1]
    ranks = np.arange(len(order), 0, -1)
    q_values = np.empty(len(order))
    q_values[order] = np.minimum.accumulate(p_values[order] * len(order) / ranks)
    return np.minimum(q_values, 1.0)
