"""The steps, in their order.

A step is a module with a ``NAME`` and two functions. ``learn(data, options)`` returns what the step
must know of the training data, fit for JSON, or None if it has nothing to do. ``apply(data,
options, learnt)`` then treats those data, or new samples later.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..dataset import Dataset, Link, RawData
from ..errors import InputError
from ..reading.formats.frames import as_texts
from ..reading.formats.numbers import parse_texts
from ..reading.options import DEFAULTS, ReadOptions
from . import duplicates, logarithm, missing, replicates, top_variable

STEPS = (duplicates, logarithm, replicates, missing, top_variable)
LARGEST = 1e150  # sums of squares of larger values overflow


def preprocess(
    data: RawData,
    options: ReadOptions = DEFAULTS,
    stored: Mapping[str, dict[str, Any]] | None = None,
) -> Dataset:
    """Apply every step. One that is in ``stored`` uses that, and learns nothing from ``data``."""
    data = _checked(data.by_gene(), options)
    for step in STEPS:
        learnt = (stored or {}).get(step.NAME) or step.learn(data, options)
        if learnt is not None:
            data = step.apply(data, options, learnt)
        if learnt:
            data = replace(data, learnt=data.learnt | {step.NAME: learnt})
    return _as_dataset(data.by_gene())


def _checked(data: RawData, options: ReadOptions) -> RawData:
    if data.values.min() >= -LARGEST and data.values.max() <= LARGEST:  # false with a gap
        return data
    if (huge := np.abs(data.values) > LARGEST).any():
        raise InputError(f"{data.first_cell(huge)}, too large to compute with. Rescale the data.")
    data = data.decided(missing=int(np.isnan(data.values).sum()))
    if options.missing is None:
        data = duplicates.apply(data, options, {})  # a gene's other row may have the value
        missing.refuse_missing(data)
    return data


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
    """A dataset with its filled cells empty again, and the options that fill them.

    A fit that leaves samples out goes back this far, so that they fill nothing in the others.
    """
    values, samples = dataset.values, dataset.samples
    cells = values.to_numpy(float, copy=bool(dataset.filled))
    for gene in values.columns.intersection(list(dataset.filled)):
        cells[values.index.isin(dataset.filled[gene]), values.columns.get_loc(gene)] = np.nan
    data = RawData(
        label=dataset.source,
        values=cells,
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
    return data, ReadOptions(missing=dataset.learnt.get(missing.NAME, {}).get("how"))
