"""A file or a frame, read and preprocessed."""

from collections.abc import Iterable, Sequence
from dataclasses import fields, replace
from typing import Literal

import pandas as pd

from ..checks import checks_keywords
from ..dataset import Dataset, RawData
from ..errors import InputError
from ..messages import quoted
from ..names import warn_about_dates
from ..reading.expression import Files, frame_as_raw, read_raw
from ..reading.layout.orientation import Known
from ..reading.options import DEFAULTS, FilePath, ReadOptions
from .doubts import warn_of_depth, warn_of_levels, warn_of_scale
from .pipeline import clean, preprocess, scale


@checks_keywords
def read(
    path: FilePath | Sequence[FilePath],
    *,
    genes_in: Literal["rows", "columns"] | None = None,
    sources_in: Literal["rows", "columns"] | None = None,
    time: str | None = None,
    series: str | Sequence[str] | None = None,
    samples: FilePath | None = None,
    sheet: str | None = None,
    duplicates: Literal["mean", "first", "sum", "highest"] | None = None,
    log2: bool = False,
    replicates: Literal["pair", "mean"] | None = None,
    missing: Literal["drop-genes", "interpolate", "mean"] | None = None,
    top_variable: int | None = None,
    columns: str | Sequence[str] | None = None,
    drop: str | Sequence[str] | None = None,
    gene_column: str | None = None,
    annotation: FilePath | None = None,
    strip_versions: bool = False,
    name_pattern: str | None = None,
    name_from: str | None = None,
    layer: str | None = None,
    edge_columns: str | Sequence[str] | None = None,
    norm: Literal["median-ratio", "cpm", "quantile"] | None = None,
    min_mean: float | None = None,
    center_by: str | None = None,
    annotations: Iterable[str] = (),
) -> Dataset:
    """Read an expression file as the commands do.

    Args:
        path: The file, in any supported format, or several to be joined on gene names.
        genes_in: Where the genes are. By default the file's names decide.
        sources_in: The axis of a network matrix that holds the regulators; it changes no data.
        time: The column or annotation with the times. "order" counts the samples, "none" is off.
        series: The columns or annotations that tell series apart; "none" is off.
        samples: A sample sheet.
        sheet: The worksheet of an Excel file.
        duplicates: What to keep of genes or samples that share a name.
        log2: Replace each value x by log2(x + 1).
        replicates: What to do with several samples at one time.
        missing: What to do with gaps. By default they are refused.
        top_variable: Keep this many genes, those of largest variance.
        columns: The only columns that hold expression; "*" in a name is any text.
        drop: Columns or samples to leave out; "*" in a name is any text.
        gene_column: The column that names the genes, in the file or in ``annotation``.
        annotation: A table that gives each identifier its gene's name.
        strip_versions: Take the version off identifiers such as ENSG00000141510.17.
        name_pattern: Annotations from the samples' names, as in "{strain}_{time}_rep{replicate}".
        name_from: The annotation that ``name_pattern`` is matched against instead.
        layer: The layer of an h5ad or loom file, or "raw".
        edge_columns: A network's source, target and weight; it changes no data.
        norm: How samples of uneven depth are put on one scale.
        min_mean: Drop the genes whose mean is under this, after ``norm`` and before ``log2``.
        center_by: Subtract each gene's mean within each value of this annotation, or "series".
        annotations: Columns of numbers that describe the samples, such as an age, and are no genes.

    Returns:
        A dataset, with ``values`` (samples by genes) and ``samples`` (their annotations).
    """
    given = locals()
    return read_dataset(
        path, ReadOptions(**{option.name: given[option.name] for option in fields(ReadOptions)})
    )


def read_dataset(
    path: Files,
    options: ReadOptions = DEFAULTS,
    *,
    known_genes: Iterable[str] = (),
    known_samples: Iterable[str] = (),
    regulators: Iterable[str] = (),
) -> Dataset:
    """Names known from other files show the orientation; ``top_variable`` keeps ``regulators``."""
    kept = frozenset(regulators)
    known = Known({*known_genes, *kept}, set(known_samples))
    # No stage is held in a variable, so that each is freed once the next is made.
    return with_doubts(
        clean(
            scale_file(replace(read_raw(path, options, known), regulators=kept), options), options
        ),
        options,
    )


def scale_file(data: RawData, options: ReadOptions) -> RawData:
    """``scale`` for data that came from a file, with any doubts about them."""
    data = scale(data, options)
    warn_about_dates(data.genes, data.label)
    warn_of_depth(data)
    return data


def with_doubts(dataset: Dataset, options: ReadOptions) -> Dataset:
    warn_of_scale(dataset)
    if not options.annotations:  # covariates may take up the levels
        warn_of_levels(dataset)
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
    if dataset.learnt.keys() - {
        "missing",
        "top_variable",
        "min_mean",
        "gene_names",
        "duplicates",
    } or dataset.filled.keys() & set(names):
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
