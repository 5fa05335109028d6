"""The steps, in their order.

A step is a module with a ``NAME`` and two functions. ``learn(data, options)`` returns what the step
must know of the training data, fit for JSON, or None if it has nothing to do. ``apply(data,
options, learnt)`` then treats those data, or new samples later.
"""

from collections.abc import Mapping
from dataclasses import replace
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from ..dataset import Dataset, Link, RawData, Unfilled
from ..errors import InputError
from ..messages import progress
from ..reading.formats.table import parse_texts
from ..reading.options import DEFAULTS, ReadOptions
from . import (
    cells,
    centring,
    duplicates,
    gene_names,
    logarithm,
    min_mean,
    missing,
    normalisation,
    replicates,
    top_variable,
)

# These see whole samples, a response that is a gene included.
SCALING = (gene_names, duplicates, normalisation)
# top_variable goes by the variance that centring will leave. That gives what centring first would,
# and keeps single cells sparse until their genes are chosen.
CLEANING = (min_mean, logarithm, replicates, missing, top_variable, centring)
LARGEST = 1e150  # sums of squares of larger values overflow

Stored = Mapping[str, dict[str, Any]]


def scale(data: RawData, options: ReadOptions, stored: Stored | None = None) -> RawData:
    """The first steps. One that is in ``stored`` uses that, and learns nothing from ``data``."""
    data = _checked(data.by_gene())
    for step in SCALING:
        data = _apply(step, data, options, stored)
    return data


def clean(
    data: RawData,
    options: ReadOptions = DEFAULTS,
    stored: Stored | None = None,
    *,
    keep_unfilled: bool = False,
) -> Dataset:
    """The other steps, for data that have been through ``scale``."""
    data, unfilled = data.by_gene(), None
    if options.missing is None:
        missing.refuse_missing(data)
    for step in CLEANING:
        if step is missing and keep_unfilled and (options.missing or options.center_by):
            unfilled = data
        data = _apply(step, data, options, stored)
    dataset = _as_dataset(cells.dense(data).by_gene())
    if unfilled is None:
        return dataset
    sums = dataset.values.sum()
    return replace(dataset, unfilled=Unfilled(unfilled.only_genes(data.genes), sums))


def _apply(step: ModuleType, data: RawData, options: ReadOptions, stored: Stored | None) -> RawData:
    if data.is_sparse:
        steps = (*SCALING, *CLEANING)
        progress("Preparing cells", steps.index(step), len(steps))
    learnt = (stored or {}).get(step.NAME) or step.learn(data, options)
    if learnt is not None:
        data = step.apply(data, options, learnt)
    return replace(data, learnt=data.learnt | {step.NAME: learnt}) if learnt else data


def _checked(data: RawData) -> RawData:
    values = cells.stored(data)
    if values.min(initial=0) >= -LARGEST and values.max(initial=0) <= LARGEST:  # false with a gap
        return data
    if (huge := np.abs(values) > LARGEST).any():
        raise InputError(f"{data.first_cell(huge)}, too large to compute with. Rescale the data.")
    return cells.dense(data).decided(missing=int(np.isnan(values).sum()))


def _as_dataset(data: RawData) -> Dataset:
    index = pd.Index(data.names, name="sample")
    columns: dict[str, object] = {}
    if data.time is not None:
        columns["time"] = data.time
    if data.series is not None:
        columns["series"] = [label or None for label in data.series]
    for heading, texts in data.annotations.items():
        if heading not in ("time", "series"):
            numbers, is_text = parse_texts(texts)
            columns[heading] = texts if is_text.any() else numbers
    return Dataset(
        values=pd.DataFrame(data.values, index, data.genes, copy=False),
        samples=pd.DataFrame(columns, index),
        links=None if data.links is None else pd.DataFrame(data.links, columns=Link._fields),
        named=data.named,
        source=data.label,
        decisions={"missing": 0} | data.decisions,
        learnt=data.learnt,
        filled=data.filled,
        least_variable=data.least_variable,
    )
