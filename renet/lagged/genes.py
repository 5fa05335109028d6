"""The genes in order of name, and the regulators that count as one."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...common.matrices.scaling import centre
from ...common.messages import count, quoted, warn
from ..problem import LaggedCourse

TWIN_DECIMALS = 10  # of standardised values


class GeneOrder(NamedTuple):
    """Genes are numbered by their columns. Twins differ at most in unit and offset."""

    by_name: np.ndarray  # all genes
    distinct: np.ndarray  # the regulators that vary, by name, with only the first of any twins
    places: np.ndarray  # (genes,) a gene's place in `distinct`, or its twin's; otherwise -1


def order_genes(genes: pd.Index, course: LaggedCourse) -> GeneOrder:
    keys = [(re.sub(r"\d+", lambda digits: digits[0].zfill(20), name), name) for name in genes]
    by_name = np.array(sorted(range(len(keys)), key=keys.__getitem__))  # G2 comes before G10
    regulators = by_name[np.isin(by_name, course.regulators)]
    levels = centre(np.vstack([course.earlier[:, lag] for lag in course.columns(regulators).T]))
    regulators = regulators[~levels.constant]
    rounded = np.rint((levels.values / levels.lengths).T[~levels.constant] * 10**TWIN_DECIMALS)
    groups = pd.factorize(np.array([row.tobytes() for row in rounded.astype(np.int64)], object))[0]
    places = np.full(len(genes), -1)
    places[regulators] = groups
    return GeneOrder(by_name, regulators[np.unique(groups, return_index=True)[1]], places)


def with_twins(places: np.ndarray, sources: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each edge once for every gene that its source stands for: the edge's number, and the gene."""
    genes = np.argsort(places, kind="stable")[np.count_nonzero(places < 0) :]
    sizes = np.bincount(places[genes])
    edges = np.repeat(np.arange(len(sources)), sizes[sources])
    shifts = np.cumsum(sizes)[sources] - np.cumsum(sizes[sources])
    return edges, genes[np.arange(len(edges)) + shifts[edges]]


def name_twins(genes: pd.Index, order: GeneOrder) -> None:
    regulators = order.by_name[order.places[order.by_name] >= 0]
    places = pd.Series(order.places[regulators], genes[regulators])
    twins = places[places.duplicated(keep=False)]
    if len(twins):
        groups = [" = ".join(group.index[:4]) for _, group in twins.groupby(twins)]
        warn(
            f"{count(len(twins), 'regulator')} have an identical twin: {quoted(groups)}. "
            "The ranking cannot tell twins apart, and gives each the same edges. "
            "Keep one of each in --regulators."
        )
