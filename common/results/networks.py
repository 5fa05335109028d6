"""The networks in a result: choosing their edges, and handing them to networkx."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from ..checks import check_choice
from ..errors import InputError
from ..lazy import import_extra
from .result import Result

TABLES = ("edges", "ranking", "graph")
_MADE_BY = {"ranking": "renet --rank makes one", "graph": "glse, mrce and grace make one"}


def network_table(result: Result, table: str) -> pd.DataFrame:
    """One of the edge lists of a run. Each comes strongest first."""
    check_choice("--table", table, TABLES)
    if table not in result.tables:
        raise InputError(f"This run of {result.method} has no {table}; {_MADE_BY[table]}.")
    return result.tables[table]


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


def to_networkx(result: Result, table: str = "edges") -> Any:
    """A ``DiGraph``, or a ``Graph`` for ``graph``, of the genes that have an edge."""
    edges = network_table(result, table)
    networkx = import_extra("networkx", "plot", "to_networkx")
    graph = networkx.DiGraph() if is_directed(table) else networkx.Graph()
    graph.add_edges_from(edge_records(edges))
    return graph
