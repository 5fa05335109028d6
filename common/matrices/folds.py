"""Which samples each fold of a cross-validation holds out."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from ..errors import InputError
from ..messages import count, quoted, warn

FoldLabels: TypeAlias = pd.Series | Sequence[object]
"""A label for each sample: a Series by sample name, anything else by position."""


def choose_folds(
    samples: pd.Index, folds: int, labels: FoldLabels | None, seed: int | None
) -> np.ndarray:
    """Each sample's fold, from 0: by its label if there are any, and otherwise in equal parts."""
    chosen = (
        assign_folds(len(samples), folds, seed)
        if labels is None
        else folds_from_labels(labels, samples)
    )
    if len(chosen) - np.bincount(chosen).max() < 2:
        raise InputError("A fold leaves only one sample to train on. Use more folds, or even ones.")
    return chosen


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
    text = pd.Series(list(labels), dtype=object).fillna("").map(str)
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
    return _in_sample_order(named, samples)


def _in_sample_order(labels: pd.Series, samples: pd.Index) -> pd.Series:
    if labels.index.has_duplicates:
        repeated = labels.index[labels.index.duplicated()].unique()
        raise InputError(
            f"The folds list {quoted(repeated)} more than once. Keep one row for each."
        )
    absent = samples.difference(labels.index, sort=False)
    if len(absent):
        raise InputError(
            f"No fold is given for {quoted(absent)}; the folds name {quoted(labels.index, 3)}. "
            "List every sample by its name in the data."
        )
    unused = labels.index.difference(samples, sort=False)
    if len(unused):
        warn(f"The folds name {count(len(unused), 'sample')} not in the data: {quoted(unused)}.")
    return labels.loc[samples]
