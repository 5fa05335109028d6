"""Which edges of a network the page holds, and how they travel to its script."""

from base64 import b64encode
from typing import Any

import numpy as np
import pandas as pd

from ....common.results.networks import importance_column

WHOLE_UP_TO = 10_000  # edges; above it, floats may travel in single precision
# Of the room, at most so much goes to each kind of edge. The strongest of all take the rest.
BEST_REGULATORS, BEST_TARGETS, KNOWN = 0.45, 0.15, 0.25
ENDS = ("source", "target")


def encode_edges(edges: pd.DataFrame, genes: pd.Index, most_bytes: int) -> dict[str, Any]:
    """Columns of numbers, strongest first, with the edges from a gene to itself at the end."""
    measure = importance_column(edges)
    ends = {end: genes.get_indexer(edges[end]) for end in ENDS}
    table = edges.dropna(axis=1, how="all").assign(**ends)
    own = ends["source"] == ends["target"]
    table = table.iloc[np.lexsort((-table[measure].abs(), own))]
    table = table.assign(rank=np.arange(1, len(table) + 1)).reset_index(drop=True)
    kinds = {name: _narrowest(cells.to_numpy()) for name, cells in table.items()}
    kept = _kept(table, most_bytes // sum(kind.itemsize for kind in kinds.values()))
    return {
        "measure": measure,
        "total": len(table),
        "held": int(kept.sum()),
        "between": int((~own).sum()),
        "leftOutFrom": None if kept.all() else float(table.loc[~kept, measure].abs().max()),
        "degrees": {
            end: _packed(np.bincount(ends[end][~own], minlength=len(genes))) for end in ENDS
        },
        "columns": {name: _packed(table[name].to_numpy()[kept], kinds[name]) for name in table},
    }


def _kept(table: pd.DataFrame, most: int) -> np.ndarray:
    """The strongest edges alone would leave most genes without any."""
    if len(table) <= most:
        return np.ones(len(table), bool)
    kept = np.zeros(len(table), bool)
    for end, share in ("target", BEST_REGULATORS), ("source", BEST_TARGETS):
        places = table.groupby(end).cumcount().to_numpy()
        kept[places.argsort(kind="stable")[: int(share * most)]] = True
    if "in_prior" in table:
        kept[np.flatnonzero(table["in_prior"] & ~kept)[: int(KNOWN * most)]] = True
    kept[np.flatnonzero(~kept)[: most - kept.sum()]] = True
    return kept


def _narrowest(cells: np.ndarray) -> np.dtype:
    if cells.dtype.kind in "iu":
        fitting = (kind for kind in ("i1", "i2") if np.abs(cells).max() <= np.iinfo(kind).max)
        return np.dtype(next(fitting, "i4"))
    if cells.dtype.kind == "f" and len(cells) > WHOLE_UP_TO:
        sizes = np.abs(cells[np.isfinite(cells) & (cells != 0)])
        if ((sizes > 1e-37) & (sizes < 1e37)).all():
            return np.dtype("f4")
    return cells.dtype


def _packed(cells: np.ndarray, kind: np.dtype | None = None) -> dict[str, str]:
    kind = _narrowest(cells) if kind is None else kind
    content = b64encode(cells.astype(kind.newbyteorder("<")).tobytes()).decode()
    return {"type": kind.name, "bytes": content}
