"""``grnfit.rank``, and its two halves: scoring a shard of the targets, and merging the shards."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from ...common.checks import checks_keywords
from ...common.loading.datasets import ExpressionLike, options_for
from ...common.loading.side_inputs import GeneInputs, GenesLike, gene_positions
from ...common.matrices.covariates import CovariatesLike, as_covariates
from ...common.matrices.scaling import require_samples
from ...common.reading.options import FilePath
from ...common.reading.side_files.networks import NetworkLike
from ...common.results.profiles import take_profiles
from ...common.results.result import Result
from ...common.running.fitting import Fit, Outcome, start_fit
from ...common.running.parallel import Progress
from ...common.running.shards import ShardPosition
from ..prior.fitting import genes_for_evidence, learn_prior
from ..prior.inputs import distinct_edges, number_prior
from .evidence import ForSources, gather_evidence, no_evidence
from .inputs import in_memory_if_needed, load_inputs, number_genes
from .options import Options
from .perturbation import with_effects
from .replication import NO_CURVE, CannotHalve, count_reproducible, deal_quarters, replication_curve
from .same_time import flatten_genes, learn_same_time
from .screen import read_screen
from .selection import Scorer, best_edges, check_room, join_best, target_blocks
from .shards import Shard, fingerprint
from .tables import Description, named_tables, trace_table
from .weighing import Weighing, weigh

WITH_PRIOR = "with a prior the score is its own cut"
WITH_SCREEN = "each half of a screen would lack some of its perturbations"


@checks_keywords
def rank(
    data: ExpressionLike,
    *,
    regulators: GenesLike | None = None,
    targets: GenesLike | None = None,
    prior: FilePath | NetworkLike | None = None,
    covariates: CovariatesLike | None = None,
    evidence: Literal["auto", "same-time", "lagged", "perturbation"] = Options.evidence,
    top: int = Options.top,
    fold_by: str | None = Options.fold_by,
    perturbed: str | None = Options.perturbed,
    control: str | None = Options.control,
    within: str | Sequence[str] | None = Options.within,
    direction: Literal["down", "up"] | None = Options.direction,
    layer: str | None = None,
    seed: int = Options.seed,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Result:
    """Rank the edges from regulators to targets by the evidence that any table holds for them.

    Args:
        data: Samples by genes, with ``time`` and ``series`` columns if it is a time course; a
            path, an AnnData object, or what ``read`` returns.
        regulators: The genes that may regulate; by default all, or the sources of the prior.
        targets: The genes to find regulators for; by default all.
        prior: Known edges to learn from. With a broad one, scores are probabilities.
        covariates: Sample annotations to adjust for, such as batch: their names, or a table.
        evidence: That genes vary together, follow one another, or move in a screen; by default
            as the data support.
        top: How many edges to keep; 0 for all.
        fold_by: An annotation, such as the donor; for ``replication``, its samples stay together.
        perturbed: The annotation that names the genes perturbed in each sample of a screen.
        control: A label of controls, besides the usual words.
        within: Annotations within whose groups a screen's samples are compared.
        direction: Whether the genes were turned down or up; by default their transcripts say.
        layer: The layer of an AnnData object or a loom file, or "raw".
        seed: Fixes the resamples, the samples of genes that weigh the evidence, and the folds.
        jobs: The most threads; by default the CPUs that the process may use.
        scheduler: The address of a Dask scheduler, to run the work on its cluster.
        progress: Is called with a stage's label, how much of it is done, and its total.

    Returns:
        A result with the tables ``ranking``, ``regulators``, ``targets`` and ``trace``;
        with a prior, also ``activities`` and ``precision_recall``; of a screen, ``effects``.
    """
    with start_fit("rank", Options, locals()) as fitting:
        reading = options_for(data, layer)
        inputs = load_inputs(data, regulators, targets, prior, covariates, reading, fitting.options)
        whole = _rank_part(fitting, inputs, ShardPosition())
        return _finish(fitting, [whole])


def rank_shard(inputs: GeneInputs, position: ShardPosition, **options: Any) -> Shard:
    with start_fit("rank", Options, options) as fitting:
        dataset = inputs.data
        shard = _rank_part(fitting, inputs, position)
        covariates = pd.DataFrame(as_covariates(dataset, inputs.covariates).values)
        prior = None if inputs.prior is None else distinct_edges(inputs.prior)
        return shard._replace(
            fingerprint=fingerprint(dataset, shard.description, covariates, prior)
        )


def merge_shards(shards: Sequence[Shard]) -> Result:
    """The result of all the shards of one run, given in order."""
    with start_fit("rank", Options, asdict(shards[0].options)) as fitting:
        return _finish(fitting, shards)


def _rank_part(fitting: Fit[Options], inputs: GeneInputs, position: ShardPosition) -> Shard:
    options, runtime = fitting.options, fitting.runtime
    dataset = in_memory_if_needed(inputs.data, options)
    require_samples(dataset.values)
    adjustments = as_covariates(dataset, inputs.covariates).values
    screen = None if options.perturbed is None else read_screen(dataset, options, inputs.covariates)
    perturbed = pd.Index([], dtype=str) if screen is None else screen.genes
    halved = screen is None and inputs.prior is None
    quarters = np.zeros(len(dataset.values), int)
    if halved:
        quarters = deal_quarters(dataset, options.fold_by, options.seed)
    listed = inputs.regulators if halved else None  # the others' regulators need not be genes
    genes = number_genes(dataset, listed, inputs.targets, adjustments, quarters, runtime)
    targets = genes.names[genes.targets]
    blocks = target_blocks(genes.targets)
    blocks = [blocks[at] for at in position.range_of(len(blocks))]
    wanted = np.concatenate([genes.targets[:0], *blocks])

    prior, sources = None, genes.names[genes.regulators]
    if inputs.prior is not None:
        known = distinct_edges(inputs.prior)
        prior = number_prior(known, genes, inputs.regulators, perturbed, options.seed)
        genes, wanted = genes_for_evidence(prior, genes), np.union1d(wanted, prior.known)
        sources = prior.regulators
    elif screen is not None:
        sources = genes.names.union(perturbed).sort_values()
        sources = sources[gene_positions(inputs.regulators, sources, "regulators")]
        genes = genes._replace(regulators=np.flatnonzero(genes.names.isin(sources) & genes.usable))

    check_room(len(sources) * sum(map(len, blocks)), options.top)
    course, flattened = (
        GeneInputs(dataset, covariates=inputs.covariates),
        flatten_genes(genes, runtime),
    )
    weighing, evidence = Weighing(0.0), None
    if len(genes.regulators):
        weighing = weigh(dataset, genes, options)
        same_time = learn_same_time(genes, flattened, options.seed, runtime)
        weight = weighing.lagged_weight
        evidence = gather_evidence(course, genes, same_time, weight, wanted, options.seed, runtime)
    selected: dict[str, Any] = {
        "evidence": weighing.choice if evidence else "none",
        "lagged_weight": weighing.lagged_weight,
    }
    tables = {
        "regulators": pd.DataFrame({"regulator": sources}),
        "targets": pd.DataFrame({"target": targets}),
        "trace": trace_table(weighing, evidence.factors if evidence else {}),
    }
    scorer: Scorer = evidence or no_evidence
    if not halved:
        scorer = ForSources(
            scorer, pd.Index(genes.regulators).get_indexer(genes.names.get_indexer(sources))
        )
    if screen is not None:
        scorer = with_effects(scorer, dataset, screen, sources, genes, options)
        selected |= scorer.selected
        tables["trace"] = scorer.in_trace(tables["trace"])
        described = scorer.regulator_columns()
        scorer = scorer if prior is None else replace(scorer, unscored=np.nan)
    if prior is not None:
        scorer, checked, own_tables = learn_prior(
            course, prior, genes, flattened, scorer, options.seed, runtime
        )
        selected, tables = selected | checked, tables | own_tables
    if screen is not None:
        tables["regulators"] = tables["regulators"].join(described.set_axis(sources), "regulator")
    edges = (
        best_edges(scorer, len(tables["regulators"]), blocks, options.top, runtime)
        if blocks
        else {}
    )

    profiles, curve = None, NO_CURVE
    if position.number == 1:  # what the whole run needs only once
        ends = genes.names.intersection(targets.union(pd.Index(tables["regulators"]["regulator"])))
        labels = screen and screen.by_sample(dataset.values.index)
        profiles = take_profiles(dataset, ends, perturbed=labels)
        try:
            if not halved or evidence is None:
                raise CannotHalve(WITH_PRIOR if prior else WITH_SCREEN)
            curve = replication_curve(
                course, genes, adjustments, quarters, evidence, options.seed, runtime
            )
        except CannotHalve as reason:
            selected["no_replication"] = str(reason)
    description = Description(
        genes.names.tolist(), selected, tables, dataset.learnt, profiles, curve
    )
    return Shard(position, options, description, edges)


def _finish(fitting: Fit[Options], shards: Sequence[Shard]) -> Result:
    description = shards[0].description
    parts = [shard.edges for shard in shards if shard.edges]
    edges = parts[0] if len(parts) == 1 else join_best(parts, fitting.options.top)
    tables, selected = named_tables(description, edges), description.selected
    if description.replication is not None:  # shards of 0.2.0 have none
        repeating = count_reproducible(tables["ranking"]) if description.replication.ends else None
        selected = selected | {"reproducible_edges": repeating}
    outcome = Outcome(selected, objective=None)
    return fitting.finish(None, outcome, description.learnt, description.profiles, **tables)
