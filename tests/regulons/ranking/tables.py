"""A table without times whose network is known."""

import numpy as np
import pandas as pd


def regulons(samples=80, seed=0):
    """Five regulators, such as R2, with eleven targets each, such as R2_7, and a growth rate."""
    random = np.random.default_rng(seed)
    genes = {}
    for number in range(5):
        genes[f"R{number}"] = activity = random.normal(size=samples)
        for target in range(11):
            noise = 0.7 * random.normal(size=samples)
            genes[f"R{number}_{target}"] = (-1) ** target * activity + noise
    table = pd.DataFrame(genes)
    growth = np.outer(random.normal(size=samples), 3 * random.normal(size=len(genes)))
    return table + growth + random.uniform(4, 12, len(genes)), list(genes)[::12]


def matrix_of(ranking, column="score"):
    return ranking.pivot(index="source", columns="target", values=column).fillna(0)
