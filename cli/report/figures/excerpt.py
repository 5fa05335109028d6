"""Which edges of a large network are drawn."""

import pandas as pd

MOST_NODES = 90
MOST_EDGES = 110
HUBS = 6
HUB_DEGREE = 3  # the least that makes a hub
EDGES_PER_HUB = 8


def degrees(edges: pd.DataFrame, directed: bool) -> pd.Series:
    """Each gene's targets, or neighbours, counted; most first, then by their strongest edge."""
    ends = edges[["source"] if directed else ["source", "target"]].to_numpy().ravel()
    return pd.Series(ends).value_counts(sort=False).sort_values(ascending=False, kind="stable")


def excerpt(edges: pd.DataFrame, directed: bool, most_nodes: int = MOST_NODES) -> pd.DataFrame:
    """The strongest edges of the top hubs, then the strongest of all, for as long as they fit.

    The strongest edges alone would show a large network as unconnected pairs.
    """
    edges = edges.reset_index(drop=True)
    counts = degrees(edges, directed).head(HUBS)
    of_hubs: list[int] = []
    for hub in counts.index[counts >= HUB_DEGREE]:
        touches = (edges["source"] == hub) | ((edges["target"] == hub) & (not directed))
        of_hubs += edges.index[touches][:EDGES_PER_HUB].tolist()
    rows = list(dict.fromkeys([*of_hubs, *edges.index[:MOST_EDGES]]))[:MOST_EDGES]
    nodes: set[str] = set()
    for kept, row in enumerate(rows):
        nodes.update(edges.loc[row, ["source", "target"]])
        if len(nodes) > most_nodes:
            return edges.loc[sorted(rows[:kept])]
    return edges.loc[sorted(rows)]
