"""Where the nodes of a network and their labels go. Lengths are in points."""

import networkx as nx
import numpy as np

LONGEST_EDGE, SHORTEST_EDGE = 120.0, 20.0
TALLEST = 500.0
NODE_SPACING = 30.0
RESTARTS = 4
SPOKE_SPACING = 23.0
LABEL_GAP = 1.5
NEARBY = 14.0  # a label this close to another node could be taken for that node's
# Where a label may stand around its node, best first.
DIRECTIONS = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)])


def place_nodes(graph: nx.Graph, width: float, margin: np.ndarray) -> tuple[np.ndarray, float]:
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
    degrees = links.sum(axis=0)
    # Longer edges between well-linked nodes leave room for the targets of each.
    component = nx.from_numpy_array(links * np.minimum.outer(degrees, degrees) ** 0.3)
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


def place_spokes(spokes: int, width: float, radius: float) -> tuple[np.ndarray, float]:
    """The centre of a star, then its spokes down the left and down the right; and its height."""
    rows = -(-spokes // 2)
    height = max(SPOKE_SPACING * (rows + 1), 2 * radius + 20)
    positions = [(width / 2, height / 2)]
    for side, size in ((-1, rows), (1, spokes - rows)):
        for offset in (np.arange(size) - (size - 1) / 2) * SPOKE_SPACING:
            reach = 0.27 * width * np.sqrt(1 - (1.75 * offset / height) ** 2)
            positions.append((width / 2 + side * reach, height / 2 + offset))
    return np.array(positions), height


def place_labels(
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
        cost = (
            1000 * covers
            + 8 * beside
            + _overlaps(spots, edge_points, half)
            + 2 * DIRECTIONS.all(axis=1)
        )
        allowed = (_overlaps(spots, taken, half + extents) == 0) & (
            (covers == 0) | (node < essential)
        )
        if allowed.any():
            placed[node] = spots[allowed][cost[allowed].argmin()]
            taken, extents = np.vstack([taken, placed[node]]), np.vstack([extents, half + 1])
    return placed


def _overlaps(spots: np.ndarray, others: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """How many of the ``others`` are within reach of each spot."""
    return (np.abs(spots[:, None] - others) < reach).all(axis=2).sum(axis=1)
