"""Simulated time courses, clean or with a drift, for the tests and the study of the warnings."""

import numpy as np
import pandas as pd

from grnfit.data.renet import Size, simulate
from tests.study_designs import genes

KINDS = ("independent", "chained", "factors", "network")


def course(seed, flaw=None):
    """``flaw`` is "trend" or "levels". Sizes, correlations and memory vary with the seed."""
    random = np.random.default_rng(seed)
    size, points = random.choice([20, 60, 200]), random.choice([15, 30, 60])
    series = random.choice([2, 3, 5] if flaw == "levels" else [1, 1, 2, 4])
    kind, memory = KINDS[seed % len(KINDS)], random.choice([0, 0.5, 0.8])
    if kind == "network":
        table = simulate(Size(size, time_points=points, series=series), seed)["expression"]
        values = table.to_numpy()[:, -size:].reshape(series, points, size).copy()
    else:
        values = genes(random, series * points, size, kind).reshape(series, points, size)
        for time in range(1, points):
            values[:, time] = (
                memory * values[:, time - 1] + (1 - memory**2) ** 0.5 * values[:, time]
            )
    spread = random.uniform(1.5, 3) * values.std(axis=(0, 1))
    if flaw == "trend":
        slopes = spread * (random.normal(size=size) if random.random() < 0.5 else 1)
        values += np.linspace(-1, 1, points)[:, None] * slopes
    elif flaw == "levels":
        values += spread * random.normal(size=(series, 1, size))
    index = pd.MultiIndex.from_product([range(series), range(points)], names=["series", "time"])
    return pd.DataFrame(values.reshape(-1, size), index).add_prefix("g").reset_index()
