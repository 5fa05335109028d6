"""From named data and gene lists to numbered genes."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...common.dataset import Dataset
from ...common.errors import InputError
from ...common.matrices.scaling import centre, require_samples
from ...common.messages import count, quoted, warn
from ..inputs import _positions

FEW_SAMPLES = 10
RARELY_SEEN = 2  # samples
GENES_AT_ONCE = 128


class Genes(NamedTuple):
    """Genes are numbered in the order of their names, so that the file's order changes nothing."""

    names: pd.Index
    values: np.ndarray  # (genes, samples) centred and of length 1, or zero if not usable
    usable: np.ndarray  # (genes,) bool
    regulators: np.ndarray  # ascending
    targets: np.ndarray  # ascending


def number_genes(
    dataset: Dataset, regulators: Iterable[str] | None, targets: Iterable[str] | None
) -> Genes:
    table = dataset.values
    require_samples(table)
    order = table.columns.argsort()
    names, given = table.columns[order], table.to_numpy()
    ends = _positions(regulators, names, "regulators"), _positions(targets, names, "targets")
    values = np.empty(given.shape[::-1])
    for start in range(0, len(names), GENES_AT_ONCE):  # single cells leave no room for a copy
        part = slice(start, start + GENES_AT_ONCE)
        values[part] = _standardise(given[:, order[part]]).T
    genes = Genes(names, values, np.asarray(values.any(axis=1)), *ends)
    _check(genes)
    return genes


def _standardise(columns: np.ndarray) -> np.ndarray:
    rare = min(RARELY_SEEN, (len(columns) - 1) // 2)
    usual = np.median(columns[: 2 * rare + 1], axis=0)
    centred = centre(columns)
    return centred.values * (((columns != usual).sum(axis=0) > rare) / centred.lengths)


def _check(genes: Genes) -> None:
    regulators, targets = (each[genes.usable[each]] for each in (genes.regulators, genes.targets))
    for role, left in ("regulator", regulators), ("target", targets):
        if not len(left):
            raise InputError(
                f"Every {role} is flat, or seen in only one or two samples, so there is nothing "
                "to rank. Check the input."
            )
    if len(np.union1d(regulators, targets)) < 2:
        raise InputError(
            f"{quoted(genes.names[targets])} is the only regulator and the only target that "
            "varies, and an edge needs two genes. Name more."
        )
    listed = np.union1d(genes.regulators, genes.targets)
    if len(unusable := genes.names[listed[~genes.usable[listed]]]):
        warn(
            f"{count(len(unusable), 'gene is', 'genes are')} flat, or seen in only one or two "
            f"samples, which is no evidence for an edge: {quoted(unusable)}."
        )
    if (samples := genes.values.shape[1]) < FEW_SAMPLES:
        warn(
            f"In {samples} samples many genes rise and fall together by chance, so even the best "
            "edges are guesses. Add samples."
        )
