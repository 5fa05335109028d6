"""``grnfit rank``."""

from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...common.messages import count
from ...regulons.ranking.options import Options
from ..options import CovariateColumns, Execution, Output, Reading, option, running
from ..run import STRONGEST_EDGES, start_run
from ..terminal import Summary, aligned
from .rank_prior import PROBABILITIES, summarise_prior

if TYPE_CHECKING:
    from ...common.results.result import Result
    from ...regulons.ranking.fitting import RankInputs

model = partial(option, "Model")

MEANING = (
    "A score puts the edges of this run in the order in which to test them.",
    "It is not a probability, nor proof: genes with a common regulator also score well.",
)


@dataclass(frozen=True)
class GeneFiles:
    regulators: Annotated[
        Path | None, model("Genes that may regulate.", metavar="FILE", show_default="all")
    ] = None
    targets: Annotated[
        Path | None, model("Genes to find regulators for.", metavar="FILE", show_default="all")
    ] = None
    prior: Annotated[
        Path | None,
        model("Known edges to learn from. Its sources are the default regulators.", metavar="FILE"),
    ] = None


@dataclass(frozen=True)
class Choices:
    evidence: Annotated[
        str, model("What counts: same-time, lagged, or auto to weigh both.", metavar="KIND")
    ] = Options.evidence
    top: Annotated[int, model("Edges to keep; 0 for all.", metavar="N")] = Options.top


def command(
    data: Annotated[Path, typer.Argument(help="Expression data.", metavar="DATA")],
    lists: GeneFiles,
    choices: Choices,
    reading: Reading,
    output: Output,
    execution: Execution,
    covariates: CovariateColumns = None,
    shard: Annotated[
        str | None, running("Do part I of N, for grnfit merge.", metavar="I/N")
    ] = None,
) -> None:
    """Which edges to test, from any table.

    Scores every regulator against every target: arrays, RNA-seq, time courses or single cells.

    Example: grnfit rank expression.csv --regulators tfs.txt -o out
    """
    options = asdict(choices)
    Options(**options)
    from ...common.running.shards import ShardPosition

    position = None if shard is None else ShardPosition.parse(shard)
    with start_run(output, execution) as run:
        from ...regulons.ranking.fitting import rank, rank_shard
        from ...regulons.ranking.shards import write_shard

        inputs = _read(data, lists, reading, covariates)
        samples, genes = inputs.data.values.shape
        read = f"{count(genes, 'gene')}, {count(samples, 'sample')}"
        if position is None:
            result = rank(**inputs._asdict(), **options, **run.keywords)
            run.finish(result, {"Read": read, **summarise(result)})
            return
        part = rank_shard(inputs, position, **options, **run.keywords)
        own, targets = len(part.edges.get("best_score", ())), part.description.tables["targets"]
        summary = {
            "Read": read,
            "Shard": f"{position}: {own:,} of {count(len(targets), 'target')}",
            "Next": "grnfit merge with every shard's folder, once all have finished",
        }
        run.publish(lambda draft, _: write_shard(part, draft), summary)


def summarise(result: "Result") -> Summary:
    """What was chosen and found; ``grnfit merge`` says the same."""
    ranking = result.ranking
    kept = "the best " * (len(ranking) == result.options["top"]) + count(len(ranking), "edge")
    with_prior = "in_prior" in ranking
    new = ranking[~ranking["in_prior"]] if with_prior else ranking
    best = [
        (edge.source, "->" if edge.sign > 0 else "-|", edge.target, f"score {edge.score:.3g}")
        for edge in new.head(STRONGEST_EDGES).itertuples()
    ]
    return {
        "Evidence": _describe_evidence(result),
        "Ranking": (
            f"{kept} from {count(len(result.predictors), 'regulator')} "
            f"to {count(len(result.responses), 'target')}"
        ),
        **(summarise_prior(result) if with_prior else {}),
        "Strongest": ["of the edges that the prior lacks:"] * (with_prior and bool(best))
        + aligned(best),
        "Hubs": ", ".join(result.regulators.query("best_for > 0")["regulator"][:STRONGEST_EDGES]),
        "Scores": PROBABILITIES if with_prior else MEANING,
    }


def _describe_evidence(result: "Result") -> str:
    weight, share = result.selected["lagged_weight"], result.trace["delayed_share"].iloc[0]
    chosen = result.selected["evidence"]
    if chosen == "none":
        return "only the known targets, as no regulator is measured"
    if 0 < weight < 1:
        chosen = f"{weight:.0%} lagged and {1 - weight:.0%} same-time"
    if result.options["evidence"] != "auto":
        return f"{chosen}, as asked"
    if not result.trace["lagged_pairs"].iloc[0]:
        return f"{chosen}, as the samples form no time course"
    return (
        f"{chosen}, as {'only ' * (not weight)}{share:.0%} of the genes follow another with a delay"
    )


def _read(data: Path, lists: GeneFiles, reading: Reading, covariates: str | None) -> "RankInputs":
    from ...common.preprocessing.datasets import read_dataset
    from ...common.reading.side_files.lists import read_gene_list
    from ...common.reading.side_files.networks import read_network
    from ...regulons.ranking.fitting import RankInputs

    options = reading.options(covariates)
    regulators = None if lists.regulators is None else read_gene_list(lists.regulators, options)
    targets = None if lists.targets is None else read_gene_list(lists.targets, options)
    known = [*(regulators or ()), *(targets or ())]
    prior, kept = None, regulators or []
    if lists.prior is not None:
        prior = read_network(lists.prior, options, directed=True, regulators=kept)
        known, kept = known + prior.genes, kept or prior.edges["source"].unique().tolist()
    dataset = read_dataset(data, options, known_genes=known, regulators=kept)
    return RankInputs(dataset, regulators, targets, prior, covariates)
