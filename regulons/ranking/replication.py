"""How far down the ranking edges repeat: halves of the samples are scored apart, and compared."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...common.blocks import in_order, threads
from ...common.dataset import Dataset
from ...common.errors import InputError
from ...common.loading.side_inputs import GeneInputs
from ...common.matrices.covariates import as_covariates
from ...common.matrices.folds import sample_groups
from ...common.matrices.scaling import centre
from ...common.messages import silenced, warn
from ...common.running.parallel import Runtime
from .evidence import Evidence, lagged_evidence
from .flattening import Flattened, flatten, flatten_correlations
from .inputs import Genes
from .options import Options
from .same_time import POOL, learn_same_time

CUT = 0.5
HALVINGS = (((0, 1), (2, 3)), ((0, 2), (1, 3)), ((0, 3), (1, 2)))  # of the four quarters
MANY_SAMPLES = 2000  # any halving of so many gives the same curve, so two quarters stay empty
FEWEST_FREE = 3  # samples in a half, beyond its mean and covariates
CELLS = 50  # so many samples at one time are cells, and no replicates
TOP_SHARE, FEWEST_TOP = 0.01, 20
FIRST_POOLED = 10
DETAILED_SHARE = 0.1  # of the pairs; all the rest get one value
CHEAP_PAIRS, TARGET_SHARE = 3_000_000, 0.03  # of targets and neighbours; of the targets
MANY_GENES = 1000  # from here on single precision, which is ample for an order


class Curve(NamedTuple):
    """The edges of the ranking down to place ``ends[k]`` get ``values[k]``, or an earlier one."""

    ends: list[float]
    values: list[float]

    def first(self, edges: int) -> np.ndarray:
        if not self.ends:
            return np.full(edges, np.nan)
        steps = np.searchsorted(self.ends, np.arange(edges), "right")
        return np.take(self.values, steps, mode="clip")


NO_CURVE = Curve([], [])


class CannotHalve(Exception):
    """Its text is a clause that says why."""


def deal_quarters(dataset: Dataset, options: Options) -> np.ndarray:
    """Each sample's quarter. Samples that belong together share one, whatever their order."""
    groups = sample_groups(dataset, options.fold_by)
    if (courses := _courses(dataset)) is not None:
        groups = courses if groups is None else _joined(groups, courses)
    marks = _projections(dataset)
    if groups is not None:
        marks = np.bincount(groups, marks)[groups]
    groups = pd.factorize(marks.astype(np.float32), sort=True)[0]  # copies stay together too
    sizes = np.bincount(groups)
    order = np.lexsort((np.random.default_rng([options.seed, 7]).permutation(len(sizes)), -sizes))
    cycle = 4 if len(sizes) >= MANY_SAMPLES else 8
    turns = np.argsort(order) % cycle
    return np.minimum(turns, cycle - 1 - turns)[groups]  # there and back, which evens the sizes


def _projections(dataset: Dataset) -> np.ndarray:
    """A number for each sample that depends on its values alone, and not on its name or place."""
    weights = pd.util.hash_array(dataset.values.columns.to_numpy(object)) / 2.0**64 - 0.5
    if dataset.blocks is None:
        marks = dataset.values.to_numpy() @ weights
    else:
        marks = np.concatenate(
            [*dataset.blocks.each(lambda _, own: own @ weights, "Halving cells")]
        )
    return (marks - marks.min()) / (np.ptp(marks) or 1)


def _courses(dataset: Dataset) -> np.ndarray | None:
    """Numbers each series, or each set of replicates; None if all samples are separate."""
    samples, decisions = dataset.samples, dataset.decisions
    if re.search("pseudo|curve|lineage", decisions.get("times_from", ""), re.IGNORECASE):
        return None
    if "series" in samples:
        labels = samples["series"].astype(object)
        if decisions.get("series_from") == "--replicates pair":
            labels = labels.str.rpartition("/")[0]
    elif "time" in samples and len(samples) < CELLS * samples["time"].nunique():
        repeated = samples["time"].dropna().duplicated().any()
        labels = samples["time"] if repeated else samples["time"] * 0
    else:
        return None
    groups = pd.factorize(labels, sort=True)[0]
    alone = groups < 0
    groups[alone] = groups.max() + 1 + np.arange(alone.sum())
    return groups


def _joined(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The least groups that split none of either."""
    while True:
        wider = pd.Series(first).groupby(second).transform("min").groupby(first).transform("min")
        if np.array_equal(wider, first):
            return pd.factorize(first, sort=True)[0]
        first = wider.to_numpy()


def replication_curve(
    data: GeneInputs,
    genes: Genes,
    quarters: np.ndarray,
    whole: Evidence,
    seed: int,
    runtime: Runtime,
) -> Curve:
    """From a sample of the targets where there are many. ``whole`` is the ranking's evidence."""
    targets = genes.targets[genes.usable[genes.targets]]
    size = max(CHEAP_PAIRS // min(POOL, int(genes.usable.sum())), int(TARGET_SHARE * len(targets)))
    sample = np.sort(np.random.default_rng([seed, 8]).permutation(targets)[:size])
    adjustments = as_covariates(data.data, data.covariates).values
    halves = [half for pair in _halvings(quarters, adjustments) for half in pair]

    def score(half: tuple[int, ...]) -> np.ndarray:
        threads.set(1)  # the halves have the threads
        rows, same_time, lagged = np.flatnonzero(np.isin(quarters, half)), None, None
        if whole.same_time is not None:
            flattened = _flatten_half(genes, half, rows, adjustments)
            same_time = learn_same_time(genes, flattened, seed, Runtime())
        if whole.lagged is not None:
            with silenced():
                lagged = lagged_evidence(_only(data, rows), genes, sample, seed, Runtime())
        evidence = Evidence(same_time, lagged, whole.weights)
        signed = evidence.kinds(sample)
        if len(signed) == 1:
            return signed.popitem()[1].ravel("F")
        columns = evidence.scaled(signed).mixed(signed)
        return (columns["score"] * columns["sign"]).ravel()

    scores = []
    try:
        for scored in in_order(score, halves):
            scores.append(scored)
            runtime.report("Scoring halves of the samples", len(scores), len(halves))
    except InputError as error:
        raise CannotHalve("half of the series are too few for lagged evidence") from error
    pairs = len(sample) * int(genes.usable[genes.regulators].sum())
    marks = [_marks(scores[at], scores[at ^ 1], pairs) for at in range(len(scores))]
    ends, values = _falling_means(np.mean(marks, axis=0), pairs)
    return Curve((ends * len(targets) / len(sample)).tolist(), values.tolist())


def _halvings(quarters: np.ndarray, adjustments: np.ndarray) -> list[tuple[tuple[int, ...], ...]]:
    def free(half: tuple[int, ...]) -> int:
        own = adjustments[np.isin(quarters, half)]
        return len(own) - 1 - (centre(own[:, :1], own).rank if own.size else 0)

    if not quarters.any():
        raise CannotHalve("the samples are one course, which cannot be halved")
    distinct = HALVINGS if quarters.max() > 1 else [((0,), (1,))]
    if halvings := [pair for pair in distinct if min(map(free, pair)) >= FEWEST_FREE]:
        return list(halvings)
    raise CannotHalve("the samples are too few to halve")


def _flatten_half(
    genes: Genes, half: tuple[int, ...], rows: np.ndarray, adjustments: np.ndarray
) -> Flattened:
    precision = np.float32 if genes.usable.sum() >= MANY_GENES else np.float64
    if genes.moments is not None:
        parts = [part for part in half if part < len(genes.moments.genes)]
        matrix, _, freedom = genes.moments.correlations(parts, genes.usable)
        rank = min(freedom, int(matrix.diagonal().sum() + 0.5))
        return flatten_correlations(matrix.astype(precision, copy=False), rank)
    values = genes.values[:, rows]
    design = np.column_stack([np.ones(len(rows)), adjustments[rows]])
    basis, sizes, _ = np.linalg.svd(design / np.abs(design).max(axis=0).clip(1e-300), False)
    basis = basis[:, sizes > 1e-8]
    values -= values @ basis @ basis.T
    lengths = np.sqrt(np.einsum("ij,ij->i", values, values))
    values /= np.where(lengths > 1e-7, lengths, np.inf)[:, None]
    rows = flatten(values, Runtime()).array if values.any() else values
    return Flattened(rows.astype(precision, copy=False), False)


def _only(data: GeneInputs, rows: np.ndarray) -> GeneInputs:
    dataset, links = data.data, data.data.links
    values, samples = dataset.values.iloc[rows], dataset.samples.iloc[rows]
    if links is not None:
        links = links[links["earlier"].isin(values.index) & links["later"].isin(values.index)]
    return data._replace(data=replace(dataset, values=values, samples=samples, links=links))


def _marks(own: np.ndarray, other: np.ndarray, pairs: int) -> np.ndarray:
    """Down one half's order, whether an edge is among the other half's best, with the same sign.

    The last mark is the mean of all that lie past the detailed ones.
    """
    detailed = max(int(DETAILED_SHARE * pairs), min(pairs, 1000))
    top = max(int(TOP_SHARE * pairs), min(FEWEST_TOP, pairs // 10), 1)
    repeats = (np.abs(other) >= np.partition(np.abs(other), -top)[-top]) & (own * other > 0)
    sizes = np.abs(own)
    best = np.flatnonzero(sizes >= np.partition(sizes, -detailed)[-detailed])
    marks = repeats[best[np.argsort(-sizes[best], kind="stable")[:detailed]]]
    return np.append(marks, (repeats.sum() - marks.sum()) / max(pairs - detailed, 1))


def _falling_means(marks: np.ndarray, pairs: int) -> tuple[np.ndarray, np.ndarray]:
    """Isotonic regression, as the ends of its steps and their values.

    scipy.optimize has it too, but takes longer to import than a small run does in all.
    """
    first = slice(min(FIRST_POOLED, len(marks) - 1))
    marks[first] = marks[first].mean()
    weights = np.append(np.ones(len(marks) - 1), max(pairs - len(marks) + 1, 1))
    ends, sums = weights.cumsum(), (marks * weights).cumsum()
    falls = np.flatnonzero(np.diff(marks, append=-1) < 0)  # a step can end only there
    hull = [(0.0, 0.0)]
    for x, y in zip(ends[falls].tolist(), sums[falls].tolist(), strict=True):
        while len(hull) > 1 and _slope(hull[-2], hull[-1]) <= _slope(hull[-1], (x, y)):
            hull.pop()
        hull.append((x, y))
    ends, sums = np.transpose(hull)
    return ends[1:], (np.diff(sums) / np.diff(ends)).round(6)


def _slope(start: tuple[float, float], end: tuple[float, float]) -> float:
    return (end[1] - start[1]) / (end[0] - start[0])


def count_reproducible(ranking: pd.DataFrame) -> int:
    if not (edges := int((ranking["replication"] >= CUT).sum())):
        warn(
            "No edge repeats: even the best of one half of the samples are seldom among the best "
            "of the other, so the ranking may be noise. Add samples from varied conditions, or "
            "give a known network as --prior."
        )
    return edges
