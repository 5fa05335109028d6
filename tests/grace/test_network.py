import networkx as nx
import numpy as np
import pandas as pd
import pytest

from grnfit import grace
from grnfit.common.errors import InputError
from tests.grace.cases import laplacian_of, named, random_adjacency, random_data

FIXED = {"lambda_l": 20, "lambda1": 3, "lambda2": 0.5}
ADJACENCY = random_adjacency(0, 30, "signed")
DATA, RESPONSE, EDGES = named(*random_data(0, 20, 30), ADJACENCY)
LAPLACIAN = pd.DataFrame(laplacian_of(ADJACENCY), DATA.columns, DATA.columns)


def fitted(**inputs):
    return grace.fit(DATA, RESPONSE, **{**FIXED, **inputs})


def assert_same(result, other):
    pd.testing.assert_frame_equal(result.coefficients, other.coefficients, check_exact=True)
    pd.testing.assert_frame_equal(result.graph, other.graph, check_exact=True)


@pytest.mark.parametrize("normalize", [False, True])
def test_order_direction_and_repeats_of_edges_change_nothing(normalize):
    turned = EDGES.rename(columns={"source": "target", "target": "source"})
    loops = pd.DataFrame({"source": ["g1"], "target": ["g1"], "weight": [4.0]})
    shuffled = pd.concat([turned, EDGES[::2], loops]).sample(frac=1, random_state=0)
    result = fitted(network=shuffled, normalize=normalize)
    assert_same(result, fitted(network=EDGES, normalize=normalize))
    assert not result.warnings


def test_conflicting_weights_are_reported_and_settled_whatever_their_order():
    conflicting = pd.concat([EDGES, EDGES[:2].assign(weight=0.01)], ignore_index=True)
    for edges in (conflicting, conflicting[::-1]):
        result = fitted(network=edges)
        assert_same(result, fitted(network=EDGES))
        assert "more than one weight to 2 pairs" in result.warnings[0]


def test_a_graph_and_tuples_give_what_the_table_gives():
    tuples = list(EDGES.itertuples(index=False, name=None))
    graph = nx.Graph()
    graph.add_weighted_edges_from(tuples)
    for network in (tuples, graph):
        assert_same(fitted(network=network), fitted(network=EDGES))


def test_a_laplacian_is_matched_by_name_on_both_axes():
    shuffled = LAPLACIAN.sample(frac=1, random_state=1).sample(frac=1, axis=1, random_state=2)
    assert_same(fitted(laplacian=shuffled), fitted(network=EDGES))
    compact = shuffled.astype(pd.SparseDtype(float, 0.0))
    assert_same(fitted(laplacian=compact), fitted(network=EDGES))


def test_the_order_of_the_genes_changes_nothing():
    found = grace.fit(DATA.iloc[:, ::-1], RESPONSE, network=EDGES, **FIXED).coefficients
    np.testing.assert_allclose(found[::-1], fitted(network=EDGES).coefficients, atol=1e-7)


def test_a_negative_weight_favours_opposite_signs():
    edge = pd.DataFrame({"source": ["g0"], "target": ["g1"], "weight": [-1.0]})
    standardised = fitted(network=edge, lambda_l=1e7, lambda1=0).coefficients["y"] * DATA.std()
    assert standardised["g0"] == pytest.approx(-standardised["g1"], rel=1e-4)


def test_unmeasured_genes_are_counted_and_add_no_degree():
    extra = pd.DataFrame({"source": ["g0", "far"], "target": ["far", "away"], "weight": 1.0})
    result = fitted(network=pd.concat([EDGES, extra]))
    assert_same(result, fitted(network=EDGES))
    inside = len({*EDGES["source"], *EDGES["target"], "g0"})
    assert f"{inside} of the {inside + 2} genes of the network" in result.warnings[0]


def test_no_edge_within_the_data_is_a_warning():
    result = fitted(network=pd.DataFrame({"source": ["g0"], "target": ["far"]}), lambda_l=None)
    assert "smooths nothing" in result.warnings[1]
    assert result.selected["lambda_l"] == 0


def test_graph_holds_the_edges_among_selected_genes():
    result = fitted(network=EDGES, lambda1=15, normalize=True)
    chosen = result.edges["source"]
    expected = EDGES[EDGES["source"].isin(chosen) & EDGES["target"].isin(chosen)]
    assert 0 < len(expected) < len(EDGES)
    assert result.graph.to_numpy().tolist() == expected.to_numpy().tolist()


def changed(*cells):
    matrix = LAPLACIAN.copy()
    for row, column, value in cells:
        matrix.loc[row, column] = value
    return matrix


@pytest.mark.parametrize(
    ("laplacian", "message"),
    [
        (changed(("g2", "g7", 0.125)), "not symmetric: row 'g2', column 'g7' holds 0.125"),
        (changed(("g2", "g7", 50), ("g7", "g2", 50)), "not positive semidefinite"),
        (changed(("g29", "g29", -1)), "entry for 'g29' is -1"),
        (LAPLACIAN * 0 + ADJACENCY, "give it with --network"),
        (changed(("g2", "g2", np.nan)), "not finite"),
        (LAPLACIAN.drop(columns="g4"), "fails for 'g4'"),
        (LAPLACIAN.rename(index=str.upper, columns=str.upper), "Letter case"),
        (LAPLACIAN.to_numpy(), "gene names on both axes"),
    ],
)
def test_a_bad_laplacian_is_refused(laplacian, message):
    with pytest.raises(InputError, match=message):
        fitted(laplacian=laplacian)
