from ....common.messages import count
from ....common.results.networks import between_genes, strongest_lags
from ....common.results.result import Result
from .. import findings, sections
from ..figures.evidence import RANKING_LEVEL, draw_iterations
from ..figures.network import NodeKind
from ..figures.style import MUTED
from ..parts import EdgeList, Findings, MethodReport, Part, Picture, Sections
from ..sections import FITTED, Q_MEANS, by_regulation, is_flat

NO_EDGES = (
    "No regulator improves the criterion. More samples, a list of --regulators or a lower "
    "--gamma may find some; --rank scores the candidates that fell short."
)
NO_RANKING = "no other gene adds to what a target's earlier values explain."
WHEN = {0: "in the same sample, which shows no direction", 1: "one time point later"}
GENE = NodeKind("gene", MUTED)
MUTUAL = "The graph joins the pairs of genes that each chose the other."
RANKED = f"{Q_MEANS} Frequency is the share of the resamples that selected the edge."
FRAGILE = " A fragile edge rests on a few pairs of samples."


def _sizes(result: Result) -> dict[str, int | str]:
    links = len(between_genes(result.edges))
    sizes = {
        "edges between genes": links,
        "from a gene to itself": len(result.edges) - links or None,
        "regulators offered": result.regulators_offered,
        "targets": len(result.responses),
    }
    return {name: size for name, size in sizes.items() if size is not None}


def _when(result: Result) -> str:
    return WHEN.get(result.lags, f"up to {result.lags} time points later")


def _findings(result: Result) -> Findings:
    links = between_genes(result.edges)
    pairs = strongest_lags(links)
    found = ["In the fitted model, no gene helps to predict another."]
    if len(links):
        found = [
            f"The fitted model has {count(len(links), 'edge')} from "
            f"{count(links['source'].nunique(), 'gene')} to {links['target'].nunique():,} of "
            f"{count(len(result.responses), 'target')}. Each source helps to predict its target "
            f"{_when(result)}.",
            *findings.best_edges(pairs),
            *findings.hubs(pairs, "targets"),
        ]
    return Findings(found, [_significance(result), findings.ASSOCIATION])


def _significance(result: Result) -> str:
    ranking = result.tables.get("ranking")
    if ranking is None or not result.selected.get("permutations", 1):
        remedy = " --rank, with permutations, gives each a q-value." if result.lags else ""
        return f"The edges are not tested, and with few samples many are chance.{remedy}"
    passing = ranking[ranking["q_value"] <= RANKING_LEVEL]
    if passing.empty:
        return "No ranked edge stands out from those of rearranged data, so all are guesses."
    fragile = int(passing["fragile"].sum()) if "fragile" in passing else 0
    share = f", of which {count(fragile, 'is', 'are')} fragile.{FRAGILE}" if fragile else "."
    return (
        f"{count(len(passing), 'ranked edge has', 'ranked edges have')} a q-value up to "
        f"{RANKING_LEVEL}{share} {Q_MEANS}"
    )


def _sections(result: Result) -> Sections:
    ends = f"a regulator to a gene that it predicts {_when(result)}"
    graph, lags = result.tables.get("graph"), (min(result.lags, 1),)
    ranked = RANKED + FRAGILE * ("fragile" in result.tables.get("ranking", ()))
    return {
        "Explore": sections.explorer_parts(
            result,
            EdgeList("ranking", "Ranked edges", ranked, lags, ("q_value", RANKING_LEVEL)),
            FITTED._replace(lags=lags, roles=("regulator", "target")),
            EdgeList("graph", "Mutual pairs", MUTUAL),
        ),
        "Network": sections.network_parts(result, NO_EDGES, ends, "targets", by_regulation),
        "Graph": [] if graph is None else sections.graph_parts(graph, lambda *_: GENE, MUTUAL),
        "Ranking": sections.ranking_parts(result, NO_RANKING),
        "Model choice": _choice_parts(result),
        "Coefficients": sections.coefficient_parts(result, ("regulator", "target")),
    }


def _choice_parts(result: Result) -> list[Part]:
    if is_flat(result.trace["criterion"]):
        return ["Every fit that was tried had the same criterion, so there was no choice."]
    figure = draw_iterations(result.trace, result.options["criterion"])
    caption = "Each iteration refits with weights from the last. The least criterion is chosen."
    return [Picture("trace", figure, caption)]


REPORT = MethodReport(
    "Recursive elastic net", "Which genes predict which.", _sizes, _findings, _sections
)
