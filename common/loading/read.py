"""``read``: the reading options of the commands, as keywords."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any, Literal

import pandas as pd

from ..checks import checks_keywords
from ..dataset import Dataset
from ..errors import InputError
from ..reading.expression import Files
from ..reading.options import SIDE_OPTIONS, FilePath, ReadOptions
from .datasets import as_dataset
from .regression import as_regression
from .side_inputs import GenesLike, check_listed, genes_before_filters, load_genes


@checks_keywords
def read(
    path: Files | pd.DataFrame,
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
    where: str | Sequence[str] | Mapping[str, Any] | None = None,
    gene_column: str | None = None,
    annotation: FilePath | None = None,
    strip_versions: bool = False,
    name_pattern: str | None = None,
    name_from: str | None = None,
    layer: str | None = None,
    edge_columns: str | Sequence[str] | None = None,
    ignore_case: bool = False,
    pseudobulk: str | Sequence[str] | None = None,
    norm: Literal["median-ratio", "cpm", "quantile"] | None = None,
    min_mean: float | None = None,
    center_by: str | None = None,
    annotations: Iterable[str] = (),
    perturbed: str | None = None,
    regulators: GenesLike | None = None,
    response: FilePath | None = None,
) -> Dataset:
    """Read and preprocess expression data as the commands do.

    Args:
        path: A file in any supported format, several to be joined on gene names, an AnnData
            object, or a frame of samples by genes.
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
        where: The samples to keep, as "tissue=liver,lung" or a mapping. Several must all hold.
        gene_column: The column that names the genes, in the file or in ``annotation``.
        annotation: A table that gives each identifier its gene's name.
        strip_versions: Take the version off identifiers such as ENSG00000141510.17.
        name_pattern: Annotations from the samples' names, as in "{strain}_{time}_rep{replicate}".
        name_from: The annotation that ``name_pattern`` is matched against instead.
        layer: The layer of an AnnData object or a loom file, or "raw".
        edge_columns: A network's source, target and weight; it changes no data.
        ignore_case: Match the genes of lists and networks to these whatever their letter case.
        pseudobulk: Add the raw counts of the cells that share these annotations.
        norm: How samples of uneven depth are put on one scale.
        min_mean: Drop the genes whose mean is under this, after ``norm`` and before ``log2``.
        center_by: Subtract each gene's mean within each value of this annotation, or "series".
        annotations: Columns of numbers that describe the samples, such as an age, and are no genes.
        perturbed: An annotation that names each sample's perturbed genes, for ``top_variable``.
        regulators: Genes that ``top_variable`` keeps besides: their names, or a file.
        response: The response of the fit to come: a column, an annotation or a file. It is set
            apart first, so that no step drops it, fills it or counts it among the genes.

    Returns:
        A dataset, with ``values`` (samples by genes) and ``samples`` (their annotations).
    """
    given = locals()
    options = ReadOptions(**{option.name: given[option.name] for option in fields(ReadOptions)})
    if isinstance(path, Dataset):
        raise InputError(f"{path.source} has been read already. Give read() all options at once.")
    kept = load_genes(regulators, options, "regulators") or []
    if response is None:
        dataset, responses = as_dataset(path, options, regulators=kept, keep_unfilled=True), None
    else:
        dataset, responses = as_regression(path, response, options, regulators=kept)
    side = {name: given[name] for name in SIDE_OPTIONS}
    dataset = replace(dataset, responses=responses, side_options=side)
    if top_variable is not None:
        check_listed(kept, genes_before_filters(dataset), options)
    return dataset
