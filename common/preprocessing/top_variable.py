"""``--top-variable``: only the genes of largest variance are kept."""

from typing import Any

import numpy as np

from ..dataset import RawData
from ..messages import note
from ..reading.options import ReadOptions

NAME = "top_variable"


def learn(data: RawData, options: ReadOptions) -> dict[str, Any] | None:
    if not options.top_variable or options.top_variable >= len(data.genes):
        return None
    order = np.argsort(-data.by_gene().values.var(axis=0), kind="stable")
    return {"genes": [data.genes[column] for column in np.sort(order[: options.top_variable])]}


def apply(data: RawData, options: ReadOptions, learnt: dict[str, Any]) -> RawData:
    kept = set(learnt["genes"])
    note(f"{data.label}: kept the {len(kept):,} most variable of {len(data.genes):,} genes.")
    return data.take_genes([column for column, gene in enumerate(data.genes) if gene in kept])
