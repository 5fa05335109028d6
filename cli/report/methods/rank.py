"""The report of a rank run."""

import numpy as np
import pandas as pd

from ....common.messages import count
from ....common.results.result import Result
from .. import findings
from ..figures.coefficients import MOST_ROWS, alike_together, draw_activities, draw_hubs
from ..figures.evidence import draw_precision_recall, draw_ranking
from ..parts import EdgeList, Findings, Listing, MethodReport, Part, Picture, Sections
from ..sections import best_edges_picture, explorer_parts

LIKELY = 0.5
MOST_SAMPLES = 600
SCORES = (
    "A score puts the edges of this run in the order in which to test them. It is not a "
    "probability, and no cut-off separates true edges from false."
)
PROBABILITIES = (
    "A score is the probability that a network like the prior would hold the edge. An edge of the "
    "prior is scored as if it were unknown. A positive sign means that the target follows the "
    "regulator's activity: if the prior has no signs, a repressor's targets do that too."
)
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
TRACE = "Each kind of evidence counts times its factor."
DELAYS = " Lagged evidence gains with delayed_share: the genes that follow another with a delay."


def _sizes(result: Result) -> dict[str, int | str]:
    return {
        "ranked edges": len(result.ranking),
        "regulators": len(result.predictors),
        "targets": len(result.responses),
    }


def _top(result: Result) -> pd.DataFrame:
    """The best edges, as many as there are targets."""
    return result.ranking.head(len(result.responses))


def _findings(result: Result) -> Findings:
    ranking = result.ranking
    size = (
        f"The ranking has {count(len(ranking), 'candidate edge')} from "
        f"{count(len(result.predictors), 'regulator')} to {count(len(result.responses), 'gene')}."
    )
    if "in_prior" in ranking:
        return _findings_with_prior(result, size)
    best = _top(result)
    found = findings.best_edges(best, "best")
    found += findings.hubs(best, "targets", f" among the best {len(best):,} edges")
    trust = [SCORES, WITHOUT_PRIOR]
    if set(result.predictors) >= set(result.responses) and not _lags(result)[-1]:
        trust.append(NO_DIRECTION)
    return Findings([size, *found], trust)


def _findings_with_prior(result: Result, size: str) -> Findings:
    ranking, selected = result.ranking, result.selected
    new = ranking[~ranking["in_prior"]]
    likely = new[new["score"] > LIKELY]
    verb = "scores" if len(likely) == 1 else "score"
    found = [
        size,
        f"{count(len(likely), 'edge')} that the prior lacks {verb} above {LIKELY}.",
        *findings.best_edges(new, "best of the new edges"),
        *findings.hubs(likely, "new targets"),
    ]
    verdicts = result.regulators["supported"].value_counts()
    supported, doubted = (int(verdicts.get(word, 0)) for word in ("yes", "no"))
    trust = [
        "The run hid known genes in turn, and tried to recover their regulators. It reached an "
        f"AUPR of {selected['prior_aupr']:.2f}, where 1 is perfect. Guessing the largest "
        f"regulators, without any expression data, reaches {selected['baseline_aupr']:.2f}.",
        f"The data support the known targets of {supported:,} of the "
        f"{count(supported + doubted, 'regulator')} with enough of them to test.",
        f"The prior covers {count(selected['known_genes'], 'gene')}. A score supposes that its "
        "target, like those, has some regulator in the prior. If the prior has few regulators, "
        "most genes have none: the scores are then far too high, and give only an order.",
        findings.ASSOCIATION,
    ]
    return Findings(found, trust)


def _lags(result: Result) -> tuple[int, ...]:
    return {"lagged": (1,), "both": (0, 1)}.get(result.selected["evidence"], (0,))


def _sections(result: Result) -> Sections:
    with_prior, best = "in_prior" in result.ranking, _top(result)
    meaning, start = (PROBABILITIES, LIKELY) if with_prior else (SCORES, best["score"].min())
    columns = HUB_COLUMNS + PRIOR_COLUMNS if with_prior else HUB_COLUMNS
    trace = TRACE + DELAYS if result.trace["delayed_share"].notna().any() else TRACE
    return {
        "Explore": explorer_parts(
            result, EdgeList("ranking", "Ranking", meaning, _lags(result), ("score", start))
        ),
        "Self-check": _check_parts(result),
        "Activities": _activity_parts(result),
        "Ranking": _ranking_parts(result),
        "Regulators": [*_hub_pictures(result), Listing("regulators", result.regulators, columns)],
        "Evidence": [Listing("trace", result.trace, trace)],
    }


def _ranking_parts(result: Result) -> list[Part]:
    ranking = result.ranking
    if ranking.empty:
        return ["The ranking is empty: the data hold no evidence for any edge."]
    return [
        best_edges_picture(_top(result), "The top of the ranking."),
        Picture("ranking", draw_ranking(ranking), "Scores down the ranking."),
    ]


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


def _activity_parts(result: Result) -> list[Part]:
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
    best = _top(result)
    caption = f"The regulators with most targets among the best {len(best):,} edges."
    return [Picture("hubs", draw_hubs(best, "targets"), caption)] if len(best) else []


REPORT = MethodReport(
    "Ranked edges", "Which edges to test, from any table.", _sizes, _findings, _sections
)
