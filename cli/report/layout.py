"""Where the nodes of a network and their labels go. Lengths are in points."""

import networkx as nx
import numpy as np

LONGEST_EDGE, SHORTEST_EDGE = 120.0, 20.0
TALLEST = 560.0
NODE_SPACING = 27.0
LABEL_GAP = 1.5
# Where a label may stand around its node, best first.
DIRECTIONS = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)])


def place_nodes(graph: nx.Graph, width: float, margin: np.ndarray) -> tuple[np.ndarray, float]:
    """Positions of the nodes 0, 1, ... and the height that they need.

    Each component is laid out alone, with a ``margin`` for its labels, and the components are
    set in rows at the largest scale that fits.
    """
    parts = sorted(map(sorted, nx.connected_components(graph)), key=lambda part: (-len(part), part))
    shapes = [_shape(graph.subgraph(part), part) for part in parts]
    for scale in np.geomspace(LONGEST_EDGE, SHORTEST_EDGE, 30):
        scaled = [_scaled(shape, scale, width - 2 * margin[0]) for shape in shapes]
        sizes = np.array([points.max(axis=0) for points in scaled]) + 2 * margin
        corners, height = _set_in_rows(sizes, width)
        if height <= min(TALLEST, 130 + 12 * len(graph)):
            break
    positions = np.zeros((len(graph), 2))
    for part, points, corner in zip(parts, scaled, corners, strict=True):
        positions[part] = points + corner + margin
    _push_apart(positions, margin, np.array([width, height]) - margin)
    return positions, height


def _shape(component: nx.Graph, nodes: list[int]) -> np.ndarray:
    """Points with a typical edge of length 1, turned to lie flat, from the origin up."""
    ordered = nx.Graph()  # a subgraph iterates in no fixed order
    ordered.add_nodes_from(nodes)
    ordered.add_edges_from(sorted(component.edges))
    found = nx.kamada_kawai_layout(ordered)
    points = np.array([found[node] for node in nodes])
    points -= points.mean(axis=0)
    points = points @ np.linalg.svd(points, full_matrices=False)[2].T
    lengths = [np.linalg.norm(found[one] - found[other]) for one, other in ordered.edges]
    return (points - points.min(axis=0)) / np.median(lengths)


def _scaled(shape: np.ndarray, scale: float, widest: float) -> np.ndarray:
    """Large components are stretched sideways, as the page is wider than it is tall."""
    stretch = 1.5 if len(shape) > 12 else 1.0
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


def place_labels(
    nodes: np.ndarray, sizes: np.ndarray, ink: np.ndarray, frame: np.ndarray
) -> dict[int, np.ndarray]:
    """The centre of each label that finds room, the first nodes choosing first.

    ``nodes`` has x, y and radius, and ``sizes`` the labels' widths and heights. A label covers no
    node and no other label, and as few as it can of the points ``ink``, which trace the edges.
    """
    centres, halves = nodes[:, :2], np.repeat(nodes[:, 2:], 2, axis=1)
    placed = {}
    for node, half in enumerate(sizes / 2):
        reach = half + nodes[node, 2] + LABEL_GAP
        spots = np.clip(nodes[node, :2] + DIRECTIONS * reach, half, frame - half)
        blocked = _overlaps(spots, centres, half + halves)
        cost = _overlaps(spots, ink, half).sum(axis=1) + 1.5 * np.abs(DIRECTIONS).sum(axis=1)
        free = np.flatnonzero(~blocked.any(axis=1))
        if len(free):
            placed[node] = spots[free[cost[free].argmin()]]
            centres, halves = np.vstack([centres, placed[node]]), np.vstack([halves, half + 1])
    return placed


def _overlaps(spots: np.ndarray, others: np.ndarray, reach: np.ndarray) -> np.ndarray:
    return (np.abs(spots[:, None] - others) < reach).all(axis=2)
