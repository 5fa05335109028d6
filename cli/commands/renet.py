from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from ...common.messages import count
from ...common.options import model
from ...common.reading.options import ReadOptions
from ...renet.options import Options
from ..options import CovariateColumns, Execution, Output, Regulators, Shard, argument
from ..run import STRONGEST_EDGES, start_run, strongest_edges
from ..terminal import Summary, aligned

if TYPE_CHECKING:
    import pandas as pd

    from ...common.dataset import Dataset
    from ...common.results.result import Result

LEVELS = (0.05, 0.1, 0.2)
Q_MEANS = (
    "q is the share of edges that would score as well if the courses were unrelated. It does not "
    "bound indirect edges, nor those from a hidden common cause."
)


@dataclass(frozen=True)
class GeneFiles:
    regulators: Regulators = None
    targets: Annotated[Path | None, model("Genes to explain.", "FILE", default="all")] = None
    prior: Annotated[Path | None, model("Known edges, to be favoured.", "FILE", common=True)] = None


def command(
    data: Annotated[Path, argument("DATA", "Expression data, usually with times.")],
    lists: GeneFiles,
    options: Options,
    reading: ReadOptions,
    output: Output,
    execution: Execution,
    covariates: CovariateColumns = None,
    shard: Shard = None,
) -> None:
    """Which genes drive which, from a time course.

    Fits a recursive elastic net to each gene, on the genes at earlier time points.

    Example: grnfit renet expression.csv --regulators tfs.txt -o out
    Example: grnfit renet expression.csv --time hours --series strain --rank -o out
    """
    from ...common.running.shards import ShardPosition

    position = None if shard is None else ShardPosition.parse(shard)
    with start_run(output, execution) as run:
        from ...common.loading.side_inputs import load_gene_inputs
        from ...renet.fitting import fit, fit_shard, write_shard

        inputs = load_gene_inputs(data, **asdict(lists), covariates=covariates, options=reading)
        keywords = asdict(options) | run.keywords
        if position is None:
            result = fit(**inputs._asdict(), **keywords)
            read = _describe_data(inputs.data, options.lags)
            run.finish(result, {"Read": read, **summarise(result)})
            return
        part = fit_shard(inputs, position, **keywords)
        read, targets = _describe_data(inputs.data, options.lags), len(part.summary.targets)
        own = len(position.range_of(targets))
        run.finish_shard(lambda to, _: write_shard(part, to), read, position, own, targets)


def summarise(result: "Result") -> Summary:
    """What was chosen and found; ``grnfit merge`` says the same."""
    from ...common.results.networks import between_genes

    selected, edges = result.selected, result.edges
    links = between_genes(edges)
    own = len(edges) - len(links)
    network = (
        f"{count(len(links), 'edge')} from {count(links['source'].nunique(), 'gene')} to "
        f"{links['target'].nunique():,} of {count(len(result.responses), 'target')}"
    )
    if own:
        network += f"; and {own:,} from a gene to itself"
    chosen = f"lambda2 {selected['lambda2']:g} at iteration {selected['iteration']}"
    lags = edges["lag"].value_counts().sort_index() if "lag" in edges else {}
    graph = result.tables.get("graph")
    return {
        "Chosen": f"{chosen}, by {result.options['criterion']}",
        "Network": network if len(edges) else "empty: no regulator improves the criterion",
        "Graph": "" if graph is None else f"{count(len(graph), 'pair')} chose each other",
        "Lags": ", ".join(f"{own:,} at lag {lag}" for lag, own in lags.items() if graph is None),
        "Strongest": strongest_edges(links) if len(links) else [],
        **_summarise_ranking(result),
    }


def _summarise_ranking(result: "Result") -> Summary:
    if "ranking" not in result.tables:
        return {}
    table, permutations = result.ranking, result.selected["permutations"]
    if table.empty:
        return {"Ranking": "empty: no other gene adds to what a target's earlier values explain"}
    scored = f"{count(len(table), 'edge')} scored; "
    if not permutations:
        verdict = [scored + "no q-values, as --permutations is 0"]
    elif (table["q_value"] <= LEVELS[-1]).any():
        passing = [f"{(table['q_value'] <= level).sum():,} at q <= {level}" for level in LEVELS]
        verdict = [scored + ", ".join(passing), Q_MEANS]
        if fragile := (table.get("fragile", False) & (table["q_value"] <= LEVELS[1])).sum():
            verdict.insert(1, f"fragile, as a few pairs make them: {fragile:,} at q <= {LEVELS[1]}")
    else:
        verdict = [
            scored + f"no edge passes q <= {', '.join(map(str, LEVELS[:-1]))} or {LEVELS[-1]}",
            "These data do not tell even the best edges from chance. More samples or fewer "
            "--regulators may; so may more --permutations, if only a few edges are real.",
        ]
    return {"Ranking": verdict, "Best ranked": _best_edges(table, bool(permutations))}


def _best_edges(table: "pd.DataFrame", with_q_values: bool) -> list[str]:
    return aligned(
        (
            edge.source,
            "->" if edge.sign > 0 else "-|",
            edge.target,
            *([f"lag {edge.lag}"] if "lag" in table else []),
            f"score {edge.score:.3f}",
            f"q {edge.q_value:.2g}" if with_q_values else "",
            "fragile" if getattr(edge, "fragile", False) else "",
        )
        for edge in table.head(STRONGEST_EDGES).itertuples()
    )


def _describe_data(dataset: "Dataset", lags: int) -> str:
    from ...common.matrices.pairs import lagged_rows

    samples, genes = dataset.values.shape
    series = dataset.samples["series"].nunique() if "series" in dataset.samples else 1
    size = f"{count(genes, 'gene')}, {count(samples, 'sample')}"
    if not lags:
        return size
    if series > 1:
        size += f" in {series:,} series"
    return f"{size}, {count(len(lagged_rows(dataset, lags)), 'lagged pair')}"
