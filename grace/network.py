"""A named network or Laplacian, matched to the genes of the data."""

import numpy as np
import pandas as pd
from scipy import sparse

from ..common.errors import InputError
from ..common.messages import count, note, quoted, warn
from ..common.names import match_names
from ..common.reading.side_files.networks import NetworkLike, as_network
from .laplacian import as_semidefinite, from_edges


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
    if odd := [
        *rows.symmetric_difference(columns),
        *rows[rows.duplicated()],
        *columns[columns.duplicated()],
    ]:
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
