"""``renet.fit``, and its two halves: fitting a shard of the targets, and merging the shards."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, Literal, NamedTuple

from ..common.checks import Penalty, checks_keywords
from ..common.loading.datasets import ExpressionLike, options_for
from ..common.loading.side_inputs import GeneInputs, GenesLike, load_gene_inputs
from ..common.matrices.covariates import CovariatesLike
from ..common.reading.options import FilePath
from ..common.reading.side_files.networks import NetworkLike
from ..common.results.new_samples import learn_trend
from ..common.results.profiles import stored_profiles, take_profiles
from ..common.results.result import Result
from ..common.running.checkpoint import Arrays
from ..common.running.fitting import Fit, start_fit
from ..common.running.machine import require_memory
from ..common.running.parallel import Progress, parallel_map
from ..common.running.shards import ShardPosition, write_archive
from ..common.version import VERSION
from .diagnosis import check_course
from .inputs import fingerprint, lagged_course
from .lagged.scoring import score_edges
from .options import Options, RankOptions
from .problem import Scales, prepare
from .solver.recursion import fit_block, join_blocks, memory_needed, target_blocks
from .tables import CourseSummary, assemble


class Shard(NamedTuple):
    position: ShardPosition
    options: Options
    fingerprint: str  # of the data, the regulators, the targets and the prior
    summary: CourseSummary
    stages: dict[str, Arrays]  # a stage in which this shard had no work is absent
    version: str = VERSION


@checks_keywords
def fit(
    data: ExpressionLike,
    *,
    regulators: GenesLike | None = None,
    targets: GenesLike | None = None,
    prior: FilePath | NetworkLike | None = None,
    prior_weight: float = Options.prior_weight,
    covariates: CovariatesLike | None = None,
    lags: int = Options.lags,
    self: Literal["free", "always", "never"] = Options.self,
    criterion: Literal["eaicc", "aicc", "bic"] = Options.criterion,
    gamma: float = Options.gamma,
    lambda2: Penalty = Options.lambda2,
    iterations: int = Options.iterations,
    max_steps: int | None = Options.max_steps,
    delta: float = Options.delta,
    corrected: bool = Options.corrected,
    reentry: bool = Options.reentry,
    full_trace: bool = Options.full_trace,
    rank: bool = Options.rank,
    resamples: int = Options.resamples,
    hub_weight: float = Options.hub_weight,
    permutations: int | None = Options.permutations,
    layer: str | None = None,
    seed: int = Options.seed,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Result:
    """Infer a directed network from a time course with the recursive elastic net.

    Args:
        data: Samples by genes, with a ``time`` column and, if there are several series, a
            ``series`` column; a path, an AnnData object, or what ``read`` returns.
        regulators: The genes that may regulate; by default all.
        targets: The genes to explain; by default all.
        prior: Known edges, to be favoured: a table, a networkx graph or (source, target) pairs.
        prior_weight: Multiplies the penalty of the prior's edges.
        covariates: Sample annotations to adjust for, such as ``series`` and ``time``, or a table of
            them. A lagged pair has those of its later sample.
        lags: How many earlier time points may act on a gene. With 0, each gene is fitted on the
            other genes of the same sample, and no times are needed.
        self: Whether a gene's own past is a candidate, always in its model, or never.
        criterion: What chooses a model.
        gamma: The strictness of eaicc: more gives fewer edges.
        lambda2: The ridge penalty, or several to choose among.
        iterations: The most iterations; 1 gives the plain elastic net.
        max_steps: The most steps of a path; by default half the lagged pairs, up to 40.
        delta: A coefficient b gives its gene the weight 1 / (abs(b) + delta) in the next iteration.
        corrected: Multiply solutions by 1 + lambda2.
        reentry: Offer dropped regulators again in each iteration, as the paper does.
        full_trace: Also return every knot of every path, as ``paths``.
        rank: Also score every edge, with a q-value, as ``ranking``.
        resamples: The fits averaged in a score.
        hub_weight: How much a score favours regulators with many targets; 0 for not at all.
        permutations: Runs on rearranged data, for the q-values; 0 gives none. By default 19,
            each on its own share of the targets where there are many.
        layer: The layer of an AnnData object or a loom file, or "raw".
        seed: Fixes the ranking's resamples and rearrangements.
        jobs: The most threads; by default the CPUs that the process may use.
        scheduler: The address of a Dask scheduler, to run the work on its cluster.
        progress: Is called with a stage's label, how much of it is done, and its total.

    Returns:
        A result with the tables ``edges``, ``coefficients``, ``intercepts`` and ``trace``;
        with no lag, also ``graph``; with covariates, also ``covariates``.
    """
    with start_fit("renet", Options, locals()) as fitting:
        reading = options_for(data, layer)
        inputs = load_gene_inputs(data, regulators, targets, prior, covariates, reading)
        return _finish(fitting, [_fit_part(fitting, inputs, ShardPosition())])


def fit_shard(inputs: GeneInputs, position: ShardPosition, **options: Any) -> Shard:
    with start_fit("renet", Options, options) as fitting:
        return _fit_part(fitting, inputs, position)


def merge_shards(shards: Sequence[Shard]) -> Result:
    with start_fit("renet", Options, asdict(shards[0].options)) as fitting:
        return _finish(fitting, shards)


def _fit_part(fitting: Fit[Options], inputs: GeneInputs, position: ShardPosition) -> Shard:
    options, runtime = fitting.options, fitting.runtime
    dataset = inputs.data
    genes, course = lagged_course(inputs, options.lags)
    problem, scales, predictors, constant = prepare(course, options)
    check_course(dataset, course, genes[constant])
    targets = position.range_of(len(course.targets))
    remedy = "Lower --max-steps, leave out --full-trace, or keep fewer genes with --top-variable."
    require_memory(memory_needed(problem, len(targets), runtime.jobs), "This fit", remedy)
    stages = {}
    if targets:
        blocks = parallel_map(fit_block, target_blocks(targets), problem, runtime, "Fitting")
        stages["fit"] = join_blocks(blocks)
        if options.rank:
            stages["rank"] = score_edges(genes, course, predictors, targets, options, runtime)
    names = genes[predictors].tolist(), genes[course.targets].tolist()
    learnt = dataset.learnt | course.covariates.learnt
    if options.lags:
        learnt |= learn_trend(dataset, course.covariates, course.annotations)
    offered = genes[course.regulators]
    listed = offered.union(genes[course.targets])
    profiles = take_profiles(dataset, listed) if position.number == 1 else None
    pairs, adjusted = len(course.earlier), course.covariates.names
    summary = CourseSummary(*names, pairs, scales, learnt, adjusted, len(offered), profiles)
    return Shard(position, options, fingerprint(genes, course), summary, stages)


def _finish(fitting: Fit[Options], shards: Sequence[Shard]) -> Result:
    parts = [shard.stages for shard in shards if shard.stages]
    joined = {name: join_blocks([stages[name] for stages in parts]) for name in parts[0]}
    return assemble(fitting, shards[0].summary, joined["fit"], joined.get("rank"))


def write_shard(shard: Shard, folder: Path) -> dict[str, Any]:
    """Write the archive into ``folder``, and return the record for ``run.json``.

    Its header holds the names, what preprocessing learnt and the report's profiles. The
    ``scales.*`` of all genes are arrays, and so are each stage's, as ``STAGE.NAME``.
    """
    summary, arrays = shard.summary, {}
    header = summary._asdict() | {"profiles": summary.profiles and summary.profiles.as_json()}
    del header["scales"]
    for group, members in {"scales": summary.scales._asdict(), **shard.stages}.items():
        arrays.update({f"{group}.{name}": array for name, array in members.items()})
    return write_archive("renet", shard, header, arrays, folder)


def unpack_shard(header: dict[str, Any], arrays: Arrays) -> Shard:
    groups: dict[str, Arrays] = {}
    for key, array in arrays.items():
        group, name = key.split(".", 1)
        groups.setdefault(group, {})[name] = array
    lacking: dict[str, Any] = {"learnt": {}, "covariates": [], "regulators": None}  # in 0.1.0
    known = lacking | header | {"scales": Scales(**groups.pop("scales"))}
    known["profiles"] = stored_profiles(header.get("profiles"))
    summary = CourseSummary._make(known[name] for name in CourseSummary._fields)
    given = header["options"]
    if not given["rank"]:  # these are only the defaults of the release that wrote the shard
        given = {name: given[name] for name in given.keys() - asdict(RankOptions()).keys()}
    position, options = ShardPosition(*header["share"]), Options(**given)
    return Shard(position, options, header["fingerprint"], summary, groups, header["version"])
