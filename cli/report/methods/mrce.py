from ....common.messages import count
from ....common.results.result import Result
from .. import findings, sections
from ..figures.evidence import draw_descent
from ..parts import EdgeList, Findings, MethodReport, Part, Picture, Sections
from ..sections import FITTED, RESPONSE, is_flat

NO_EDGES = "The penalty on the coefficients, --lambda2, sets all of them to zero."
GRAPH = "Partial correlations among the responses' errors: what the predictors leave over."


def _findings(result: Result) -> Findings:
    edges = result.edges
    found = [
        f"{count(len(edges), 'edge leads', 'edges lead')} from {edges['source'].nunique():,} of "
        f"{count(len(result.predictors), 'predictor')} to {edges['target'].nunique():,} of "
        f"{count(len(result.responses), 'response')}.",
        *findings.best_edges(edges),
        *findings.hubs(edges, "responses"),
    ]
    if pairs := len(result.graph):
        found.append(
            f"{count(pairs, 'pair')} of responses vary together beyond what the predictors explain."
        )
    held_out = findings.held_out(result, "a list of penalties, or none, gives one")
    return Findings(found, [held_out, f"Single edges are not tested. {findings.SELECTION}"])


def _sections(result: Result) -> Sections:
    caveat = " They come from --omega, not from the data." if result.options.get("omega") else ""
    graph = EdgeList("graph", "Responses' graph", GRAPH + caveat)
    return {
        "Explore": sections.explorer_parts(result, FITTED, graph),
        "Network": sections.network_parts(result, NO_EDGES),
        "Graph": sections.graph_parts(result.graph, lambda name, hub: RESPONSE, graph.meaning),
        "Model choice": _choice_parts(result),
        "Coefficients": sections.coefficient_parts(result),
    }


def _choice_parts(result: Result) -> list[Part]:
    trace = result.trace
    if "fitted" in trace:  # a point that was not fitted has not failed
        trace = trace.assign(converged=trace["converged"] | ~trace["fitted"])
    parts = [sections.validation_part(trace, ("lambda2", "lambda1"), "trace")]
    if "iterations" in result.tables and not is_flat(result.iterations["objective"]):
        titles = {"objective": "objective", "nonzero": "non-zero coefficients"}
        figure = draw_descent(result.iterations, "iteration", titles)
        caption = "The final fit, which alternates between coefficients and the precision matrix."
        parts.append(Picture("iterations", figure, caption))
    return parts


REPORT = MethodReport(
    "Multivariate regression with covariance estimation",
    "Which predictors explain which responses, and how the responses' errors are linked.",
    sections.model_sizes,
    _findings,
    _sections,
)
