"""Slow, plain versions of the estimator and the search, which share no code with the package."""

from functools import cache
from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd


def as_graph(size, edges):
    graph = nx.empty_graph(size)
    graph.add_edges_from(map(tuple, np.asarray(edges).tolist()))
    return graph


def cliques_and_separators(graph):
    """From a spanning tree of the maximal cliques that has the largest overlaps."""
    cliques = [set(clique) for clique in nx.find_cliques(graph)]
    overlaps = nx.Graph()
    for first, second in combinations(range(len(cliques)), 2):
        if shared := len(cliques[first] & cliques[second]):
            overlaps.add_edge(first, second, weight=shared)
    tree = nx.maximum_spanning_tree(overlaps)
    return [sorted(c) for c in cliques], [sorted(cliques[a] & cliques[b]) for a, b in tree.edges]


def clique_formula(x, graph):
    """K, for centred samples by predictors."""
    precision = np.zeros((x.shape[1], x.shape[1]))
    for sets, sign in zip(cliques_and_separators(graph), (1, -1), strict=True):
        for each in sets:
            precision[np.ix_(each, each)] += sign * np.linalg.inv(x[:, each].T @ x[:, each])
    return precision


def criterion(x, y, graph, settings):
    precision = clique_formula(x, graph)
    edges = graph.number_of_edges()
    if settings.score == "rss":
        return np.sum((y - x @ (precision @ (x.T @ y))) ** 2) + settings.penalty * edges
    lengths = np.linalg.norm(x, axis=0)
    log_determinant = -np.linalg.slogdet(precision * np.outer(lengths, lengths))[1]
    return len(x) * log_determinant + (np.log(len(x)) + settings.penalty) * edges


def toggled(graph, pair):
    changed = graph.copy()
    (changed.remove_edge if graph.has_edge(*pair) else changed.add_edge)(*pair)
    return changed


def best_move(x, y, graph, settings):
    """Refit every legal neighbour of a graph; return the least criterion and its pair."""
    largest = settings.max_clique or len(x) // 2
    scored = []
    for pair in combinations(range(x.shape[1]), 2):
        if not graph.has_edge(*pair):
            if settings.max_edges is not None and graph.number_of_edges() >= settings.max_edges:
                continue
            if len(list(nx.common_neighbors(graph, *pair))) + 2 > largest:
                continue
        neighbour = toggled(graph, pair)
        if nx.is_chordal(neighbour):
            scored.append((criterion(x, y, neighbour, settings), pair))
    return min(scored, default=(np.inf, None))


def brute_force_search(x, y, graph, settings):
    """Yield each step's pair and criterion."""
    x, y = x - x.mean(axis=0), y - y.mean()
    current = criterion(x, y, graph, settings)
    while True:
        value, pair = best_move(x, y, graph, settings)
        if value > current - 1e-9 * (y @ y if settings.score == "rss" else 1):
            return
        graph, current = toggled(graph, pair), value
        yield pair, value


def random_chordal_edges(size, generator, most=4):
    """Join each vertex to part of a clique that exists, then shuffle the names."""
    cliques, edges = [[0]], []
    for vertex in range(1, size):
        clique = cliques[generator.integers(len(cliques))]
        chosen = generator.permutation(clique)[: generator.integers(most)].tolist()
        edges += [(other, vertex) for other in chosen]
        cliques.append([*chosen, vertex])
    return generator.permutation(size)[np.array(edges, dtype=np.int64).reshape(-1, 2)]


def correlated_table(samples, size, generator):
    """Predictors that share three factors, in mixed units, and a response in the last column."""
    x = generator.normal(size=(samples, 3)) @ generator.normal(size=(3, size))
    x += generator.normal(size=x.shape)
    y = x @ generator.normal(size=size) + generator.normal(size=samples)
    return np.column_stack([x * generator.uniform(0.2, 5, size) + generator.normal(size=size), y])


def exhaustive_rss_steps(x, y):
    """The pairs of the default search, scoring every pair at every step from four regressions."""
    x, y = x - x.mean(axis=0), y - y.mean()

    @cache
    def fitted(columns):
        part = x[:, sorted(columns)]
        return part @ np.linalg.lstsq(part, y)[0]

    @cache
    def change(common, first, second):
        both = fitted(common | {first, second}) + fitted(common)
        return both - fitted(common | {first}) - fitted(common | {second})

    graph = nx.empty_graph(x.shape[1])
    pairs = list(combinations(graph, 2))
    residual = y - sum(fitted(frozenset([vertex])) for vertex in graph)
    while True:
        near = [frozenset(graph[vertex]) for vertex in graph]
        signs = np.array([-1 if b in near[a] else 1 for a, b in pairs])
        residuals = residual - signs[:, None] * [change(near[a] & near[b], a, b) for a, b in pairs]
        rss = np.sum(residuals**2, axis=1)
        for best in np.argsort(rss):
            if rss[best] > residual @ residual - 1e-9 * (y @ y):
                return
            first, second = pairs[best]
            common = near[first] & near[second]
            if len(common) + 2 <= len(x) // 2 and stays_chordal(graph, first, second, common):
                break
        graph, residual = toggled(graph, pairs[best]), residuals[best]
        yield pairs[best]


def stays_chordal(graph, first, second, common):
    if graph.has_edge(first, second):
        return all(graph.has_edge(*pair) for pair in combinations(common, 2))
    return not nx.has_path(nx.restricted_view(graph, common, []), first, second)


def random_frame(samples, size, seed=0):
    table = correlated_table(samples, size, np.random.default_rng(seed))
    return pd.DataFrame(table, columns=[*(f"g{number}" for number in range(size)), "y"])


def named(edges):
    return [(f"g{first}", f"g{second}") for first, second in edges]


def split(frame):
    """The centred predictors and response."""
    centred = (frame - frame.mean()).to_numpy()
    return centred[:, :-1], centred[:, -1]
