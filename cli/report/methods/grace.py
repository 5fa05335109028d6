from ....common.messages import count
from ....common.results.result import Result
from .. import findings, sections
from ..parts import EdgeList, Findings, Listing, MethodReport, Part, Sections
from ..sections import FITTED, by_coefficient, error_bars, inference_parts

NO_EDGES = "The lasso penalty, --lambda1, sets every coefficient to zero."
GRAPH = "The edges of the known network among the genes of the model."
PENALTIES = ("lambda1", "lambda_l", "lambda2")


def _findings(result: Result) -> Findings:
    genes, response = count(len(result.predictors), "gene"), findings.listed([*result.responses])
    found = [f"None of the {genes} was selected to explain {response}."]
    trust = [findings.held_out(result, "a list of penalties, or none, gives one")]
    if len(result.edges) and result.selected["lambda1"]:
        found = [f"{len(result.edges):,} of {genes} explain {response} in the model."]
        trust.append(findings.SELECTION)
    elif len(result.edges):
        found = [f"The model of {response} selects no genes: each has a coefficient."]
    if findings.is_tested(result):
        found = [*findings.significant(result), *found]
    else:
        found += findings.strongest_predictors(result.edges)
    found.append(_use_of_network(result))
    if result.options.get("family", "gaussian") == "gaussian":
        trust.append(findings.tested(result, "--test does that"))
    return Findings(found, trust)


def _use_of_network(result: Result) -> str:
    if result.selected["lambda_l"]:
        return f"The known network has {count(len(result.graph), 'edge')} among the model's genes."
    if result.trace["lambda_l"].any():
        return "The known network was not used, as it did not improve prediction."
    return "No known network was used, as lambda_l is 0."


def _coding(result: Result) -> str:
    if result.options.get("family") == "cox":
        return "Open circles are censored times."
    positive = result.selected.get("positive", "1")
    return "" if positive == "1" else f"1 is '{positive}'."


def _sections(result: Result) -> Sections:
    unused = "" if result.selected["lambda_l"] else " The fit did not use them."
    graph = EdgeList("graph", "Known network", GRAPH + unused)
    return {
        "Explore": sections.explorer_parts(result, FITTED, graph, coding=_coding(result)),
        "Network": sections.network_parts(result, NO_EDGES),
        "Inference": _inference_parts(result),
        "Graph": sections.graph_parts(result.graph, by_coefficient(result.edges), graph.meaning),
        "Model choice": _choice_parts(result),
        "Coefficients": sections.coefficient_parts(result) + _meaning(result),
    }


def _choice_parts(result: Result) -> list[Part]:
    trace = result.trace
    parts = [sections.validation_part(trace, PENALTIES, "trace")]
    if len(trace) > 1 and result.options.get("family", "gaussian") != "gaussian":
        parts.append("The error is the held-out deviance, per sample.")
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
    parts = inference_parts(result, intervals, title, caveat * findings.has_bias_bound(result))
    if "groups" in result.tables:
        parts.append(Listing("groups", result.groups, "Gene sets, each tested by its best gene."))
    return parts


REPORT = MethodReport(
    "Network-constrained regression",
    "Which genes explain a response, given a known network that links them.",
    sections.model_sizes,
    _findings,
    _sections,
)
