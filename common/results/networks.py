"""The networks in a result: choosing their edges, and handing them to networkx."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..checks import check_choice
from ..errors import InputError
from ..lazy import import_extra

TABLES = ("edges", "ranking", "graph")
_MADE_BY = {
    "edges": "its network is the ranking",
    "ranking": "rank and renet --rank make one",
    "graph": "glse, mrce, grace and renet --lags 0 make one",
}


def default_table(tables: Mapping[str, pd.DataFrame]) -> str:
    return "edges" if "edges" in tables else "ranking"


def network_table(tables: Mapping[str, pd.DataFrame], name: str) -> pd.DataFrame:
    """One of the edge lists among the tables of a run: a row for each pair, strongest first."""
    check_choice("--table", name, TABLES)
    if name not in tables:
        raise InputError(f"This run has no {name}; {_MADE_BY[name]}.")
    order = np.argsort(-importances(tables[name]).to_numpy(float), kind="stable")
    return strongest_lags(tables[name].iloc[order].reset_index(drop=True))


def genes_with_edges(*tables: pd.DataFrame) -> set[str]:
    ends = (edges[end].unique().tolist() for edges in tables for end in ("source", "target"))
    return {name for names in ends for name in names}


def importance_column(edges: pd.DataFrame) -> str:
    """Its size orders any of the edge lists."""
    return next(name for name in ("score", "strength", "weight") if name in edges)


def importances(edges: pd.DataFrame) -> pd.Series:
    return edges[importance_column(edges)].abs()


def strongest_lags(edges: pd.DataFrame) -> pd.DataFrame:
    """Of edges that come strongest first, each pair's first."""
    return edges.drop_duplicates(["source", "target"]) if "lag" in edges else edges


def graph_table(
    names: pd.Index, sources: np.ndarray, targets: np.ndarray, weights: np.ndarray
) -> pd.DataFrame:
    """Undirected edges between numbered genes, strongest first; ties keep their order."""
    order = np.argsort(-np.abs(weights), kind="stable")
    ends = {"source": names[sources[order]], "target": names[targets[order]]}
    return pd.DataFrame({**ends, "weight": weights[order]})


def is_directed(table: str) -> bool:
    return table != "graph"


def between_genes(edges: pd.DataFrame) -> pd.DataFrame:
    """Leave out the edges from a gene to itself."""
    return edges[edges["source"] != edges["target"]]


def signs(edges: pd.DataFrame) -> pd.Series:
    """1 or -1 for each row of any of the edge lists."""
    return (edges["sign" if "sign" in edges else "weight"] >= 0) * 2 - 1


def edge_records(edges: pd.DataFrame) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """Source, target and the other cells as plain Python values, less the empty ones."""
    columns = edges.columns.drop(["source", "target"]).tolist()
    rows = zip(*(edges[name].tolist() for name in ("source", "target", *columns)), strict=True)
    for source, target, *cells in rows:
        named = zip(columns, cells, strict=True)
        yield source, target, {name: cell for name, cell in named if not pd.isna(cell)}


def to_networkx(edges: pd.DataFrame, directed: bool) -> Any:
    networkx = import_extra("networkx", "plot", "to_networkx")
    graph = networkx.DiGraph() if directed else networkx.Graph()
    graph.add_edges_from(edge_records(edges))
    return graph
