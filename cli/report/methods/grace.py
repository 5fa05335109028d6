"""The report of a grace run."""

from ....common.results.result import Result
from ..network_sections import by_coefficient, graph_parts, network_parts
from ..parts import Listing, MethodReport, Part, Sections
from ..sections import coefficient_parts, error_bars, inference_parts, model_sizes, validation_part

NO_EDGES = "The lasso penalty, --lambda1, sets every coefficient to zero."
GRAPH = "The edges of the known network among the selected genes."
PENALTIES = ("lambda1", "lambda_l", "lambda2")


def _sections(result: Result) -> Sections:
    return {
        "Network": network_parts(result, NO_EDGES),
        "Inference": _inference_parts(result),
        "Graph": graph_parts(result.graph, by_coefficient(result.edges), GRAPH),
        "Model choice": _choice_parts(result),
        "Coefficients": coefficient_parts(result) + _meaning(result),
    }


def _choice_parts(result: Result) -> list[Part]:
    trace = result.trace
    parts = [validation_part(trace, PENALTIES, "trace")]
    if len(trace) > 1 and result.options.get("family", "gaussian") != "gaussian":
        parts.append("The error is the held-out deviance, per sample.")
    if "fitted" in trace and (skipped := int((~trace["fitted"]).sum())):
        parts.append(f"{skipped:,} points are blank: their paths had fallen clearly behind.")
    return parts


def _meaning(result: Result) -> list[Part]:
    family = result.options.get("family")
    if result.edges.empty or family not in ("binomial", "cox"):
        return []
    if family == "cox":
        return ["Coefficients are log hazard ratios: a positive one means earlier events."]
    return [f"Coefficients are log odds ratios for '{result.selected['positive']}'."]


def _inference_parts(result: Result) -> list[Part]:
    if "inference" not in result.tables:
        return []
    table = result.inference
    intervals, title = error_bars(table["debiased"], table["standard_error"], "debiased estimate")
    caveat = "The test also allows for a bound on the remaining bias, which the bars do not."
    parts = inference_parts(result, intervals, title, caveat)
    if "groups" in result.tables:
        parts.append(Listing("groups", result.groups, "Gene sets, each tested by its best gene."))
    return parts


REPORT = MethodReport(
    "Network-constrained regression",
    "Which genes explain a response, given a known network that links them.",
    model_sizes,
    _sections,
)
