"""The sections that methods share: validation, coefficients, inference and the networks."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...common.messages import count
from ...common.results.networks import between_genes, node_names, strongest_lags
from ...common.results.result import Result
from .figures import evidence, network
from .figures.coefficients import MOST_ROWS, draw_bars, draw_heat_map, draw_hubs, strongest_block
from .figures.evidence import LEVEL, RANKING_LEVEL, draw_ranking
from .figures.network import HUB_DEGREE, HUBS, MOST_NODES, NodeKind, degrees
from .figures.style import FAINT, INK, MUTED, NEGATIVE, POSITIVE, number, short_name
from .findings import is_tested
from .parts import EdgeList, Explorer, Listing, Part, Picture

MOST_INTERVALS = 25

MOST_SPOKES = 24
FITTED = EdgeList(
    "edges",
    "Fitted model",
    "An edge is a coefficient of the model. Weight is in the data's units, and strength is its "
    "size on standardised data. It allows for the other genes, so it may differ from the plot.",
    cut=("q_value", LEVEL),
    roles=("predictor", "response"),
)
Q_MEANS = (
    "A q-value is the share of edges that would score as well if the courses were unrelated. It "
    "does not bound indirect edges, nor those from a hidden common cause."
)
HUB, REGULATOR = NodeKind("hub", INK), NodeKind("regulator", MUTED)
TARGET = NodeKind("target only", FAINT)
PREDICTOR, RESPONSE = NodeKind("predictor", MUTED), NodeKind("response", FAINT, "s")
RAISING = NodeKind("coefficient > 0", POSITIVE, "^")
LOWERING = NodeKind("coefficient < 0", NEGATIVE, "v")

Classifier = Callable[[str, bool], NodeKind]
"""The kind of a node, from its name and whether it is a hub."""


def model_sizes(result: Result) -> dict[str, int | str]:
    sizes: dict[str, int | str] = {"edges": len(result.edges), "predictors": len(result.predictors)}
    if len(result.responses) == 1:
        return sizes | {"response": result.responses[0]}
    return sizes | {"responses": len(result.responses)}


def is_flat(values: pd.Series) -> bool:
    return bool(np.allclose(values, values.iloc[0], rtol=1e-7, atol=0))


def validation_part(trace: pd.DataFrame, columns: Sequence[str], name: str) -> Part:
    """The cross-validated error over the penalties in ``columns``, as the figure ``name``."""
    penalties = evidence.searched_penalties(trace, columns)
    if not penalties:
        return "Each penalty had one value, so nothing was cross-validated."
    chosen = trace[trace["selected"]].iloc[0]
    held = [f"{penalty} {number(chosen[penalty])}" for penalty in penalties[1:]]
    caption = f"Cross-validated error at {count(len(trace), 'grid point')}."
    if held:
        third = f", at {held[1]}" if len(held) > 1 else ""
        caption += f" Left: the surface{third}; lighter is better. Right: its row at {held[0]}."
    return Picture(name, evidence.draw_validation(trace, penalties), caption)


def coefficient_parts(
    result: Result, roles: tuple[str, str] = ("predictor", "response")
) -> list[Part]:
    edges = strongest_lags(result.edges)
    if edges.empty:
        return []
    if len(result.responses) == 1:
        shown = edges.head(MOST_ROWS)
        which = f"{len(shown)} strongest of {len(edges):,} " if len(shown) < len(edges) else ""
        return [Picture("coefficients", draw_bars(shown), f"The {which}non-zero coefficients.")]
    block = strongest_block(edges, result.responses)
    caption = "All the non-zero coefficients, on standardised data."
    if block.count().sum() < len(edges):
        caption = (
            f"Coefficients on standardised data, for {len(block):,} of "
            f"{count(len(result.predictors), roles[0])} and {block.shape[1]:,} of "
            f"{count(len(result.responses), roles[1])}: those with most strength in all."
        )
    if len(edges) < len(result.edges):
        caption += " Each pair is shown at its strongest lag."
    return [Picture("coefficients", draw_heat_map(block, roles), caption)]


def inference_parts(result: Result, intervals: pd.DataFrame, title: str, caveat: str) -> list[Part]:
    """``intervals`` has centre, lower and upper for each row of the inference table."""
    table = result.inference
    if "p_value" in table:
        table = table.sort_values("p_value", kind="stable")
        passing = int((table["q_value"] <= LEVEL).sum())
        verdict = f"{passing:,} of {count(len(table), 'predictor')} with a q-value up to {LEVEL}."
        shown = f"{verdict} Those with the least p-values are drawn."
    else:
        order = pd.Index(result.edges["source"]).get_indexer(table["predictor"])
        table = table.iloc[(order % (len(table) + 1)).argsort(kind="stable")]  # absent ones last
        shown = "The strongest predictors."
    rows = table.head(MOST_INTERVALS).assign(**intervals)
    picture = Picture("inference", evidence.draw_intervals(rows, title), f"{shown} {caveat}")
    return [picture, Listing("inference", table, "Estimates are in the data's units.")]


def error_bars(centre: pd.Series, error: pd.Series, name: str) -> tuple[pd.DataFrame, str]:
    intervals = pd.DataFrame({"centre": centre, "lower": centre - error, "upper": centre + error})
    return intervals, f"{name} \N{PLUS-MINUS SIGN} one standard error"


def by_regulation(edges: pd.DataFrame) -> Classifier:
    sources = set(edges["source"])
    return lambda name, hub: HUB if hub else REGULATOR if name in sources else TARGET


def by_coefficient(edges: pd.DataFrame) -> Classifier:
    weights = dict(zip(edges["source"], edges["weight"], strict=True))
    kinds = {name: RAISING if weight > 0 else LOWERING for name, weight in weights.items()}
    return lambda name, hub: kinds.get(name, NodeKind("coefficient 0", FAINT))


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
        roles = dict.fromkeys(result.responses, RESPONSE)
        classify = classifier(links) if classifier else lambda name, _: roles.get(name, PREDICTOR)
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
    caption = f"Down the ranking. {Q_MEANS}"
    if ranking["q_value"].isna().all():
        verdict: Part = "The ranking has no q-values, as it was made with --permutations 0."
        caption = "Scores down the ranking."
    elif passing.empty:
        verdict = (
            f"No edge has a q-value up to {RANKING_LEVEL}; the least is "
            f"{ranking['q_value'].min():.2g}. Treat even the best edges as guesses."
        )
    else:
        verdict = best_edges_picture(passing, f"The edges with a q-value up to {RANKING_LEVEL}.")
    return [verdict, Picture("ranking", draw_ranking(ranking, q_value=RANKING_LEVEL), caption)]


def best_edges_picture(edges: pd.DataFrame, which: str, hubs: pd.Series | None = None) -> Picture:
    """``hubs`` counts their targets, where not every busy gene deserves the name."""
    figure, how_many = _draw(edges, True, by_regulation(edges), hubs)
    return Picture("ranked_network", figure, f"{which} {how_many}")


def graph_parts(graph: pd.DataFrame, classify: Classifier, meaning: str) -> list[Part]:
    if graph.empty:
        return [f"{meaning} This run has none."]
    figure, how_many = _draw(graph, False, classify)
    return [Picture("graph", figure, f"{meaning} {how_many}")]


def _draw(
    edges: pd.DataFrame,
    directed: bool,
    classify: Classifier,
    counts: pd.Series | None = None,
    total: int = 0,
) -> tuple[Figure, str]:
    """The figure, and a sentence on how many edges it has of their ``total``, if that is more."""
    counts = degrees(edges, directed) if counts is None else counts
    hubs = counts.index[counts >= HUB_DEGREE][:HUBS]
    # Long names need more room, and so fewer nodes.
    letters = np.mean([len(short_name(name)) for name in edges["target"].head(MOST_NODES)])
    drawn = network.excerpt(edges, directed, hubs, int(MOST_NODES * min(1, np.sqrt(8 / letters))))
    names, total = node_names(drawn), max(total, len(edges))
    order = counts.reindex(names, fill_value=0).sort_values(ascending=False, kind="stable").index
    kinds = {name: classify(name, name in hubs) for name in order}
    figure = network.draw_network(drawn, directed, kinds, counts, frozenset(hubs))
    if len(drawn) == total:
        return figure, f"All {total:,} are drawn." if total > 1 else ""
    first = "the strongest of each top hub, then " if len(hubs) else ""
    return figure, f"{len(drawn):,} of {total:,} edges are drawn: {first}the strongest overall."


def _fitted_picture(
    result: Result, links: pd.DataFrame, classify: Classifier, edge_ends: str
) -> Picture:
    if len(result.responses) == 1:
        drawn = links.head(MOST_SPOKES)
        figure, how_many = network.draw_star(drawn), ""
        if len(drawn) < len(links):
            how_many = f"The {len(drawn)} strongest of {len(links):,} are drawn."
        if is_tested(result):
            how_many += " A strong edge need not be significant: see Inference."
    else:
        figure, how_many = _draw(links, True, classify, total=len(between_genes(result.edges)))
    caption = f"Edges lead from {edge_ends}; thicker ones are stronger. {how_many}"
    if own := len(result.edges) - len(between_genes(result.edges)):
        caption += f" Left out: {count(own, 'edge')} from a gene to itself."
    if result.lags > 1:
        caption += " Each pair is drawn at its strongest lag."
    return Picture("network", figure, caption)
