"""The sections that show a network: the fitted edges, the ranking and the undirected graph."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ...common.messages import count
from ...common.results.networks import between_genes
from ...common.results.result import Result
from .coefficients import draw_hubs
from .evidence import RANKING_LEVEL, draw_ranking
from .excerpt import HUB_DEGREE, HUBS, MOST_NODES, degrees, excerpt
from .network import Kind, Network, draw_network, draw_star
from .parts import Listing, Part, Picture
from .style import FAINT, INK, MUTED, NEGATIVE, POSITIVE, short

MOST_SPOKES = 24
HUB, REGULATOR, TARGET = Kind("hub", INK), Kind("regulator", MUTED), Kind("target only", FAINT)
PREDICTOR, RESPONSE = Kind("predictor", MUTED), Kind("response", FAINT, "s")
RAISING, LOWERING = Kind("coefficient > 0", POSITIVE, "^"), Kind("coefficient < 0", NEGATIVE, "v")

WHEN_EMPTY = {
    "renet": "No regulator improves the criterion. More samples, a list of --regulators or a lower "
    "--gamma may find some; --rank scores the candidates that fell short.",
    "glse": "No predictor varies with the response.",
    "mrce": "The penalty on the coefficients, --lambda2, sets all of them to zero.",
    "grace": "The lasso penalty, --lambda1, sets every coefficient to zero.",
}
GRAPHS = {
    "glse": "The predictors' graph, with their partial correlations as weights.",
    "mrce": "Partial correlations among the responses' errors: what the predictors leave over.",
    "grace": "The edges of the known network among the selected genes.",
}


def network_parts(result: Result) -> list[Part]:
    edges = result.edges
    if edges.empty:
        return [f"The network is empty. {WHEN_EMPTY[result.method]}"]
    links = between_genes(edges)
    parts: list[Part] = []
    if links.empty:
        parts.append("Every edge leads from a gene to itself, so there is no network to draw.")
    else:
        parts.append(_fitted_picture(result, links))
    if (degrees(links, directed=True) >= HUB_DEGREE).any():
        counted = "targets" if result.method == "renet" else "responses"
        caption = f"The hubs: the sources with most {counted} in the whole network."
        parts.append(Picture("hubs", draw_hubs(links, counted), caption))
    caption = (
        "Weight is the coefficient in the data's units; strength is its size on standardised data."
    )
    return [*parts, Listing("edges", edges, caption)]


def ranking_parts(result: Result) -> list[Part]:
    if "ranking" not in result.tables:
        return []
    ranking = result.ranking
    if ranking.empty:
        return ["The ranking is empty: no other gene adds to what a target's own past explains."]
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
        network = _network(passing, True, _by_regulation(passing))
        caption = f"The edges with a q-value up to {RANKING_LEVEL}. {_extent(network, passing)}"
        parts.append(Picture("ranked_network", draw_network(network), caption))
    caption = "Down the ranking. A q-value estimates the share of false edges in the list so far."
    if ranking["q_value"].isna().all():
        caption = "Scores down the ranking."
    parts.append(Picture("ranking", draw_ranking(ranking), caption))
    caption = "Frequency is the share of the resamples that selected the edge."
    return [*parts, Listing("ranking", ranking, caption)]


def graph_parts(result: Result) -> list[Part]:
    if "graph" not in result.tables:
        return []
    graph, meaning = result.graph, GRAPHS[result.method]
    if graph.empty:
        return [f"{meaning} This run has none."]
    options = result.options
    if options.get("score") == "rss" and not options["fixed_graph"]:
        meaning += " With --score rss it is a device of the fit, not a finding."
    if options.get("omega"):
        meaning += " They come from --omega, not from the data."
    network = _network(graph, False, _by_coefficient(result))
    picture = Picture("graph", draw_network(network), f"{meaning} {_extent(network, graph)}")
    return [picture, Listing("graph", graph, "These edges have no direction.")]


def _fitted_picture(result: Result, links: pd.DataFrame) -> Picture:
    responses = set(result.responses)
    if len(responses) == 1:
        drawn = links.head(MOST_SPOKES)
        figure = draw_star(drawn)
        extent = f"The {len(drawn)} strongest of {len(links):,} are drawn."
        extent *= len(drawn) < len(links)
    else:
        classify = _by_regulation(links) if result.method == "renet" else _by_role(responses)
        network = _network(links, True, classify)
        figure, extent = draw_network(network), _extent(network, links)
    meaning = "a predictor to a response"
    if result.method == "renet":
        meaning = "a regulator to a gene that it predicts one time point later"
    caption = f"Edges lead from {meaning}; thicker ones are stronger. {extent}"
    if own := len(result.edges) - len(links):
        caption += f" Left out: {count(own, 'edge')} from a gene to itself."
    return Picture("network", figure, caption)


Classifier = Callable[[str, bool], Kind]
"""The kind of a node, from its name and whether it is a hub."""


def _by_regulation(edges: pd.DataFrame) -> Classifier:
    sources = set(edges["source"])
    return lambda name, hub: HUB if hub else REGULATOR if name in sources else TARGET


def _by_role(responses: set[str]) -> Classifier:
    return lambda name, hub: RESPONSE if name in responses else PREDICTOR


def _by_coefficient(result: Result) -> Classifier:
    if result.method == "mrce":
        return lambda name, hub: RESPONSE
    weights = dict(zip(result.edges["source"], result.edges["weight"], strict=True))
    kinds = {name: RAISING if weight > 0 else LOWERING for name, weight in weights.items()}
    return lambda name, hub: kinds.get(name, Kind("coefficient 0", FAINT))


def _network(edges: pd.DataFrame, directed: bool, classify: Classifier) -> Network:
    counts = degrees(edges, directed)
    hubs = counts.index[counts >= HUB_DEGREE][:HUBS]
    # Long names need more room, and so fewer nodes.
    letters = np.mean([len(short(name)) for name in edges["target"].head(MOST_NODES)])
    drawn = excerpt(edges, directed, int(MOST_NODES * min(1, np.sqrt(8 / letters))))
    names = pd.unique(drawn[["source", "target"]].to_numpy().ravel())
    order = counts.reindex(names, fill_value=0).sort_values(ascending=False, kind="stable").index
    kinds = {name: classify(name, name in hubs) for name in order}
    return Network(drawn, directed, kinds, counts, frozenset(hubs))


def _extent(network: Network, edges: pd.DataFrame) -> str:
    if len(network.edges) == len(edges):
        return f"All {len(edges):,} are drawn." if len(edges) > 1 else ""
    hubs = "the strongest of each top hub, then " if network.hubs else ""
    return f"{len(network.edges):,} of {len(edges):,} are drawn: {hubs}the strongest overall."
