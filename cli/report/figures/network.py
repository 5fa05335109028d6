"""The drawing of a network: which edges are shown, how, and where. Lengths are in points."""

from collections.abc import Iterable, Mapping, Set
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
from .style import FAINT, FONT_SIZE, INK, MUTED, NEGATIVE, POSITIVE, WIDTH, new_figure, short_name

MOST_NODES = 90
MOST_EDGES = 110
HUBS = 6
HUB_DEGREE = 3  # the least that makes a hub
EDGES_PER_HUB = 8

LEGEND_HEIGHT = 26.0
ARROW, BAR = "-|>,head_length=5.5,head_width=2.3", "|-|,widthA=0,widthB=3.4"

LONGEST_EDGE, SHORTEST_EDGE = 120.0, 20.0
TALLEST = 500.0
NODE_SPACING = 30.0
RESTARTS = 4
SPOKE_SPACING = 23.0
LABEL_GAP = 1.5
CLEARANCE = 3.0  # between an edge and a node that it passes
BENDS = np.array([0, 0.1, -0.1, 0.18, -0.18, 0.27, -0.27, 0.38, -0.38, 0.5, -0.5])
NEARBY = 14.0  # a label this close to another node could be taken for that node's
# Where a label may stand around its node, best first.
DIRECTIONS = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)])


def degrees(edges: pd.DataFrame, directed: bool) -> pd.Series:
    """Each gene's targets, or neighbours, counted; most first, then by their strongest edge."""
    ends = edges[["source"] if directed else ["source", "target"]].to_numpy().ravel()
    return pd.Series(ends).value_counts(sort=False).sort_values(ascending=False, kind="stable")


def excerpt(
    edges: pd.DataFrame, directed: bool, hubs: Iterable[str], most_nodes: int = MOST_NODES
) -> pd.DataFrame:
    """The strongest edges of the hubs, then the strongest of all, for as long as they fit.

    The strongest edges alone would show a large network as unconnected pairs.
    """
    edges = edges.reset_index(drop=True)
    of_hubs: list[int] = []
    for hub in hubs:
        touches = (edges["source"] == hub) | ((edges["target"] == hub) & (not directed))
        of_hubs += edges.index[touches][:EDGES_PER_HUB].tolist()
    rows = list(dict.fromkeys([*of_hubs, *edges.index[:MOST_EDGES]]))[:MOST_EDGES]
    nodes: set[str] = set()
    for kept, row in enumerate(rows):
        nodes.update(edges.loc[row, ["source", "target"]])
        if len(nodes) > most_nodes:
            return edges.loc[sorted(rows[:kept])]
    return edges.loc[sorted(rows)]


class NodeKind(NamedTuple):
    """A class of nodes, as the legend explains it."""

    label: str
    colour: str
    marker: str = "o"


def draw_network(
    edges: pd.DataFrame,
    directed: bool,
    kinds: Mapping[str, NodeKind],
    counts: pd.Series,
    hubs: Set[str],
) -> Figure:
    """``kinds`` has every node, the most important first. ``counts`` size the nodes."""
    names = list(kinds)
    ends = np.column_stack([pd.Index(names).get_indexer(edges[at]) for at in ("source", "target")])
    sizes = np.array([_label_size(name, name in hubs) for name in names])
    margin = np.array([np.quantile(sizes[:, 0], 0.8) / 2 + 10, 24])
    positions, height = _place_nodes(nx.Graph(ends.tolist()), WIDTH, margin)
    counts = counts.reindex(names, fill_value=0)
    radii = 3.8 + 5.2 * (counts.to_numpy() / max(counts.max(), 8)) ** 0.75
    nodes = np.column_stack([positions, radii])

    axes = _canvas(height)
    bends = _bends(nodes, ends, height)
    _draw_edges(axes, edges, directed, nodes[ends], bends)
    _draw_nodes(axes, list(kinds.values()), nodes)
    edge_points = _edge_points(nodes[ends], bends, directed)
    labels = _place_labels(nodes, sizes, edge_points, np.array([WIDTH, height]), len(hubs))
    for node, (x, y) in labels.items():
        _draw_label(axes, x, y, names[node], names[node] in hubs)
    return _with_legend(axes, directed, kinds.values())


def _along(ends: np.ndarray, bends: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Points on matplotlib's "arc3" from a source to a target, as complex numbers."""
    source, target = (ends[..., :2] @ [1, 1j]).T
    return source + (target - source) * (shares + 2j * bends * shares * (1 - shares))


def _bends(nodes: np.ndarray, ends: np.ndarray, height: float) -> np.ndarray:
    """The least bend that takes each edge clear of other nodes. Mutual edges curve apart."""
    chosen: dict[tuple[int, int], float] = {}
    pairs = [(source, target) for source, target in ends.tolist()]
    for pair in pairs:
        points = _along(nodes[list(pair)], BENDS, np.linspace(0, 1, 80)[:, None])
        others = np.delete(nodes, pair, axis=0)
        gaps = np.abs(points[..., None] - others[:, :2] @ [1, 1j]) - others[:, 2]
        cost = np.maximum(CLEARANCE - gaps.min(axis=0), 0).sum(axis=1)
        outside = (points.real % WIDTH != points.real) | (points.imag % height != points.imag)
        # The way back lies on top of an edge if it has the opposite bend.
        doubled = (pair[::-1] in pairs) & (abs(BENDS + chosen.get(pair[::-1], 0)) < 0.15)
        chosen[pair] = BENDS[(cost + 100 * (outside.any(axis=0) | doubled)).argmin()]
    return np.array([chosen[pair] for pair in pairs])


def _edge_points(ends: np.ndarray, bends: np.ndarray, directed: bool) -> np.ndarray:
    """Points along the edges, and many more on their heads, which a label must not hide."""
    lengths = np.linalg.norm(ends[:, 0, :2] - ends[:, 1, :2], axis=1)
    heads = 1 - (ends[:, 1, 2] + np.linspace(2, 8, 20 * directed)[:, None]) / lengths
    shares = np.linspace(0, 1, 24)[:, None], heads
    points = np.concatenate([_along(ends, bends, each) for each in shares]).ravel()
    return np.column_stack([points.real, points.imag])


def draw_star(edges: pd.DataFrame) -> Figure:
    """The predictors of one response, from the most negative to the most positive."""
    edges = edges.iloc[np.argsort(edges["strength"] * signs(edges), kind="stable")]
    response = edges["target"].iloc[0]
    radius = max(_label_size(response, True)[0] / 2 + 6, 34)
    positions, height = _place_spokes(len(edges), WIDTH, radius)
    centre = np.append(positions[0], radius)
    spokes = np.column_stack([positions[1:], np.full(len(edges), 4.0)])
    ends = np.stack(np.broadcast_arrays(spokes, centre), axis=1)

    axes = _canvas(height)
    _draw_edges(axes, edges, True, ends, np.zeros(len(edges)))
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
    size, weight = (FONT_SIZE + 0.5, "bold") if hub else (FONT_SIZE - 1, "normal")
    return FontProperties(size=size, weight=weight)


def _label_size(name: str, hub: bool) -> tuple[float, float]:
    font = _font(hub)
    width = text_to_path.get_text_width_height_descent(short_name(name), font, ismath=False)[0]
    return width + 2, 1.3 * font.get_size_in_points()


def _draw_label(axes: Axes, x: float, y: float, name: str, hub: bool) -> None:
    backing = {"boxstyle": "round,pad=0.1", "facecolor": "white", "linewidth": 0, "alpha": 0.8}
    centred: dict[str, Any] = {"ha": "center", "va": "center"}
    axes.text(x, y, short_name(name), fontproperties=_font(hub), bbox=backing, zorder=4, **centred)


def _draw_edges(
    axes: Axes, edges: pd.DataFrame, directed: bool, ends: np.ndarray, bends: np.ndarray
) -> None:
    """``ends`` has x, y and radius of each edge's source and target."""
    sizes = importances(edges).to_numpy()
    rows = zip(bends, ends, signs(edges), sizes / (sizes.max() or 1), strict=True)
    for bend, (source, target), sign, size in sorted(rows, key=lambda row: row[-1]):
        arrow = FancyArrowPatch(
            tuple(source[:2]),
            tuple(target[:2]),
            arrowstyle=(ARROW if sign > 0 else BAR) if directed else "-",
            connectionstyle=f"arc3,rad={bend}",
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


def _place_nodes(graph: nx.Graph, width: float, margin: np.ndarray) -> tuple[np.ndarray, float]:
    """Positions of the nodes 0, 1, ... and the height that they need.

    Each component is laid out alone, with a ``margin`` for its labels, and the components are
    set in rows at the largest scale that fits.
    """
    parts = sorted(map(sorted, nx.connected_components(graph)), key=lambda part: (-len(part), part))
    shapes = [_component_layout(graph, part) for part in parts]
    for scale in np.geomspace(LONGEST_EDGE, SHORTEST_EDGE, 30):
        scaled = [_scaled(shape, scale, width - 2 * margin[0]) for shape in shapes]
        sizes = np.array([points.max(axis=0) for points in scaled]) + 2 * margin
        corners, height = _set_in_rows(sizes, width)
        if height <= min(TALLEST, 170 + 12 * len(graph)):
            break
    positions = np.zeros((len(graph), 2))
    for part, points, corner in zip(parts, scaled, corners, strict=True):
        positions[part] = points + corner + margin
    _push_apart(positions, margin, np.array([width, height]) - margin)
    return positions, height


def _component_layout(graph: nx.Graph, nodes: list[int]) -> np.ndarray:
    """A component with a typical edge of length 1, turned to lie flat, from the origin up."""
    links = nx.to_numpy_array(graph, nodes)
    counts = links.sum(axis=0)
    # Longer edges between well-linked nodes leave room for the targets of each.
    component = nx.from_numpy_array(links * np.minimum.outer(counts, counts) ** 0.3)
    ends = np.array(component.edges)
    starts = [nx.circular_layout(component)]
    if len(nodes) > 3:
        starts += [nx.spring_layout(component, weight=None, seed=seed) for seed in range(RESTARTS)]
    layouts = (nx.kamada_kawai_layout(component, pos=start) for start in starts)
    drafts = (np.array(list(layout.values())) for layout in layouts)
    points = min(drafts, key=lambda draft: _crossings(draft[ends]))
    points -= points.mean(axis=0)
    points = points @ np.linalg.svd(points, full_matrices=False)[2].T
    lengths = np.linalg.norm(points[ends[:, 0]] - points[ends[:, 1]], axis=1)
    return (points - points.min(axis=0)) / np.median(lengths)


def _crossings(segments: np.ndarray) -> int:
    """``segments`` is edges by 2 ends by 2 coordinates."""
    starts, stops = (segments @ [1, 1j]).T

    def side(points: np.ndarray) -> np.ndarray:
        return ((points - starts[:, None]) * (stops - starts).conj()[:, None]).imag

    straddles = side(starts) * side(stops) < -1e-12
    return int((straddles & straddles.T).sum()) // 2


def _scaled(shape: np.ndarray, scale: float, widest: float) -> np.ndarray:
    """Large components are stretched sideways, as the page is wider than it is tall."""
    stretch = 1.7 if len(shape) > 12 else 1.0
    return shape * [min(scale * stretch, widest / shape[:, 0].max()), scale]


def _set_in_rows(sizes: np.ndarray, width: float) -> tuple[np.ndarray, float]:
    """The corner of each box when they fill centred rows, and the height of all the rows."""
    rows: list[list[int]] = []
    for box, size in enumerate(sizes):
        roomy = next((row for row in rows if sizes[row, 0].sum() + size[0] <= width), None)
        if roomy is None:
            rows.append([box])
        else:
            roomy.append(box)
    corners, top = np.zeros_like(sizes), 0.0
    for row in rows:
        widths, heights = sizes[row].T
        gap = (width - widths.sum()) / (len(row) + 1)
        corners[row, 0] = np.cumsum(widths + gap) - widths
        corners[row, 1] = top + (heights.max() - heights) / 2
        top += heights.max()
    return corners, top


def _push_apart(positions: np.ndarray, low: np.ndarray, high: np.ndarray) -> None:
    """The layout puts nodes with the same neighbours almost on top of one another."""
    positions += np.random.default_rng(0).normal(scale=0.01, size=positions.shape)
    for _ in range(80):
        offsets = positions[:, None] - positions
        distances = np.linalg.norm(offsets, axis=2) + NODE_SPACING * np.eye(len(positions))
        shortfall = np.maximum(NODE_SPACING - distances, 0) / np.maximum(distances, 1e-9)
        positions += 0.4 * (offsets * shortfall[..., None]).sum(axis=1)
        np.clip(positions, low, high, out=positions)


def _place_spokes(spokes: int, width: float, radius: float) -> tuple[np.ndarray, float]:
    """The centre of a star, then its spokes down the left and down the right; and its height."""
    rows = -(-spokes // 2)
    height = max(SPOKE_SPACING * (rows + 1), 2 * radius + 20)
    positions = [(width / 2, height / 2)]
    for side, size in ((-1, rows), (1, spokes - rows)):
        for offset in (np.arange(size) - (size - 1) / 2) * SPOKE_SPACING:
            reach = 0.27 * width * np.sqrt(1 - (1.75 * offset / height) ** 2)
            positions.append((width / 2 + side * reach, height / 2 + offset))
    return np.array(positions), height


def _place_labels(
    nodes: np.ndarray, sizes: np.ndarray, edge_points: np.ndarray, frame: np.ndarray, essential: int
) -> dict[int, np.ndarray]:
    """The centre of each label that finds room, the first nodes choosing first.

    ``nodes`` has x, y and radius, and ``sizes`` the labels' widths and heights. A label covers no
    other label, and as few as it can of the ``edge_points``. Only the first
    ``essential`` may cover a node, if they must.
    """
    centres, radii = nodes[:, :2], nodes[:, 2:]
    taken, extents = np.empty((0, 2)), np.empty((0, 2))
    placed = {}
    for node, half in enumerate(sizes / 2):
        reach = half + radii[node] + LABEL_GAP
        spots = np.clip(centres[node] + DIRECTIONS * reach, half, frame - half)
        covers = _overlaps(spots, centres, half + radii)
        beside = _overlaps(spots, np.delete(centres, node, axis=0), half + NEARBY)
        crossed = _overlaps(spots, edge_points, half)
        cost = 1000 * covers + 8 * beside + crossed + 2 * DIRECTIONS.all(axis=1)
        free = _overlaps(spots, taken, half + extents) == 0
        allowed = free & ((covers == 0) | (node < essential))
        if allowed.any():
            placed[node] = spots[allowed][cost[allowed].argmin()]
            taken, extents = np.vstack([taken, placed[node]]), np.vstack([extents, half + 1])
    return placed


def _overlaps(spots: np.ndarray, others: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """How many of the ``others`` are within reach of each spot."""
    return (np.abs(spots[:, None] - others) < reach).all(axis=2).sum(axis=1)
