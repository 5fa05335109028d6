"""Scores every edge of some targets, on the real data and on rearranged data.

Each round, real or null, has two passes. The pilot fits a seeded sample of all targets, and from it
come the hub weights and the mix of response curves. Any shard can repeat the pilot, so the main
pass needs nothing from other shards. Its arrays join by concatenation:

    sources, targets   (edges,) places among the predictors and among the targets
    means, counts      (edges,) the mean coefficient, and the resamples where it is not zero
    null_scores        the scores of all null rounds, in no useful order
    permutations       (1,) the number of null rounds
"""

import numpy as np

from ....common.matrices.scaling import centre
from ....common.running.checkpoint import Arrays
from ....common.running.machine import require_memory
from ....common.running.parallel import Runtime, parallel_map
from ...options import Options
from ...problem import LaggedCourse, prior_matrix
from ...solver.recursion import join_blocks
from .resamples import MOST_STEPS, ScoringProblem, ScoringTask, score_block
from .timeline import choose_smoothing, make_timeline, rearrangements, smooth, step_inputs

# A regulator x, scaled to run from 0 to 1, acts through log(1 + s x), or at s = 0 linearly.
SATURATIONS = (0.0, 2.0, 7.0, 20.0)
PILOT_DRAWS = 5  # each is fitted under every curve
PILOT_TARGETS = 2048
HUB_NORM = 1.5
HUB_FLOOR = 0.7  # a regulator whose few targets the pilot missed must not be shut out
BLOCK_SIZE = 256  # targets in a task
TYPICAL_EDGES = 200  # of a target, among thousands of regulators


def score_edges(
    course: LaggedCourse, predictors: np.ndarray, targets: range, options: Options, runtime: Runtime
) -> Arrays:
    """``targets`` are places in ``course.targets``; the ascending ``predictors`` number sources."""
    problem = scoring_problem(course, options)
    require_memory(
        _memory_needed(problem, len(targets), options.resamples, runtime.jobs),
        "--rank",
        "Lower --permutations or --resamples, name fewer --regulators, or use --shard.",
    )
    tasks = _split(_run_pilots(problem, options, runtime), np.asarray(targets))
    parts = parallel_map(_score_task, tasks, problem, runtime, "Ranking edges")
    scored = join_blocks([part for part in parts if "means" in part])
    places = np.searchsorted(predictors, course.regulators).astype(np.int32)
    return scored | {
        "sources": places[scored["sources"]],
        "null_scores": np.concatenate([part.get("null_scores", ()) for part in parts]),
        "permutations": np.array([len(problem.orders) - 1]),
    }


def _memory_needed(problem: ScoringProblem, targets: int, resamples: int, jobs: int) -> float:
    """Bytes for the scores and their table, and for the tasks that run at once."""
    regulators, selections = problem.prior.shape[1], resamples * MOST_STEPS
    edges = targets * min(regulators, selections, TYPICAL_EDGES)
    task = min(targets, BLOCK_SIZE) * (24 * regulators + 80 * selections)
    return edges * (120 + 24 * len(problem.orders)) + jobs * (task + problem.regulators.nbytes)


def scoring_problem(course: LaggedCourse, options: Options) -> ScoringProblem:
    timeline = make_timeline(*course.samples.T)
    pairs, (regulators, targets) = len(course.earlier), (course.regulators, course.targets)
    genes = centre(np.vstack([course.earlier, course.later]))
    values = np.ascontiguousarray((genes.values / genes.lengths).T) * np.sqrt(2 * pairs)
    earlier, later = values[:, :pairs], values[:, pairs:]
    used = np.setdiff1d(np.union1d(regulators, targets), np.flatnonzero(genes.constant))
    weight = choose_smoothing(earlier[used], later[used], timeline)

    levels = earlier[regulators] - values[regulators].min(axis=1, keepdims=True)
    levels /= np.maximum(np.ptp(values[regulators], axis=1, keepdims=True), 1.0)
    saturated = [np.log1p(each * levels) if each else levels for each in SATURATIONS]
    nulls = options.permutations_for(count_candidates(course))
    orders = rearrangements(timeline, nulls, np.random.default_rng([options.seed, 2]))
    row_of_gene = np.full(len(values), -1)
    row_of_gene[regulators] = np.arange(len(regulators))
    return ScoringProblem(
        np.array([smooth(curve, timeline.before, weight) for curve in saturated]),
        step_inputs(timeline),
        smooth(earlier[targets], timeline.before, weight),
        smooth(later[targets], timeline.after, weight),
        row_of_gene[targets],
        prior_matrix(course, row_of_gene, len(regulators)),
        options.prior_weight,
        np.vstack([np.arange(pairs), orders]),
        options.seed,
    )


def count_candidates(course: LaggedCourse) -> int:
    selves = len(np.intersect1d(course.regulators, course.targets))
    return len(course.regulators) * len(course.targets) - selves


def _split(rounds: list[ScoringTask], targets: np.ndarray) -> list[ScoringTask]:
    blocks = np.split(targets, range(BLOCK_SIZE, len(targets), BLOCK_SIZE))
    return [task._replace(targets=block) for task in rounds for block in blocks]


def _score_task(problem: ScoringProblem, task: ScoringTask) -> Arrays:
    scored = score_block(problem, task)
    del scored["log_rss"]
    return {"null_scores": np.abs(scored["means"])} if task.round else scored


def _run_pilots(problem: ScoringProblem, options: Options, runtime: Runtime) -> list[ScoringTask]:
    """Each round's main task, with the hub weights and response curves that its pilot chose.

    Null rounds get pilots of their own: the real data's hubs would make them too tame.
    """
    rounds, regulators, total = len(problem.orders), problem.prior.shape[1], len(problem.own)
    sample = np.sort(np.random.default_rng([options.seed, 3]).permutation(total)[:PILOT_TARGETS])
    draws, curves = np.divmod(np.arange(PILOT_DRAWS * len(SATURATIONS)), len(SATURATIONS))
    tasks = [ScoringTask(n, sample, np.ones(regulators), curves, draws) for n in range(rounds)]
    parts = parallel_map(score_block, _split(tasks, sample), problem, runtime, "Finding hubs")
    power = options.hub_weight * np.sqrt(len(sample) / total)  # a small sample is trusted less
    blocks, draws = len(parts) // rounds, PILOT_DRAWS + np.arange(options.resamples)
    for number in range(rounds):
        pilot = join_blocks(parts[number * blocks : (number + 1) * blocks])
        hub_weights = hub_sizes(pilot["sources"], pilot["means"], regulators) ** -power
        by_curve = pilot["log_rss"].reshape(len(sample), PILOT_DRAWS, -1).mean(axis=1)
        curves = allot_response_curves(by_curve, options.resamples)
        tasks[number] = ScoringTask(number, sample, hub_weights, curves, draws)
    return tasks


def hub_sizes(sources: np.ndarray, means: np.ndarray, regulators: int) -> np.ndarray:
    """The norm of each regulator's scores, relative to the mean norm."""
    norms = np.bincount(sources, np.abs(means) ** HUB_NORM, regulators) ** (1 / HUB_NORM)
    return np.maximum(norms / (norms.mean() or 1.0), HUB_FLOOR)


def allot_response_curves(log_rss: np.ndarray, resamples: int) -> np.ndarray:
    """Share the resamples among the curves, by the evidence in ``log_rss`` (targets, curves).

    A curve's share falls e-fold for each standard error by which it fits worse than the best.
    """
    gaps = log_rss - log_rss[:, [log_rss.mean(axis=0).argmin()]]
    evidence = gaps.sum(axis=0) / np.maximum(np.linalg.norm(gaps, axis=0), 1e-6)
    shares = np.exp(-evidence)
    return np.searchsorted(
        np.cumsum(shares) / shares.sum(), (np.arange(resamples) + 0.5) / resamples
    )
