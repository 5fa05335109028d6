import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from grnfit.common import InputError
from tests.results import linear_result, small_ranking

COEFFICIENTS = [[0.5, -2, 0], [3, 0, 0], [0, 0, 0]]


def test_edges_are_directed_and_carry_their_columns():
    network = linear_result(COEFFICIENTS, ["a", "b", "c"]).to_networkx()
    assert type(network) is nx.DiGraph
    assert nx.to_dict_of_dicts(network) == {
        "a": {"a": {"weight": 0.5, "strength": 0.5}, "b": {"weight": -2, "strength": 2}},
        "b": {"a": {"weight": 3, "strength": 3}},
    }


def test_the_graph_is_undirected():
    graph = pd.DataFrame({"source": ["a"], "target": ["c"], "weight": [-0.25]})
    network = linear_result(COEFFICIENTS, ["a", "b", "c"], graph=graph).to_networkx("graph")
    assert network.edges["c", "a"] == {"weight": -0.25}


def test_an_empty_cell_is_no_attribute():
    result = linear_result(COEFFICIENTS, ["a", "b", "c"], ranking=small_ranking(np.nan))
    attributes = result.to_networkx("ranking").edges["b", "c"]
    assert attributes == {"score": 0.5, "sign": -1, "frequency": 0.5}
    assert type(attributes["sign"]) is int


@pytest.mark.parametrize(
    ("table", "message"), [("ranking", "renet --rank"), ("trace", "one of edges, ranking, graph")]
)
def test_other_tables_are_refused(table, message):
    with pytest.raises(InputError, match=message):
        linear_result([[1]], ["a"]).to_networkx(table)


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "networkx", None)
    with pytest.raises(InputError, match="'plot' extra"):
        linear_result([[1]], ["a"]).to_networkx()
