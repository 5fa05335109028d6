"""Kernels on a graph held as bits: row ``i`` of ``graph`` is the set of neighbours of vertex i."""

from typing import Any

import numpy as np
from numba.cpython.unsafe import numbers

from ...common.numerics.compiled import INNER, LEAF, int64, kernel

trailing_zeros: Any = numbers.trailing_zeros


def empty_graph(size: int) -> np.ndarray:
    return np.zeros((size, (size + 63) // 64), dtype=np.int64)


@kernel(**LEAF)
def contains(bits: np.ndarray, vertex: int) -> bool:
    return (bits[vertex >> 6] >> (vertex & 63)) & 1 != 0


@kernel(**LEAF)
def flip(bits: np.ndarray, vertex: int) -> None:
    bits[vertex >> 6] ^= 1 << (vertex & 63)


@kernel(**INNER)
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


@kernel(**LEAF)
def append_vertices(word: int, bits: int, vertices: np.ndarray, count: int) -> int:
    """Put the vertices of one word of a set after ``vertices[:count]``; return the new count."""
    while bits:
        vertices[count] = 64 * word + trailing_zeros(bits)
        bits &= bits - 1
        count += 1
    return count


@kernel(**INNER)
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
