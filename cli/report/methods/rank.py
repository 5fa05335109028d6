import numpy as np

from ....common.messages import count
from ....common.results.result import Result
from ....regulons.ranking.replication import CUT
from ....regulons.ranking.tables import LIKELY, headline, hubs
from .. import findings
from ..figures.coefficients import MOST_ROWS, alike_together, draw_activities, draw_hubs
from ..figures.evidence import draw_precision_recall, draw_ranking
from ..parts import EdgeList, Findings, Listing, MethodReport, Part, Picture, Sections
from ..sections import best_edges_picture, explorer_parts

MOST_SAMPLES = 600
SCORES = (
    "A score puts the edges of this run in the order in which to test them. It is not a "
    "probability, and no cut-off separates true edges from false."
)
REPLICATION = (
    "Replication says how often edges this high in the ranking repeat between halves of the "
    f"samples. From {CUT} up an edge is reproducible, which does not show that it is regulation."
)
PROBABILITIES = "A score is the probability that a network like the prior would hold the edge."
ORDER_ONLY = (
    "The scores give an order. They suppose that a target has some regulator in the prior, so "
    "with a prior of few genes or regulators they are far too high."
)
KNOWN_EDGES = (
    "An edge of the prior is scored as if it were unknown. A positive sign means that the target "
    "follows the regulator's activity: if the prior has no signs, a repressor's targets do too."
)
EFFECTS = "An effect of a perturbation need not be an edge: many are indirect."
WITHOUT_PRIOR = (
    "Expect most edges to be false, even near the top: two targets of one regulator also score "
    "well. Known edges are found far more often than by chance in bacteria, and barely so in "
    "yeast, plants and animals. A known network, given as --prior, helps most."
)
NO_DIRECTION = (
    "Every gene was offered as a regulator, so an arrow may as well point the other way. List the "
    "transcription factors with --regulators."
)
HUB_COLUMNS = (
    "hub_score is the size of a regulator's scores, relative to the average regulator's. best_for "
    "counts the genes for which it is the best candidate."
)
PRIOR_COLUMNS = (
    " measured says whether it is in the data itself. prior_aupr is how well its known targets "
    "were recovered, and supported whether that was clearly better than chance."
)
SCREEN_COLUMNS = (
    " own_change is how far a perturbed regulator's own transcript moved: a knock-down near 0 may "
    "have failed."
)
TRACE = "Each kind of evidence counts times its factor."
DELAYS = " Lagged evidence gains with delayed_share: the genes that follow another with a delay."


def _sizes(result: Result) -> dict[str, int | str]:
    sizes = {"regulators": len(result.predictors), "targets": len(result.responses)}
    return {"ranked edges": len(result.ranking), **sizes}


def _reproducible(result: Result) -> int | None:
    """None where it was not measured."""
    return result.selected.get("reproducible_edges")


def _findings(result: Result) -> Findings:
    ranking = result.ranking
    size = (
        f"The ranking has {count(len(ranking), 'candidate edge')} from "
        f"{count(len(result.predictors), 'regulator')} to {count(len(result.responses), 'gene')}."
    )
    found, trust = (_with_prior if "in_prior" in ranking else _without_prior)(result)
    if "labels_used" in result.selected:
        used = "count as evidence" if result.selected["labels_used"] else "added no evidence"
        perturbed = count(result.selected["perturbed_genes"], "regulator")
        found.append(f"The perturbations of {perturbed} {used}.")
    return Findings([size, *found], trust + [EFFECTS] * result.selected.get("labels_used", False))


def _without_prior(result: Result) -> Findings:
    repeating, reason = _reproducible(result), result.selected.get("no_replication")
    found = findings.best_edges(headline(result), "best")
    found += findings.most(hubs(result), "reproducible targets")
    trust = [SCORES]
    if repeating is None:
        why = f", as {reason}" if reason else ""
        trust.append(f"How well edges repeat was not measured{why}. No cut or hub is suggested.")
    elif repeating:
        found.insert(0, f"{count(repeating, 'edge is', 'edges are')} reproducible.")
        trust.append(REPLICATION)
    else:
        found.append(
            "No edge repeats between halves of the samples, so even the best may be noise."
        )
    if not result.selected.get("labels_used"):
        trust.append(WITHOUT_PRIOR)
        if set(result.predictors) >= set(result.responses) and not _lags(result)[-1]:
            trust.append(NO_DIRECTION)
    return Findings(found, trust)


def _with_prior(result: Result) -> Findings:
    new, selected = headline(result), result.selected
    found = findings.best_edges(new, "best of the new edges")
    found += findings.most(hubs(result), "new targets")
    if selected.get("probabilities"):
        likely = count(int((new["score"] > LIKELY).sum()), "edge")
        found.insert(0, f"The prior lacks {likely} with a score above {LIKELY}.")
    if (result.regulators["supported"] == "untested").any():
        found.append("This summary leaves out the regulators with too few known targets to test.")
    verdicts = result.regulators["supported"].value_counts()
    supported, doubted = (int(verdicts.get(word, 0)) for word in ("yes", "no"))
    trust = [
        "The run hid known genes in turn, and tried to recover their regulators. It reached an "
        f"AUPR of {selected['prior_aupr']:.2f}, where 1 is perfect. Guessing the largest "
        f"regulators, without any expression data, reaches {selected['baseline_aupr']:.2f}.",
        f"The data support the known targets of {supported:,} of the "
        f"{count(supported + doubted, 'regulator')} with enough of them to test.",
        f"The prior covers {count(selected['known_genes'], 'gene')}. {_prior_scores(result)}",
        findings.ASSOCIATION,
    ]
    return Findings(found, trust)


def _prior_scores(result: Result) -> str:
    return PROBABILITIES if result.selected.get("probabilities") else ORDER_ONLY


def _edge_list(result: Result) -> EdgeList:
    top = result.ranking.head(len(result.responses))  # as many edges as there are targets
    meaning, cut = SCORES, ("score", top["score"].min())
    if "in_prior" in result.ranking:
        meaning, cut = f"{_prior_scores(result)} {KNOWN_EDGES}", ("score", LIKELY)
    elif _reproducible(result) is not None:
        meaning, cut = f"{SCORES} {REPLICATION}", ("replication", CUT)
    return EdgeList("ranking", "Ranking", meaning, _lags(result), cut)


def _lags(result: Result) -> tuple[int, ...]:
    return {"lagged": (1,), "both": (0, 1)}.get(result.selected["evidence"], (0,))


def _sections(result: Result) -> Sections:
    columns = HUB_COLUMNS + PRIOR_COLUMNS * ("in_prior" in result.ranking)
    columns += SCREEN_COLUMNS * ("own_change" in result.regulators)
    trace = TRACE + DELAYS if result.trace["delayed_share"].notna().any() else TRACE
    return {
        "Explore": explorer_parts(result, _edge_list(result)),
        "Self-check": _check_parts(result),
        "Activities": activity_parts(result),
        "Ranking": _ranking_parts(result),
        "Regulators": [*_hub_pictures(result), Listing("regulators", result.regulators, columns)],
        "Evidence": [Listing("trace", result.trace, trace)],
    }


def _ranking_parts(result: Result) -> list[Part]:
    ranking = result.ranking
    if ranking.empty:
        return ["The ranking is empty: the data hold no evidence for any edge."]
    best, which = headline(result), "The reproducible edges."
    if _reproducible(result) is None:
        best, which = best.head(len(result.responses)), "The top of the ranking."
    if "in_prior" in ranking:
        which = "The best edges that the prior lacks, of regulators that could be tested."
    drawn = [best_edges_picture(best, which, hubs(result))] if len(best) else []
    return [*drawn, Picture("ranking", draw_ranking(ranking, replication=CUT), "Down the ranking.")]


def _check_parts(result: Result) -> list[Part]:
    if "precision_recall" not in result.tables:
        return []
    figure = draw_precision_recall(result.precision_recall, result.selected["chance_aupr"])
    caption = (
        "How well the prior's edges are recovered for genes that were held out. Recall is the "
        "share of those edges found so far, and precision the share of the finds that are right. "
        "The expression data add only what lies above the line of regulon size."
    )
    return [Picture("precision_recall", figure, caption)]


def activity_parts(result: Result) -> list[Part]:
    if "activities" not in result.tables:
        return []
    table = result.activities.set_index("sample")
    if table.empty:
        return ["No regulator has enough known targets in the data for an activity."]
    shown = table[table.std().nlargest(MOST_ROWS).index]
    caption = "An activity says how far a regulator's known targets are up or down in a sample."
    if shown.shape[1] < table.shape[1]:
        caption += f" These are the {MOST_ROWS} of {table.shape[1]:,} regulators that vary most."
    if len(table) > MOST_SAMPLES:
        shown = shown.iloc[np.random.default_rng(0).permutation(len(table))[:MOST_SAMPLES]]
        shown = shown.iloc[alike_together(shown.to_numpy())]
        caption += f" The samples are drawn at random from {len(table):,}, and grouped by likeness."
    else:
        caption += " The samples are in the order of the data."
    return [Picture("activities", draw_activities(shown), caption)]


def _hub_pictures(result: Result) -> list[Part]:
    edges, which = headline(result), "reproducible targets"
    if "in_prior" in edges:
        edges, which = edges[edges["score"] > LIKELY], f"new targets that score above {LIKELY}"
    edges = edges[edges["source"].isin(hubs(result).index)]
    caption = f"The regulators with most {which}."
    return [Picture("hubs", draw_hubs(edges, "targets"), caption)] if len(edges) else []


REPORT = MethodReport(
    "Ranked edges", "Which edges to test, from any table.", _sizes, _findings, _sections
)
