"""Sparse symmetric matrices as the kernels take them, and the order in which to factorise one."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from . import kernels


class SparseSymmetric(NamedTuple):
    """A sparse symmetric matrix: its diagonal, and the rest in compressed, sorted rows."""

    diagonal: np.ndarray
    starts: np.ndarray
    columns: np.ndarray
    values: np.ndarray

    @classmethod
    def from_sparse(cls, matrix: sparse.sparray) -> "SparseSymmetric":
        diagonal = np.array(matrix.diagonal(), dtype=float)
        rest = sparse.csr_array(matrix - sparse.diags_array(diagonal))
        rest.eliminate_zeros()
        rest.sort_indices()
        return cls(diagonal, rest.indptr.astype(np.int64), rest.indices.astype(np.int32), rest.data)

    @classmethod
    def from_diagonal(cls, diagonal: np.ndarray) -> "SparseSymmetric":
        starts = np.zeros(diagonal.size + 1, np.int64)
        return cls(diagonal, starts, np.empty(0, np.int32), np.empty(0))

    def rows(self) -> np.ndarray:
        """The row of each entry in ``values``."""
        return np.repeat(np.arange(self.diagonal.size), np.diff(self.starts))

    def penalty_matrix(self, lambda_l: float, lambda2: float) -> "SparseSymmetric":
        """lambda_l times this matrix, plus lambda2 on the diagonal."""
        diagonal = lambda_l * self.diagonal + lambda2
        if lambda_l == 0:
            return SparseSymmetric.from_diagonal(diagonal)
        return SparseSymmetric(diagonal, self.starts, self.columns, lambda_l * self.values)

    def times(self, block: np.ndarray) -> np.ndarray:
        """The product with a vector, or with a genes-by-anything array."""
        out = np.zeros(block.shape)
        multiply = kernels.add_product if block.ndim == 1 else kernels.multiply
        multiply(self.arrays, np.ascontiguousarray(block), out)
        return out

    def restrict(self, kept: np.ndarray) -> "SparseSymmetric":
        """The rows and columns ``kept``, which must ascend."""
        if self.values.size == 0:
            return SparseSymmetric.from_diagonal(self.diagonal[kept])
        position = np.full(self.diagonal.size, -1, np.int32)
        position[kept] = np.arange(kept.size)
        most_entries = self.values.size
        diagonal, starts = np.empty(kept.size), np.empty(kept.size + 1, np.int64)
        columns, values = np.empty(most_entries, np.int32), np.empty(most_entries)
        kernels.submatrix(self.arrays, kept, position, (diagonal, starts, columns, values))
        return SparseSymmetric(diagonal, starts, columns[: starts[-1]], values[: starts[-1]])

    @property
    def arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """A plain tuple, as the kernels take it."""
        return self.diagonal, self.starts, self.columns, self.values


def elimination_order(laplacian: sparse.sparray) -> np.ndarray:
    """Leaves first, then by degree. In this order a forest factorises without fill-in."""
    matrix = SparseSymmetric.from_sparse(laplacian)
    degrees = np.diff(matrix.starts)
    order = np.empty(degrees.size, np.int64)
    peeled = kernels.peel_leaves(matrix.starts, matrix.columns, degrees, order)
    core = np.flatnonzero(degrees > 1)
    order[peeled:] = core[np.argsort(degrees[core], kind="stable")]
    return order
