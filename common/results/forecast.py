"""What a model of a time course needs beside the sample itself: its past, and what comes next."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..dataset import Dataset, Learnt
from ..errors import InputError
from ..matrices import covariates
from ..matrices.pairs import neighbours_in_time, with_history
from ..messages import count, quoted, silenced, warn

TREND = "trend"


def learn_trend(dataset: Dataset, adjusted: covariates.Covariates, later: pd.DataFrame) -> Learnt:
    """The covariate that is the time of the ``later`` samples, if any, and the usual step."""
    for name, column in zip(adjusted.names, adjusted.values.T, strict=True):
        if "time" in later and np.allclose(column, later["time"], rtol=1e-12, atol=0):
            steps = pd.Series(_neighbours(dataset)[2]).dropna()
            return {TREND: {"column": name, "step": float(steps.median()) if len(steps) else 1.0}}
    return {}


def histories(dataset: Dataset, lags: int) -> np.ndarray:
    """(forecasts, lags): the rows of each sample that has enough history, and of those before."""
    names = dataset.values.index
    if lags <= 1:
        return np.arange(len(names))[:, None]
    if "time" not in dataset.samples:
        raise InputError(
            f"A model of {lags} lags needs the samples before each one, and {dataset.source} has "
            "no times. Add a column 'time', and 'series' if there are several."
        )
    earlier, later, _ = _neighbours(dataset)
    rows = with_history(earlier, later, lags - 1)[:, ::-1]
    rows = rows[np.unique(rows[:, 0], return_index=True)[1]]
    needs = f"a model of {lags} lags needs {count(lags, 'sample')} in a row of one series"
    if not len(rows):
        raise InputError(f"No sample of {dataset.source} has enough history: {needs}. Add those.")
    if len(short := names.delete(rows[:, 0])):
        warn(
            f"{count(len(short), 'sample has', 'samples have')} too little history, and no "
            f"forecast: {quoted(short, 10)}. That is because {needs}."
        )
    return rows


def coming_covariates(dataset: Dataset, rows: np.ndarray, learnt: Learnt) -> Iterator[pd.DataFrame]:
    """The covariates' columns 1, 2, ... time points after each of ``rows``.

    Past the end of a series, the time goes on by its last step, and the rest is held. A series of
    one sample takes the step of the run.
    """
    earlier, later, steps = _neighbours(dataset)
    following = np.arange(len(dataset.samples))
    following[earlier[::-1]] = later[::-1]
    trend = learnt.get(TREND, {"column": None, "step": 0.0})
    last_steps = np.full(len(following), trend["step"])
    last_steps[later] = np.where(np.isnan(steps), last_steps[later], steps)
    beyond = np.zeros(len(rows))
    while True:
        beyond += np.where(following[rows] == rows, last_steps[rows], 0.0)
        rows = following[rows]
        columns = covariates.encode(dataset.samples.iloc[rows], learnt[covariates.NAME])
        if trend["column"] in columns:
            columns[trend["column"]] += beyond
        yield columns


def _neighbours(dataset: Dataset) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    if "time" not in dataset.samples:
        return np.empty(0, int), np.empty(0, int), np.empty(0)
    with silenced():  # series of unequal length are of no concern here
        return neighbours_in_time(dataset)
