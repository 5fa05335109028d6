from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from ...common.messages import count, quoted
from ...common.options import model
from ...common.reading.options import ReadOptions
from ...regulons.ranking.options import Options
from ..invocation import hides
from ..options import CovariateColumns, Data, Execution, Output, Regulators, Shard
from ..run import STRONGEST_EDGES, start_run
from ..terminal import Summary, aligned

if TYPE_CHECKING:
    from ...common.results.result import Result

MEANING = (
    "A score puts the edges of this run in the order in which to test them.",
    "It is not a probability, nor proof: genes with a common regulator also score well.",
)
PROBABILITIES = (
    "A score is the probability that a network like the prior would hold the edge, had it "
    "annotated the target.",
    "Known edges are scored without their own label: a low score means that these data do not "
    "support one.",
)
ORDER_ONLY = (
    "A score gives only an order, and is too high for most genes: it supposes that the target has "
    "some regulator in the prior, and this prior covers too few of the genes or regulators.",
    PROBABILITIES[1],
)


@dataclass(frozen=True)
class GeneFiles:
    regulators: Regulators = None
    targets: Annotated[
        Path | None, model("Genes to find regulators for.", "FILE", default="all")
    ] = None
    prior: Annotated[
        Path | None,
        model(
            "Known edges to learn from. Its sources are the default regulators.",
            "FILE",
            common=True,
        ),
    ] = None


@hides("matrix")
def command(
    data: Data,
    lists: GeneFiles,
    options: Options,
    reading: ReadOptions,
    output: Output,
    execution: Execution,
    covariates: CovariateColumns = None,
    shard: Shard = None,
) -> None:
    """Which edges to test, from any table.

    Scores every regulator against every target: arrays, RNA-seq, time courses or single cells.

    Example: grnfit rank expression.csv --regulators tfs.txt -o out
    Example: grnfit rank counts.tsv --norm cpm --log2 --prior known.tsv -o out
    """
    from ...common.running.shards import ShardPosition

    position = None if shard is None else ShardPosition.parse(shard)
    with start_run(output, execution) as run:
        from ...regulons.ranking.fitting import rank, rank_shard
        from ...regulons.ranking.inputs import load_inputs
        from ...regulons.ranking.shards import write_shard

        inputs = load_inputs(
            data, **asdict(lists), covariates=covariates, reading=reading, options=options
        )
        samples, genes = inputs.data.values.shape
        read = f"{count(genes, 'gene')}, {count(samples, 'sample')}"
        if position is None:
            result = rank(**inputs._asdict(), **asdict(options) | run.keywords)
            run.finish(result, {"Read": read, **summarise(result)})
            return
        part = rank_shard(inputs, position, **asdict(options) | run.keywords)
        own, targets = len(part.edges.get("best_score", ())), part.description.tables["targets"]
        run.finish_shard(lambda to, _: write_shard(part, to), read, position, own, len(targets))


def summarise(result: "Result") -> Summary:
    """What was chosen and found; ``grnfit merge`` says the same."""
    from ...regulons.ranking.tables import headline, hubs

    ranking = result.ranking
    kept, sources = count(len(ranking), "edge"), count(len(result.predictors), "regulator")
    if len(ranking) == result.options["top"]:
        kept = f"the best {kept}"
    with_prior = "in_prior" in ranking
    screened = result.selected.get("labels_used", False)
    screened &= result.options["evidence"] != "perturbation"
    best = aligned(
        (edge.source, "->" if edge.sign > 0 else "-|", edge.target, f"score {edge.score:.3g}")
        for edge in headline(result).head(STRONGEST_EDGES).itertuples()
    )
    meaning = PROBABILITIES if result.selected.get("probabilities", True) else ORDER_ONLY
    if with_prior and best:
        best.insert(0, "of the edges that the prior lacks, from regulators that could be tested:")
    return {
        "Evidence": _describe_evidence(result) + "; and the screen's effects" * screened,
        "Ranking": f"{kept} from {sources} to {count(len(result.responses), 'target')}",
        **(_summarise_prior(result) if with_prior else {}),
        "Screen": _describe_screen(result),
        "Cut": _describe_cut(result),
        "Strongest": best,
        "Hubs": ", ".join(f"{name} ({n:,})" for name, n in hubs(result)[:STRONGEST_EDGES].items()),
        "Scores": meaning if with_prior else MEANING,
    }


def _describe_cut(result: "Result") -> str | list[str]:
    edges, reason = map(result.selected.get, ("reproducible_edges", "no_replication"))
    if edges is None:
        return f"none is suggested and replication is empty, as {reason}" if reason else ""
    if not edges:
        return "no edge repeats between halves of the samples"
    beyond = ", and more may lie past --top" if edges == result.options["top"] else ""
    return [
        f"keep the first {count(edges, 'edge')}, whose replication is 0.5 or more{beyond}.",
        "These repeat between halves of the samples, which does not show that they are regulation.",
    ]


def _describe_screen(result: "Result") -> list[str]:
    if "perturbed_genes" not in result.selected:
        return []
    selected, own = result.selected, result.regulators.set_index("regulator")["own_change"].dropna()
    verdict = {
        "transcripts": "their own transcripts bear the labels out",
        "replicates": "samples of one label agree",
        None: "the labels add nothing",
    }.get(selected["labels_confirmed_by"], "the labels could not be checked")
    lines = [f"{count(selected['perturbed_genes'], 'perturbed regulator')}; {verdict}"]
    if selected["labels_confirmed_by"] == "transcripts":
        least = own.abs().sort_values(kind="stable").index[:3]
        moved = ", ".join(f"{name} ({own[name]:+.2g})" for name in least)
        lines.append(f"own transcripts moved by a median of {own.median():+.2g}; least {moved}")
    return lines


def _summarise_prior(result: "Result") -> Summary:
    selected, regulators = result.selected, result.regulators
    learnt = regulators[regulators["known_targets"] > 0]
    prior = f"{count(learnt['known_targets'].sum(), 'edge')} from {count(len(learnt), 'regulator')}"
    if unmeasured := (~learnt["measured"]).sum():
        prior += f" ({unmeasured:,} not measured)"
    tested = learnt[learnt["supported"] != "untested"]
    doubted = tested[tested["supported"] == "no"]
    largest = doubted.sort_values("known_targets", ascending=False, kind="stable")["regulator"]
    return {
        "Prior": f"{prior}; learnt from {count(selected['known_genes'], 'gene')}",
        "Self-check": (
            f"AUPR {selected['prior_aupr']:.3f} on held-out known genes; "
            f"{selected['baseline_aupr']:.3f} from regulon size alone, "
            f"{selected['chance_aupr']:.3f} by chance"
        ),
        "Unsupported": (
            f"the known targets of {len(doubted):,} of {count(len(tested), 'regulator')} tested "
            f"do not stand out in these data: {quoted(largest)}"
            if len(doubted)
            else ""
        ),
    }


def _describe_evidence(result: "Result") -> str:
    weight, share = result.selected["lagged_weight"], result.trace["delayed_share"].iloc[0]
    chosen = result.selected["evidence"]
    if result.options["evidence"] == "perturbation":
        return "the screen's effects alone, as asked"
    if chosen == "none":
        return "none from the regulators' own transcripts, as no regulator is measured"
    if 0 < weight < 1:
        chosen = f"{weight:.0%} lagged and {1 - weight:.0%} same-time"
    if result.options["evidence"] != "auto":
        return f"{chosen}, as asked"
    if not result.trace["lagged_pairs"].iloc[0]:
        return f"{chosen}, as the samples form no time course"
    following = f"{share:.0%}" if weight else f"only {share:.0%}"
    return f"{chosen}, as {following} of the genes follow another with a delay"
