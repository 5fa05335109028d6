"""Which samples each fold of a cross-validation holds out."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from ..dataset import Dataset, natural_order
from ..errors import InputError
from ..messages import count, note, quoted, warn
from ..reading.annotations import labels_in
from ..reading.formats.frames import as_texts
from .covariates import annotations
from .covariates import labels as labels_of

FoldLabels: TypeAlias = pd.Series | Sequence[object]
"""A label for each sample: a Series by sample name, anything else by position."""


def sample_groups(dataset: Dataset, fold_by: str | None) -> np.ndarray | None:
    """Each sample's group, from 0, by the annotation that ``--fold-by`` names."""
    if fold_by is None:
        return None
    cells = annotations(dataset.samples, [fold_by], "--fold-by")[fold_by]
    groups, distinct = pd.factorize(np.array(labels_of(fold_by, cells)), sort=True)
    if len(distinct) < 2:
        raise InputError(f"--fold-by {fold_by} puts all samples in one group. Name another column.")
    return groups


def choose_folds(
    samples: pd.Index,
    folds: int,
    labels: FoldLabels | None,
    seed: int | None,
    groups: np.ndarray | None = None,
    strata: np.ndarray | None = None,
) -> np.ndarray:
    """Each sample's fold, from 0: by its label if there are any, and otherwise in equal parts.

    Each of the ``groups`` stays in one fold, and the ``strata`` (0 or 1) are spread evenly.
    """
    if labels is not None and groups is not None:
        raise InputError("--fold-file and --fold-by both set the folds. Give only one of them.")
    if labels is not None:
        chosen = folds_from_labels(labels, samples)
    elif groups is not None:
        chosen = _deal(groups, strata, folds, seed)
    else:
        places = natural_order(samples).argsort()
        chosen = assign_folds(len(samples), folds, seed)[places]
        if strata is not None:
            chosen = _deal(places, strata, folds, seed)
    if len(chosen) - np.bincount(chosen).max() < 2:
        raise InputError("A fold leaves only one sample to train on. Use more folds, or even ones.")
    return chosen


def _deal(
    groups: np.ndarray, strata: np.ndarray | None, folds: int, seed: int | None
) -> np.ndarray:
    """Hand the groups to the folds in turn, in order of stratum and size."""
    sizes = np.bincount(groups)
    if len(sizes) < folds:
        note(f"--fold-by gives only {len(sizes)} groups, so each is a fold.")
    shares = np.zeros(len(sizes)) if strata is None else np.bincount(groups, strata) / sizes
    ties = np.arange(len(sizes))
    if seed is not None:
        ties = np.random.default_rng(seed).permutation(ties)
    return (np.argsort(np.lexsort((ties, -sizes, shares))) % folds)[groups]


def assign_folds(samples: int, folds: int, seed: int | None = None) -> np.ndarray:
    """Each sample's fold, from 0: consecutive runs, after a shuffle if there is a seed."""
    if folds > samples:
        raise InputError(
            f"--folds {folds} needs at least as many samples, but there are {samples}. "
            "Use fewer folds."
        )
    in_order = (np.arange(1, samples + 1) * folds - 1) // samples
    return in_order if seed is None else np.random.default_rng(seed).permutation(in_order)


def folds_from_labels(labels: pd.Series | Sequence[object], samples: pd.Index) -> np.ndarray:
    """Each sample's fold, from 0. A Series is matched by sample name, anything else by position."""
    if isinstance(labels, pd.Series):
        labels = _aligned(labels, samples.map(str))
    if len(labels) != len(samples):
        raise InputError(
            f"There are {count(len(labels), 'fold label')} for {count(len(samples), 'sample')}. "
            "Give each sample one."
        )
    text = pd.Series(labels_in(as_texts(pd.Series(labels, dtype=object)), "fold"), dtype=object)
    if (text == "").any():
        lacking = quoted(samples[(text == "").to_numpy()])
        raise InputError(f"No fold is given for {lacking}. Give each sample one.")
    folds, distinct = pd.factorize(text, sort=True)
    if len(distinct) < 2:
        raise InputError("Cross-validation needs at least 2 folds, but all samples are in one.")
    return folds


def _aligned(labels: pd.Series, samples: pd.Index) -> pd.Series:
    """Samples without names were numbered from 1, where pandas numbers its rows from 0."""
    named = labels.set_axis(labels.index.map(str))
    if labels.index.dtype.kind in "iu":
        numbered = samples.tolist() == [str(row + 1) for row in range(len(samples))]
        if numbered and set(labels.index) == set(range(len(labels))):
            return labels.sort_index()
        if isinstance(labels.index, pd.RangeIndex) and not samples.isin(named.index).all():
            return labels
    if len(twice := named.index[named.index.duplicated()].unique()):
        raise InputError(f"The folds list {quoted(twice)} more than once. Keep one row for each.")
    if len(absent := samples.difference(named.index, sort=False)):
        raise InputError(
            f"No fold is given for {quoted(absent)}; the folds name {quoted(named.index, 3)}. "
            "List every sample by its name in the data."
        )
    if len(unused := named.index.difference(samples, sort=False)):
        warn(f"The folds name {count(len(unused), 'sample')} not in the data: {quoted(unused)}.")
    return named.loc[samples]
