"""``--top-variable``: only the genes of largest variance are kept, and the regulators."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..dataset import RawData
from ..messages import count, note
from ..reading.options import ReadOptions
from .cells import gene_sums
from .centring import groups_of

NAME = "top_variable"


def learn(data: RawData, options: ReadOptions) -> dict[str, Any] | None:
    if not options.top_variable or options.top_variable >= len(data.genes):
        return None
    if options.center_by is None:
        spread = _variances(data)
    else:  # the variance that centring leaves
        groups = groups_of(data, options.center_by).values()
        spread = np.sum([len(rows) * _variances(data.take_samples(rows)) for rows in groups], 0)
    top = set(np.argsort(-spread, kind="stable")[: options.top_variable].tolist())
    return {"genes": [g for k, g in enumerate(data.genes) if k in top or g in data.regulators]}


def apply(data: RawData, options: ReadOptions, learnt: dict[str, Any]) -> RawData:
    kept = set(learnt["genes"])
    top = options.top_variable or len(kept)
    besides = f", and {count(len(kept) - top, 'further regulator')}" * (len(kept) > top)
    note(f"{data.label}: kept the {top:,} most variable of {len(data.genes):,} genes{besides}.")
    return replace(data.only_genes(kept), least_variable=frozenset(data.genes) - kept)


def _variances(data: RawData) -> np.ndarray:
    if not data.is_sparse:
        return data.by_gene().values.var(axis=0)
    samples = len(data.names)
    return (samples * gene_sums(data, np.square) - gene_sums(data) ** 2) / samples**2
