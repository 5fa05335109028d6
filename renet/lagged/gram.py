"""Short LARS-WEN paths of many targets, from the Gram matrix of the candidates that they share.

A step then reads one row for each active gene, where ``solver`` reads one for each pair. The
vectors are first rounded to whole numbers so small that float32 holds every sum of their products
exactly. So BLAS can multiply them, and no bit depends on its order of summation.
"""

from typing import Any, NamedTuple

import numpy as np

from ...common.numerics.compiled import INLINE, NO_ALLOCATION, float32, int32, int64, kernel
from ...common.numerics.vectors import aligned_zeros, dot
from ..solver.cholesky import remove_row, solve_lower, solve_upper

LONGEST = 2**12  # by Cauchy-Schwarz no sum of products passes 2**24
NEGLIGIBLE = 1e-7 * LONGEST**2  # a lower level is rounding error, and ends the path
SPAN = 32  # genes in a round of a vectorised loop; rows are padded to whole rounds
BATCH = 256  # targets whose products are made at a time; more would crowd the shared cache
_LEAST_RATE = np.float32(1e-20)


class Resample(NamedTuple):
    """Rows over the drawn pairs, each of unit length or zero."""

    candidates: np.ndarray
    pasts: np.ndarray  # (targets, pairs) in each target's model, free of penalty
    responses: np.ndarray  # (targets, pairs) orthogonal to the pasts
    weights: np.ndarray  # (candidates,) they multiply each target's own


class Solutions(NamedTuple):
    """The last knots. A coefficient is multiplied by the length that the own past leaves of its
    gene: otherwise genes that merely share a trend get large ones, and the null gets none."""

    genes: np.ndarray  # (targets, steps) padded with -1
    coefficients: np.ndarray  # (targets, steps)
    rss: np.ndarray  # (targets, 1)


class _Path(NamedTuple):
    """At the level L, a candidate's product with the residual is its offset + L slope."""

    offsets: np.ndarray
    slopes: np.ndarray
    weights: np.ndarray  # infinite while a candidate is active
    sums: np.ndarray  # scratch; zero between steps
    genes: np.ndarray  # the active ones, to which the other arrays refer
    coefficients: np.ndarray
    signed_weights: np.ndarray
    halfway: np.ndarray  # the signed weights, solved with the lower factor
    direction: np.ndarray
    row: np.ndarray  # scratch
    rounded_direction: np.ndarray
    factor: np.ndarray


class GramPaths:
    """Solves resamples. ``weights`` is (targets, candidates); infinity leaves a candidate out."""

    def __init__(self, weights: np.ndarray, lambda2: float, steps: int) -> None:
        count = weights.shape[1]
        width = count + -count % SPAN
        self.weights, self.lambda2, self.steps = weights.astype(np.float32), lambda2, steps
        # The products of the candidates with themselves, then with a batch's pasts and responses.
        self.products = aligned_zeros((count + 2 * BATCH, width), np.float32)
        genes, rounded = np.zeros(steps + 4, np.int64), np.zeros(steps + 4, np.float32)
        wide, active = aligned_zeros((4, width), np.float32), np.zeros((5, steps + 1))
        self.path = _Path._make([*wide, genes, *active, rounded, np.zeros((steps, steps))])

    def __call__(self, resample: Resample) -> Solutions:
        (targets, count), pairs = self.weights.shape, resample.pasts.shape[1]
        length = LONGEST - np.sqrt(pairs) / 2  # rounding may lengthen a vector by this much
        columns = np.rint(resample.candidates * length).astype(np.float32)
        rows = np.hstack(resample[1:3]).reshape(-1, pairs)  # each past, and then its response
        single = np.rint(np.multiply(rows, length, out=rows), out=rows).astype(np.float32)
        transposed, shared = columns.T.copy(), resample.weights.astype(np.float32)
        np.matmul(columns, transposed, out=self.products[:count, :count])
        shape = targets, self.steps
        found = Solutions(np.full(shape, -1), np.zeros(shape), np.zeros((targets, 1)))
        for first in range(0, targets, BATCH):
            batch, both = slice(first, first + BATCH), slice(2 * first, 2 * (first + BATCH))
            out = self.products[count : count + len(single[both]), :count]
            np.matmul(single[both], transposed, out=out)
            part = Solutions._make(each[batch] for each in found)
            settings = self.weights[batch], shared, self.lambda2, length**2
            _follow_paths(self.products, rows[both], *settings, self.path, part)
        return found


@kernel(**NO_ALLOCATION)
def _follow_paths(
    products: np.ndarray,
    rows: np.ndarray,
    target_weights: np.ndarray,
    shared_weights: np.ndarray,
    lambda2: float,
    unit: float,
    path: _Path,
    found: Solutions,
) -> None:
    """``unit`` is the squared length to which the ``rows`` were scaled."""
    targets, count = target_weights.shape
    for target in range(targets):
        past, response = rows[2 * target], rows[2 * target + 1]
        with_past, with_response = products[count + 2 * target], products[count + 2 * target + 1]
        inverse = 1.0 / max(dot(past, past), 1.0)
        overlap = dot(past, response)  # what rounding has brought back
        share, own_weights = np.float32(overlap * inverse), target_weights[target]
        for gene in range(count):
            with_response[gene] -= share * with_past[gene]
        for gene in range(count):
            path.offsets[gene] = with_response[gene]
            path.weights[gene] = own_weights[gene] * shared_weights[gene]

        size, level = _follow(products, count + 2 * target, inverse, lambda2 * unit, path)
        rss = dot(response, response) - overlap * overlap * inverse
        for place in range(size):
            gene, value = path.genes[place], path.coefficients[place]
            with_residual = level * path.signed_weights[place] + lambda2 * unit * value
            rss -= value * (with_response[gene] + with_residual)
            left = products[gene, gene] - inverse * with_past[gene] * with_past[gene]
            found.genes[target, place] = gene if value else -1
            found.coefficients[target, place] = value * np.sqrt(max(left, 0.0) / unit)
        found.rss[target, 0] = rss / unit


@kernel(**NO_ALLOCATION)
def _follow(
    products: np.ndarray, past: int, inverse: float, ridge: float, path: _Path
) -> tuple[int, float]:
    """Follow one path as ``solver.path`` does, and return its size and level at the last knot.

    ``past`` is the row of the own past, and ``inverse`` is one over its squared length.
    """
    offsets, _, weights, _, genes, coefficients, signed = path[:7]
    halfway, direction, row, rounded, factor = path[7:]
    with_past = products[past]
    size: Any = int64(0)
    level = np.inf
    for step in range(len(factor) + 1):
        along_past = 0.0
        for place in range(size):
            direction[place] = halfway[place]
        solve_upper(factor, size, direction)
        for place in range(size):
            along_past += direction[place] * with_past[genes[place]]
            rounded[place] = direction[place]
        genes[size], rounded[size] = past, -along_past * inverse
        join, gene = _next_to_join(products, size + 1, float32(level if step else 0.0), path)

        next_level, leaving = min(join, level) if join > NEGLIGIBLE else 0.0, int64(-1)
        for place in range(size):
            zero_at = level + coefficients[place] / direction[place]
            if direction[place] * signed[place] < 0.0 and zero_at > next_level:
                next_level, leaving = zero_at, place
        for place in range(size):
            coefficients[place] += (level - next_level) * direction[place]
        level = next_level

        if leaving >= 0:
            weights[genes[leaving]] = abs(signed[leaving])
            remove_row(factor, size, leaving, row)
            size -= 1
            for place in range(leaving, size):
                genes[place], signed[place] = genes[place + 1], signed[place + 1]
                coefficients[place] = coefficients[place + 1]
            for place in range(size):
                halfway[place] = signed[place]
            solve_lower(factor, size, halfway)
        elif level == 0.0 or step == len(factor):
            break
        else:
            genes[size], coefficients[size] = gene, 0.0
            signed[size], weights[gene] = np.copysign(weights[gene], offsets[gene]), np.inf
            share = with_past[gene] * inverse
            for place in range(size + 1):
                row[place] = products[gene, genes[place]] - share * with_past[genes[place]]
            pivot, rest = row[size] + ridge - solve_lower(factor, size, row), signed[size]
            for place in range(size):
                factor[size, place] = row[place]
                rest -= row[place] * halfway[place]
            factor[size, size] = 1.0 / np.sqrt(pivot)
            halfway[size] = rest * factor[size, size]
            size += 1
    return size, level


@kernel(**INLINE)
def _four_rows(products: np.ndarray, path: _Path, first: int, count: int) -> Any:
    """The rows of four of the ``count`` genes, and their factors; 0 past the last gene."""
    genes, factors = path.genes, path.rounded_direction
    for place in range(count, first + 4):
        genes[place], factors[place] = genes[first], 0.0
    return (
        (products[genes[first]], products[genes[first + 1]]),
        (products[genes[first + 2]], products[genes[first + 3]]),
        (factors[first], factors[first + 1], factors[first + 2], factors[first + 3]),
    )


@kernel(**NO_ALLOCATION)
def _next_to_join(products: np.ndarray, count: int, level: float, path: _Path) -> tuple[float, int]:
    """Turn the slopes at ``level`` to the direction's product with the first ``count`` genes' rows.

    Returns the highest level at which a candidate then meets its bound, and the first such gene.
    No float is summed across genes, so each loop vectorises, with the same bits on any processor.
    """
    offsets, slopes, weights, sums = path[:4]
    for first in range(0, count, 4):  # four rows a pass spare loads and stores of the sums
        (a, b), (c, d), f = _four_rows(products, path, first, count)
        for gene in range(len(sums)):
            sums[gene] = (
                sums[gene] + f[0] * a[gene] + f[1] * b[gene] + f[2] * c[gene] + f[3] * d[gene]
            )
    highest = int32(0)  # as bits, which have the order of the levels
    for gene in range(len(sums)):
        slope = sums[gene]
        offset = offsets[gene] + level * (slopes[gene] - slope)
        rate = weights[gene] - np.copysign(float32(1.0), offset) * slope
        join = abs(offset) / (rate if rate > _LEAST_RATE else _LEAST_RATE)
        offsets[gene], slopes[gene], sums[gene] = offset, slope, join
        highest = max(highest, float32(join).view(np.int32))
    top, found = int32(highest).view(np.float32), int32(len(sums) - 1)
    for gene in range(len(sums)):
        found = min(found, int32(gene) if sums[gene] == top else int32(2**31 - 1))
        sums[gene] = 0.0
    return top, found
