import numpy as np
import pandas as pd

from grnfit.cli.report.figures.coefficients import strongest_block
from grnfit.cli.report.figures.evidence import draw_validation
from grnfit.cli.report.figures.network import MOST_EDGES, MOST_NODES, excerpt
from grnfit.cli.report.sections import best_edges_picture
from grnfit.common.results.networks import between_genes
from tests.results import random_network


def test_the_excerpt_is_readable_and_keeps_the_strongest_edge():
    edges = between_genes(random_network([f"g{number}" for number in range(500)], 3000).edges)
    drawn = excerpt(edges, True, ["g0", "g1"])
    assert len(drawn) <= MOST_EDGES
    assert MOST_NODES - 2 < len({*drawn["source"], *drawn["target"]}) <= MOST_NODES
    assert drawn.iloc[0].tolist() == edges.iloc[0].tolist()
    assert len(excerpt(edges.head(40), True, ["g0"])) == 40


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


def test_no_edge_is_drawn_through_another_node():
    edges = between_genes(random_network([f"g{number}" for number in range(60)], 150).edges)
    (axes,) = best_edges_picture(edges, "").figure.axes
    nodes = np.vstack([each.get_offsets() for each in axes.collections])
    radii = np.concatenate([np.sqrt(each.get_sizes()) / 2 for each in axes.collections])
    shares = np.linspace(0, 1, 200)[:, None]
    for arrow in axes.patches:
        start, control, stop = arrow.get_path().vertices[:3]
        curve = (1 - shares) ** 2 * start + 2 * shares * (1 - shares) * control + shares**2 * stop
        gaps = np.linalg.norm(curve[:, None] - nodes, axis=2) - radii
        assert not (np.delete(gaps, gaps[[0, -1]].argmin(axis=1), axis=1) < 0).any()


def test_grid_cells_that_were_not_fitted_have_a_key():
    trace = pd.DataFrame({"x": [1, 1, 2, 2], "y": [1, 2, 1, 2], "criterion": [1, 2, np.nan, 3]})
    figure = draw_validation(trace.assign(selected=trace.index == 0), ["x", "y"])
    assert "not fitted" in [text.get_text() for text in figure.legends[0].texts]
    assert figure.axes[0].get_lines()[0].get_xydata().tolist() == [[1, 0]]
