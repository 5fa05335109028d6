import pandas as pd

from ....common.messages import count
from ....common.results.result import Result
from .. import findings, sections
from ..figures.evidence import draw_descent
from ..parts import EdgeList, Findings, MethodReport, Part, Picture, Sections
from ..sections import FITTED, by_coefficient

GRAPH = "The predictors' graph, with their partial correlations as weights."


def _findings(result: Result) -> Findings:
    found = [
        f"The effect of each of {count(len(result.predictors), 'predictor')} on "
        f"{findings.listed([*result.responses])} was estimated, allowing for the others.",
        *findings.strongest_predictors(result.edges),
    ]
    if findings.is_tested(result):
        found = [*findings.significant(result), found[0]]
    trust = [
        "glse selects no genes: a predictor has an estimate whether it matters or not.",
        findings.tested(result, "--bootstrap 1000 does that"),
        findings.held_out(result, "--folds 5 gives one"),
    ]
    return Findings(found, trust)


def _sections(result: Result) -> Sections:
    by_rss = result.options["score"] == "rss" and not result.options["fixed_graph"]
    caveat = " With --score rss it is a device of the fit, not a finding." if by_rss else ""
    graph = EdgeList("graph", "Predictors' graph", GRAPH + caveat)
    return {
        "Explore": sections.explorer_parts(result, FITTED, graph),
        "Network": sections.network_parts(result, "No predictor varies with the response."),
        "Inference": _inference_parts(result),
        "Graph": sections.graph_parts(result.graph, by_coefficient(result.edges), graph.meaning),
        "Model choice": _search_parts(result),
        "Coefficients": sections.coefficient_parts(result),
    }


def _inference_parts(result: Result) -> list[Part]:
    if "inference" not in result.tables:
        return []
    table, options = result.inference, result.options
    if "lower" in table:
        intervals = pd.DataFrame({"centre": table["estimate"], **table[["lower", "upper"]]})
        title = f"estimate, with its {100 * options['level']:g}% bootstrap interval"
        ignored = not (options["bootstrap_search"] or options["fixed_graph"])
        caveat = "The intervals ignore that the graph was chosen on these data." if ignored else ""
        return sections.inference_parts(result, intervals, title, caveat)
    caveat = "These standard errors are poor with few samples; --bootstrap gives intervals."
    bars = sections.error_bars(table["estimate"], table["se_formula"], "estimate")
    return sections.inference_parts(result, *bars, caveat)


def _search_parts(result: Result) -> list[Part]:
    parts: list[Part] = []
    if "penalties" in result.tables:
        sweep = result.penalties.rename(columns={"cv_error": "criterion"})
        parts.append(sections.validation_part(sweep, ["penalty"], "penalties"))
    if len(result.trace) == 1:
        fixed = result.options.get("fixed_graph")
        return [*parts, "The graph was given." if fixed else "The search made no move."]
    score = result.options["score"]
    titles = {"criterion": f"criterion ({score})", "edges": "edges of the graph"}
    if score != "rss":
        titles = {"criterion": titles["criterion"], "rss": "residual sum of squares"}
    caption = "The search for the graph, in which each step adds or deletes one edge."
    return [*parts, Picture("trace", draw_descent(result.trace, "step", titles), caption)]


REPORT = MethodReport(
    "Graphical least squares",
    "The effect of every predictor on one response.",
    sections.model_sizes,
    _findings,
    _sections,
)
