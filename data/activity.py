"""Counts of paired samples, in which a treatment changes a few regulators and many other genes."""

import numpy as np
import pandas as pd

OTHERS_CHANGED = 0.1  # share of the genes
WRONG_EDGES = 0.3  # share of the prior that does not hold in these cells


def simulate(
    genes: int, regulators: int, changed: int, replicates: int, effect: float, seed: int
) -> dict[str, pd.DataFrame]:
    """Every activity also varies between samples, which correlates a regulon's genes."""
    rng = np.random.default_rng(seed)
    names = np.array([f"G{number + 1:0{len(str(genes))}}" for number in range(genes)])
    weights = np.zeros((regulators, genes))
    for own, size in zip(weights, rng.lognormal(3.5, 0.6, regulators), strict=True):
        targets = rng.choice(genes, int(np.clip(size, 10, genes // 4)), replace=False)
        own[targets] = rng.choice([1, 1, 1, -1], len(targets))
    acting = weights * (rng.random(weights.shape) > WRONG_EDGES)
    shifts = np.zeros(regulators)
    shifts[rng.choice(regulators, changed, replace=False)] = effect * rng.choice([1, -1], changed)

    donors, treated = np.divmod(np.arange(2 * replicates), 2)
    activities = np.outer(treated, shifts) + rng.normal(0, 0.15, (len(treated), regulators))
    others = rng.laplace(0, 0.5, genes) * (rng.random(genes) < OTHERS_CHANGED)
    logs = rng.normal(8, 1.5, genes) + rng.normal(0, 0.3, (replicates, genes))[donors]
    logs += activities @ acting + np.outer(treated, others) + rng.normal(0, 0.2, logs.shape)
    counts = rng.poisson(2 ** logs.clip(max=30) * rng.uniform(0.6, 1.6, (len(logs), 1)))

    conditions = np.array(["control", "treated"])[treated]
    samples = pd.DataFrame({"condition": conditions, "donor": [f"d{k + 1}" for k in donors]})
    samples.index = pd.Index(samples["donor"] + "_" + samples["condition"], name="sample")
    rows, columns = np.nonzero(weights)
    edges = {"source": names[rows], "target": names[columns], "weight": weights[rows, columns]}
    truth = pd.DataFrame({"regulator": names[:regulators], "change": shifts})
    return {
        "counts": pd.DataFrame(counts.T, pd.Index(names, name="gene"), samples.index),
        "samples": samples,
        "prior": pd.DataFrame(edges),
        "truth": truth[shifts != 0],
    }
