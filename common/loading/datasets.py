"""One table of expression data, in any form, as a Dataset.

It is opened, arranged, scaled and cleaned, once each. A Dataset passes through as it is.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import pandas as pd

from ..checks import column_names
from ..dataset import Dataset, RawData
from ..errors import InputError
from ..messages import quoted
from ..names import spelt_as, warn_about_dates
from ..preprocessing.doubts import warn_of_depth, warn_of_levels, warn_of_scale
from ..preprocessing.pipeline import clean, scale
from ..reading.annotations import JOINED
from ..reading.expression import Files, read_raw
from ..reading.layout.orientation import Known
from ..reading.options import DEFAULTS, ReadOptions
from ..reading.side_files.lists import best_names, every_name

ExpressionLike: TypeAlias = Files | pd.DataFrame | Dataset
"""Paths, an AnnData object, a frame of samples by genes, or what ``read`` returns."""

_KEEP_VALUES = {"missing", "top_variable", "min_mean", "gene_names", "duplicates", "course"}


def options_for(data: object, layer: str | None, *columns: object) -> ReadOptions:
    """How a fit reads its inputs. ``columns`` name annotations, as ``covariates`` does."""
    if layer is not None and isinstance(data, Dataset):
        raise InputError(f"{data.source} has been read already. Give layer={layer!r} to read().")
    inherited = data.side_options if isinstance(data, Dataset) else {}
    return ReadOptions(layer=layer, annotations=column_names(*columns), **inherited)


def as_dataset(
    data: ExpressionLike,
    options: ReadOptions = DEFAULTS,
    *,
    known_genes: Iterable[str] = (),
    regulators: Iterable[str] = (),
    keep_unfilled: bool = False,
    in_blocks: bool = False,
) -> Dataset:
    """Names known from other inputs show the orientation; ``top_variable`` keeps ``regulators``."""
    if isinstance(data, Dataset):
        return set_aside(data, options.annotations)
    kept = regulators if isinstance(regulators, list) else list(regulators)
    known = Known({*known_genes, *every_name(kept)})
    cleaned = partial(clean, options=options, keep_unfilled=keep_unfilled, in_blocks=in_blocks)
    # No stage is held in a variable, so that each is freed once the next is made.
    return with_doubts(cleaned(scaled(read_raw(data, options, known), options, kept)), options)


def scaled(data: RawData, options: ReadOptions, regulators: Iterable[str] = ()) -> RawData:
    """After the steps that see whole samples, and with any doubts about a file's values."""
    labels, data = set(data.annotations.get(options.perturbed or "", ())), scale(data, options)
    kept = frozenset(best_names(regulators, data.genes)).union(labels, *map(JOINED.split, labels))
    if options.ignore_case:
        kept = kept.union(spelt_as(kept, data.genes).values())
    data = replace(data, regulators=kept)
    if data.decisions.get("format"):
        warn_about_dates(data.genes, data.label)
        warn_of_depth(data)
    return data


def with_doubts(dataset: Dataset, options: ReadOptions) -> Dataset:
    if dataset.decisions.get("format"):
        warn_of_scale(dataset)
        if not options.annotations:  # covariates may take up the levels
            warn_of_levels(dataset)
    return dataset


def set_aside(dataset: Dataset, annotations: Iterable[str]) -> Dataset:
    """Move the columns that were read as genes, and now turn out to describe the samples."""
    values = dataset.values
    names = [name for name in annotations if name in values.columns]
    if not names:
        return dataset
    if dataset.learnt.keys() - _KEEP_VALUES or dataset.filled.keys() & set(names):
        raise InputError(
            f"{quoted(names)} went through preprocessing as a gene. "
            f"Read the file with annotations={names}."
        )
    samples = dataset.samples.assign(**{name: values[name] for name in names})
    return replace(dataset, values=values.drop(columns=names), samples=samples)
