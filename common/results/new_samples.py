"""New samples: whether they are like the run's in their probes, scale, times and series; and for a
forecast, their past and what comes next.
"""

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..dataset import Dataset, Learnt, RawData, positions_by_key
from ..errors import InputError
from ..matrices import covariates
from ..matrices.pairs import neighbours_in_time, with_history
from ..messages import count, note, quoted, silenced, warn
from ..names import repeated
from ..preprocessing.cells import gene_means
from ..preprocessing.courses import NAME, recognised_series, time_steps
from ..preprocessing.doubts import looks_raw
from ..preprocessing.normalisation import LARGEST_LOG

FAR = 6  # standard deviations
OTHER_STEP = 1.2  # a ratio
TREND = "trend"


def rows_of_run(data: RawData, learnt: Learnt, needed: Collection[str]) -> RawData:
    """Without other probes, and without the genes that lack one. None of those is ``needed``."""
    merged, names = learnt.get("duplicates", {}), learnt.get("gene_names", {}).get("names", {})
    how = merged.get("how")
    probes: dict[str, list[str]] = {}
    for probe, gene in names.items():  # in the order of the run's file
        probes.setdefault(gene, []).append(probe)
    if not names.keys().isdisjoint(data.identifiers or ()):
        highest = {probe for probe, _ in merged.get("kept", ())}
        for gene, own in probes.items():
            if how in ("first", "highest"):
                probes[gene] = [max(own, key=highest.__contains__)]
        data = _with_probes(data, probes, needed)
    elif several := [gene for gene in sorted(needed) if len(probes.get(gene, ())) > 1]:
        warn(
            f"The run made {quoted(several)} from probes that {data.label} does not name, with "
            f"--duplicates {how}. Check that it measures the same, or give the probes' own rows."
        )
    if "rows" in merged:
        _check_repeats(data, merged, set(learnt.get("norm", {}).get("genes", needed)))
    elif how in ("first", "highest") and (twice := repeated(data.identifiers or data.genes)):
        warn(  # a run of 0.2.0
            f"This run does not say which rows of {quoted(twice)} it used, so those of "
            f"{data.label} must be in the same order. Fit it again to have that checked."
        )
    return data


def _with_probes(data: RawData, probes: dict[str, list[str]], needed: Collection[str]) -> RawData:
    rows = list(zip(data.genes, data.identifiers or (), strict=True))
    present = set(rows)
    absent = {probe: g for g, own in probes.items() for probe in own if (g, probe) not in present}
    if lacking := [f"{probe}' for '{gene}" for probe, gene in absent.items() if gene in needed]:
        raise InputError(
            f"{data.label} lacks {count(len(lacking), 'probe')} that the run used: "
            f"{quoted(lacking)}. Another probe of a gene has another level, so add those."
        )
    whole = probes.keys() - absent.values()
    kept = [k for k, (gene, own) in enumerate(rows) if gene in whole and own in probes[gene]]
    return data.take_genes(kept)


def _check_repeats(data: RawData, merged: dict[str, Any], needed: Collection[str]) -> None:
    """Rows that share even their identifier are known only by their places and their levels."""
    how, labels = merged["how"], data.identifiers or data.genes
    then, now = positions_by_key(merged["rows"]), positions_by_key(labels)
    used = [name for name, rows in now.items() if data.genes[rows[0]] in needed]
    if single := [name for name in used if len(now[name]) == 1 < len(then.get(name, ()))]:
        warn(
            f"The run made {quoted(single)} from several rows, with --duplicates {how}, and "
            f"{data.label} has one for each. Check that it is what the run made, or give them all."
        )
    several = [name for name in used if len(now[name]) > 1]
    alike = {name for name, rows in then.items() if len(rows) == len(now.get(name, ()))}
    unsure = [name for name in several if name not in alike and (name in then or "means" in merged)]
    if several and not unsure and "means" in merged:
        moved = [n for n in labels if n in alike] != [n for n in merged["rows"] if n in alike]
        old, new = np.array(merged["means"], float), gene_means(data)
        unsure = [name for name in several if moved or _swapped(old[then[name]], new[now[name]])]
    if unsure:
        raise InputError(
            f"{data.label} has several rows for {quoted(unsure)}, and nothing tells which of them "
            "the run used. Give the rows as the run's file had them, or keep only what it used."
        )


def _swapped(then: np.ndarray, now: np.ndarray) -> bool:
    """Whether two rows whose means were well apart have changed places."""
    before, after = (np.subtract.outer(means, means) for means in (then, now))
    apart = np.abs(before) > 0.1 * np.add.outer(np.abs(then), np.abs(then))
    return bool((apart & (before * after < -0.25 * before**2)).any())


def check_scale(dataset: Dataset, learnt: Learnt) -> None:
    """Judge the values, as they enter the model, by the run's means and deviations."""
    values, label = dataset.values.to_numpy(), dataset.source
    if not values.size:
        return
    stored = learnt.get("missing", {})
    known = {key: stored.get(key, np.nan) for key in ("means", "deviations")}
    run = pd.DataFrame(known, stored.get("genes", []), dtype=float)
    means, deviations = run.reindex(dataset.values.columns).to_numpy().T
    if "center_by" in learnt:
        values = values + means
    raw = (
        f"{label} seems to hold raw counts or intensities, but the run's data were logarithms. "
        "Take them as for the run: --log2 gives log2(x + 1)."
    )
    if not (judged := deviations > 0).any():  # a run of 0.2.0 has none
        if looks_raw(values) and ("log2" in learnt or np.abs(means).max() < LARGEST_LOG):
            warn(raw + " The run was fitted with --log2." * ("log2" in learnt))
        return
    values, means, deviations = values[:, judged], means[judged], deviations[judged]

    def shift(values: np.ndarray) -> float:
        return float(np.median(np.abs(values.mean(axis=0) - means) / deviations))

    with np.errstate(all="ignore"):
        far = np.abs(values - means) > FAR * deviations
        moved = values.min() >= 0 and shift(values) > max(0.5, 3 / len(values) ** 0.5)
        if moved and means.max() < LARGEST_LOG and 3 * shift(np.log2(values + 1)) < shift(values):
            warn(raw)
        elif moved and 3 * shift(np.exp2(values) - 1) < shift(values):
            warn(
                f"{label} seems to have had its logarithm taken once more than the run's data. "
                "Give values on the scale that the run was given, and no further --log2."
            )
        elif (far.mean(axis=0) > 0.5).any() or (far.mean(axis=1) > 0.5).any():
            row, column = divmod(int(np.argmax(np.abs(values - means) / deviations)), len(means))
            gene, sample = dataset.values.columns[judged][column], dataset.values.index[row]
            warn(
                f"{label} lies far outside the run's data: '{gene}' is "
                f"{values[row, column]:.4g} in '{sample}', and was "
                f"{means[column]:.4g} with a deviation of {deviations[column]:.2g}. Such "
                "predictions are guesses. Check that units, logarithms and platform are the same."
            )


def in_run_time(dataset: Dataset, learnt: Learnt, lags: int) -> Dataset:
    """With times in the run's unit. A lag is one of the run's steps, so other steps are named."""
    run, samples = learnt.get(NAME, {}), dataset.samples
    as_slope = learnt.get(covariates.NAME, {}).get("time", ()) is None
    if "unit" not in run or "time" not in samples or not (lags or as_slope):
        return dataset
    if samples["time"].dtype.kind not in "fiu":
        return dataset
    own, unit, links = dataset.learnt.get(NAME, {}).get("unit", 0), run["unit"], dataset.links
    if own and unit:
        samples = samples.assign(time=samples["time"] * own / unit)
        links = None if links is None else links.assign(step=links["step"] * own / unit)
    elif own != unit and as_slope:
        warn(
            f"The times of {'the run' if own else dataset.source} have no unit, and were taken to "
            f"count in steps of {own or unit:,} s, as the others do. If not, give both a unit."
        )
    if lags and run["steps"]:
        steps = time_steps(samples["time"], samples.get("series"), links)
        (least, usual, most), new = run["steps"], np.median(steps) if len(steps) else np.nan
        unlike = max(new / usual, usual / new) > OTHER_STEP
        if unlike and (len(steps) > 2 or not least <= new <= most):
            warn(
                f"The usual time step of {dataset.source} is {new:g}, and that of the run was "
                f"{usual:g}. A forecast looks one of the run's steps ahead, not to the next "
                "sample. Check the unit of time, or give samples at the run's step."
            )
    return replace(dataset, samples=samples, links=links)


def in_run_series(dataset: Dataset, learnt: Learnt) -> Dataset:
    """Series that were only counted are not the run's series of the same numbers."""
    levels = learnt.get(covariates.NAME, {}).get("series") or ()
    if len(levels) < 2 or not dataset.learnt.get(NAME, {}).get("counted"):
        return dataset
    labels = dataset.samples["series"].fillna("").tolist()
    if NAME not in learnt and len(set(labels) - {""}) == len(levels):  # a run of 0.2.0
        warn(
            f"The series of {dataset.source} were taken in the run's order. A column can name them."
        )
        return dataset
    stored = learnt.get(covariates.SERIES, {"genes": [], "means": {}})
    found = recognised_series(dataset.values.to_numpy(), dataset.values.columns, labels, stored)
    if found is None:
        raise InputError(
            f"The run gave each of {count(len(levels), 'series', 'series')} its own level, and "
            f"{dataset.source} does not say which its samples belong to. Add a column 'series' "
            f"with {quoted(levels)}; a new series has no level in this model."
        )
    note(f"The series of {dataset.source} are the run's own, going by their values.")
    return replace(dataset, samples=dataset.samples.assign(series=found))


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
