"""``renet.fit``, and its two halves: fitting a share of the targets, and merging the shares."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import Any

import pandas as pd

from ..common.messages import count, quoted, warn
from ..common.preprocessing.datasets import as_dataset
from ..common.results.result import Result
from ..common.running.fitting import Fit, start_fit
from ..common.running.machine import require_memory
from ..common.running.parallel import parallel_map
from .inputs import CourseInputs, fingerprint, lagged_course
from .options import Options, ShardPosition
from .problem import prepare
from .ranking.lagged.scoring import score_edges
from .shards import Shard
from .solver.recursion import fit_block, join_blocks, memory_needed, target_blocks
from .tables import CourseSummary, assemble


def fit(
    data: Any,
    *,
    regulators: Iterable[str] | None = None,
    targets: Iterable[str] | None = None,
    prior: pd.DataFrame | None = None,
    **options: Any,
) -> Result:
    """Infer a directed network from a time course with the recursive elastic net.

    ``data`` is a DataFrame of samples by genes, with a ``time`` column and, if there are several
    series, a ``series`` column; or what ``read`` returns. ``regulators`` and ``targets`` list gene
    names, by default all. ``prior`` has the columns ``source`` and ``target``. The ``options`` are
    those of ``grnfit renet``, with underscores: ``fit(data, lambda2=[0.1, 1], max_steps=10)``.

    The result has the tables ``edges``, ``coefficients``, ``intercepts`` and ``trace``; also
    ``ranking`` with ``rank=True``, and ``paths`` with ``full_trace=True``.
    """
    with start_fit("renet", Options, options) as fitting:
        whole = _fit_share(fitting, CourseInputs(data, regulators, targets, prior), ShardPosition())
        return _finish(fitting, [whole])


def fit_shard(inputs: CourseInputs, share: ShardPosition, **options: Any) -> Shard:
    with start_fit("renet", Options, options) as fitting:
        return _fit_share(fitting, inputs, share)


def merge_shards(shards: Sequence[Shard]) -> Result:
    """The result of all the shards of one run, given in order."""
    with start_fit("renet", Options, asdict(shards[0].options)) as fitting:
        return _finish(fitting, shards)


def _fit_share(fitting: Fit[Options], inputs: CourseInputs, share: ShardPosition) -> Shard:
    options, runtime = fitting.options, fitting.runtime
    dataset = as_dataset(inputs.data)
    genes, course = lagged_course(inputs._replace(data=dataset))
    problem, scales, predictors, constant = prepare(course, options)
    if len(constant):
        warn(
            f"The earlier or the later samples of {count(len(constant), 'gene')} are constant: "
            f"{quoted(genes[constant])}. What does not vary gets zero coefficients."
        )
    targets = share.range_of(len(course.targets))
    require_memory(
        memory_needed(problem, len(targets), runtime.jobs),
        "This fit",
        "Lower --max-steps, leave out --full-trace, or keep fewer genes with --top-variable.",
    )
    stages = {}
    if targets:
        blocks = parallel_map(fit_block, target_blocks(targets), problem, runtime, "Fitting")
        stages["fit"] = join_blocks(blocks)
        if options.rank:
            stages["rank"] = score_edges(course, predictors, targets, options, runtime)
    names = genes[predictors].tolist(), genes[course.targets].tolist()
    layout = CourseSummary(*names, len(course.earlier), scales, dataset.learnt)
    return Shard(share, options, fingerprint(genes, course), layout, stages)


def _finish(fitting: Fit[Options], shards: Sequence[Shard]) -> Result:
    worked = [shard.stages for shard in shards if shard.stages]
    joined = {name: join_blocks([stages[name] for stages in worked]) for name in worked[0]}
    return assemble(fitting, shards[0].layout, joined["fit"], joined.get("rank"))
