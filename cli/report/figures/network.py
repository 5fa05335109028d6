"""The drawing of a network."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, cast

import networkx as nx
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch
from matplotlib.textpath import text_to_path

from ....common.results.networks import importances, signs
from .layout import place_labels, place_nodes, place_spokes
from .style import FAINT, FONT_SIZE, INK, MUTED, NEGATIVE, POSITIVE, WIDTH, new_figure, short_name

LEGEND_HEIGHT = 26.0
ARROW, BAR = "-|>,head_length=5.5,head_width=2.3", "|-|,widthA=0,widthB=3.4"


class NodeKind(NamedTuple):
    """A class of nodes, as the legend explains it."""

    label: str
    colour: str
    marker: str = "o"


class DrawnNetwork(NamedTuple):
    edges: pd.DataFrame
    directed: bool
    kinds: Mapping[str, NodeKind]
    """Of every node; the most important first."""
    degrees: pd.Series
    """In the whole network, of which ``edges`` may be a part. They size the nodes."""
    hubs: frozenset[str]


def draw_network(network: DrawnNetwork) -> Figure:
    names = list(network.kinds)
    ends = np.column_stack(
        [pd.Index(names).get_indexer(network.edges[end]) for end in ("source", "target")]
    )
    sizes = np.array([_label_size(name, name in network.hubs) for name in names])
    margin = np.array([np.quantile(sizes[:, 0], 0.8) / 2 + 10, 24])
    positions, height = place_nodes(nx.Graph(ends.tolist()), WIDTH, margin)
    degrees = network.degrees.reindex(names, fill_value=0).to_numpy()
    radii = 3.8 + 5.2 * (degrees / max(degrees.max(), 8)) ** 0.75
    nodes = np.column_stack([positions, radii])

    axes = _canvas(height)
    _draw_edges(axes, network.edges, network.directed, nodes[ends])
    _draw_nodes(axes, list(network.kinds.values()), nodes)
    edge_points = _edge_points(nodes[ends], network.directed)
    labels = place_labels(nodes, sizes, edge_points, np.array([WIDTH, height]), len(network.hubs))
    for node, (x, y) in labels.items():
        _draw_label(axes, x, y, names[node], names[node] in network.hubs)
    return _with_legend(axes, network.directed, network.kinds.values())


def _edge_points(ends: np.ndarray, directed: bool) -> np.ndarray:
    """Points along the edges, and many more on their heads, which a label must not hide."""
    sources, targets, radii = ends[:, 0, :2], ends[:, 1, :2], ends[:, 1, 2:]
    back = sources - targets
    points = [targets + np.linspace(0, 1, 24)[:, None, None] * back]
    if directed:
        lengths = radii + np.linspace(2, 8, 20)[:, None, None]
        points.append(targets + lengths * back / np.linalg.norm(back, axis=1, keepdims=True))
    return np.concatenate(points).reshape(-1, 2)


def draw_star(edges: pd.DataFrame) -> Figure:
    """The predictors of one response, from the most negative to the most positive."""
    edges = edges.iloc[np.argsort(edges["strength"] * signs(edges), kind="stable")]
    response = edges["target"].iloc[0]
    radius = max(_label_size(response, True)[0] / 2 + 6, 34)
    positions, height = place_spokes(len(edges), WIDTH, radius)
    centre = np.append(positions[0], radius)
    spokes = np.column_stack([positions[1:], np.full(len(edges), 4.0)])

    axes = _canvas(height)
    _draw_edges(axes, edges, True, np.stack(np.broadcast_arrays(spokes, centre), axis=1))
    _draw_nodes(axes, [NodeKind("", MUTED)] * len(spokes), spokes)
    _draw_nodes(axes, [NodeKind("", FAINT)], centre[None])
    x, y, _ = centre
    axes.text(x, y, short_name(response), fontproperties=_font(True), ha="center", va="center")
    for name, (x, y, _) in zip(edges["source"], spokes, strict=True):
        shift, align = (-8, "right") if x < centre[0] else (8, "left")
        axes.text(x + shift, y, short_name(name), ha=align, va="center")
    return _with_legend(axes, True, ())


def _canvas(height: float) -> Axes:
    """Axes in points, counted from the top left, with room for the legend below ``height``."""
    figure = new_figure(height + LEGEND_HEIGHT, layout="none")
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, WIDTH), ylim=(height + LEGEND_HEIGHT, 0))
    axes.set_axis_off()
    return axes


def _font(hub: bool) -> FontProperties:
    return FontProperties(
        size=FONT_SIZE + 0.5 if hub else FONT_SIZE - 1, weight="bold" if hub else "normal"
    )


def _label_size(name: str, hub: bool) -> tuple[float, float]:
    font = _font(hub)
    width = text_to_path.get_text_width_height_descent(short_name(name), font, ismath=False)[0]
    return width + 2, 1.3 * font.get_size_in_points()


def _draw_label(axes: Axes, x: float, y: float, name: str, hub: bool) -> None:
    backing = {"boxstyle": "round,pad=0.1", "facecolor": "white", "linewidth": 0, "alpha": 0.8}
    centred: dict[str, Any] = {"ha": "center", "va": "center"}
    axes.text(x, y, short_name(name), fontproperties=_font(hub), bbox=backing, zorder=4, **centred)


def _draw_edges(axes: Axes, edges: pd.DataFrame, directed: bool, ends: np.ndarray) -> None:
    """``ends`` has x, y and radius of each edge's source and target."""
    sizes = importances(edges).to_numpy()
    pairs = list(zip(edges["source"], edges["target"], strict=True))
    rows = zip(pairs, ends, signs(edges), sizes / (sizes.max() or 1), strict=True)
    for pair, (source, target), sign, size in sorted(rows, key=lambda row: row[-1]):
        arrow = FancyArrowPatch(
            tuple(source[:2]),
            tuple(target[:2]),
            arrowstyle=(ARROW if sign > 0 else BAR) if directed else "-",
            connectionstyle=f"arc3,rad={0.18 * (pair[::-1] in pairs)}",  # mutual edges curve apart
            shrinkA=source[2],
            shrinkB=target[2] + 2.5 * directed,
            color=POSITIVE if sign > 0 else NEGATIVE,
            linewidth=0.5 + 1.4 * size,
            linestyle="-" if directed or sign > 0 else (0, (3, 1.6)),
            alpha=0.55 + 0.35 * size,
            capstyle="butt",
            clip_on=False,
        )
        axes.add_artist(arrow)


def _draw_nodes(axes: Axes, kinds: list[NodeKind], nodes: np.ndarray) -> None:
    for kind in dict.fromkeys(kinds):
        x, y, radii = nodes[[each == kind for each in kinds]].T
        areas = (2 * radii) ** 2 * (0.8 if kind.marker == "s" else 1)
        outline = INK if kind.colour == FAINT else "white"
        axes.scatter(
            x, y, areas, kind.colour, marker=kind.marker, edgecolors=outline, lw=0.5, zorder=3
        )


def _with_legend(axes: Axes, directed: bool, kinds: Iterable[NodeKind]) -> Figure:
    def line(label: str, colour: str, marker: str, style: str) -> Line2D:
        shape: dict[str, Any] = {"marker": marker, "mew": 1.5} if directed else {"ls": style}
        return Line2D([], [], color=colour, label=label, markersize=6, **shape)

    handles = [line("positive", POSITIVE, ">", "-"), line("negative", NEGATIVE, "|", "--")]
    for label, colour, marker in sorted(set(kinds)):
        outline = INK if colour == FAINT else colour
        style: dict[str, Any] = {"color": colour, "mec": outline, "mew": 0.5, "markersize": 7}
        handles.append(Line2D([], [], linestyle="", marker=marker, label=label, **style))
    legend = axes.legend(handles=handles, loc="lower center", ncols=len(handles), numpoints=2)
    for handle in legend.get_lines():
        handle.set_markevery([-1])  # one marker, at the end of the line
    return cast(Figure, axes.figure)
