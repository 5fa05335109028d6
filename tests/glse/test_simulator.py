import networkx as nx
import numpy as np
import pytest

from grnfit import glse
from grnfit.data.glse import random_truth, simulate
from tests.glse.reference import as_graph


@pytest.mark.parametrize("size", [1, 2, 7])
def test_every_number_of_edges_gives_a_chordal_graph_of_unit_variances(size):
    for edges in range(size * (size - 1) // 2 + 1):
        truth = random_truth(size, edges, np.random.default_rng(edges))
        graph, precision = as_graph(size, truth.edges()), truth.precision().toarray()
        assert graph.number_of_edges() == edges
        assert nx.is_chordal(graph)
        assert np.array_equal(precision != 0, nx.to_numpy_array(graph) + np.eye(size))
        np.testing.assert_allclose(np.diag(np.linalg.inv(precision)), 1)


def test_bic_finds_the_simulated_truth_in_many_samples():
    made = simulate(samples=50_000, predictors=12, edges=11, noise=0.5, seed=0)
    result = glse.fit(made["expression"].set_index("sample"), "y", score="bic", penalty=10)
    both = result.graph.merge(made["network"], on=["source", "target"], how="outer")
    np.testing.assert_allclose(both["weight_x"], both["weight_y"], atol=0.02)
    np.testing.assert_allclose(result.coefficients["y"], made["truth"]["weight"], atol=0.15)
