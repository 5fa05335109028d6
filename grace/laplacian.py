"""The network's penalty matrix L over the genes of the data: from edges, or given and checked."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from ..common.errors import InputError
from ..common.messages import count, note, quoted, warn
from ..common.names import match_names
from ..common.reading.side_files.networks import NetworkLike, as_network

# What rounding to a few digits in a file may do to a matrix with a unit diagonal.
ROUNDING_ERROR = 1e-5
MOST_DENSE_GENES = 1500


def match_laplacian(
    network: NetworkLike | None, laplacian: pd.DataFrame | None, genes: pd.Index, used: np.ndarray
) -> sparse.csr_array:
    """L over ``genes[used]``, in that order. A gene outside the network is an isolated node."""
    if network is not None:
        matrix = _from_network(network, genes, genes[used])
    elif laplacian is not None:
        matrix = _from_matrix(laplacian, genes, genes[used])
    else:
        return sparse.csr_array((used.size, used.size))
    edges = sparse.triu(matrix, 1, format="coo")
    if edges.nnz:
        linked = np.union1d(edges.row, edges.col).size
        note(
            f"The network joins {linked:,} of the {len(genes):,} genes "
            f"by {count(edges.nnz, 'edge')}."
        )
    else:
        warn("No edge of the network joins two genes of the data, so it smooths nothing.")
    return matrix


def _from_network(network: NetworkLike, genes: pd.Index, kept: pd.Index) -> sparse.csr_array:
    edges, named = as_network(network, directed=False)
    match_names(named, genes.tolist(), "genes of the network")
    sources, targets = kept.get_indexer(edges["source"]), kept.get_indexer(edges["target"])
    inside = (sources >= 0) & (targets >= 0)
    weights = edges["weight"].to_numpy(float)
    return from_edges(sources[inside], targets[inside], weights[inside], len(kept))


def _from_matrix(laplacian: pd.DataFrame, genes: pd.Index, kept: pd.Index) -> sparse.csr_array:
    names, matrix = _as_square(laplacian)
    match_names(names.tolist(), genes.tolist(), "genes of the Laplacian")
    cells = sparse.coo_array(as_semidefinite(matrix, names.tolist()))
    position = kept.get_indexer(names)
    rows, columns = position[cells.row], position[cells.col]
    inside = (rows >= 0) & (columns >= 0) & (cells.data != 0)
    entries = cells.data[inside], (rows[inside], columns[inside])
    return sparse.csr_array(entries, shape=(len(kept), len(kept)))


def _as_square(frame: pd.DataFrame) -> tuple[pd.Index, sparse.csr_array]:
    """The names of the rows, and the matrix with its columns in the same order."""
    if not isinstance(frame, pd.DataFrame) or frame.empty:
        raise InputError(
            "The Laplacian must be a pandas DataFrame with gene names on both axes, "
            f"but got a {type(frame).__name__} without them."
        )
    rows, columns = frame.index.map(str), frame.columns.map(str)
    twice = [*rows[rows.duplicated()], *columns[columns.duplicated()]]
    if odd := [*rows.symmetric_difference(columns), *twice]:
        raise InputError(
            "The Laplacian must name each of its genes once in its rows and once in its columns, "
            f"which fails for {quoted(odd)}. For a list of edges, use --network."
        )
    try:
        all_sparse = all(dtype == pd.SparseDtype(float, 0.0) for dtype in frame.dtypes)
        matrix = sparse.csr_array(frame.sparse.to_coo() if all_sparse else frame.to_numpy(float))
        finite = np.isfinite(matrix.data).all()
    except (TypeError, ValueError):
        finite = False
    if not finite:
        raise InputError(
            "The Laplacian has cells that are not finite numbers. Write 0 for no edge."
        )
    return rows, matrix[:, columns.get_indexer(rows)]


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
