"""Expression data, as it was read and as it is once preprocessed."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .blocks import Blocks

_GENES_IN_CACHE = 512

Learnt = dict[str, dict[str, Any]]
"""What each preprocessing step learnt, under the step's name. A run stores it as JSON."""


@dataclass(frozen=True, eq=False, repr=False)
class Dataset:
    """Clean expression data, in the order of its file."""

    values: pd.DataFrame
    """Samples by genes: finite float64, with distinct names as text on both axes."""
    samples: pd.DataFrame
    """One row per sample: ``time`` and ``series`` where they are known, then other annotations."""
    links: pd.DataFrame | None = None
    """From a linked sample sheet: ``earlier`` and ``later`` sample, and the time ``step``."""
    named: bool = True
    """Whether the samples came with names. If not, they are numbered and match by position."""
    source: str = "the data"
    """What messages call this data."""
    decisions: Mapping[str, Any] = field(default_factory=dict)
    """How it was read: format, encoding, separator, orientation, columns left out and so on."""
    learnt: Learnt = field(default_factory=dict)
    filled: Mapping[str, list[str]] = field(default_factory=dict)
    """For each gene that had gaps, the samples in which it was filled."""
    least_variable: frozenset[str] = frozenset()
    """The genes that ``top_variable`` dropped."""
    other_names: Mapping[str, str] = field(default_factory=dict)
    """For each gene that the file calls by two names, the one that is not in use."""
    blocks: Blocks | None = None
    """Many cells stay here for a method that asks for it, and ``values`` then has only its axes."""
    # What ``read`` leaves for the fit:
    responses: "Dataset | None" = None
    """The response, if it was set apart."""
    side_options: Mapping[str, Any] = field(default_factory=dict)
    """The reading options that also apply to gene lists and networks."""
    unfilled: "Unfilled | None" = None

    def take(self, rows: np.ndarray) -> np.ndarray:
        return self.values.to_numpy()[rows] if self.blocks is None else self.blocks[rows].toarray()

    def __repr__(self) -> str:
        samples, genes = self.values.shape
        return f"<Dataset of {samples:,} samples x {genes:,} genes from {self.source}>"


class Link(NamedTuple):
    earlier: str
    later: str
    step: float


@dataclass(frozen=True, eq=False)
class RawData:
    """Data whose layout is known, but which may still have missing values and repeated names."""

    label: str
    values: Any  # samples x genes: an array, or the Blocks of single cells
    genes: list[str]
    names: list[str]
    named: bool
    annotations: dict[str, list[str]] = field(default_factory=dict)
    origins: dict[str, str] = field(default_factory=dict)  # of annotations from another file
    time: np.ndarray | None = None
    series: list[str] | None = None
    blocks: np.ndarray | None = None  # the number of blank lines above each sample
    links: list[Link] | None = None
    decisions: dict[str, Any] = field(default_factory=dict)
    learnt: Learnt = field(default_factory=dict)
    filled: Mapping[str, list[str]] = field(default_factory=dict)
    identifiers: list[str] | None = None  # of genes that have been given other names
    files: list[str] | None = None  # of each sample, where tables were joined
    regulators: frozenset[str] = frozenset()  # genes to keep however little they vary
    least_variable: frozenset[str] = frozenset()
    other_names: Mapping[str, str] = field(default_factory=dict)  # of genes, such as symbols
    unchosen: Mapping[int, str] = field(default_factory=dict)  # what --where left out, by place

    @property
    def is_sparse(self) -> bool:
        return not isinstance(self.values, np.ndarray)

    def decided(self, **decisions: Any) -> "RawData":
        return replace(self, decisions=self.decisions | decisions)

    def by_gene(self) -> "RawData":
        """In one memory order, so that sums round alike whichever way round the file was."""
        if self.is_sparse or self.values.flags.f_contiguous:
            return self
        ordered = np.empty(self.values.shape, order="F")
        for start in range(0, len(self.genes), _GENES_IN_CACHE):
            genes = slice(start, start + _GENES_IN_CACHE)
            ordered[:, genes] = self.values[:, genes]
        return replace(self, values=ordered)

    def take_genes(self, columns: Sequence[int] | np.ndarray) -> "RawData":
        if np.array_equal(columns, np.arange(len(self.genes))):
            return self
        genes = [self.genes[column] for column in columns]
        identifiers = self.identifiers and [self.identifiers[column] for column in columns]
        return replace(self, values=self.values[:, columns], genes=genes, identifiers=identifiers)

    def only_genes(self, genes: Iterable[str]) -> "RawData":
        wanted = set(genes)
        return self.take_genes([column for column, gene in enumerate(self.genes) if gene in wanted])

    def take_samples(self, rows: Sequence[int]) -> "RawData":
        if list(rows) == list(range(len(self.names))):
            return self

        def take(texts: list[str]) -> list[str]:
            return [texts[row] for row in rows]

        kept = set(take(self.names))
        return replace(
            self,
            values=self.values[rows],
            names=take(self.names),
            annotations={key: take(texts) for key, texts in self.annotations.items()},
            time=None if self.time is None else self.time[rows],
            series=self.series and take(self.series),
            files=self.files and take(self.files),
            blocks=None if self.blocks is None else self.blocks[rows],
            links=self.links and [link for link in self.links if kept.issuperset(link[:2])],
        )


class Unfilled(NamedTuple):
    """The stage before filling and centring, for a fit that must leave samples out."""

    data: RawData
    sums: pd.Series  # of each gene of the Dataset, which show whether it has been edited since


def positions_by_key(keys: Sequence[Any]) -> dict[Any, list[int]]:
    """Where each distinct key occurs, in order of first appearance."""
    positions: dict[Any, list[int]] = {}
    for position, key in enumerate(keys):
        positions.setdefault(key, []).append(position)
    return positions


def natural(name: str) -> tuple[str, str]:
    """A key that puts s2 before s10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name), name


def natural_order(names: Iterable[object]) -> np.ndarray:
    """The positions of samples by name. What is dealt or drawn so does not depend on their rows."""
    keys = [natural(str(name)) for name in names]
    return np.array(sorted(range(len(keys)), key=keys.__getitem__), np.intp)
