"""The report of a renet run."""

from functools import partial

from ....common.results.result import Result
from ..figures.choice import draw_iterations
from ..figures.network import NodeKind
from ..figures.style import MUTED
from ..network_sections import by_regulation, graph_parts, network_parts, ranking_parts
from ..parts import MethodReport, Part, Picture, Sections
from ..sections import coefficient_parts, is_flat, model_sizes

NO_EDGES = (
    "No regulator improves the criterion. More samples, a list of --regulators or a lower "
    "--gamma may find some; --rank scores the candidates that fell short."
)
WHEN = {0: "in the same sample, which shows no direction", 1: "one time point later"}
GENE = NodeKind("gene", MUTED)
MUTUAL = "The graph joins the pairs of genes that each chose the other."


def _sections(result: Result) -> Sections:
    when = WHEN.get(result._lags, f"up to {result._lags} time points later")
    ends, graph = f"a regulator to a gene that it predicts {when}", result.tables.get("graph")
    return {
        "Network": network_parts(result, NO_EDGES, ends, "targets", by_regulation),
        "Graph": [] if graph is None else graph_parts(graph, lambda *_: GENE, MUTUAL),
        "Ranking": ranking_parts(
            result,
            when_empty="no other gene adds to what a target's own past explains.",
            columns="Frequency is the share of the resamples that selected the edge.",
        ),
        "Model choice": _choice_parts(result),
        "Coefficients": coefficient_parts(result, ("regulator", "target")),
    }


def _choice_parts(result: Result) -> list[Part]:
    if is_flat(result.trace["criterion"]):
        return ["Every fit that was tried had the same criterion, so there was no choice."]
    figure = draw_iterations(result.trace, result.options["criterion"])
    caption = "Each iteration refits with weights from the last. The least criterion is chosen."
    return [Picture("trace", figure, caption)]


REPORT = MethodReport(
    "Recursive elastic net",
    "Which genes predict which.",
    partial(model_sizes, sources="regulators offered", targets="targets"),
    _sections,
)
