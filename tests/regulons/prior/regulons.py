"""Simulated regulons: targets follow hidden activities, which the transcripts hardly show."""

import numpy as np
import pandas as pd


def simulate(genes=200, samples=40, regulators=8, noise=1.5, seed=0):
    """The expression, and the true network. The first genes are the regulators."""
    rng = np.random.default_rng(seed)
    names = np.array([f"g{number:05}" for number in range(genes)])
    popularity = 1 / np.arange(2, regulators + 2)
    sources = rng.choice(regulators, genes * 3 // 2, p=popularity / popularity.sum())
    weights = np.zeros((regulators, genes))
    weights[sources, np.arange(len(sources)) % genes] = rng.choice([1, 1, 1, -1], len(sources))
    weights[:, :regulators] = 0
    activities = rng.normal(size=(samples, regulators))
    values = activities @ weights + noise * rng.normal(size=(samples, genes))
    values[:, :regulators] += 0.5 * activities
    data = pd.DataFrame(values + rng.normal(8, 1, genes), columns=names).rename(index="s{}".format)
    rows, columns = np.nonzero(weights)
    edges = {"source": names[rows], "target": names[columns], "weight": weights[rows, columns]}
    return data, pd.DataFrame(edges)


def hide(truth, share=0.2, seed=0):
    """The prior without any edge to some of the targets, and those targets."""
    targets = np.random.default_rng(seed).permutation(np.unique(truth["target"]))
    hidden = targets[: round(share * len(targets))].tolist()
    return truth[~truth["target"].isin(hidden)], hidden


def shuffle_targets(prior, seed=0):
    targets = np.unique(prior["target"])
    others = np.random.default_rng(seed).permutation(targets)
    return prior.assign(target=prior["target"].map(dict(zip(targets, others, strict=True))))


def is_edge(ranking, network):
    pairs = [pd.MultiIndex.from_frame(each[["source", "target"]]) for each in (ranking, network)]
    return pairs[0].isin(pairs[1])
