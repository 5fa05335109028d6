"""``grnfit renet``."""

from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...common.messages import count
from ...renet.options import Options
from ..options import CovariateColumns, Execution, Output, Reading, option, running
from ..run import start_run, strongest_edges
from ..terminal import Summary
from .renet_ranking import Ranking, summarise_ranking

if TYPE_CHECKING:
    from ...common.dataset import Dataset
    from ...common.results.result import Result
    from ...renet.inputs import CourseInputs

model = partial(option, "Model")
tune = partial(option, "Tuning")


@dataclass(frozen=True)
class GeneFiles:
    regulators: Annotated[
        Path | None, model("Genes that may regulate.", metavar="FILE", show_default="all")
    ] = None
    targets: Annotated[
        Path | None, model("Genes to explain.", metavar="FILE", show_default="all")
    ] = None
    prior: Annotated[Path | None, model("Known edges, to be favoured.", metavar="FILE")] = None


@dataclass(frozen=True)
class Tuning:
    lags: Annotated[
        int, model("Earlier time points that may act; 0 needs no times.", metavar="K")
    ] = Options.lags
    prior_weight: Annotated[
        float, model("Multiplies the penalty of the prior's edges.", metavar="W")
    ] = Options.prior_weight
    self: Annotated[
        str, model("A gene's own past: free (a candidate), always or never.", metavar="HOW")
    ] = Options.self
    criterion: Annotated[str, tune("What chooses a model: eaicc, aicc or bic.", metavar="NAME")] = (
        Options.criterion
    )
    gamma: Annotated[float, tune("Strictness of eaicc: more gives fewer edges.", metavar="G")] = (
        Options.gamma
    )
    lambda2: Annotated[
        str, tune("Ridge penalties to choose from.", "--lambda2", "--ridge", metavar="LIST")
    ] = ",".join(f"{value:g}" for value in Options.lambda2)
    iterations: Annotated[
        int, tune("Most iterations; 1 gives the plain elastic net.", metavar="M")
    ] = Options.iterations
    max_steps: Annotated[
        int | None,
        tune("Most steps of a path.", metavar="U", show_default="half the pairs, up to 40"),
    ] = None
    delta: Annotated[float, tune("The next weight is 1 / (|b| + delta).", metavar="D")] = (
        Options.delta
    )
    corrected: Annotated[bool, tune("Multiply solutions by 1 + lambda2.", "--corrected")] = False
    reentry: Annotated[
        bool, tune("Offer dropped regulators again, as the paper does.", "--reentry")
    ] = False
    full_trace: Annotated[
        bool, tune("Also write every knot of every path, to paths.csv.", "--full-trace")
    ] = False


def command(
    data: Annotated[
        Path, typer.Argument(help="Expression data, usually with times.", metavar="DATA")
    ],
    lists: GeneFiles,
    tuning: Tuning,
    ranking: Ranking,
    reading: Reading,
    output: Output,
    execution: Execution,
    covariates: CovariateColumns = None,
    shard: Annotated[
        str | None, running("Do part I of N, for grnfit merge.", metavar="I/N")
    ] = None,
) -> None:
    """Which genes drive which, from a time course.

    Fits a recursive elastic net to each gene, on the genes at earlier time points.

    Example: grnfit renet expression.csv --regulators tfs.txt -o out
    """
    options = asdict(tuning) | asdict(ranking)
    Options(**options)
    from ...common.running.shards import ShardPosition

    position = None if shard is None else ShardPosition.parse(shard)
    with start_run(output, execution) as run:
        from ...renet.fitting import fit, fit_shard
        from ...renet.shards import write_shard

        inputs = _read(data, lists, reading, covariates)
        if position is None:
            result = fit(**inputs._asdict(), **options, **run.keywords)
            run.finish(
                result, {"Read": _describe_data(inputs.data, tuning.lags), **summarise(result)}
            )
            return
        part = fit_shard(inputs, position, **options, **run.keywords)
        targets = len(part.summary.targets)
        own = len(position.range_of(targets))
        summary = {
            "Read": _describe_data(inputs.data, tuning.lags),
            "Shard": f"{position}: {own:,} of {count(targets, 'target')}",
            "Next": "grnfit merge with every shard's folder, once all have finished",
        }
        run.publish(lambda draft, _: write_shard(part, draft), summary)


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
        network += f"; and {own:,} from a gene's own past"
    return {
        "Chosen": (
            f"lambda2 {selected['lambda2']:g} at iteration {selected['iteration']}, "
            f"by {result.options['criterion']}"
        ),
        "Network": network if len(edges) else "empty: no regulator improves the criterion",
        **_summarise_lags(result),
        "Strongest": strongest_edges(links) if len(links) else [],
        **summarise_ranking(result),
    }


def _summarise_lags(result: "Result") -> Summary:
    if "graph" in result.tables:
        return {"Graph": f"{count(len(result.graph), 'pair')} chose each other"}
    if "lag" not in result.edges or result.edges.empty:
        return {}
    counts = result.edges["lag"].value_counts().sort_index()
    return {"Lags": ", ".join(f"{edges:,} at lag {lag}" for lag, edges in counts.items())}


def _read(data: Path, lists: GeneFiles, reading: Reading, covariates: str | None) -> "CourseInputs":
    from ...common.preprocessing.datasets import read_dataset
    from ...common.reading.side_files.lists import read_gene_list
    from ...common.reading.side_files.networks import read_network
    from ...renet.inputs import CourseInputs

    options = reading.options(covariates)
    regulators = None if lists.regulators is None else read_gene_list(lists.regulators, options)
    targets = None if lists.targets is None else read_gene_list(lists.targets, options)
    known, prior = [*(regulators or ()), *(targets or ())], None
    if lists.prior is not None:
        prior = read_network(lists.prior, options, directed=True, regulators=regulators or ())
        known += prior.genes
    dataset = read_dataset(data, options, known_genes=known, regulators=regulators or ())
    return CourseInputs(dataset, regulators, targets, prior, covariates)


def _describe_data(dataset: "Dataset", lags: int) -> str:
    from ...common.matrices.pairs import lagged_rows

    samples, genes = dataset.values.shape
    series = dataset.samples["series"].nunique() if "series" in dataset.samples else 1
    size = f"{count(genes, 'gene')}, {count(samples, 'sample')}"
    if not lags:
        return size
    size += f" in {series:,} series" * (series > 1)
    return f"{size}, {count(len(lagged_rows(dataset, lags)), 'lagged pair')}"
