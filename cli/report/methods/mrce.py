"""The report of an mrce run."""

from ....common.results.result import Result
from ..figures.choice import draw_descent
from ..network_sections import RESPONSE, graph_parts, network_parts
from ..parts import MethodReport, Part, Picture, Sections
from ..sections import coefficient_parts, is_flat, model_sizes, validation_part

NO_EDGES = "The penalty on the coefficients, --lambda2, sets all of them to zero."
GRAPH = "Partial correlations among the responses' errors: what the predictors leave over."


def _sections(result: Result) -> Sections:
    caveat = " They come from --omega, not from the data." if result.options.get("omega") else ""
    return {
        "Network": network_parts(result, NO_EDGES),
        "Graph": graph_parts(result.graph, lambda name, hub: RESPONSE, GRAPH, caveat),
        "Model choice": _choice_parts(result),
        "Coefficients": coefficient_parts(result),
    }


def _choice_parts(result: Result) -> list[Part]:
    trace = result.trace
    if "fitted" in trace:  # a point that was not fitted has not failed
        trace = trace.assign(converged=trace["converged"] | ~trace["fitted"])
    parts = [validation_part(trace, ("lambda2", "lambda1"), "trace")]
    if "iterations" in result.tables and not is_flat(result.iterations["objective"]):
        titles = {"objective": "objective", "nonzero": "non-zero coefficients"}
        figure = draw_descent(result.iterations, "iteration", titles)
        caption = "The final fit, which alternates between coefficients and the precision matrix."
        parts.append(Picture("iterations", figure, caption))
    return parts


REPORT = MethodReport(
    "Multivariate regression with covariance estimation",
    "Which predictors explain which responses, and how the responses' errors are linked.",
    model_sizes,
    _sections,
)
