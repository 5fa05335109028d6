"""What the search keeps between steps: every legal move, grouped into blocks.

Any move changes the fitted values by f = P(u, w)y - P(u)y - P(w)y, where P projects on its
arguments and u and w are unit vectors that belong to the two ends of the edge.

- A *separator block* holds the additions whose ends have the common neighbours S. Its members are
  the vertices joined to all of S, each with its residual on S. Joining two members keeps the graph
  chordal exactly when they lie in different components of the subgraph on the members.
- A *clique block* holds the deletions from one maximal clique. Its members are the clique's
  vertices, each with its residual on the others. An edge may go when no other clique has it.

So a move is scored from five numbers: u'w, which the block stores, and the products of u and w
with the response and with the residual, which each member stores. A chordal graph has fewer than
two blocks per vertex, and a move changes only blocks that touch its own clique.

The first block is that of the empty separator. Its members are all p vertices, in order, and its
correlations are the Gram matrix. A *scan* scores some moves together: scan v < p those of vertex v
in the first block, and scan p + k all those of a later block k.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ...common.numerics.compiled import NO_ALLOCATION, int64, kernel
from ...common.numerics.vectors import dot
from .chordal import append_vertices, common_neighbours, contains, flip, label_components
from .estimator import extend_basis

ADD, DELETE = 1, -1
FORBIDDEN = 2.0  # stands for the correlation of a pair that is no legal move
ABSENT = -1
NEVER = -1  # the step of a scan that has not happened, or no longer holds

BLOCK = np.dtype(
    [
        ("action", "i8"),
        ("base", "i8"),  # where its separator or clique starts in ``bases``
        ("width", "i8"),  # the size of that set
        ("signature", "i8"),  # a bit for each of its vertices, modulo 64
        ("first", "i8"),  # where its members start
        ("size", "i8"),
        ("capacity", "i8"),
        ("table", "i8"),  # where its table starts in ``tables``
        ("largest_component", "i8"),  # not scanned, as others cover its moves; or ABSENT
    ]
)
# own_weight is that of its own predictor in its unit vector, beyond the base.
MEMBER = np.dtype([("vertex", "i8"), ("own_weight", "f8")])
SCAN = np.dtype(
    [
        ("action", "i4"),  # of its moves, or 0 while other scans cover them
        ("member", "i4"),  # one end of the best
        ("step", "i8"),  # when it was made
        ("gain", "f8"),  # the largest then, before the penalty
        ("reach", "f8"),  # its square is what the largest 2 r'f exceeds that by
    ]
)
USAGE = np.dtype([(name, "i8") for name in ("blocks", "bases", "members", "tables", "overflowed")])
MOVE = np.dtype(
    [("action", "i8"), ("source", "i8"), ("target", "i8"), ("rss", "f8"), ("gain", "f8")]
)
PENDING = np.dtype([("scan", "i8"), ("bound", "f8")])
COUNTERS = np.dtype(
    [(name, "i8") for name in ("step", "edges", "moves", "pending", "scored")]
    + [("level", "f8")]  # scans whose bound is lower are not listed
)


class SearchProblem(NamedTuple):
    """The data and the settings in one record that kernels can take."""

    x: np.ndarray
    y: np.ndarray
    gram: np.ndarray  # flat
    samples: int
    bic: bool
    penalty: float
    max_edges: int
    max_clique: int


class BlockStore(NamedTuple):
    """The blocks. Space is handed out in order, and only a rebuild takes it back.

    A later block's table has a row for each member: the weights of the base's predictors in its
    unit vector, and then its correlation with every member.
    """

    graph: np.ndarray  # row i holds, as bits, the neighbours of vertex i
    blocks: np.ndarray
    scans: np.ndarray
    bases: np.ndarray
    members: np.ndarray
    labels: np.ndarray  # each member's component, as a float; NaN once it has left its block
    products: np.ndarray  # (2, members): with the response, and with the residual
    tables: np.ndarray
    usage: np.ndarray


class SearchState(NamedTuple):
    """Where the search stands."""

    coefficients: np.ndarray
    residual: np.ndarray
    history: np.ndarray  # the residuals of the latest steps, in a ring
    changes: np.ndarray  # how the residual differs from each of those
    pending: np.ndarray  # the scans that may hold this step's move
    moves: np.ndarray  # those made in the latest call
    counters: np.ndarray


# An edge is not added if either end would keep less than this share of its variance in the clique.
LEAST_VARIANCE_SHARE = 1e-8


@kernel
def row_start(block: Any, member: int) -> int:
    """Where a member's row of its block's table starts."""
    return block.table + member * (block.width + block.capacity)


@kernel(**NO_ALLOCATION)
def _allocate(store: BlockStore, base: np.ndarray, capacity: int) -> bool:
    """Append a block with no members, or record that there is no room for it."""
    usage = store.usage[0]
    cells = capacity * (len(base) + capacity)
    if (
        usage.bases + len(base) > len(store.bases)
        or usage.members + capacity > len(store.members)
        or usage.tables + cells > len(store.tables)
    ):
        usage.overflowed = 1
        return False
    block = store.blocks[usage.blocks]
    block.base, block.first, block.table = usage.bases, usage.members, usage.tables
    block.width, block.size, block.capacity = len(base), 0, capacity
    block.signature = 0
    for index in range(len(base)):
        store.bases[block.base + index] = base[index]
        block.signature |= 1 << (base[index] & 63)
    usage.blocks += 1
    usage.bases += len(base)
    usage.members += capacity
    usage.tables += cells
    return True


@kernel
def _orthogonalize(x: np.ndarray, base: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A basis for the given predictors and its weights, with room for one more."""
    basis = np.empty((len(base) + 1, x.shape[1]))
    weights = np.empty((len(base) + 1, len(base) + 1))
    for index in range(len(base)):
        extend_basis(basis, weights, index, x[base[index]])
    return basis, weights


@kernel
def _add_members(
    problem: SearchProblem, store: BlockStore, block: Any, vertices: np.ndarray
) -> None:
    """Give a separator block new members, and their correlations with all the others."""
    x, tables, members, width = problem.x, store.tables, store.members[block.first :], block.width
    basis, weights = _orthogonalize(x, store.bases[block.base : block.base + width])
    unit = basis[width]
    for vertex in vertices:
        new, row = block.size, row_start(block, block.size)
        block.size += 1
        extend_basis(basis, weights, width, x[vertex])
        own_weight = weights[width, width]
        members[new].vertex, members[new].own_weight = vertex, own_weight
        store.products[0, block.first + new] = dot(unit, problem.y)
        for index in range(width):
            tables[row + index] = weights[width, index]
        tables[row + width + new] = FORBIDDEN
        for old in range(new):
            weight = members[old].own_weight  # is 1 / the length of its residual, or 0
            correlation = weight * dot(unit, x[members[old].vertex])
            least = LEAST_VARIANCE_SHARE * max(weight, own_weight) ** 2
            if weight * own_weight == 0.0 or 1.0 - correlation * correlation < least:
                correlation = FORBIDDEN
            tables[row + width + old] = correlation
            tables[row_start(block, old) + width + new] = correlation


@kernel
def _fill_clique(problem: SearchProblem, store: BlockStore, block: Any, base: np.ndarray) -> None:
    """Make each vertex a member. Its unit vector is its row of the inverse Gram matrix, scaled."""
    basis, weights = _orthogonalize(problem.x, base)
    block.size, block.largest_component = len(base), ABSENT
    for index in range(len(base)):
        row = store.tables[row_start(block, index) :]
        row[: len(base)] = 0.0
        product = 0.0
        for later in range(index, len(base)):
            product += weights[later, index] * dot(basis[later], problem.y)
            for other in range(later + 1):
                row[other] += weights[later, index] * weights[later, other]
        scale = 1.0 / math.sqrt(row[index]) if row[index] > 0.0 else 0.0
        for other in range(len(base)):
            row[other] *= scale
        member = store.members[block.first + index]
        member.vertex, member.own_weight = base[index], 0.0
        store.labels[block.first + index] = index
        store.products[0, block.first + index] = scale * product


@kernel
def _mark_deletions(store: BlockStore, block: Any) -> None:
    """Allow those edges of a clique whose ends have no common neighbour outside it."""
    graph, tables, width = store.graph, store.tables, block.width
    base = store.bases[block.base : block.base + width]
    outside = common_neighbours(graph, base[:0])
    for vertex in base:
        flip(outside, vertex)
    for first in range(width):
        row = row_start(block, first)
        tables[row + width + first] = FORBIDDEN
        for second in range(first):
            shared = 0
            for word in range(len(outside)):
                shared |= graph[base[first], word] & graph[base[second], word] & outside[word]
            correlation = tables[row + second] / tables[row_start(block, second) + second]
            if shared or not abs(correlation) < 1.0:
                correlation = FORBIDDEN
            tables[row + width + second] = correlation
            tables[row_start(block, second) + width + first] = correlation


@kernel(**NO_ALLOCATION)
def _remove(store: BlockStore, index: int) -> None:
    store.usage[0].blocks -= 1
    last, size = store.usage[0].blocks, len(store.graph)
    store.blocks[index], store.scans[size + index] = store.blocks[last], store.scans[size + last]


@kernel
def _label_first_block(store: BlockStore) -> None:
    graph, vertices = store.graph, np.empty(len(store.graph), np.int64)
    everyone = common_neighbours(graph, vertices[:0])
    _set_largest(store, label_components(graph, everyone, vertices, store.labels)[2])


@kernel(**NO_ALLOCATION)
def _set_largest(store: BlockStore, label: int) -> None:
    store.blocks[0].largest_component = label
    for vertex in range(len(store.graph)):
        store.scans[vertex].action = 0 if store.labels[vertex] == label else ADD


@kernel
def _toggle_bridge(store: BlockStore, source: int, target: int, added: bool) -> None:
    """Mend the first block after a move that joins two components of the graph, or splits one."""
    labels, largest = store.labels[: len(store.graph)], store.blocks[0].largest_component
    kept, other = labels[source], labels[target]
    if not added:
        for vertex in range(len(labels)):
            if labels[vertex] == kept:  # it gains partners
                store.scans[vertex].step = NEVER
        _label_first_block(store)
        return
    lead = 0
    for vertex in range(len(labels)):
        joined = (labels[vertex] == kept) | (labels[vertex] == other)
        lead += 1 if joined else -1 if labels[vertex] == largest else 0
        labels[vertex] = kept if joined else labels[vertex]
    _set_largest(store, int(kept) if lead > 0 else largest)


@kernel
def update_block(problem: SearchProblem, store: BlockStore, base: np.ndarray, index: int) -> None:
    """Give a complete set of vertices, not the empty one, the block that it needs now, if any.

    ``index`` is its separator block so far, or ABSENT.
    """
    size = len(store.graph)
    present = common_neighbours(store.graph, base)
    vertices, labels = np.empty(size, np.int64), np.empty(size)
    count, components, largest = label_components(store.graph, present, vertices, labels)
    separates = components > 1 and len(base) + 2 <= problem.max_clique
    arrivals = count
    if index != ABSENT:
        arrivals = _newcomers_first(store, store.blocks[index], vertices[:count])
        if not separates or store.blocks[index].size + arrivals > store.blocks[index].capacity:
            _remove(store, index)
            index, arrivals = ABSENT, count
    if index == ABSENT:
        index = store.usage[0].blocks
        capacity = min(count + count // 2 + 1, size - len(base)) if separates else len(base)
        wanted = separates or (count == 0 and len(base) > 1)
        if not (wanted and _allocate(store, base, capacity)):
            return
    block = store.blocks[index]
    if separates:
        block.action, block.largest_component = ADD, largest if 2 * components < count else ABSENT
        if arrivals:
            _add_members(problem, store, block, vertices[:arrivals])
        for place in range(block.first, block.first + block.size):
            vertex = store.members[place].vertex
            store.labels[place] = labels[vertex] if contains(present, vertex) else math.nan
    else:
        block.action = DELETE
        _fill_clique(problem, store, block, base)
        _mark_deletions(store, block)
    store.scans[size + index].action, store.scans[size + index].step = block.action, NEVER


@kernel
def _newcomers_first(store: BlockStore, block: Any, vertices: np.ndarray) -> int:
    """Move to the front those vertices that have never been members; return their number."""
    known = np.empty(store.graph.shape[1], np.int64)
    known[:] = 0
    for index in range(block.size):
        flip(known, store.members[block.first + index].vertex)
    count = 0
    for index in range(len(vertices)):
        if not contains(known, vertices[index]):
            vertices[count], vertices[index] = vertices[index], vertices[count]
            count += 1
    return count


@kernel
def toggle_edge(problem: SearchProblem, store: BlockStore, source: int, target: int) -> None:
    """Add or delete an edge whose ends have the common neighbours S, and mend the blocks.

    Only S, S + source, S + target and S + both can gain or lose a block. Smaller separators that
    hold one end gain or lose the other as a member, and cliques that hold one may share new edges.
    """
    graph = store.graph
    flip(graph[source], target)
    flip(graph[target], source)
    added = contains(graph[source], target)
    clique = np.empty(len(graph), np.int64)  # source, S, target
    clique[0], size = source, int64(1)
    inside = np.empty(graph.shape[1], np.int64)
    for word in range(len(inside)):
        inside[word] = graph[source, word] & graph[target, word]
        size = append_vertices(word, inside[word], clique, size)
    clique[size] = target
    size += 1
    flip(inside, source)
    flip(inside, target)
    updated = 0  # a bit for each of the four sets, numbered by the ends that it holds
    if size == 2:
        _toggle_bridge(store, source, target, added)
        updated = 1
    either, between = (1 << (source & 63)) | (1 << (target & 63)), 0
    for place in range(1, size - 1):
        between |= 1 << (clique[place] & 63)
    bases, blocks = store.bases, store.blocks
    for index in range(store.usage[0].blocks - 1, 0, -1):  # backwards, as removal moves the last
        block = blocks[index]
        if block.signature & either == 0 and block.signature != between:
            continue
        overlap = ends = 0
        for place in range(block.base, block.base + block.width):
            overlap += (inside[bases[place] >> 6] >> (bases[place] & 63)) & 1
            ends += (bases[place] == source) + 2 * (bases[place] == target)
        if block.action == DELETE:
            if overlap == block.width:
                _remove(store, index)
            elif overlap > 1 and ends:
                _mark_deletions(store, block)
                store.scans[len(graph) + index].step = NEVER
        elif overlap == block.width and (ends or overlap == size - 2):
            if overlap == size - 2 + (ends > 0):
                updated |= 1 << ends
            update_block(problem, store, bases[block.base : block.base + block.width], index)
    for ends in range(4 if added else 3):
        if not updated >> ends & 1:
            base = clique[1 - (ends & 1) : size - 1 + (ends >> 1)]
            update_block(problem, store, base, int64(ABSENT))


@kernel
def build_blocks(
    problem: SearchProblem, store: BlockStore, edges: np.ndarray, sets: np.ndarray, ends: np.ndarray
) -> None:
    """Fill a new store from a graph with cliques and separators ``sets[ends[k]:ends[k + 1]]``."""
    for edge in range(len(edges)):
        flip(store.graph[edges[edge, 0]], edges[edge, 1])
        flip(store.graph[edges[edge, 1]], edges[edge, 0])
    _label_first_block(store)
    for index in range(len(ends) - 1):
        update_block(problem, store, sets[ends[index] : ends[index + 1]], int64(ABSENT))


def _new_store(problem: SearchProblem, space: int) -> BlockStore:
    """The first block, and ``space`` for the members of others."""
    size, members = len(problem.x), len(problem.x) + space
    store = BlockStore(
        graph=np.zeros((size, (size + 63) // 64), np.int64),
        blocks=np.zeros(2 * size + 4, BLOCK),
        scans=np.zeros(3 * size + 4, SCAN),
        bases=np.empty(space, np.int64),
        members=np.empty(members, MEMBER),
        labels=np.zeros(members),
        products=np.zeros((2, members)),
        tables=np.zeros(16 * space),
        usage=np.zeros(1, USAGE),
    )
    store.blocks["action"][0], store.blocks["size"][0] = ADD, size
    store.members["vertex"][:size], store.members["own_weight"][:size] = np.arange(size), 1.0
    store.products[0, :size] = problem.x @ problem.y
    store.scans["step"], store.usage["blocks"], store.usage["members"] = NEVER, 1, size
    return store


def build_store(
    problem: SearchProblem, edges: np.ndarray, sets: np.ndarray, ends: np.ndarray, space: int
) -> BlockStore:
    """Lay out the blocks of a graph with no gaps, in a store that they fill by half at most."""
    while True:
        store = _new_store(problem, space)
        build_blocks(problem, store, edges, sets, ends)
        usage = store.usage[0]
        taken = max(usage["members"] - len(problem.x), usage["bases"], usage["tables"] / 16)
        if not usage["overflowed"] and taken <= space / 2:
            return store
        space *= 2
