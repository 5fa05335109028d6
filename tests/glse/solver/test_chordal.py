import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from grnfit.glse.solver.chordal import NotChordalError, as_edges, fill_edges, find_cliques
from tests.glse.reference import as_graph, cliques_and_separators, random_chordal_edges, toggled

seeds = st.integers(0, 10**6)


def random_edges(size, density, seed):
    return as_edges(list(nx.gnp_random_graph(size, density, seed).edges))


@given(seeds, st.integers(1, 25))
def test_cliques_and_separators_are_those_of_networkx(seed, size):
    edges = random_chordal_edges(size, np.random.default_rng(seed), most=6)
    found = find_cliques(size, edges)
    members = [found.members(clique).tolist() for clique in range(len(found.shared))]
    shared = [each[:width] for each, width in zip(members, found.shared, strict=True) if width]
    cliques, separators = cliques_and_separators(as_graph(size, edges))
    assert sorted(map(sorted, members)) == sorted(cliques)
    assert sorted(map(sorted, shared)) == sorted(separators)


@given(seeds, st.integers(4, 14), st.floats(0.1, 0.9))
def test_a_graph_is_decomposed_or_shown_to_have_a_chordless_cycle(seed, size, density):
    edges = random_edges(size, density, seed)
    graph = as_graph(size, edges)
    if nx.is_chordal(graph):
        assert set(find_cliques(size, edges).vertices) == set(range(size))
        return
    with pytest.raises(NotChordalError) as caught:
        find_cliques(size, edges)
    cycle = caught.value.cycle
    assert len(set(cycle)) == len(cycle) >= 4
    assert nx.utils.edges_equal(graph.subgraph(cycle).edges, nx.cycle_graph(cycle).edges)


@given(seeds, st.integers(1, 14), st.floats(0.1, 0.7))
def test_fill_makes_a_graph_chordal_and_none_of_it_can_be_spared(seed, size, density):
    edges = random_edges(size, density, seed)
    fill = fill_edges(size, edges, size)
    filled = as_graph(size, np.vstack([edges, fill]))
    assert filled.number_of_edges() == len(edges) + len(fill)
    assert nx.is_chordal(filled)
    assert not any(nx.is_chordal(toggled(filled, pair)) for pair in fill.tolist())


def test_triangulation_gives_up_when_cliques_grow_too_large():
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(8, 8))
    assert fill_edges(64, as_edges(list(grid.edges)), 8) is None  # its treewidth is 8
