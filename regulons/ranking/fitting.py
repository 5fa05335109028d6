"""``renet.rank``, and its two halves: scoring a shard of the targets, and merging the shards."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, Literal

import numpy as np
import pandas as pd

from ...common.checks import checks_keywords
from ...common.loading.datasets import ExpressionLike, options_for
from ...common.loading.side_inputs import GeneInputs, GenesLike
from ...common.matrices.covariates import CovariatesLike, as_covariates
from ...common.reading.options import FilePath
from ...common.reading.side_files.networks import NetworkLike
from ...common.results.profiles import take_profiles
from ...common.results.result import Result
from ...common.running.fitting import Fit, Outcome, start_fit
from ...common.running.parallel import Progress
from ...common.running.shards import ShardPosition
from ..prior.activities import measure
from ..prior.fitting import genes_for_evidence, learn_prior, no_evidence
from ..prior.inputs import distinct_edges, number_prior
from .evidence import gather_evidence
from .flattening import flatten
from .inputs import load_inputs, number_genes
from .options import Options
from .same_time import learn_same_time
from .selection import Scorer, best_edges, join_best, target_blocks
from .shards import Shard, fingerprint
from .tables import Description, named_tables, trace_table
from .weighing import Weighing, weigh


@checks_keywords
def rank(
    data: ExpressionLike,
    *,
    regulators: GenesLike | None = None,
    targets: GenesLike | None = None,
    prior: FilePath | NetworkLike | None = None,
    covariates: CovariatesLike | None = None,
    evidence: Literal["auto", "same-time", "lagged"] = Options.evidence,
    top: int = Options.top,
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
        prior: Known edges to learn from. Scores are then probabilities.
        covariates: Sample annotations to adjust for, such as batch: their names, or a table.
        evidence: Whether genes vary together, one follows another, or as the data support.
        top: How many edges to keep; 0 for all.
        layer: The layer of an AnnData object or a loom file, or "raw".
        seed: Fixes the resamples, the samples of genes that weigh the evidence, and the folds.
        jobs: The most threads; by default the CPUs that the process may use.
        scheduler: The address of a Dask scheduler, to run the work on its cluster.
        progress: Is called with a stage's label, how much of it is done, and its total.

    Returns:
        A result with the tables ``ranking``, ``regulators``, ``targets`` and ``trace``;
        with a prior, also ``activities`` and ``precision_recall``.
    """
    with start_fit("rank", Options, locals()) as fitting:
        reading = options_for(data, layer)
        inputs = load_inputs(data, regulators, targets, prior, covariates, reading)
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
    dataset = inputs.data
    listed = inputs.regulators if inputs.prior is None else None  # a prior's need not be genes
    genes = number_genes(dataset, listed, inputs.targets, inputs.covariates, runtime)
    tables = {
        "regulators": pd.DataFrame({"regulator": genes.names[genes.regulators]}),
        "targets": pd.DataFrame({"target": genes.names[genes.targets]}),
    }
    blocks = target_blocks(genes.targets)
    blocks = [blocks[at] for at in position.range_of(len(blocks))]
    wanted = np.concatenate([genes.targets[:0], *blocks])
    prior = None
    if inputs.prior is not None:
        prior = number_prior(distinct_edges(inputs.prior), genes, inputs.regulators, options.seed)
        genes, wanted = genes_for_evidence(prior, genes), np.union1d(wanted, prior.known)

    weighing = weigh(dataset, genes, options) if len(genes.regulators) else Weighing(0.0)
    weight = weighing.lagged_weight
    selected = {"evidence": weighing.choice, "lagged_weight": weight}
    scorer: Scorer
    if len(genes.regulators):
        same_time = learn_same_time(genes, options.seed, runtime)
        course = GeneInputs(dataset, covariates=inputs.covariates)
        scorer = gather_evidence(course, genes, same_time, weight, wanted, options.seed, runtime)
        flattened, factors = same_time.flattened, scorer.factors
    else:  # no regulator of the prior is measured
        scorer, flattened, factors = no_evidence, flatten(genes.values, runtime), {}
        selected["evidence"] = "none"
    tables["trace"] = trace_table(weighing, factors)
    if prior is not None:
        measures = measure(dataset, inputs.covariates, genes.names, prior.weights)
        scorer, checked, own_tables = learn_prior(
            measures, prior, genes, flattened, scorer, options.seed, runtime
        )
        selected, tables = selected | checked, tables | own_tables
    sources = len(tables["regulators"])
    edges = best_edges(scorer, sources, blocks, options.top, runtime) if blocks else {}
    ends = pd.concat([tables["regulators"]["regulator"], tables["targets"]["target"]])
    profiles = None
    if position.number == 1:
        profiles = take_profiles(dataset, genes.names.intersection(pd.Index(ends)))
    description = Description(genes.names.tolist(), selected, tables, dataset.learnt, profiles)
    return Shard(position, options, description, edges)


def _finish(fitting: Fit[Options], shards: Sequence[Shard]) -> Result:
    description = shards[0].description
    parts = [shard.edges for shard in shards if shard.edges]
    edges = parts[0] if len(parts) == 1 else join_best(parts, fitting.options.top)
    outcome = Outcome(description.selected, objective=None)
    tables = named_tables(description, edges)
    return fitting.finish(None, outcome, description.learnt, description.profiles, **tables)
