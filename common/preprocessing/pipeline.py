"""The steps, in their order.

A step has a name, under which a run stores it, and two functions. ``learn(data, options)`` returns
what it must know of the training data, fit for JSON, or None if it has nothing to do.
``apply(data, options, learnt)`` then treats those data, or new samples later.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..blocks import LARGEST
from ..dataset import Dataset, Link, RawData, Unfilled
from ..errors import InputError
from ..reading.annotations import as_used, numbers_in
from ..reading.options import DEFAULTS, ReadOptions
from . import cells, centring, courses, filters, merging, missing, normalisation, pseudobulk

Steps = dict[str, tuple[Callable[..., dict[str, Any] | None], Callable[..., RawData]]]

# These see whole samples, a response that is a gene included.
SCALING: Steps = {
    "gene_names": (merging.learn_gene_names, merging.apply_gene_names),
    "duplicates": (merging.learn_duplicates, merging.apply_duplicates),
    "pseudobulk": (pseudobulk.learn, pseudobulk.apply),
    "norm": (normalisation.learn_norm, normalisation.apply_norm),
}
# top_variable goes by the variance that centring will leave. That gives what centring first would,
# and keeps single cells sparse until their genes are chosen.
CLEANING: Steps = {
    "min_mean": (filters.learn_min_mean, filters.apply_min_mean),
    "log2": (normalisation.learn_log2, normalisation.apply_log2),
    "replicates": (merging.learn_replicates, merging.apply_replicates),
    "missing": (missing.learn, missing.apply),
    "top_variable": (filters.learn_top_variable, filters.apply_top_variable),
    "center_by": (centring.learn, centring.apply),
}
STEPS = SCALING | CLEANING
# Past so many cells of a table, sparse data stay so for a method that can use them.
MOST_DENSE = 2**22

Stored = Mapping[str, dict[str, Any]]


def scale(data: RawData, options: ReadOptions, stored: Stored | None = None) -> RawData:
    """The first steps. One that is in ``stored`` uses that, and learns nothing from ``data``."""
    used = (options.named_annotations() & data.annotations.keys()) - {"time", options.time}
    place = f"{data.label}, annotation"  # the times have been read already
    named = {name: as_used(data.annotations[name], f"{place} '{name}'") for name in sorted(used)}
    data = _checked(replace(data.by_gene(), annotations=data.annotations | named))
    for step in SCALING:
        data = _apply(step, data, options, stored)
    return data


def clean(
    data: RawData,
    options: ReadOptions = DEFAULTS,
    stored: Stored | None = None,
    *,
    keep_unfilled: bool = False,
    in_blocks: bool = False,
) -> Dataset:
    """The other steps, for data that have been through ``scale``.

    ``in_blocks`` says that the method can work on a Dataset's ``blocks``.
    """
    data, unfilled = data.by_gene(), None
    if options.missing is None:
        missing.refuse_missing(data)
    for step in CLEANING:
        if step == "missing" and keep_unfilled and (options.missing or options.center_by):
            unfilled = data
        data = _apply(step, data, options, stored)
    if not in_blocks or len(data.names) * len(data.genes) <= MOST_DENSE:
        data = cells.dense(data)
    dataset = _as_dataset(data.by_gene())
    if unfilled is None:
        return dataset
    sums = dataset.values.sum()
    return replace(dataset, unfilled=Unfilled(unfilled.only_genes(data.genes), sums))


def _apply(step: str, data: RawData, options: ReadOptions, stored: Stored | None) -> RawData:
    learn, apply = STEPS[step]
    learnt = (stored or {}).get(step) or learn(data, options)
    if learnt is not None:
        data = apply(data, options, learnt)
    return replace(data, learnt=data.learnt | {step: learnt}) if learnt else data


def _checked(data: RawData) -> RawData:
    values = data.values
    if values.is_plain if data.is_sparse else max(values.max(), -values.min()) <= LARGEST:
        return data  # a gap fails either test
    if huge := cells.first_unfit(data, lambda own: np.abs(own) > LARGEST):
        raise InputError(f"{huge}, not a finite number or too large to compute with. Correct it.")
    if not cells.first_unfit(data, np.isnan):
        return data
    data = cells.dense(data, "a table with missing values")
    return data.decided(missing=int(np.isnan(data.values).sum()))


def as_table(dataset: Dataset, purpose: str) -> Dataset:
    """With its cells in ``values``, where they were in ``blocks``."""
    if dataset.blocks is None:
        return dataset
    values = cells.as_array(dataset.blocks, dataset.source, purpose)
    table = pd.DataFrame(values, *dataset.values.axes, copy=False)
    return replace(dataset, values=table, blocks=None)


def _as_dataset(data: RawData) -> Dataset:
    index = pd.Index(data.names, name="sample")
    columns: dict[str, object] = {}
    if data.time is not None:
        columns["time"] = data.time
    if data.series is not None:
        columns["series"] = [label or None for label in data.series]
    for heading, texts in data.annotations.items():
        if heading not in ("time", "series"):
            columns[heading] = texts if (numbers := numbers_in(texts)) is None else numbers
    values = np.broadcast_to(np.nan, data.values.shape) if data.is_sparse else data.values
    others = dict(data.other_names) | dict(zip(data.genes, data.identifiers or (), strict=False))
    links = None if data.links is None else pd.DataFrame(data.links, columns=Link._fields)
    course = {} if data.time is None else {courses.NAME: courses.describe(data, links)}
    return Dataset(
        values=pd.DataFrame(values, index, data.genes, copy=False),
        samples=pd.DataFrame(columns, index),
        links=links,
        named=data.named,
        source=data.label,
        decisions={"missing": 0} | data.decisions,
        learnt=data.learnt | course,
        filled=data.filled,
        least_variable=data.least_variable,
        other_names={gene: others[gene] for gene in data.genes if others.get(gene, gene) != gene},
        blocks=data.values if data.is_sparse else None,
    )
