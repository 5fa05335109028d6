"""Time courses with a known answer, for the tests and the study of ranking."""

import numpy as np
import pandas as pd


def as_course(values):
    """A frame for ``fit`` from an array (series, time points, genes)."""
    series, times, genes = values.shape
    design = pd.DataFrame(np.argwhere(np.ones((series, times))), columns=["series", "time"])
    names = [f"G{number}" for number in range(1, genes + 1)]
    return design.join(pd.DataFrame(values.reshape(-1, genes), columns=names))


def unrelated(seed, shape, memory, error=0.0, start=1.0, trend=0.0):
    """Independent AR(1) genes, which begin ``start`` stationary standard deviations out.

    With a ``trend``, all rise by about that many innovations in ten steps, from a level per series.
    """
    random = np.random.default_rng(seed)
    values = random.standard_normal(shape)
    values[:, 0] *= start / np.sqrt(max(1 - memory**2, 0.01))
    for time in range(1, shape[1]):
        values[:, time] += memory * values[:, time - 1]
    values += error * random.standard_normal(shape)
    rise = np.arange(shape[1])[:, None] / 10 * random.uniform(0.5, 1.5, shape[2])
    return values + trend * (rise + random.standard_normal((shape[0], 1, shape[2])))


def is_true(ranking, truth):
    ends = ["source", "target"]
    return pd.MultiIndex.from_frame(ranking[ends]).isin(pd.MultiIndex.from_frame(truth[ends]))


def correlated_targets(seed, shape, memory=0.8, own=0.1):
    """A course, its regulators and its targets. The targets, the last three fifths of the genes,
    all follow one hidden gene but for a little of their ``own``."""
    values, first = unrelated(seed, (*shape[:2], shape[2] + 1), memory), 2 * shape[2] // 5
    loadings = np.random.default_rng([seed, 1]).normal(size=shape[2] - first)
    values[..., first:-1] = own * values[..., first:-1] + loadings * values[..., -1:]
    course = as_course(values[..., :-1])
    return course, list(course.columns[2:][:first]), list(course.columns[2:][first:])
