"""Compiled loops over a sparse symmetric matrix and a genes-by-samples array."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...common.numerics.compiled import INLINE, NO_ALLOCATION, kernel
from ...common.numerics.vectors import add_multiple, dot, project_out

# A sparse matrix: its diagonal, then its rows' starts (int64), columns (int32) and values.
Packed = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]


@kernel(**INLINE)
def _row_product(
    columns: np.ndarray, values: np.ndarray, first: int, last: int, vector: np.ndarray
) -> float:
    """Unsigned indices spare the test for negative ones, which doubles the work."""
    total = 0.0
    for entry in range(np.uint64(first), np.uint64(last)):
        total += values[entry] * vector[np.uint32(columns[entry])]
    return total


@kernel(**NO_ALLOCATION)
def sweep(
    genes: np.ndarray,
    curvature: np.ndarray,
    matrix: Packed,
    coefficients: np.ndarray,
    residual: np.ndarray,
    threshold: float,
    sweeps: int,
) -> float:
    """Coordinate descent, in place, on ``coefficients`` and the running ``residual`` y - Zb.

    ``curvature`` is the diagonal of Z'Z + M and ``threshold`` is lambda1 / 2. Returns the largest
    move of the last sweep times its curvature, which is a violation of the optimality conditions.
    """
    diagonal, starts, columns, values = matrix
    largest = 0.0
    for _ in range(sweeps):
        largest = 0.0
        for gene in range(genes.shape[0]):
            old = coefficients[gene]
            unshrunk = (curvature[gene] - diagonal[gene]) * old
            unshrunk -= _row_product(columns, values, starts[gene], starts[gene + 1], coefficients)
            unshrunk += dot(genes[gene], residual)
            shrunk = max(unshrunk - threshold, 0.0) + min(unshrunk + threshold, 0.0)
            new = shrunk / curvature[gene]
            if new != old:
                coefficients[gene] = new
                move = new - old
                add_multiple(residual, -move, genes[gene])
                largest = max(largest, abs(move) * curvature[gene])
    return largest


@kernel(**NO_ALLOCATION)
def sweep_network(
    genes: np.ndarray,
    working: np.ndarray,
    matrix: Packed,
    coefficients: np.ndarray,
    residual: np.ndarray,
    threshold: float,
    fitted: np.ndarray,
) -> float:
    """One ``sweep`` of the ``working`` genes with the residual held fixed; ``fitted`` += Zb."""
    diagonal, starts, columns, values = matrix
    largest = 0.0
    for place in range(working.size):
        gene = working[place]
        unshrunk = dot(genes[gene], residual)
        unshrunk -= _row_product(columns, values, starts[gene], starts[gene + 1], coefficients)
        new = (max(unshrunk - threshold, 0.0) + min(unshrunk + threshold, 0.0)) / diagonal[gene]
        largest = max(largest, abs(new - coefficients[gene]) * diagonal[gene])
        coefficients[gene] = new
        if new != 0:
            add_multiple(fitted, new, genes[gene])
    return largest


@kernel(**NO_ALLOCATION)
def add_fitted(genes: np.ndarray, coefficients: np.ndarray, out: np.ndarray) -> None:
    """out += Zb, reading only the genes with a coefficient."""
    for gene in range(genes.shape[0]):
        if coefficients[gene] != 0:
            add_multiple(out, coefficients[gene], genes[gene])


@kernel(**NO_ALLOCATION)
def set_products(
    genes: np.ndarray, chosen: np.ndarray, residual: np.ndarray, out: np.ndarray
) -> None:
    """out = Z'residual, at the ``chosen`` genes only."""
    for gene in chosen:
        out[gene] = dot(genes[gene], residual)


@kernel(**NO_ALLOCATION)
def add_product(matrix: Packed, vector: np.ndarray, out: np.ndarray) -> None:
    """out += matrix @ vector, reading only the rows of non-zero entries."""
    diagonal, starts, columns, values = matrix
    for row in range(vector.size):
        factor = vector[row]
        if factor != 0:
            out[row] += factor * diagonal[row]
            for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
                out[np.uint32(columns[entry])] += factor * values[entry]


@kernel(**NO_ALLOCATION)
def weigh(
    genes: np.ndarray,
    weights: tuple[np.ndarray, np.ndarray, np.ndarray],
    basis: np.ndarray,
    out: np.ndarray,
    squares: np.ndarray,
) -> None:
    """Apply ``Weights`` to each gene, take out the orthonormal rows of ``basis``, sum squares."""
    rows, roots, shares = weights
    for gene in range(genes.shape[0]):
        source, target = genes[gene], out[gene]
        if shares.size:
            mean = 0.0
            for place in range(rows.size):
                difference = source[rows[place]] - mean
                target[place] = roots[place] * difference
                mean += shares[place] * difference
        else:
            for place in range(rows.size):
                target[place] = roots[place] * source[rows[place]]
        project_out(target, basis)
        squares[gene] = dot(target, target)


@kernel(**INLINE)
def _add_neighbours(
    out: np.ndarray, row: int, sign: float, columns: np.ndarray, values: np.ndarray, x: np.ndarray
) -> None:
    """out[row] += sign * sum of values[k] * x[columns[k]]."""
    if x.shape[1] == 1:
        total = 0.0
        for entry in range(columns.size):
            total += values[entry] * x[columns[entry], 0]
        out[row, 0] += sign * total
    else:
        target = out[row]
        for entry in range(columns.size):
            weight, source = sign * values[entry], x[columns[entry]]
            for side in range(source.size):
                target[side] += weight * source[side]


@kernel(**NO_ALLOCATION)
def multiply(matrix: Packed, block: np.ndarray, out: np.ndarray) -> None:
    """out = matrix @ block, both genes by right-hand sides."""
    diagonal, starts, columns, values = matrix
    for row in range(diagonal.size):
        for side in range(block.shape[1]):
            out[row, side] = diagonal[row] * block[row, side]
        first, last = starts[row], starts[row + 1]
        _add_neighbours(out, row, 1.0, columns[first:last], values[first:last], block)


@kernel(**NO_ALLOCATION)
def submatrix(matrix: Packed, kept: np.ndarray, position: np.ndarray, out: Packed) -> None:
    """Copy the rows and columns ``kept``. ``position`` is each gene's new index, or -1.

    ``out`` needs space for every entry of the kept rows.
    """
    diagonal, starts, columns, values = matrix
    new_diagonal, new_starts, new_columns, new_values = out
    size = 0
    new_starts[0] = 0
    for row in range(kept.size):
        gene = kept[row]
        new_diagonal[row] = diagonal[gene]
        for entry in range(starts[gene], starts[gene + 1]):
            # Writing first and advancing after avoids a branch that cannot be predicted.
            column = position[columns[entry]]
            new_columns[size] = column
            new_values[size] = values[entry]
            size += column >= 0
        new_starts[row + 1] = size


@kernel(**NO_ALLOCATION)
def factorise(
    matrix: Packed,
    floor: float,
    root_pivots: np.ndarray,
    upper_starts: np.ndarray,
    scaled: np.ndarray,
) -> None:
    """Incomplete Cholesky factor C that updates only the pivots; exact for a forest, leaves first.

    Columns must ascend in each row. ``root_pivots`` gets C's diagonal, ``upper_starts`` the first
    entry of each row beyond the diagonal, and ``scaled`` the entries of C + C' off it. Pivots are
    at least ``floor``.
    """
    diagonal, starts, columns, values = matrix
    for row in range(diagonal.size):
        pivot = diagonal[row]
        upper = starts[row]
        while upper < starts[row + 1] and columns[upper] < row:
            scaled[upper] = values[upper] / root_pivots[columns[upper]]
            pivot -= scaled[upper] ** 2
            upper += 1
        # A pivot that is too small for the entries after it would make the factor blow up.
        # This never happens to a graph Laplacian, but may to other semidefinite matrices.
        needed = 0.0
        for entry in range(upper, starts[row + 1]):
            needed += values[entry] ** 2 / max(diagonal[columns[entry]], floor)
        if pivot < 0.999 * needed - 1e-9 * diagonal[row]:
            pivot = diagonal[row]
        root_pivots[row] = np.sqrt(max(pivot, floor, 1e-13 * diagonal[row]))
        upper_starts[row] = upper
        for entry in range(upper, starts[row + 1]):
            scaled[entry] = values[entry] / root_pivots[row]


@kernel(**NO_ALLOCATION)
def substitute(factor: Packed, upper_starts: np.ndarray, block: np.ndarray, backward: bool) -> None:
    """Overwrite ``block`` with C^-1 block, or with C'^-1 block if ``backward``."""
    root_pivots, starts, columns, values = factor
    for step in range(root_pivots.size):
        row = root_pivots.size - 1 - step if backward else step
        first = upper_starts[row] if backward else starts[row]
        last = starts[row + 1] if backward else upper_starts[row]
        _add_neighbours(block, row, -1.0, columns[first:last], values[first:last], block)
        inverse = 1.0 / root_pivots[row]
        for side in range(block.shape[1]):
            block[row, side] *= inverse


@kernel(**NO_ALLOCATION)
def peel_leaves(
    starts: np.ndarray, columns: np.ndarray, degrees: np.ndarray, order: np.ndarray
) -> int:
    """Remove genes with at most one neighbour until none is left; list them in ``order``.

    Returns their number, and lowers ``degrees`` to count the neighbours that remain.
    """
    size = 0
    for gene in range(degrees.size):
        if degrees[gene] <= 1:
            order[size] = gene
            size += 1
    done = 0
    while done < size:
        gene = order[done]
        done += 1
        for entry in range(starts[gene], starts[gene + 1]):
            neighbour = columns[entry]
            degrees[neighbour] -= 1
            if degrees[neighbour] == 1:
                order[size] = neighbour
                size += 1
    return size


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
        product = add_product if block.ndim == 1 else multiply
        product(self.arrays, np.ascontiguousarray(block), out)
        return out

    def restrict(self, kept: np.ndarray) -> "SparseSymmetric":
        """The rows and columns ``kept``, which must ascend."""
        if self.values.size == 0:
            return SparseSymmetric.from_diagonal(self.diagonal[kept])
        position = np.full(self.diagonal.size, -1, np.int32)
        position[kept] = np.arange(kept.size)
        diagonal, starts = np.empty(kept.size), np.empty(kept.size + 1, np.int64)
        columns, values = np.empty_like(self.columns), np.empty_like(self.values)
        submatrix(self.arrays, kept, position, (diagonal, starts, columns, values))
        return SparseSymmetric(diagonal, starts, columns[: starts[-1]], values[: starts[-1]])

    @property
    def arrays(self) -> Packed:
        """A plain tuple, as the kernels take it."""
        return self.diagonal, self.starts, self.columns, self.values


def elimination_order(laplacian: sparse.sparray) -> np.ndarray:
    """Leaves first, then by degree. In this order a forest factorises without fill-in."""
    matrix = SparseSymmetric.from_sparse(laplacian)
    degrees = np.diff(matrix.starts)
    order = np.empty(degrees.size, np.int64)
    peeled = peel_leaves(matrix.starts, matrix.columns, degrees, order)
    core = np.flatnonzero(degrees > 1)
    order[peeled:] = core[np.argsort(degrees[core], kind="stable")]
    return order
