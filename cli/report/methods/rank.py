"""The report of a rank run."""

from ....common.results.result import Result
from ..figures.coefficients import draw_hubs
from ..figures.evidence import draw_precision_recall, draw_ranking
from ..network_sections import best_edges_picture
from ..parts import Listing, MethodReport, Part, Picture, Sections

SCORES = (
    "A score puts the edges of this run in the order in which to test them. Genes with a common "
    "regulator also score well, so it is no proof."
)
PROBABILITIES = (
    "A score is the probability that a network like the prior would hold the edge. A known edge "
    "(in_prior) is scored without its own label."
)
TRACE = (
    "Each kind of evidence counts times its factor. Lagged evidence gains weight with "
    "delayed_share, the share of the genes that follow another with a delay."
)


def _sizes(result: Result) -> dict[str, int | str]:
    return {
        "ranked edges": len(result.ranking),
        "regulators": len(result.predictors),
        "targets": len(result.responses),
    }


def _sections(result: Result) -> Sections:
    hubs = "hub_score is the root mean square of a regulator's scores, relative to the average."
    return {
        "Ranking": _ranking_parts(result),
        "Self-check": _check_parts(result),
        "Regulators": [*_hub_pictures(result), Listing("regulators", result.regulators, hubs)],
        "Evidence": [Listing("trace", result.trace, TRACE)],
    }


def _ranking_parts(result: Result) -> list[Part]:
    ranking = result.ranking
    if ranking.empty:
        return ["The ranking is empty: the data hold no evidence for any edge."]
    return [
        best_edges_picture(ranking.head(len(result.responses)), "The top of the ranking."),
        Picture("ranking", draw_ranking(ranking), "Scores down the ranking."),
        Listing("ranking", ranking, PROBABILITIES if "in_prior" in ranking else SCORES),
    ]


def _check_parts(result: Result) -> list[Part]:
    if "precision_recall" not in result.tables:
        return []
    figure = draw_precision_recall(result.precision_recall, result.selected["chance_aupr"])
    caption = (
        "How well the prior's edges are recovered for genes that were held out. The expression "
        "data add only what lies above the line of regulon size."
    )
    return [Picture("precision_recall", figure, caption)]


def _hub_pictures(result: Result) -> list[Part]:
    best = result.ranking.head(len(result.responses))
    caption = f"The regulators with most targets among the best {len(best):,} edges."
    return [Picture("hubs", draw_hubs(best, "targets"), caption)] if len(best) else []


REPORT = MethodReport("Ranked edges", "Which edges to test, from any table.", _sizes, _sections)
