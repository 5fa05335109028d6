import numpy as np
import pandas as pd

from grnfit.cli.report.figures.coefficients import strongest_block
from grnfit.cli.report.figures.evidence import draw_validation
from grnfit.cli.report.figures.network import MOST_EDGES, MOST_NODES, excerpt
from grnfit.common.results.networks import between_genes
from tests.results import random_network


def test_the_excerpt_is_readable_and_keeps_the_strongest_edge():
    edges = between_genes(random_network([f"g{number}" for number in range(500)], 3000).edges)
    drawn = excerpt(edges, directed=True)
    assert len(drawn) <= MOST_EDGES
    assert MOST_NODES - 2 < len({*drawn["source"], *drawn["target"]}) <= MOST_NODES
    assert drawn.iloc[0].tolist() == edges.iloc[0].tolist()
    assert len(excerpt(edges.head(40), directed=True)) == 40


def test_the_heat_map_holds_the_signed_coefficients():
    result = random_network([f"g{number}" for number in range(80)], 400)
    block = strongest_block(result.edges, result.responses).fillna(0)
    assert block.shape == (30, 44)
    np.testing.assert_array_equal(block, result.coefficients.loc[block.index, block.columns])


def test_the_star_stands_on_the_chosen_penalties():
    grid = pd.MultiIndex.from_product([[9, 3, 0], [5, 7], [1, 2]], names=["x", "y", "z"])
    trace = grid.to_frame(index=False).assign(criterion=np.arange(12.0))
    trace["selected"] = trace.eval("x == 9 and y == 7 and z == 2")
    surface, profile = draw_validation(trace, ["x", "y", "z"]).axes[:2]
    ((x, y),) = surface.get_lines()[-1].get_xydata().astype(int)
    assert surface.get_xticklabels()[x].get_text() == "9"
    assert surface.get_yticklabels()[y].get_text() == "7"
    assert surface.collections[0].get_array()[y, x] == 3
    assert profile.get_lines()[0].get_ydata().tolist() == [11, 7, 3]
    assert profile.get_lines()[-1].get_xydata().tolist() == [[2, 3]]
