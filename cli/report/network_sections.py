"""The sections that show a network: the fitted edges, the ranking and the undirected graph."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ...common.messages import count
from ...common.results.network_files import node_names
from ...common.results.networks import between_genes, strongest_lags
from ...common.results.result import Result
from .figures.coefficients import draw_hubs
from .figures.evidence import RANKING_LEVEL, draw_ranking
from .figures.excerpt import HUB_DEGREE, HUBS, MOST_NODES, degrees, excerpt
from .figures.network import DrawnNetwork, NodeKind, draw_network, draw_star
from .figures.style import FAINT, INK, MUTED, NEGATIVE, POSITIVE, short_name
from .parts import EdgeList, Explorer, Part, Picture

MOST_SPOKES = 24
FITTED = EdgeList(
    "edges",
    "Fitted model",
    "An edge is a coefficient of the model. Weight is in the data's units, and strength is its "
    "size on standardised data. It allows for the other genes, so it may differ from the plot.",
    roles=("predictor", "response"),
)
HUB, REGULATOR, TARGET = (
    NodeKind("hub", INK),
    NodeKind("regulator", MUTED),
    NodeKind("target only", FAINT),
)
PREDICTOR, RESPONSE = NodeKind("predictor", MUTED), NodeKind("response", FAINT, "s")
RAISING, LOWERING = (
    NodeKind("coefficient > 0", POSITIVE, "^"),
    NodeKind("coefficient < 0", NEGATIVE, "v"),
)

Classifier = Callable[[str, bool], NodeKind]
"""The kind of a node, from its name and whether it is a hub."""


def by_regulation(edges: pd.DataFrame) -> Classifier:
    sources = set(edges["source"])
    return lambda name, hub: HUB if hub else REGULATOR if name in sources else TARGET


def by_coefficient(edges: pd.DataFrame) -> Classifier:
    weights = dict(zip(edges["source"], edges["weight"], strict=True))
    kinds = {name: RAISING if weight > 0 else LOWERING for name, weight in weights.items()}
    return lambda name, hub: kinds.get(name, NodeKind("coefficient 0", FAINT))


def _by_role(responses: set[str]) -> Classifier:
    return lambda name, hub: RESPONSE if name in responses else PREDICTOR


def explorer_parts(result: Result, *lists: EdgeList, coding: str = "") -> list[Part]:
    """With those of the lists for which the run has an edge."""
    held = [each for each in lists if len(result.tables.get(each.name, ()))]
    return [Explorer(held, coding)] if held else []


def network_parts(
    result: Result,
    when_empty: str,
    edge_ends: str = "a predictor to a response",
    targets: str = "responses",
    classifier: Callable[[pd.DataFrame], Classifier] | None = None,
) -> list[Part]:
    """The fitted edges. Without a ``classifier``, nodes are predictors or responses."""
    edges = result.edges
    if edges.empty:
        return [f"The network is empty. {when_empty}"]
    links = between_genes(strongest_lags(edges))
    parts: list[Part] = []
    if links.empty:
        parts.append("Every edge leads from a gene to itself, so there is no network to draw.")
    else:
        classify = classifier(links) if classifier else _by_role(set(result.responses))
        parts.append(_fitted_picture(result, links, classify, edge_ends))
    if (degrees(links, directed=True) >= HUB_DEGREE).any():
        caption = f"The hubs: the sources with most {targets} in the whole network."
        parts.append(Picture("hubs", draw_hubs(links, targets), caption))
    return parts


def ranking_parts(result: Result, when_empty: str) -> list[Part]:
    if "ranking" not in result.tables:
        return []
    ranking = result.ranking
    if ranking.empty:
        return [f"The ranking is empty: {when_empty}"]
    passing = between_genes(ranking[ranking["q_value"] <= RANKING_LEVEL])
    parts: list[Part] = []
    if ranking["q_value"].isna().all():
        parts.append("The ranking has no q-values, as it was made with --permutations 0.")
    elif passing.empty:
        parts.append(
            f"No edge has a q-value up to {RANKING_LEVEL}; the least is "
            f"{ranking['q_value'].min():.2g}. Treat even the best edges as guesses."
        )
    else:
        parts.append(
            best_edges_picture(passing, f"The edges with a q-value up to {RANKING_LEVEL}.")
        )
    caption = "Down the ranking. A q-value estimates the share of false edges in the list so far."
    if ranking["q_value"].isna().all():
        caption = "Scores down the ranking."
    return [*parts, Picture("ranking", draw_ranking(ranking), caption)]


def best_edges_picture(edges: pd.DataFrame, which: str) -> Picture:
    network = _drawn_network(edges, True, by_regulation(edges))
    caption = f"{which} {_how_many_drawn(network, edges)}"
    return Picture("ranked_network", draw_network(network), caption)


def graph_parts(graph: pd.DataFrame, classify: Classifier, meaning: str) -> list[Part]:
    if graph.empty:
        return [f"{meaning} This run has none."]
    network = _drawn_network(graph, False, classify)
    caption = f"{meaning} {_how_many_drawn(network, graph)}"
    return [Picture("graph", draw_network(network), caption)]


def _fitted_picture(
    result: Result, links: pd.DataFrame, classify: Classifier, edge_ends: str
) -> Picture:
    if len(result.responses) == 1:
        drawn = links.head(MOST_SPOKES)
        figure = draw_star(drawn)
        how_many = f"The {len(drawn)} strongest of {len(links):,} are drawn."
        how_many *= len(drawn) < len(links)
    else:
        network = _drawn_network(links, True, classify)
        figure, how_many = draw_network(network), _how_many_drawn(network, links)
    caption = f"Edges lead from {edge_ends}; thicker ones are stronger. {how_many}"
    if own := len(result.edges) - len(between_genes(result.edges)):
        caption += f" Left out: {count(own, 'edge')} from a gene to itself."
    if result._lags > 1:
        caption += " Each pair is drawn at its strongest lag."
    return Picture("network", figure, caption)


def _drawn_network(edges: pd.DataFrame, directed: bool, classify: Classifier) -> DrawnNetwork:
    counts = degrees(edges, directed)
    hubs = counts.index[counts >= HUB_DEGREE][:HUBS]
    # Long names need more room, and so fewer nodes.
    letters = np.mean([len(short_name(name)) for name in edges["target"].head(MOST_NODES)])
    drawn = excerpt(edges, directed, int(MOST_NODES * min(1, np.sqrt(8 / letters))))
    names = node_names(drawn)
    order = counts.reindex(names, fill_value=0).sort_values(ascending=False, kind="stable").index
    kinds = {name: classify(name, name in hubs) for name in order}
    return DrawnNetwork(drawn, directed, kinds, counts, frozenset(hubs))


def _how_many_drawn(network: DrawnNetwork, edges: pd.DataFrame) -> str:
    if len(network.edges) == len(edges):
        return f"All {len(edges):,} are drawn." if len(edges) > 1 else ""
    hubs = "the strongest of each top hub, then " if network.hubs else ""
    return f"{len(network.edges):,} of {len(edges):,} edges are drawn: {hubs}the strongest overall."
