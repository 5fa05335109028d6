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
"""

from typing import NamedTuple

import numpy as np

ADD, DELETE = 1, -1
FORBIDDEN = 2.0  # stands for the correlation of a pair that is no legal move
ABSENT = -1  # the label of a member that has left its block
NEVER = -1  # the step of a scan that has not happened, or no longer holds

BLOCK = np.dtype(
    [
        ("action", np.int64),
        ("base", np.int64),  # where its separator or clique starts in ``bases``
        ("width", np.int64),  # the size of that set
        ("first", np.int64),  # where its members start
        ("size", np.int64),
        ("capacity", np.int64),
        ("table", np.int64),  # where its table starts in ``tables``
        ("largest_component", np.int64),  # never scanned: the other members cover its moves
    ]
)
MEMBER = np.dtype(
    [
        ("vertex", np.int64),
        ("own_weight", np.float64),  # of its own predictor in its unit vector, beyond the base
        ("scanned_at", np.int64),  # the step at which the next three were found
        ("partner", np.int64),  # the other end of its best move, or ABSENT
        ("gain", np.float64),  # of that move, before the penalty
        ("longest_move", np.float64),  # the largest |f| among its moves
    ]
)
USAGE = np.dtype(
    [(name, np.int64) for name in ("blocks", "bases", "members", "tables", "overflowed")]
)
MOVE = np.dtype(
    [
        ("action", np.int64),
        ("source", np.int64),
        ("target", np.int64),
        ("rss", np.float64),
        ("gain", np.float64),
    ]
)
PENDING = np.dtype([("block", np.int64), ("member", np.int64), ("bound", np.float64)])
COUNTERS = np.dtype([(name, np.int64) for name in ("step", "edges", "moves", "pending", "scored")])


class SearchProblem(NamedTuple):
    """The data and the settings in one record that kernels can take."""

    x: np.ndarray
    y: np.ndarray
    samples: int
    bic: bool
    penalty: float
    max_edges: int
    max_clique: int


class BlockStore(NamedTuple):
    """The blocks. Space is handed out in order, and only a rebuild takes it back.

    A block's table has a row for each member: the weights of the base's predictors in the member's
    unit vector, and then its correlation with every member.
    """

    graph: np.ndarray
    blocks: np.ndarray
    bases: np.ndarray
    members: np.ndarray
    labels: np.ndarray  # each member's component
    products: np.ndarray  # (2, members): with the response, and with the residual
    tables: np.ndarray
    usage: np.ndarray


class SearchState(NamedTuple):
    """Where the search stands."""

    coefficients: np.ndarray
    residual: np.ndarray
    history: np.ndarray  # the residuals of the latest steps, in a ring
    pending: np.ndarray  # the members that this step must scan
    moves: np.ndarray  # those made in the latest call
    counters: np.ndarray
