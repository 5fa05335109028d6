"""Chordal graphs: their cliques, the proof that a graph is not one, and triangulation.

A graph is a number of vertices and an integer array of distinct edges, shape (edges, 2).
"""

import heapq
from collections import deque
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...common.numerics.compiled import NO_ALLOCATION, int64, kernel
from ...common.numerics.vectors import trailing_zeros

Neighbours = list[set[int]]


class Cliques(NamedTuple):
    """The maximal cliques in a perfect sequence.

    Clique ``c`` is ``vertices[starts[c]:starts[c + 1]]``. Its first ``shared[c]`` vertices are its
    separator from the cliques before it, and the others appear for the first time.
    """

    vertices: np.ndarray
    starts: np.ndarray
    shared: np.ndarray

    def members(self, clique: int) -> np.ndarray:
        return self.vertices[self.starts[clique] : self.starts[clique + 1]]

    def largest(self) -> np.ndarray:
        return self.members(int(np.diff(self.starts).argmax()))

    def complete_sets(self) -> tuple[np.ndarray, np.ndarray]:
        """The distinct non-empty separators and the cliques with an edge, end to end."""
        vertices, starts, shared = (part.tolist() for part in self)
        sets: dict[tuple[int, ...], None] = {}
        for start, stop, width in zip(starts, starts[1:], shared, strict=False):
            if stop - start > 1:
                sets[tuple(vertices[start:stop])] = None
            if width:
                sets[tuple(sorted(vertices[start : start + width]))] = None
        flat = [vertex for each in sets for vertex in each]
        return np.array(flat, dtype=np.int64), np.cumsum([0, *map(len, sets)], dtype=np.int64)


class NotChordalError(ValueError):
    """``cycle`` lists four or more vertices that form a cycle with no chord."""

    def __init__(self, cycle: list[int]) -> None:
        super().__init__(cycle)
        self.cycle = cycle


def find_cliques(size: int, edges: np.ndarray) -> Cliques:
    """Decompose a chordal graph by maximum cardinality search, in time linear in its size."""
    neighbours = _neighbours(size, edges)
    vertices: list[int] = []
    starts: list[int] = []
    shared: list[int] = []
    previous = size
    for vertex, earlier in _visit_by_cardinality(neighbours):
        if earlier and not neighbours[earlier[-1]].issuperset(earlier[:-1]):
            raise NotChordalError(_chordless_cycle(neighbours, vertex))
        if len(earlier) <= previous:
            starts.append(len(vertices))
            shared.append(len(earlier))
            vertices += earlier
        vertices.append(vertex)
        previous = len(earlier)
    starts.append(len(vertices))
    return Cliques(*(np.array(part, dtype=np.int64) for part in (vertices, starts, shared)))


def fill_edges(size: int, edges: np.ndarray, largest: int) -> np.ndarray | None:
    """Edges that make a graph chordal, none of which can be spared.

    Eliminates the vertex of least degree first, which keeps cliques small. Gives up, with None,
    once a clique passes ``largest`` vertices.
    """
    remaining = _neighbours(size, edges)
    queue = [(len(others), vertex) for vertex, others in enumerate(remaining)]
    heapq.heapify(queue)
    fill: list[tuple[int, int]] = []
    while queue:
        degree, vertex = heapq.heappop(queue)
        others = remaining[vertex]
        if degree != len(others):  # an entry from before its degree changed
            continue
        if degree >= largest:
            return None
        remaining[vertex] = set()
        for other in sorted(others):
            missing = others - remaining[other] - {other}
            fill += [(other, end) for end in sorted(missing) if other < end]
            remaining[other] |= missing
            remaining[other].remove(vertex)
            heapq.heappush(queue, (len(remaining[other]), other))
    filled = _neighbours(size, np.vstack([edges, as_edges(fill)]))
    return as_edges(_needed_fill(filled, fill))


def as_edges(pairs: object) -> np.ndarray:
    """Pairs of vertices as an array of shape (edges, 2), even when there are none."""
    return np.array(pairs, dtype=np.int64).reshape(-1, 2)


def _neighbours(size: int, edges: np.ndarray) -> Neighbours:
    neighbours: Neighbours = [set() for _ in range(size)]
    for first, second in edges.tolist():
        neighbours[first].add(second)
        neighbours[second].add(first)
    return neighbours


def _visit_by_cardinality(neighbours: Neighbours) -> Iterator[tuple[int, list[int]]]:
    """Yield next the vertex with the most visited neighbours, and those in order of visit."""
    earlier: list[list[int]] = [[] for _ in neighbours]
    visited = [False] * len(neighbours)
    waiting = [list(reversed(range(len(neighbours))))]  # by number of visited neighbours
    while waiting:
        if not waiting[-1]:
            waiting.pop()
            continue
        vertex = waiting[-1].pop()
        if visited[vertex]:
            continue
        visited[vertex] = True
        yield vertex, earlier[vertex]
        waiting.append([])
        for other in sorted(neighbours[vertex], reverse=True):
            if not visited[other]:
                earlier[other].append(vertex)
                waiting[len(earlier[other])].append(other)


def _chordless_cycle(neighbours: Neighbours, vertex: int) -> list[int]:
    """A chordless cycle through a vertex that is known to lie on one.

    Such a cycle leaves by one neighbour, crosses one component of the non-neighbours, and returns
    by a second neighbour that is not joined to the first.
    """
    near = neighbours[vertex]
    far = set(range(len(neighbours))) - near - {vertex}
    while far:
        component = set(_shortest_paths(neighbours, far.pop(), far))
        far -= component
        ends = sorted({end for inner in component for end in neighbours[inner] & near})
        for first, last in combinations(ends, 2):
            if last not in neighbours[first]:
                towards_last = _shortest_paths(neighbours, last, component | {first})
                cycle = [vertex, first]
                while cycle[-1] != last:
                    cycle.append(towards_last[cycle[-1]])
                return cycle
    raise AssertionError("the first vertex to fail the search lies on a chordless cycle")


def _shortest_paths(neighbours: Neighbours, root: int, allowed: set[int]) -> dict[int, int]:
    """For each allowed vertex that the root reaches, the next vertex on the way back."""
    back = {root: root}
    queue = deque([root])
    while queue:
        vertex = queue.popleft()
        for other in sorted(neighbours[vertex] & allowed):
            if other not in back:
                back[other] = vertex
                queue.append(other)
    return back


def _needed_fill(neighbours: Neighbours, fill: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Delete fill edges for as long as the graph stays chordal, and return the rest."""
    while True:
        needed = []
        for first, second in reversed(fill):
            common = neighbours[first] & neighbours[second]
            if all(len(common - neighbours[vertex]) == 1 for vertex in common):
                neighbours[first].remove(second)
                neighbours[second].remove(first)
            else:
                needed.append((first, second))
        if len(needed) == len(fill):
            return sorted(needed)
        fill = needed[::-1]


# Kernels on a graph held as bits: row ``i`` of ``graph`` is the set of neighbours of vertex i.


@kernel(**NO_ALLOCATION)
def contains(bits: np.ndarray, vertex: int) -> bool:
    return (bits[vertex >> 6] >> (vertex & 63)) & 1 != 0


@kernel(**NO_ALLOCATION)
def flip(bits: np.ndarray, vertex: int) -> None:
    bits[vertex >> 6] ^= 1 << (vertex & 63)


@kernel
def common_neighbours(graph: np.ndarray, vertices: np.ndarray) -> np.ndarray:
    """The set of vertices joined to all the given ones; every vertex if none is given."""
    common = np.empty(graph.shape[1], np.int64)
    common[:] = -1
    if len(graph) & 63:
        common[-1] = (1 << (len(graph) & 63)) - 1
    for vertex in vertices:
        for word in range(len(common)):
            common[word] &= graph[vertex, word]
    return common


@kernel(**NO_ALLOCATION)
def append_vertices(word: int, bits: int, vertices: np.ndarray, count: int) -> int:
    """Put the vertices of one word of a set after ``vertices[:count]``; return the new count."""
    while bits:
        vertices[count] = 64 * word + trailing_zeros(bits)
        bits &= bits - 1
        count += 1
    return count


@kernel
def label_components(
    graph: np.ndarray, bits: np.ndarray, vertices: np.ndarray, labels: np.ndarray
) -> tuple[int, int, int]:
    """Number the components of the subgraph on a set of vertices.

    Lists the set in ``vertices`` and writes ``labels[vertex]`` for each. Returns the number of
    vertices, the number of components and the label of the largest.
    """
    unseen = np.empty(len(bits), np.int64)
    for word in range(len(bits)):
        unseen[word] = bits[word]
    count = done = components = largest = largest_size = int64(0)
    for root_word in range(len(bits)):
        while unseen[root_word]:
            first = count
            root = unseen[root_word] & -unseen[root_word]
            unseen[root_word] ^= root
            count = append_vertices(root_word, root, vertices, count)
            while done < count:
                vertex = vertices[done]
                labels[vertex] = components
                done += 1
                for word in range(root_word, len(bits)):
                    reached = graph[vertex, word] & unseen[word]
                    if reached:
                        unseen[word] ^= reached
                        count = append_vertices(word, reached, vertices, count)
            if count - first > largest_size:
                largest, largest_size = components, count - first
            components += 1
    return count, components, largest
