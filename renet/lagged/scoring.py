"""Scores every edge of some targets, on the real data and on rearranged data.

Each round, real or null, has two passes. The pilot fits a seeded sample of all targets, and from it
come the hub weights and the mix of response curves. Any shard can repeat the pilot, so the main
pass needs nothing from other shards. Its arrays join by concatenation:

    sources, targets   (edges,) places among the predictors and among the targets
    means, counts      (edges,) the mean coefficient, and the resamples where it is not zero
    lags               (edges,) the lag to which those refer; only with several lags
    fragile            (edges,) whether a few pairs make the edge
    heaviest_pairs     (fragile edges, up to 3) those pairs, as places in ``pair_names``
    null_scores        the scores of all null rounds, in no useful order
    null_lags          their lags; only with several
    null_rounds        their rounds; only with the default number of those, or more
    permutations       (1,) the number of null rounds
    null_share         (1,) the share of the targets that each of them scores
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ...common.dataset import natural_order
from ...common.matrices.scaling import centre
from ...common.messages import count, quoted, warn
from ...common.running.checkpoint import Arrays
from ...common.running.machine import require_memory
from ...common.running.parallel import Runtime, parallel_map
from ..options import PERMUTATIONS, Options
from ..problem import LaggedCourse, prior_matrix
from ..solver.recursion import join_blocks
from .resamples import ScoringProblem, ScoringTask, score_block
from .significance import find_fragile
from .timeline import choose_smoothing, make_timeline, rearrangements, smooth, step_inputs

TWIN_DECIMALS = 10  # of standardised values


class GeneOrder(NamedTuple):
    """Genes are numbered by their columns. Twins differ at most in unit and offset."""

    by_name: np.ndarray  # all genes
    distinct: np.ndarray  # the regulators that vary, by name, with only the first of any twins
    places: np.ndarray  # (genes,) a gene's place in `distinct`, or its twin's; otherwise -1


def order_genes(genes: pd.Index, course: LaggedCourse) -> GeneOrder:
    by_name = natural_order(genes)
    regulators = by_name[np.isin(by_name, course.regulators)]
    levels = centre(np.vstack([course.earlier[:, lag] for lag in course.columns(regulators).T]))
    regulators = regulators[~levels.constant]
    rounded = np.rint(levels.unit.T[~levels.constant] * 10**TWIN_DECIMALS)
    groups = pd.factorize(np.array([row.tobytes() for row in rounded.astype(np.int64)], object))[0]
    places = np.full(len(genes), -1)
    places[regulators] = groups
    return GeneOrder(by_name, regulators[np.unique(groups, return_index=True)[1]], places)


def with_twins(places: np.ndarray, sources: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each edge once for every gene that its source stands for: the edge's number, and the gene."""
    genes = np.argsort(places, kind="stable")[np.count_nonzero(places < 0) :]
    sizes = np.bincount(places[genes])
    edges = np.repeat(np.arange(len(sources)), sizes[sources])
    shifts = np.cumsum(sizes)[sources] - np.cumsum(sizes[sources])
    return edges, genes[np.arange(len(edges)) + shifts[edges]]


def name_twins(genes: pd.Index, order: GeneOrder) -> None:
    regulators = order.by_name[order.places[order.by_name] >= 0]
    places = pd.Series(order.places[regulators], genes[regulators])
    twins = places[places.duplicated(keep=False)]
    if len(twins):
        groups = [" = ".join(group.index[:4]) for _, group in twins.groupby(twins)]
        warn(
            f"{count(len(twins), 'regulator')} have an identical twin: {quoted(groups)}. "
            "The ranking cannot tell twins apart, and gives each the same edges. "
            "Keep one of each in --regulators."
        )


# A regulator x, scaled to run from 0 to 1, acts through log(1 + s x), or at s = 0 linearly.
SATURATIONS = (0.0, 2.0, 7.0, 20.0)
PILOT_DRAWS = 5  # each is fitted under every curve
# A null round on a share of the targets is brief: its noisier scores make q a little cautious.
BRIEF_PILOT_DRAWS, BRIEF_RESAMPLES = 2, 20
PILOT_TARGETS = 2048
NULL_TARGETS = 100, 1100  # the fewest and the most of a null round, by default
NULL_REPEATS = 3  # between those limits, the null rounds that score each target
HUB_NORM = 1.5
HUB_FLOOR = 0.7  # a regulator whose few targets the pilot missed must not be shut out
BLOCK_SIZE = 256  # targets in a task
LARGEST_BLOCK = 2048  # where they share a Gram matrix, which takes many targets to repay
TYPICAL_EDGES = 200  # of a target, among thousands of regulators


def score_edges(
    genes: pd.Index,
    course: LaggedCourse,
    predictors: np.ndarray,
    targets: range,
    options: Options,
    runtime: Runtime,
) -> Arrays:
    """``targets`` are places in ``course.targets``; the ascending ``predictors`` number sources."""
    course = _adjusted(course)
    order = order_genes(genes, course)
    name_twins(genes, order)
    problem = scoring_problem(course, order, options)
    scored = _score(problem, targets, options, runtime)
    scored |= find_fragile(course, problem.covariates, scored)
    return scored | {"sources": np.searchsorted(predictors, scored["sources"]).astype(np.int32)}


def lagged_scores(
    genes: pd.Index, course: LaggedCourse, targets: range | np.ndarray, seed: int, runtime: Runtime
) -> sparse.csr_array:
    """(``targets``, which ascend; ``course.regulators``): signed scores under the defaults."""
    course, options = _adjusted(course), Options(rank=True, permutations=0, seed=seed)
    problem = scoring_problem(course, order_genes(genes, course), options)
    scored = _score(problem, targets, options, runtime)
    rows = np.searchsorted(targets, scored["targets"])
    cells = rows, np.searchsorted(course.regulators, scored["sources"])
    return sparse.csr_array((scored["means"], cells), shape=(len(targets), len(course.regulators)))


def _adjusted(course: LaggedCourse) -> LaggedCourse:
    """Without the covariates' effects, which smoothing, curves and rearrangements would bend out of
    their reach. Each resample then takes out what it sees of them again."""
    if not course.covariates.names:
        return course
    earlier, later = (centre(each, course.covariates.values).values for each in course[:2])
    return course._replace(earlier=earlier, later=later)


def _score(
    problem: ScoringProblem, targets: range | np.ndarray, options: Options, runtime: Runtime
) -> Arrays:
    """The module's arrays, with the sources as the numbers of their genes."""
    lowerable = {"--permutations": options.permutations != 0, "--lags": options.lags > 1}
    fewer = " or ".join(["--regulators", *(flag for flag, can in lowerable.items() if can)])
    remedy = f"Use fewer {fewer}, or split the work with --shard."
    rounds = _plan_rounds(problem, np.asarray(targets), options)
    require_memory(_memory_needed(problem, rounds, runtime.jobs), "The ranking", remedy)
    tasks = _split(problem, _run_pilots(problem, rounds, options, runtime))
    parts = parallel_map(_score_task, tasks, problem, runtime, "Ranking edges")
    real = [part for part in parts if "means" in part]
    null = [part for part in parts if "means" not in part]
    null = null or [_as_null(problem, 0, real[0], np.zeros(0, int))]
    sizes = {
        "permutations": np.array([len(problem.orders) - 1]),
        "null_share": np.array([_null_targets(problem, options) / len(problem.own)]),
    }
    return join_blocks(real) | join_blocks(null) | sizes


def _null_targets(problem: ScoringProblem, options: Options) -> int:
    total = len(problem.own)
    if options.permutations is not None:
        return total
    wanted = np.clip(NULL_REPEATS * total // PERMUTATIONS, *NULL_TARGETS)
    return min(total, max(int(wanted), math.ceil(total / PERMUTATIONS)))


def _plan_rounds(
    problem: ScoringProblem, targets: np.ndarray, options: Options
) -> dict[int, np.ndarray]:
    """The rounds that fall to the shard of these targets, each with the targets that it scores.

    A round on a share of the targets goes whole to one shard, so that only one repeats its pilot.
    """
    total, size, nulls = len(problem.own), _null_targets(problem, options), len(problem.orders) - 1
    if size == total:
        return dict.fromkeys(range(nulls + 1), targets)
    return {0: targets} | {
        null + 1: np.sort(problem.shuffled[(null * size + np.arange(size)) % total])
        for null in range(nulls)
        if null * total // nulls in targets
    }


def _memory_needed(problem: ScoringProblem, rounds: dict[int, np.ndarray], jobs: int) -> float:
    """Bytes for the scores and their table, and for the tasks that run at once."""
    candidates, real = problem.candidates.shape[1], len(rounds[0])
    task = candidates * (40 * min(real, _block_size(problem)) + 4 * candidates * problem.uses_gram)
    each = 140 * real + 24 * sum(map(len, rounds.values()))
    return min(problem.regulators, TYPICAL_EDGES) * each + jobs * (task + problem.candidates.nbytes)


def scoring_problem(course: LaggedCourse, order: GeneOrder, options: Options) -> ScoringProblem:
    timeline = make_timeline(*course.samples[:, -2:].T)
    pairs, lags = len(course.later), course.lags
    regulators, targets = order.distinct, course.targets
    by_lag = (course.earlier[:, lag::lags] for lag in range(lags))
    genes = centre(np.vstack([*by_lag, course.later]))
    values = np.ascontiguousarray(genes.unit.T) * np.sqrt(len(genes.values))
    earlier, later = values[:, :pairs], values[:, -pairs:]
    used = np.setdiff1d(np.union1d(regulators, targets), np.flatnonzero(genes.constant))
    used = order.by_name[np.isin(order.by_name, used)]
    weight = choose_smoothing(earlier[used], later[used], timeline)

    levels = values[regulators, :-pairs] - values[regulators].min(axis=1, keepdims=True)
    levels /= np.maximum(np.ptp(values[regulators], axis=1, keepdims=True), 1.0)
    levels = levels.reshape(-1, pairs)
    saturated = [np.log1p(each * levels) if each else levels for each in SATURATIONS]
    nulls = PERMUTATIONS if options.permutations is None else options.permutations
    orders = rearrangements(timeline, nulls, np.random.default_rng([options.seed, 2]))
    by_name = order.by_name[np.isin(order.by_name, targets)]
    shuffled = np.random.default_rng([options.seed, 3]).permutation(by_name)
    rows = np.where(order.places[:, None] < 0, -1, course.columns(order.places)).ravel()
    return ScoringProblem(
        np.array([smooth(curve, timeline.before, weight) for curve in saturated]),
        step_inputs(timeline),
        smooth(earlier[targets], timeline.before, weight),
        smooth(later[targets], timeline.after, weight),
        np.ascontiguousarray(centre(course.covariates.values).unit.T),
        order.places[targets],
        prior_matrix(course, rows, len(levels)),
        options.prior_weight,
        np.vstack([np.arange(pairs), orders]),
        options.seed,
        lags,
        order.places,
        np.searchsorted(targets, shuffled),
    )


def _block_size(problem: ScoringProblem) -> int:
    gram_rows = problem.candidates.shape[1] if problem.uses_gram else 0
    return max(BLOCK_SIZE, min(3 * gram_rows // 2, LARGEST_BLOCK))


def _split(problem: ScoringProblem, rounds: list[ScoringTask]) -> list[ScoringTask]:
    tasks = []
    for task in rounds:
        blocks = math.ceil(len(task.targets) / _block_size(problem)) or 1
        if len(rounds) == 1 and len(task.targets) > BLOCK_SIZE:
            blocks += blocks % 2  # or the last task would leave a second thread idle
        tasks += [task._replace(targets=block) for block in np.array_split(task.targets, blocks)]
    return tasks


def _score_task(problem: ScoringProblem, task: ScoringTask) -> Arrays:
    scored = score_block(problem, task)
    del scored["log_rss"]
    edges, sources = with_twins(problem.places, scored["sources"])
    if task.round:
        return _as_null(problem, task.round, scored, edges)
    return {name: array[edges] for name, array in scored.items()} | {"sources": sources}


def _as_null(problem: ScoringProblem, number: int, scored: Arrays, edges: np.ndarray) -> Arrays:
    null = {"null_scores": np.abs(scored["means"][edges])}
    if problem.lags > 1:
        null["null_lags"] = scored["lags"][edges]
    if len(problem.orders) > PERMUTATIONS:  # fewer rounds cannot show how large a clump is
        null["null_rounds"] = np.full(len(edges), number, np.int16)
    return null


def _run_pilots(
    problem: ScoringProblem, rounds: dict[int, np.ndarray], options: Options, runtime: Runtime
) -> list[ScoringTask]:
    """Each round's main task, with the hub weights and response curves that its pilot chose.

    Null rounds get pilots of their own: the real data's hubs would make them too tame.
    """
    regulators, sample = problem.regulators, problem.shuffled[:PILOT_TARGETS]
    null_draws, null_resamples = PILOT_DRAWS, options.resamples
    if _null_targets(problem, options) < len(problem.own):
        null_draws = BRIEF_PILOT_DRAWS
        null_resamples = max(min(null_resamples, BRIEF_RESAMPLES), null_resamples // 3)
    pilots = []
    for number in rounds:
        fits = np.arange((null_draws if number else PILOT_DRAWS) * len(SATURATIONS))
        draws, curves = np.divmod(fits, len(SATURATIONS))
        pilots.append(ScoringTask(number, sample, np.ones(regulators), curves, draws))
    parts = parallel_map(_pilot_task, _split(problem, pilots), problem, runtime, "Finding hubs")
    power = options.hub_weight * np.sqrt(len(sample) / len(problem.own))  # less for a small sample
    blocks, tasks = len(parts) // len(rounds), []
    for place, (number, targets) in enumerate(rounds.items()):
        pilot = join_blocks(parts[place * blocks : (place + 1) * blocks])
        hub_weights = hub_sizes(pilot["sources"], pilot["means"], regulators) ** -power
        by_curve = pilot["log_rss"].reshape(len(sample), -1, len(SATURATIONS)).mean(axis=1)
        curves = allot_response_curves(by_curve, null_resamples if number else options.resamples)
        draws = PILOT_DRAWS + np.arange(len(curves))
        tasks.append(ScoringTask(number, targets, hub_weights, curves, draws))
    return tasks


def _pilot_task(problem: ScoringProblem, task: ScoringTask) -> Arrays:
    scored = score_block(problem, task)
    return {name: scored[name] for name in ("sources", "means", "log_rss")}


def hub_sizes(sources: np.ndarray, means: np.ndarray, regulators: int) -> np.ndarray:
    """The norm of each regulator's scores, relative to the mean norm."""
    norms = np.bincount(sources, np.abs(means) ** HUB_NORM, regulators) ** (1 / HUB_NORM)
    return np.maximum(norms / (norms.mean() if norms.any() else 1.0), HUB_FLOOR)


def allot_response_curves(log_rss: np.ndarray, resamples: int) -> np.ndarray:
    """Share the resamples among the curves, by the evidence in ``log_rss`` (targets, curves).

    A curve's share falls e-fold for each standard error by which it fits worse than the best.
    """
    gaps = log_rss - log_rss[:, [log_rss.mean(axis=0).argmin()]]
    evidence = gaps.sum(axis=0) / np.maximum(np.linalg.norm(gaps, axis=0), 1e-6)
    shares, places = np.exp(-evidence), (np.arange(resamples) + 0.5) / resamples
    return np.searchsorted(np.cumsum(shares) / shares.sum(), places)
