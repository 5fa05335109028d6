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

from typing import NamedTuple

import numpy as np

ADD, DELETE = 1, -1
FORBIDDEN = 2.0  # stands for the correlation of a pair that is no legal move
ABSENT = -1
NEVER = -1  # the step of a scan that has not happened, or no longer holds

BLOCK = np.dtype(
    [
        ("action", np.int64),
        ("base", np.int64),  # where its separator or clique starts in ``bases``
        ("width", np.int64),  # the size of that set
        ("signature", np.int64),  # a bit for each of its vertices, modulo 64
        ("first", np.int64),  # where its members start
        ("size", np.int64),
        ("capacity", np.int64),
        ("table", np.int64),  # where its table starts in ``tables``
        ("largest_component", np.int64),  # not scanned, as others cover its moves; or ABSENT
    ]
)
MEMBER = np.dtype(
    [
        ("vertex", np.int64),
        ("own_weight", np.float64),  # of its own predictor in its unit vector, beyond the base
    ]
)
SCAN = np.dtype(
    [
        ("action", np.int32),  # of its moves, or 0 while other scans cover them
        ("member", np.int32),  # one end of the best
        ("step", np.int64),  # when it was made
        ("gain", np.float64),  # the largest then, before the penalty
        ("reach", np.float64),  # its square is what the largest 2 r'f exceeds that by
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
PENDING = np.dtype([("scan", np.int64), ("bound", np.float64)])
COUNTERS = np.dtype(
    [(name, np.int64) for name in ("step", "edges", "moves", "pending", "scored")]
    + [("level", np.float64)]  # scans whose bound is lower are not listed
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

    graph: np.ndarray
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
