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

from ..dataset import Dataset, Link, RawData
from ..errors import InputError
from ..messages import progress
from ..reading.formats.frames import as_texts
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


def preprocess(data: RawData, options: ReadOptions = DEFAULTS) -> Dataset:
    return clean(scale(data, options), options)


def scale(data: RawData, options: ReadOptions, stored: Stored | None = None) -> RawData:
    """The first steps. One that is in ``stored`` uses that, and learns nothing from ``data``."""
    data = _checked(data.by_gene())
    for step in SCALING:
        data = _apply(step, data, options, stored)
    return data


def clean(data: RawData, options: ReadOptions = DEFAULTS, stored: Stored | None = None) -> Dataset:
    """The other steps, for data that have been through ``scale``."""
    data = data.by_gene()
    if options.missing is None:
        missing.refuse_missing(data)
    for step in CLEANING:
        data = _apply(step, data, options, stored)
    return _as_dataset(cells.dense(data).by_gene())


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
    )


def with_gaps(dataset: Dataset) -> tuple[RawData, ReadOptions]:
    """A dataset as it was before it was filled and centred, and the options that do so again.

    A fit that leaves samples out goes back this far, so that they change nothing in the others.
    """
    values, samples = dataset.values, dataset.samples
    numbers = values.to_numpy(float, copy=bool(dataset.filled))
    for gene in values.columns.intersection(list(dataset.filled)):
        numbers[values.index.isin(dataset.filled[gene]), values.columns.get_loc(gene)] = np.nan
    data = RawData(
        label=dataset.source,
        values=numbers,
        genes=values.columns.tolist(),
        names=values.index.tolist(),
        named=dataset.named,
        annotations={heading: as_texts(samples[heading]) for heading in samples},
        time=np.asarray(samples["time"]) if "time" in samples else None,
        series=samples["series"].fillna("").tolist() if "series" in samples else None,
        links=None if dataset.links is None else [Link(*row) for row in dataset.links.to_numpy()],
        decisions=dict(dataset.decisions),
        learnt=dataset.learnt,
    )
    options = ReadOptions(missing=dataset.learnt.get(missing.NAME, {}).get("how"))
    if centred := dataset.learnt.get(centring.NAME):
        return centring.undo(data, centred), replace(options, center_by=centred["column"])
    return data, options
