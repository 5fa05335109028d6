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
from ..prior.inputs import Prior, distinct_edges, number_prior
from ..prior.ridge import in_precision
from .evidence import for_sources, gather_evidence
from .inputs import Genes, in_memory_if_needed, load_inputs, number_genes
from .options import Options
from .perturbation import with_effects
from .replication import NO_CURVE, CannotHalve, count_reproducible, deal_quarters, replication_curve
from .same_time import flatten_genes
from .screen import Screen, read_screen
from .selection import Scorer, best_edges, check_room, join_best, target_blocks
from .shards import Shard, fingerprint
from .tables import Description, named_tables, trace_table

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
    options, runtime, seed = fitting.options, fitting.runtime, fitting.options.seed
    dataset = in_memory_if_needed(inputs.data, options)
    require_samples(dataset.values)
    data = GeneInputs(dataset, covariates=inputs.covariates)
    screen = None if options.perturbed is None else read_screen(dataset, options, data.covariates)
    plain = screen is None and inputs.prior is None  # else a regulator need not be a gene
    quarters = deal_quarters(dataset, options) if plain else np.zeros(len(dataset.values), int)
    listed = inputs.regulators if plain else None
    genes = number_genes(data, listed, inputs.targets, quarters, runtime)
    targets, blocks = genes.names[genes.targets], target_blocks(genes.targets)
    blocks = [blocks[at] for at in position.range_of(len(blocks))]
    wanted = np.concatenate([genes.targets[:0], *blocks])
    sources, genes, prior = _find_sources(inputs, genes, screen, seed)
    check_room(len(sources) * len(wanted), options.top)

    flattened = flatten_genes(genes, runtime)
    if prior is not None:
        wanted, flattened = np.union1d(wanted, prior.known), in_precision(flattened, prior.known)
    evidence, weighing = gather_evidence(data, genes, flattened, wanted, options, runtime)
    selected: dict[str, Any] = {"evidence": weighing.choice if evidence else "none"}
    selected["lagged_weight"] = weighing.lagged_weight
    regulators = pd.DataFrame({"regulator": sources})
    tables = {
        "targets": pd.DataFrame({"target": targets}),
        "trace": trace_table(weighing, evidence),
    }
    scorer: Scorer = evidence if plain and evidence else for_sources(evidence, sources, genes)
    if screen is not None:
        screened = with_effects(scorer, dataset, screen, sources, genes, options)
        selected, tables["trace"] = selected | screened.selected, screened.in_trace(tables["trace"])
        regulators = regulators.join(screened.regulator_columns())
        scorer = screened if prior is None else replace(screened, unscored=np.nan)
    tables["regulators"] = regulators
    if prior is not None:
        from ..prior.fitting import learn_prior  # it loads scipy.special, which is slow

        learnt = learn_prior(data, prior, genes, flattened, scorer, regulators, seed, runtime)
        scorer, selected, tables = learnt[0], selected | learnt[1], tables | learnt[2]
    sources = pd.Index(tables["regulators"]["regulator"])
    edges = best_edges(scorer, len(sources), blocks, options.top, runtime) if blocks else {}

    profiles, curve = None, NO_CURVE
    if position.number == 1:  # what the whole run needs only once
        ends = genes.names.intersection(targets.union(sources))
        profiles = take_profiles(dataset, ends, perturbed=screen and screen.by_sample(dataset))
        try:
            if not plain or evidence is None:
                raise CannotHalve(WITH_PRIOR if prior else WITH_SCREEN)
            curve = replication_curve(data, genes, quarters, evidence, seed, runtime)
        except CannotHalve as reason:
            selected["no_replication"] = str(reason)
    described = Description(genes.names.tolist(), selected, tables, dataset.learnt, profiles, curve)
    return Shard(position, options, described, edges)


def _find_sources(
    inputs: GeneInputs, genes: Genes, screen: Screen | None, seed: int
) -> tuple[pd.Index, Genes, Prior | None]:
    """All that may regulate, and the genes with those of them that have a transcript to go by."""
    perturbed = genes.names[:0] if screen is None else screen.genes
    if inputs.prior is not None:
        edges = distinct_edges(inputs.prior)
        prior = number_prior(edges, genes, inputs.regulators, perturbed, seed)
        sources, genes = (
            prior.regulators,
            genes._replace(targets=np.union1d(genes.targets, prior.known)),
        )
    elif screen is not None:
        prior, sources = None, genes.names.union(perturbed).sort_values()
        sources = sources[gene_positions(inputs.regulators, sources, "regulators")]
    else:
        return genes.names[genes.regulators], genes, None
    measured = np.flatnonzero(genes.names.isin(sources) & genes.usable)
    return sources, genes._replace(regulators=measured), prior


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
