"""A file or a frame, read and preprocessed."""

from collections.abc import Iterable
from dataclasses import fields, replace
from typing import Literal

import pandas as pd

from ..checks import checks_keywords
from ..dataset import Dataset, RawData
from ..errors import InputError
from ..messages import quoted
from ..names import warn_about_dates
from ..reading.expression import frame_as_raw, read_raw
from ..reading.layout.orientation import Known
from ..reading.options import DEFAULTS, FilePath, ReadOptions
from .logarithm import warn_if_raw
from .pipeline import preprocess


@checks_keywords
def read(
    path: FilePath,
    *,
    genes_in: Literal["rows", "columns"] | None = None,
    sources_in: Literal["rows", "columns"] | None = None,
    time: str | None = None,
    series: str | None = None,
    samples: FilePath | None = None,
    sheet: str | None = None,
    duplicates: Literal["mean", "first"] | None = None,
    log2: bool = False,
    replicates: Literal["pair", "mean"] | None = None,
    missing: Literal["drop-genes", "interpolate", "mean"] | None = None,
    top_variable: int | None = None,
    annotations: Iterable[str] = (),
) -> Dataset:
    """Read an expression file as the commands do.

    Args:
        path: The file, in any supported format.
        genes_in: Where the genes are. By default the file's names decide.
        sources_in: The axis of a network matrix that holds the regulators; it changes no data.
        time: The column or annotation with the times. "order" counts the samples, "none" is off.
        series: The column or annotation that tells series apart; "none" is off.
        samples: A sample sheet.
        sheet: The worksheet of an Excel file.
        duplicates: What to keep of genes or samples that share a name.
        log2: Replace each value x by log2(x + 1).
        replicates: What to do with several samples at one time.
        missing: What to do with gaps. By default they are refused.
        top_variable: Keep this many genes, those of largest variance.
        annotations: Columns of numbers that describe the samples, such as an age, and are no genes.

    Returns:
        A dataset, with ``values`` (samples by genes) and ``samples`` (their annotations).
    """
    given = locals()
    return read_dataset(
        path, ReadOptions(**{option.name: given[option.name] for option in fields(ReadOptions)})
    )


def read_dataset(
    path: FilePath,
    options: ReadOptions = DEFAULTS,
    *,
    known_genes: Iterable[str] = (),
    known_samples: Iterable[str] = (),
) -> Dataset:
    """Names known from other files show the orientation of this one."""
    known = Known(set(known_genes), set(known_samples))
    return preprocess_file(read_raw(path, options, known), options)


def preprocess_file(data: RawData, options: ReadOptions) -> Dataset:
    """Preprocess data that came from a file, and pass on any doubts about it."""
    dataset = preprocess(data, options)
    warn_about_dates(data.genes, data.label)
    warn_if_raw(dataset)
    return dataset


def as_dataset(data: pd.DataFrame | Dataset, annotations: Iterable[str] = ()) -> Dataset:
    """A frame is samples by genes, beside ``time``, ``series`` and the ``annotations`` named."""
    if isinstance(data, Dataset):
        return set_aside(data, annotations)
    return preprocess(frame_as_raw(data, "the data", ReadOptions(annotations=annotations)))


def set_aside(dataset: Dataset, annotations: Iterable[str]) -> Dataset:
    """Move the columns that were read as genes, and now turn out to describe the samples."""
    names = [name for name in annotations if name in dataset.values.columns]
    if not names:
        return dataset
    if dataset.learnt.keys() - {"missing", "top_variable"} or dataset.filled.keys() & set(names):
        raise InputError(
            f"{quoted(names)} went through preprocessing as a gene. "
            f"Read the file with annotations={names}."
        )
    values, samples = dataset.values, dataset.samples
    return replace(
        dataset,
        values=values.drop(columns=names),
        samples=samples.assign(**{name: values[name] for name in names}),
    )
