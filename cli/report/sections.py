"""Which figures and tables a run gets, and what their captions say."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...common.messages import count
from ...common.results.result import Result
from .choice import draw_descent, draw_iterations, draw_validation, searched
from .coefficients import MOST_ROWS, draw_bars, draw_heat_map, strongest_block
from .evidence import LEVEL, draw_intervals
from .network_sections import graph_parts, network_parts, ranking_parts
from .parts import Listing, Part, Picture, Section
from .style import number

MOST_INTERVALS = 25
PENALTIES = {"mrce": ("lambda2", "lambda1"), "grace": ("lambda1", "lambda_l", "lambda2")}


def build_sections(result: Result) -> list[Section]:
    sections = [
        Section("Network", network_parts(result)),
        Section("Ranking", ranking_parts(result)),
        Section("Inference", _inference_parts(result)),
        Section("Graph", graph_parts(result)),
        Section("Model choice", _choice_parts(result)),
        Section("Coefficients", _coefficient_parts(result)),
    ]
    return [section for section in sections if section.parts]


def _choice_parts(result: Result) -> list[Part]:
    if result.method == "renet":
        if _is_flat(result.trace["criterion"]):
            return ["Every fit that was tried had the same criterion, so there was no choice."]
        figure = draw_iterations(result.trace, result.options["criterion"])
        caption = "Each iteration refits with weights from the last. The least criterion is chosen."
        return [Picture("trace", figure, caption)]
    if result.method == "glse":
        return _search_parts(result)
    parts = [_validation(result.trace, PENALTIES[result.method], "trace")]
    if "iterations" in result.tables and not _is_flat(result.iterations["objective"]):
        titles = {"objective": "objective", "nonzero": "non-zero coefficients"}
        figure = draw_descent(result.iterations, "iteration", titles)
        caption = "The final fit, which alternates between coefficients and the precision matrix."
        parts.append(Picture("iterations", figure, caption))
    return parts


def _is_flat(values: pd.Series) -> bool:
    return bool(np.allclose(values, values.iloc[0], rtol=1e-7, atol=0))


def _search_parts(result: Result) -> list[Part]:
    parts: list[Part] = []
    if "penalties" in result.tables:
        sweep = result.penalties.rename(columns={"cv_error": "criterion"})
        parts.append(_validation(sweep, ["penalty"], "penalties"))
    if len(result.trace) == 1:
        fixed = result.options.get("fixed_graph")
        return [*parts, "The graph was given." if fixed else "The search made no move."]
    score = result.options["score"]
    titles = {"criterion": f"criterion ({score})", "edges": "edges of the graph"}
    if score != "rss":
        titles = {"criterion": titles["criterion"], "rss": "residual sum of squares"}
    caption = "The search for the graph, in which each step adds or deletes one edge."
    return [*parts, Picture("trace", draw_descent(result.trace, "step", titles), caption)]


def _validation(trace: pd.DataFrame, names: Sequence[str], name: str) -> Part:
    penalties = searched(trace, names)
    if not penalties:
        return "Each penalty had one value, so nothing was cross-validated."
    chosen = trace[trace["selected"]].iloc[0]
    held = [f"{penalty} {number(chosen[penalty])}" for penalty in penalties[1:]]
    caption = f"Cross-validated error at {count(len(trace), 'grid point')}."
    if held:
        third = f", at {held[1]}" if len(held) > 1 else ""
        caption += f" Left: the surface{third}; lighter is better. Right: its row at {held[0]}."
    return Picture(name, draw_validation(trace, penalties), caption)


def _coefficient_parts(result: Result) -> list[Part]:
    edges = result.edges
    if edges.empty:
        return []
    if len(result.responses) == 1:
        shown = edges.head(MOST_ROWS)
        caption = f"The {len(shown)} strongest of {len(edges):,}" * (len(shown) < len(edges))
        caption = f"{caption or 'The'} non-zero coefficients."
        return [Picture("coefficients", draw_bars(shown), caption)]
    block = strongest_block(result)
    roles = ("regulator", "target") if result.method == "renet" else ("predictor", "response")
    caption = "All the non-zero coefficients, on standardised data."
    if block.count().sum() < len(edges):
        caption = (
            f"Coefficients on standardised data, for {len(block):,} of "
            f"{count(len(result.predictors), roles[0])} and {block.shape[1]:,} of "
            f"{count(len(result.responses), roles[1])}: those with most strength in all."
        )
    return [Picture("coefficients", draw_heat_map(block, roles), caption)]


def _inference_parts(result: Result) -> list[Part]:
    if "inference" not in result.tables:
        return []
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
    rows, title, caveat = _intervals(result, table.head(MOST_INTERVALS))
    parts: list[Part] = [
        Picture("inference", draw_intervals(rows, title), f"{shown} {caveat}"),
        Listing("inference", table, "Estimates are in the data's units."),
    ]
    if "groups" in result.tables:
        parts.append(Listing("groups", result.groups, "Gene sets, each tested by its best gene."))
    return parts


def _intervals(result: Result, rows: pd.DataFrame) -> tuple[pd.DataFrame, str, str]:
    """The rows with a centre and two ends, what those are, and what they leave out."""
    if "lower" in rows:
        title = f"estimate, with its {100 * result.options['level']:g}% bootstrap interval"
        ignored = not (result.options["bootstrap_search"] or result.options["fixed_graph"])
        caveat = "The intervals ignore that the graph was chosen on these data." * ignored
        return rows.assign(centre=rows["estimate"]), title, caveat
    if "debiased" in rows:
        centre, error, name = rows["debiased"], rows["standard_error"], "debiased estimate"
        caveat = "The test also allows for a bound on the remaining bias, which the bars do not."
    else:
        centre, error, name = rows["estimate"], rows["se_formula"], "estimate"
        caveat = "These standard errors are poor with few samples; --bootstrap gives intervals."
    ends = rows.assign(centre=centre, lower=centre - error, upper=centre + error)
    return ends, f"{name} \N{PLUS-MINUS SIGN} one standard error", caveat
