"""From named data and gene lists to numbered genes."""

from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...common.dataset import Dataset
from ...common.errors import InputError
from ...common.loading.side_inputs import gene_positions, load_gene_inputs
from ...common.matrices.covariates import CovariatesLike, as_covariates
from ...common.matrices.scaling import centre, require_samples
from ...common.messages import count, note, quoted, warn
from ...common.running.parallel import Runtime

FEW_SAMPLES = 10
RARELY_SEEN = 2  # samples
GENES_AT_ONCE = 128

load_inputs = partial(load_gene_inputs, prior_gives_regulators=True)


class Genes(NamedTuple):
    """Genes are numbered in the order of their names, so that the file's order changes nothing."""

    names: pd.Index
    values: np.ndarray  # (genes, samples) centred and of length 1, or zero if not usable
    usable: np.ndarray  # (genes,) bool
    regulators: np.ndarray  # ascending
    targets: np.ndarray  # ascending
    means: np.ndarray  # (genes,) as they were given; 0 for the residuals of covariates
    deviations: np.ndarray  # (genes,) standard


def number_genes(
    dataset: Dataset,
    regulators: Iterable[str] | None,
    targets: Iterable[str] | None,
    covariates: CovariatesLike | None,
    runtime: Runtime,
) -> Genes:
    table = dataset.values
    require_samples(table)
    order = table.columns.argsort()
    names, given = table.columns[order], table.to_numpy()
    ends = (
        gene_positions(regulators, names, "regulators"),
        gene_positions(targets, names, "targets"),
    )
    adjustments = as_covariates(dataset, covariates).values
    values, usable = np.empty(given.shape[::-1]), np.empty(len(names), bool)
    means, lengths = np.empty((2, len(names)))
    # A few at a time, as single cells leave no room for a further copy.
    for part in np.array_split(np.arange(len(names)), -(-len(names) // GENES_AT_ONCE)):
        columns = given[:, order[part]]
        centred = centre(columns, adjustments)
        usable[part] = ~centred.constant & ~_rarely_seen(columns)
        values[part] = (centred.values * (usable[part] / centred.lengths)).T
        means[part], lengths[part] = 0 if centred.rank else centred.means, centred.lengths
        runtime.report("Scaling genes", int(part[-1]) + 1, len(names))
    genes = Genes(names, values, usable, *ends, means, lengths / np.sqrt(len(table)))
    _check(genes, adjusted=adjustments.size > 0)
    _name_copies(genes)
    return genes


def _rarely_seen(columns: np.ndarray) -> np.ndarray:
    """Whether a gene has one value, such as 0, in all samples but one or two."""
    rare = min(RARELY_SEEN, (len(columns) - 1) // 2)
    return (columns != np.median(columns[: 2 * rare + 1], axis=0)).sum(axis=0) <= rare


def _check(genes: Genes, adjusted: bool) -> None:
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
    if (samples := genes.values.shape[1]) < FEW_SAMPLES:
        warn(
            f"In {samples} samples many genes rise and fall together by chance, so even the best "
            "edges are guesses. Add samples."
        )


def _name_copies(genes: Genes) -> None:
    """Rows are told apart by three random projections."""
    directions = np.random.default_rng(0).normal(size=(genes.values.shape[1], 3))
    projections = pd.DataFrame(np.abs(genes.values @ directions).round(9), genes.names)
    projections = projections[genes.usable]
    if len(copies := projections.index[projections.duplicated(keep=False)]):
        note(
            f"{len(copies):,} genes are copies of one another, up to their units, so the data "
            f"cannot tell them apart: {quoted(copies, 6)}."
        )
