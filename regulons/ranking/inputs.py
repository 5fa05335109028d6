"""From named data and gene lists to numbered genes."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...common.blocks import in_order
from ...common.dataset import Dataset
from ...common.errors import InputError
from ...common.loading.side_inputs import GeneInputs, gene_positions, load_gene_inputs
from ...common.matrices.covariates import as_covariates
from ...common.matrices.scaling import centre
from ...common.messages import count, note, quoted, warn
from ...common.preprocessing.pipeline import as_table
from ...common.reading.options import ReadOptions
from ...common.running.parallel import Runtime
from .moments import Moments, add_moments
from .options import Options

FEW_SAMPLES = 10
RARELY_SEEN = 2  # samples
GENES_AT_ONCE = 128
MANY_GENES = 300  # below this, their moments save less time than importing LAPACK takes


class Genes(NamedTuple):
    """Genes are numbered in the order of their names, so that the file's order changes nothing."""

    names: pd.Index
    values: np.ndarray  # (genes, samples) centred and of length 1, or zero; none for blocks
    usable: np.ndarray  # (genes,) bool
    regulators: np.ndarray  # ascending
    targets: np.ndarray  # ascending
    means: np.ndarray  # (genes,) as they were given; 0 for the residuals of covariates
    deviations: np.ndarray  # (genes,) standard
    moments: Moments | None = None  # where the samples outnumber the genes


def load_inputs(
    data: Any,
    regulators: Any,
    targets: Any,
    prior: Any,
    covariates: Any,
    reading: ReadOptions,
    options: Options,
) -> GeneInputs:
    reading = replace(reading.with_annotations(options.annotations), perturbed=options.perturbed)
    given = data, regulators, targets, prior, covariates, reading
    inputs = load_gene_inputs(*given, prior_gives_regulators=True, in_blocks=True)
    side = {**inputs.data.side_options, "ignore_case": reading.ignore_case}  # for a screen's labels
    return inputs._replace(data=replace(inputs.data, side_options=side))


def in_memory_if_needed(dataset: Dataset, options: Options) -> Dataset:
    """Same-time evidence needs only the genes' moments, but the other kinds need the samples."""
    samples, genes = dataset.values.shape
    if options.perturbed is not None:
        return as_table(dataset, "--perturbed")
    if dataset.blocks is not None and options.evidence != "same-time" and _is_course(dataset):
        return as_table(dataset, "lagged evidence (but not --evidence same-time)")
    return dataset if samples > genes else as_table(dataset, "a table of more genes than samples")


def _is_course(dataset: Dataset) -> bool:
    times = dataset.samples.filter(["time", "series"]).dropna()
    return dataset.links is not None or ("time" in times and not times.duplicated().any())


def number_genes(
    data: GeneInputs,
    regulators: Iterable[str] | None,
    targets: Iterable[str] | None,
    parts: np.ndarray,
    runtime: Runtime,
) -> Genes:
    """``parts`` numbers each sample's quarter."""
    dataset, table = data.data, data.data.values
    adjustments = as_covariates(dataset, data.covariates).values
    order = table.columns.argsort()
    names = table.columns[order]
    ends = (
        gene_positions(regulators, names, "regulators"),
        gene_positions(targets, names, "targets"),
    )
    moments = None
    if dataset.blocks is None:
        values, usable, means, lengths = _standardised(
            table.to_numpy(), order, adjustments, runtime
        )
        rows = values
        if len(table) > len(names) >= MANY_GENES:
            moments = add_moments(values.T, adjustments, parts, runtime)
    else:
        moments = add_moments(dataset.blocks[:, order], adjustments, parts, runtime)
        seen = moments.unusual.sum(axis=0) > RARELY_SEEN
        rows, lengths, _ = moments.correlations(range(len(moments.genes)), seen)
        values, usable, means = np.empty((len(names), 0)), rows.diagonal() > 0, moments.means
    means = 0 * means if adjustments.size else means
    genes = Genes(names, values, usable, *ends, means, lengths / np.sqrt(len(table)), moments)
    _check(genes, len(table), adjusted=adjustments.size > 0)
    _name_copies(genes, rows)
    return genes


def _standardised(
    given: np.ndarray, order: np.ndarray, adjustments: np.ndarray, runtime: Runtime
) -> tuple[np.ndarray, ...]:
    values, usable = np.empty(given.shape[::-1]), np.empty(len(order), bool)
    means, lengths = np.empty((2, len(order)))

    def scale(part: np.ndarray) -> int:  # a few at a time, as there may be no room for a copy
        columns = given[:, order[part]]
        centred = centre(columns, adjustments)
        usable[part] = ~centred.constant & ~_rarely_seen(columns)
        values[part] = (centred.values * (usable[part] / centred.lengths)).T
        means[part], lengths[part] = centred.means, centred.lengths
        return int(part[-1]) + 1

    parts = np.array_split(np.arange(len(order)), -(-len(order) // GENES_AT_ONCE))
    for done in in_order(scale, parts):
        runtime.report("Scaling genes", done, len(order))
    return values, usable, means, lengths


def _rarely_seen(columns: np.ndarray) -> np.ndarray:
    """Whether a gene has one value, such as 0, in all samples but one or two."""
    rare = min(RARELY_SEEN, (len(columns) - 1) // 2)
    return (columns != np.median(columns[: 2 * rare + 1], axis=0)).sum(axis=0) <= rare


def _check(genes: Genes, samples: int, adjusted: bool) -> None:
    explained = "explained by --covariates, " if adjusted else ""
    cause = f"flat, {explained}or seen in only one or two samples"
    regulators, targets = (each[genes.usable[each]] for each in (genes.regulators, genes.targets))
    for role, left in ("regulator", regulators), ("target", targets):
        if not len(left):
            raise InputError(
                f"Every {role} is {cause}, so there is nothing to rank. Check the input."
            )
    if len(np.union1d(regulators, targets)) < 2:
        raise InputError(
            f"{quoted(genes.names[targets])} is the only regulator and the only target that "
            "varies, and an edge needs two genes. Name more."
        )
    listed = np.union1d(genes.regulators, genes.targets)
    if len(unusable := genes.names[listed[~genes.usable[listed]]]):
        warn(
            f"{count(len(unusable), 'gene is', 'genes are')} {cause}, and so without "
            f"edges: {quoted(unusable)}."
        )
    if samples < FEW_SAMPLES:
        warn(
            f"In {samples} samples many genes rise and fall together by chance, so even the best "
            "edges are guesses. Add samples."
        )


def _name_copies(genes: Genes, rows: np.ndarray) -> None:
    """Rows are told apart by three random projections."""
    directions = np.random.default_rng(0).normal(size=(rows.shape[1], 3))
    projections = pd.DataFrame(np.abs(rows @ directions).round(9), genes.names)
    projections = projections[genes.usable]
    if len(copies := projections.index[projections.duplicated(keep=False)]):
        note(
            f"{len(copies):,} genes are copies of one another, up to their units, so the data "
            f"cannot tell them apart: {quoted(copies, 6)}."
        )
