"""From named data and a given graph to arrays, with messages that name the predictors at fault."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..common.errors import InputError
from ..common.loading.regression import DataLike, Regression, as_regression
from ..common.loading.side_inputs import load, load_network, respelt
from ..common.matrices.covariates import Covariates
from ..common.matrices.scaling import require_samples, require_variation, warn_of_constant
from ..common.messages import count, note, quoted, warn
from ..common.names import match_names
from ..common.reading.options import ReadOptions
from ..common.reading.side_files.networks import Network
from ..common.reading.side_files.sheets import read_folds
from ..common.running.machine import require_memory
from ..common.running.parallel import Runtime
from .options import Options
from .problem import Problem, make_problem
from .solver.chordal import Cliques, NotChordalError, as_edges, fill_edges, find_cliques
from .solver.estimator import DEPENDENCE_TOLERANCE, Estimate, SingularCliqueError, estimate
from .solver.search import RefitProcedure, SearchSettings, search_bytes

LONGEST_CYCLE_SHOWN = 20


class FittedGraph(NamedTuple):
    edges: np.ndarray
    cliques: Cliques
    fitted: Estimate


class NamedProblem(NamedTuple):
    """All the samples, the graph to start from, and how to fit some of the samples again."""

    names: pd.Index
    response: str
    data: Problem
    start: FittedGraph
    procedure: RefitProcedure


def load_inputs(
    data: DataLike, response: str | DataLike, reading: ReadOptions, graph: Any, fold_labels: Any
) -> tuple[Regression, Network | None, Any]:
    """The data with their response, the graph and the folds, each from a path or an object."""
    network = load_network(graph, reading, directed=False)
    matched = as_regression(data, response, reading, known_genes=network.genes if network else ())
    network = respelt(network, matched.predictors.values.columns, reading)
    return matched, network, load(fold_labels, read_folds)


def prepare(
    matched: Regression, covariates: Covariates, graph: Network | None, options: Options
) -> NamedProblem:
    predictors, response = matched.predictors.values, matched.response
    names = predictors.columns.rename(None)
    table = np.column_stack([predictors.to_numpy(float), response.to_numpy(float)])
    data = make_problem(table, covariates.values)
    _check_data(data, names, str(response.name))
    start = _starting_graph(graph, data, names, options)
    whole = SearchSettings(options.score, options.penalty[0], options.max_edges, options.max_clique)
    settings = whole if options.searches else None
    procedure = RefitProcedure(table, covariates.values, start.edges, start.cliques, settings)
    return NamedProblem(names, str(response.name), data, start, procedure)


def check_memory(predictors: int, options: Options, validates: bool, runtime: Runtime) -> None:
    purpose = f"--bootstrap {options.bootstrap} on {count(predictors, 'predictor')}"
    require_memory(32 * options.bootstrap * predictors, purpose, "Ask for fewer resamples.")
    repeated = options.bootstrap_search or validates
    at_once = runtime.jobs if repeated and runtime.cluster is None else 1
    size = options.searches * at_once * search_bytes(predictors)
    otherwise = "lower --jobs" if at_once > 1 else "fit a known graph with --fixed-graph"
    remedy = f"Keep fewer with --top-variable, or {otherwise}."
    require_memory(size, f"Searching among {count(predictors, 'predictor')}", remedy)


def _check_data(data: Problem, names: pd.Index, response: str) -> None:
    require_samples(range(data.samples))
    adjusted = data.learnt.rank > 0
    require_variation(pd.Index([response]), data.constant[-1:], "response", adjusted)
    if not 1e-200 < data.total_sum_of_squares < 1e200:
        raise InputError(
            f"The response '{response}' varies by about {data.learnt.lengths[-1]:.0e}, which is "
            "beyond what sums of squares can hold. Give it in other units."
        )
    require_variation(names, data.constant[:-1], "predictor", adjusted)
    warn_of_constant(names[data.constant[:-1]], "predictor")
    if duplicates := _duplicates(data):
        shown = [f"{names[first]}' = '{names[second]}" for first, second in duplicates]
        warn(
            f"{count(len(shown), 'predictor duplicates', 'predictors duplicate')} another, up to "
            f"scale: {quoted(shown)}. No edge can join duplicates, so each may be credited with "
            "their joint effect. Keep one of each."
        )


def _duplicates(data: Problem) -> list[tuple[int, int]]:
    """Each perfectly correlated predictor with its first copy. Such ones project alike."""
    direction = np.random.default_rng(0).normal(size=data.x.shape[1])
    projections = np.abs(data.x @ direction) / np.linalg.norm(direction)
    order = np.argsort(projections)
    order = order[~data.constant[order]]
    pairs = []
    gaps = np.diff(projections[order]) > math.sqrt(DEPENDENCE_TOLERANCE)
    for alike in np.split(order, 1 + np.flatnonzero(gaps)):
        while len(alike) > 1:
            first, others = alike.min(), alike[alike != alike.min()]
            same = 1 - (data.x[others] @ data.x[first]) ** 2 < DEPENDENCE_TOLERANCE
            pairs += [(int(first), int(other)) for other in others[same]]
            alike = others[~same]
    return sorted(pairs)


def fit_graph(data: Problem, names: pd.Index, edges: np.ndarray, cliques: Cliques) -> FittedGraph:
    try:
        return FittedGraph(edges, cliques, estimate(data, cliques))
    except SingularCliqueError as error:
        *others, dependent = names[error.predictors]
        relation = "duplicates" if len(others) == 1 else "is a linear combination of"
        raise InputError(
            f"A clique of the graph is singular: '{dependent}' {relation} {quoted(others, 10)}. "
            "Remove one of these predictors, or an edge between them."
        ) from None


def _starting_graph(
    graph: Network | None, data: Problem, names: pd.Index, options: Options
) -> FittedGraph:
    """The given graph, made chordal if that was asked for, or else the empty one."""
    edges = as_edges([]) if graph is None else _numbered_edges(graph, names)
    edges = edges[~data.constant[edges].any(axis=1)]
    try:
        cliques = find_cliques(len(names), edges)
    except NotChordalError as error:
        if not options.triangulate:
            shown = [f"'{name}'" for name in names[error.cycle]]
            if (more := len(shown) - LONGEST_CYCLE_SHOWN) > 0:
                shown[LONGEST_CYCLE_SHOWN:] = [f"({more:,} more)"]
            raise InputError(
                f"The graph is not chordal: the cycle {' - '.join([*shown, shown[0]])} has no "
                "chord. Add one, or give --triangulate to have the missing edges added."
            ) from None
        edges = _triangulated(edges, names, data)
        cliques = find_cliques(len(names), edges)
    _check_limits(len(edges), names[np.sort(cliques.largest())], data, options)
    return fit_graph(data, names, edges, cliques)


def _numbered_edges(graph: Network, names: pd.Index) -> np.ndarray:
    """The distinct edges between two different predictors, in order."""
    network, genes = graph
    if genes:
        match_names(genes, names, "genes of the graph")
    ends = np.column_stack([names.get_indexer(network[end]) for end in ("source", "target")])
    known, absent = (ends >= 0).all(axis=1), network["weight"].to_numpy() == 0
    loops = known & (ends[:, 0] == ends[:, 1])
    for left_out, kind in ((absent, "of weight 0"), (loops, "from a gene to itself")):
        if left_out.any():
            note(f"{count(int(left_out.sum()), 'edge')} {kind} left out of the graph.")
    return as_edges(np.unique(np.sort(ends[known & ~absent & ~loops], axis=1), axis=0))


def _triangulated(edges: np.ndarray, names: pd.Index, data: Problem) -> np.ndarray:
    samples = data.samples
    fill = fill_edges(len(names), edges, 2 * samples)  # pruning may still shrink a large clique
    if fill is None:
        raise InputError(
            f"--triangulate makes a clique of over {2 * samples:,} predictors, and "
            f"{_support(data)}. Give a sparser graph, or none."
        )
    shown = ["' - '".join(names[pair]) for pair in fill]
    warn(
        f"--triangulate added {count(len(fill), 'fill edge')} to the graph's {len(edges):,}, "
        f"to make it chordal: {quoted(shown, 10)}."
    )
    return np.unique(np.vstack([edges, fill]), axis=0)


def _support(data: Problem) -> str:
    beside = f" beside {count(data.learnt.rank, 'covariate')}" if data.learnt.rank else ""
    return f"{data.samples:,} samples support at most {data.free_samples - 1:,}{beside}"


def _check_limits(edges: int, clique: pd.Index, data: Problem, options: Options) -> None:
    has_clique = f"The graph has a clique of {len(clique):,} predictors ({quoted(clique)})"
    if len(clique) >= data.free_samples:
        raise InputError(f"{has_clique}, and {_support(data)}. Give a sparser graph, or none.")
    if options.max_clique is not None and len(clique) > options.max_clique:
        raise InputError(
            f"{has_clique}, more than --max-clique {options.max_clique}. "
            "Raise that, or give a sparser graph."
        )
    if options.max_edges is not None and edges > options.max_edges:
        raise InputError(
            f"The graph has {count(edges, 'edge')}, more than --max-edges {options.max_edges}. "
            "Raise that, or give a sparser graph."
        )
    settings = SearchSettings(max_clique=options.max_clique)
    limit = settings.clique_limit(data.samples, data.learnt.rank)
    if not options.fixed_graph and len(clique) > limit:
        note(f"{has_clique}; the search makes no new clique of over {limit:,}.")
