"""``renet.rank``, and its two halves: scoring a shard of the targets, and merging the shards."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from ...common.checks import checks_keywords, column_names
from ...common.dataset import Dataset
from ...common.matrices.covariates import CovariatesLike, as_covariates
from ...common.preprocessing.datasets import as_dataset
from ...common.results.result import Result
from ...common.running.fitting import Fit, Outcome, start_fit
from ...common.running.parallel import Progress
from ..options import ShardPosition
from .evidence import gather_evidence
from .inputs import number_genes
from .options import Options
from .same_time import learn_same_time
from .selection import best_edges, join_best, target_blocks
from .shards import Shard, fingerprint
from .tables import Description, named_tables, trace_table
from .weighing import weigh


class RankInputs(NamedTuple):
    """The arguments of ``rank``, as they were given."""

    data: pd.DataFrame | Dataset
    regulators: Iterable[str] | None = None
    targets: Iterable[str] | None = None
    covariates: CovariatesLike | None = None


@checks_keywords
def rank(
    data: pd.DataFrame | Dataset,
    *,
    regulators: Iterable[str] | None = None,
    targets: Iterable[str] | None = None,
    covariates: CovariatesLike | None = None,
    evidence: Literal["auto", "same-time", "lagged"] = Options.evidence,
    top: int = Options.top,
    seed: int = Options.seed,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Result:
    """Rank the edges from regulators to targets by the evidence that any table holds for them.

    Args:
        data: Samples by genes, with ``time`` and ``series`` columns if it is a time course; or
            what ``read`` returns.
        regulators: The genes that may regulate; by default all.
        targets: The genes to find regulators for; by default all.
        covariates: Sample annotations to adjust for, such as batch: their names, or a table.
        evidence: Whether genes vary together, one follows another, or as the data support.
        top: How many edges to keep; 0 for all.
        seed: Fixes the resamples, and the samples of genes that weigh the evidence.
        jobs: The most threads; by default the CPUs that the process may use.
        scheduler: The address of a Dask scheduler, to run the work on its cluster.
        progress: Is called with a stage's label, how much of it is done, and its total.

    Returns:
        A result with the tables ``ranking``, ``regulators``, ``targets`` and ``trace``.
    """
    with start_fit("rank", Options, locals()) as fitting:
        inputs = RankInputs(data, regulators, targets, covariates)
        whole = _rank_part(fitting, inputs, ShardPosition())
        return _finish(fitting, [whole])


def rank_shard(inputs: RankInputs, position: ShardPosition, **options: Any) -> Shard:
    with start_fit("rank", Options, options) as fitting:
        dataset = as_dataset(inputs.data, column_names(inputs.covariates))
        shard = _rank_part(fitting, inputs._replace(data=dataset), position)
        covariates = pd.DataFrame(as_covariates(dataset, inputs.covariates).values)
        return shard._replace(fingerprint=fingerprint(dataset, shard.description, covariates))


def merge_shards(shards: Sequence[Shard]) -> Result:
    """The result of all the shards of one run, given in order."""
    with start_fit("rank", Options, asdict(shards[0].options)) as fitting:
        return _finish(fitting, shards)


def _rank_part(fitting: Fit[Options], inputs: RankInputs, position: ShardPosition) -> Shard:
    options, runtime = fitting.options, fitting.runtime
    dataset = as_dataset(inputs.data, column_names(inputs.covariates))
    genes = number_genes(dataset, inputs.regulators, inputs.targets, inputs.covariates, runtime)
    blocks = target_blocks(genes.targets)
    blocks = [blocks[at] for at in position.range_of(len(blocks))]
    wanted = np.concatenate([genes.targets[:0], *blocks])

    weighing = weigh(dataset, genes, options)
    same_time = learn_same_time(genes, options.seed, runtime)
    weight = weighing.lagged_weight
    evidence = gather_evidence(dataset, genes, same_time, weight, wanted, options.seed, runtime)
    selected = {
        "evidence": {0: "same-time", 1: "lagged"}.get(weight, "both"),  # type: ignore[call-overload]
        "lagged_weight": weight,
    }
    tables = {
        "regulators": pd.DataFrame({"regulator": genes.names[genes.regulators]}),
        "targets": pd.DataFrame({"target": genes.names[genes.targets]}),
        "trace": trace_table(weighing, evidence.factors),
    }
    sources = len(tables["regulators"])
    edges = best_edges(evidence, sources, blocks, options.top, runtime) if blocks else {}
    description = Description(genes.names.tolist(), selected, tables, dataset.learnt)
    return Shard(position, options, description, edges)


def _finish(fitting: Fit[Options], shards: Sequence[Shard]) -> Result:
    description = shards[0].description
    parts = [shard.edges for shard in shards if shard.edges]
    edges = parts[0] if len(parts) == 1 else join_best(parts, fitting.options.top)
    outcome = Outcome(description.selected, objective=None)
    return fitting.finish(None, outcome, description.learnt, **named_tables(description, edges))
