"""The smooth part of the objective, |y - Zb|^2 + b'Mb, with M kept sparse."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from . import kernels


class Symmetric(NamedTuple):
    """A sparse symmetric matrix: its diagonal, and the rest in compressed, sorted rows."""

    diagonal: np.ndarray
    starts: np.ndarray
    columns: np.ndarray
    values: np.ndarray

    @classmethod
    def from_sparse(cls, matrix: sparse.sparray) -> "Symmetric":
        diagonal = np.array(matrix.diagonal(), dtype=float)
        rest = sparse.csr_array(matrix - sparse.diags_array(diagonal))
        rest.eliminate_zeros()
        rest.sort_indices()
        return cls(diagonal, rest.indptr.astype(np.int64), rest.indices.astype(np.int32), rest.data)

    @classmethod
    def from_diagonal(cls, diagonal: np.ndarray) -> "Symmetric":
        starts = np.zeros(diagonal.size + 1, np.int64)
        return cls(diagonal, starts, np.empty(0, np.int32), np.empty(0))

    def rows(self) -> np.ndarray:
        """The row of each entry in ``values``."""
        return np.repeat(np.arange(self.diagonal.size), np.diff(self.starts))

    def penalty(self, lambda_l: float, lambda2: float) -> "Symmetric":
        """lambda_l times this matrix, plus lambda2 on the diagonal."""
        diagonal = lambda_l * self.diagonal + lambda2
        if lambda_l == 0:
            return Symmetric.from_diagonal(diagonal)
        return Symmetric(diagonal, self.starts, self.columns, lambda_l * self.values)

    def times(self, block: np.ndarray) -> np.ndarray:
        """The product with a vector, or with a genes-by-anything array."""
        wide = block[:, None] if block.ndim == 1 else block
        out = np.empty(wide.shape)
        kernels.multiply(self.arrays, np.ascontiguousarray(wide), out)
        return out.reshape(block.shape)

    def restrict(self, kept: np.ndarray) -> "Symmetric":
        """The rows and columns ``kept``, which must ascend."""
        if self.values.size == 0:
            return Symmetric.from_diagonal(self.diagonal[kept])
        position = np.full(self.diagonal.size, -1, np.int32)
        position[kept] = np.arange(kept.size)
        room = self.values.size
        diagonal, starts = np.empty(kept.size), np.empty(kept.size + 1, np.int64)
        columns, values = np.empty(room, np.int32), np.empty(room)
        kernels.submatrix(self.arrays, kept, position, (diagonal, starts, columns, values))
        return Symmetric(diagonal, starts, columns[: starts[-1]], values[: starts[-1]])

    @property
    def arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """A plain tuple, as the kernels take it."""
        return self.diagonal, self.starts, self.columns, self.values


@dataclass(frozen=True)
class Problem:
    """``genes`` is Z' (genes by samples, each with variance 1), ``response`` is centred y."""

    genes: np.ndarray
    response: np.ndarray
    penalty: Symmetric

    @property
    def size(self) -> int:
        return self.genes.shape[0]

    @property
    def samples(self) -> int:
        return self.genes.shape[1]

    @cached_property
    def correlations(self) -> np.ndarray:
        """Z'y."""
        return self.genes @ self.response

    @cached_property
    def largest_lambda1(self) -> float:
        """The smallest lambda1 at which b = 0; also the unit of the KKT residual."""
        return 2 * float(np.abs(self.correlations).max(initial=0.0))

    def restrict(self, kept: np.ndarray, room: np.ndarray | None = None) -> "Problem":
        """The problem with every gene but the ascending ``kept`` held at zero.

        Its rows of ``genes`` go into ``room``, if given: fresh memory is slow to touch.
        """
        if kept.size == self.size:
            return self
        out = None if room is None else room[: kept.size]
        genes = self.genes.take(kept, axis=0, out=out, mode="clip")
        return Problem(genes, self.response, self.penalty.restrict(kept))

    def with_ridge(self, ridge: float) -> "Problem":
        penalty = self.penalty._replace(diagonal=self.penalty.diagonal + ridge)
        return Problem(self.genes, self.response, penalty)

    def fitted(self, coefficients: np.ndarray) -> np.ndarray:
        """Zb."""
        fitted = np.zeros(self.samples)
        kernels.add_rows(self.genes, coefficients, fitted)
        return fitted

    def pull(self, coefficients: np.ndarray) -> np.ndarray:
        """Z'(y - Zb) - Mb: minus half the gradient."""
        residual = self.response - self.fitted(coefficients)
        return self.genes @ residual - self.penalty.times(coefficients)

    def curve(self, block: np.ndarray) -> np.ndarray:
        """(Z'Z + M) block."""
        product = self.penalty.times(block)
        product += self.genes @ (self.genes.T @ block)
        return product

    def objective(self, coefficients: np.ndarray, lambda1: float) -> float:
        residual = self.response - self.fitted(coefficients)
        quadratic = coefficients @ self.penalty.times(coefficients)
        return float(residual @ residual + quadratic + lambda1 * np.abs(coefficients).sum())


def violations(coefficients: np.ndarray, pull: np.ndarray, threshold: float) -> np.ndarray:
    """Half of each gene's distance from its optimality condition; ``threshold`` is lambda1 / 2.

    It is negative for a zero coefficient whose condition holds with room to spare.
    """
    distance = np.abs(pull - threshold * np.sign(coefficients))
    return distance - threshold * (coefficients == 0)
