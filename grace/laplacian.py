"""The network's penalty matrix L: from edges, or given and checked; and its normalised form."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ..common.errors import InputError
from ..common.messages import count, note, warn

# What rounding to a few digits in a file may do to a matrix with a unit diagonal.
ROUNDING_ERROR = 1e-5
MOST_DENSE_GENES = 1500


def from_edges(
    sources: np.ndarray, targets: np.ndarray, weights: np.ndarray, size: int
) -> sparse.csr_array:
    """L_jk = -w_jk and L_jj = sum_k |w_jk|, whatever the order or direction of the edges.

    Self-edges are ignored. A pair that is listed more than once keeps the weight of the largest
    size, and the positive one in a tie.
    """
    proper = (sources != targets) & (weights != 0)
    low, high = np.minimum(sources, targets)[proper], np.maximum(sources, targets)[proper]
    weights = weights[proper]
    ranked = np.lexsort((-weights, -np.abs(weights)))
    pairs = (low.astype(np.int64) * size + high)[ranked]
    _, first, pair = np.unique(pairs, return_index=True, return_inverse=True)
    kept = ranked[first]
    if differing := np.unique(pair[weights[ranked] != weights[kept][pair]]).size:
        warn(
            f"The network gives more than one weight to {count(differing, 'pair')} of genes; "
            "the weight of the largest size was used."
        )
    upper = sparse.csr_array((weights[kept], (low[kept], high[kept])), shape=(size, size))
    adjacency = upper + upper.T
    return sparse.csr_array(sparse.diags_array(abs(adjacency).sum(axis=1)) - adjacency)


def normalized(laplacian: sparse.csr_array) -> sparse.csr_array:
    """L_jk / sqrt(L_jj L_kk), after zeros on the diagonal have become ones."""
    diagonal = laplacian.diagonal()
    scaling = sparse.diags_array(1 / np.sqrt(np.where(diagonal > 0, diagonal, 1.0)))
    rest = laplacian - sparse.diags_array(diagonal)
    return sparse.csr_array(scaling @ rest @ scaling + sparse.eye_array(diagonal.size))


def as_semidefinite(matrix: sparse.csr_array, names: Sequence[str]) -> sparse.csr_array:
    """A given matrix, made exactly symmetric and semidefinite if only rounding is in the way."""
    _check_symmetric(matrix, names)
    matrix = sparse.csr_array((matrix + matrix.T) / 2)
    diagonal, sizes = matrix.diagonal(), abs(matrix).sum(axis=1)
    if (faulty := np.flatnonzero((diagonal <= 0) & (sizes > 0))).size:
        gene = faulty[0]
        raise _not_semidefinite(f"its diagonal entry for '{names[gene]}' is {diagonal[gene]:g}")
    if (sizes <= 2 * diagonal * (1 + 1e-12)).all():  # diagonally dominant, as from a graph
        return matrix
    lowest = _lowest_eigenvalue(normalized(matrix))
    if lowest < -ROUNDING_ERROR:
        raise _not_semidefinite(f"scaled to a unit diagonal, it has the eigenvalue {lowest:.3g}")
    if lowest < -1e-12:
        note(f"The Laplacian's diagonal was raised by a share of {-lowest:.1g} to undo rounding.")
        return sparse.csr_array(matrix - lowest * sparse.diags_array(diagonal))
    return matrix


def _check_symmetric(matrix: sparse.csr_array, names: Sequence[str]) -> None:
    excess = sparse.coo_array(abs(matrix - matrix.T) - ROUNDING_ERROR * abs(matrix))
    if excess.nnz and excess.data.max() > 1e-12 * abs(matrix).max():
        worst = excess.data.argmax()
        row, column = sorted((excess.row[worst], excess.col[worst]))
        raise InputError(
            f"The Laplacian is not symmetric: row '{names[row]}', column '{names[column]}' holds "
            f"{matrix[row, column]:g}, but row '{names[column]}', column '{names[row]}' holds "
            f"{matrix[column, row]:g}. Correct it, or give the edges with --network."
        )


def _not_semidefinite(evidence: str) -> InputError:
    return InputError(
        f"The Laplacian is not positive semidefinite: {evidence}. If it is an adjacency matrix, "
        "give it with --network; if its entries were rounded, save it with more digits."
    )


def _lowest_eigenvalue(matrix: sparse.csr_array) -> float:
    """Of a symmetric matrix with a unit diagonal."""
    from scipy.sparse.linalg import ArpackNoConvergence, eigsh

    linked = np.flatnonzero(np.diff(matrix.indptr) > 1)
    matrix = matrix[linked][:, linked]
    if linked.size <= MOST_DENSE_GENES:
        return float(np.linalg.eigvalsh(matrix.toarray()).min(initial=1.0))
    # ARPACK's tolerance is relative, so the eigenvalue is moved away from zero.
    shifted = matrix + sparse.eye_array(linked.size)
    start = np.random.default_rng(0).standard_normal(linked.size)
    for tolerance in (1e-9, ROUNDING_ERROR):
        try:
            values, _ = eigsh(shifted, 1, which="SA", v0=start, ncv=40, maxiter=100, tol=tolerance)
            return float(values[0]) - 1
        except ArpackNoConvergence:
            continue
    return float(eigsh(shifted, 1, which="SA", v0=start, ncv=40, tol=1e-3)[0][0]) - 1
