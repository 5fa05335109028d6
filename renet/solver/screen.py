"""Shortlists: the few genes that can join a path while its residual keeps roughly one direction.

A gene can join at or above the level L only if |x'r| >= L w, r being the residual that the current
segment of the path would reach there. That limits the angle between x and r, and so the angle
between x and any direction d is at most that limit plus the angle between r and d.

One product of X with d thus sorts the genes for every residual near d, and a search may stop at the
first gene that is too far from d. With weights, a gene's cosine is divided by its weight, in units
of the least. The products are in float32 or int16, with margins for the worst rounding, and what
passes is judged in float64: they change the time, not the path.
"""

from typing import NamedTuple

import numpy as np

from ...common.numerics.compiled import INLINE, NO_ALLOCATION, int32, int64, kernel
from ...common.numerics.vectors import aligned_zeros, padded, padded_copy, trailing_zeros

KEPT_LISTS = 12  # of a path; a new one then replaces the oldest
LISTED_SHARE = 0.035  # of the pool
SHORTEST_LIST = 128
WEIGHTS_SAMPLED = 512  # enough that the genes of still lower weight never fill a list
UNIT = 2**15 - 1  # the length of a rough vector, so that int32 holds any product of two
_GRADES = 1024
_TILE = 1024  # genes in one product, which then stays in the processor's cache
ROUGH_SPAN = 32  # samples in a cache line


class Design(NamedTuple):
    """Predictors, ready for any number of paths. Build it with ``make_design``."""

    columns: np.ndarray  # (genes, padded samples) float64
    pool: np.ndarray  # the first of them in float32: those that are offered to every path
    rough_pool: np.ndarray  # the same in int16, with ``max_length`` as UNIT
    max_length: float  # of a column
    samples: int  # before padding
    rounding: float  # the most that a float32 product of a gene and a unit vector can be off
    rough_rounding: float  # the same in int16


class Shortlists(NamedTuple):
    """Each path's lists. They hold for any response and lambda2, while the weights stay."""

    made: np.ndarray  # (paths,) how many so far
    directions: np.ndarray  # (paths, KEPT_LISTS, padded samples) d
    genes: np.ndarray  # (paths, KEPT_LISTS, length) by falling bound
    bounds: np.ndarray  # the same shape: a cosine that this and all later genes stay below
    least_weights: np.ndarray  # (paths,) the few genes of lower weight get an infinite bound


def make_design(columns: np.ndarray, pool: int | None = None) -> Design:
    """Prepare ``columns`` (genes, samples), each of about unit length or all zero.

    The first ``pool`` genes, by default all, are offered to every path; others only as extras.
    """
    samples, columns = columns.shape[1], padded_copy(columns)
    max_length = float(np.sqrt(np.einsum("ij,ij->i", columns, columns).max(initial=0.0))) or 1.0
    rounded = columns[:pool, :samples].astype(np.float32)
    rounding = (samples + 8) * 2.0**-23 * max_length
    rough = aligned_zeros((len(rounded), samples + -samples % ROUGH_SPAN), np.int16)
    rough[:, :samples] = np.rint(rounded * np.float32(UNIT / max_length))
    error = 0.51 * samples**0.5 / UNIT  # of either vector, as a share of UNIT
    rough_rounding = (2 + error) * error * max_length
    return Design(columns, rounded, rough, max_length, samples, rounding, rough_rounding)


def without_pool(design: Design) -> Design:
    """The same genes, for paths that see only their extra genes."""
    return design._replace(pool=design.pool[:0])


def list_length(pool: int) -> int:
    return min(pool, max(SHORTEST_LIST, int(LISTED_SHARE * pool)))


def no_shortlists(design: Design, paths: int, weights: np.ndarray | None) -> Shortlists:
    """Room for the lists of paths with these ``weights`` (paths, pool or more)."""
    pool = len(design.pool)
    shape = paths, KEPT_LISTS if pool else 0, list_length(pool)
    least = np.ones(paths) if weights is None or not pool else _least_weights(weights[:, :pool])
    made, directions = np.zeros(paths, np.int64), padded(*shape[:2], design.samples)
    genes, bounds = np.empty(shape, np.int32), np.empty(shape, np.float32)
    return Shortlists(made, directions, genes, bounds, least)


def _least_weights(weights: np.ndarray) -> np.ndarray:
    """The lowest weight, unless a few lie far below the rest, as a prior's or the survivors' do.

    Those go first in every list, since they would otherwise loosen the bound on all the others.
    """
    pool = weights.shape[1]
    sample = np.sort(weights[:, :: max(1, pool // WEIGHTS_SAMPLED)].astype(float).clip(max=1e30))
    lowest, usual = sample[:, 0], sample[:, sample.shape[1] * list_length(pool) // (2 * pool)]
    return np.where(usual > 1.5 * lowest, usual, lowest)


def add_shortlists(
    design: Design, lists: Shortlists, paths: np.ndarray, weights: np.ndarray
) -> None:
    """Fill the newest list of each of ``paths``, whose direction the search has set."""
    newest = (lists.made[paths] - 1) % KEPT_LISTS
    directions = lists.directions[paths, newest, : design.samples].astype(np.float32)
    directions *= np.float32(_GRADES / design.max_length)
    grades = np.empty((len(paths), len(design.pool)), np.uint16)
    for start in range(0, len(design.pool), _TILE):
        products = directions @ design.pool[start : start + _TILE].T
        _grade_genes(products, start, lists.least_weights, paths, weights, grades)
    sizes = len(design.pool) // 32 + 1, len(design.pool), _GRADES + 2
    _sort_genes(grades, lists, paths, *(np.empty(size, np.uint32) for size in sizes))


@kernel(**NO_ALLOCATION)
def _grade_genes(
    products: np.ndarray,
    start: int,
    least_weights: np.ndarray,
    paths: np.ndarray,
    weights: np.ndarray,
    grades: np.ndarray,
) -> None:
    """The bounds of the genes from ``start`` on, rounded down to whole grades."""
    top = np.float32(_GRADES + 1)
    for row in range(len(paths)):
        sizes, graded, least = products[row], grades[row, start:], least_weights[paths[row]]
        if weights.shape[1]:
            own = weights[paths[row], start:]
            for gene in range(len(sizes)):
                grade = abs(sizes[gene]) * (least / own[gene])
                graded[gene] = np.int32(grade if own[gene] >= least and grade < top else top)
        else:
            for gene in range(len(sizes)):
                grade = abs(sizes[gene])
                graded[gene] = np.int32(grade if grade < top else top)


@kernel(**NO_ALLOCATION)
def _sort_genes(
    grades: np.ndarray,
    lists: Shortlists,
    paths: np.ndarray,
    marks: np.ndarray,
    high: np.ndarray,
    places: np.ndarray,
) -> None:
    """A counting sort of the genes that come near the grade at which the last list ended."""
    least = int64(_GRADES)
    for row in range(len(paths)):
        path, graded = paths[row], grades[row]
        newest = (lists.made[path] - 1) % KEPT_LISTS
        genes, bounds = lists.genes[path, newest], lists.bounds[path, newest]
        while True:
            count = _reaching(graded, np.uint16(least), marks, high)
            if count >= len(genes):
                break
            least = least * 7 // 8
        for at in range(len(places)):
            places[at] = 0
        for number in range(count):
            places[graded[high[number]]] += 1
        listed, lowest = 0, len(places)
        while listed < len(genes):
            lowest -= 1
            places[lowest], listed = listed, listed + places[lowest]
        for number in range(count):
            at = graded[high[number]]
            if at >= lowest and places[at] < len(genes):
                genes[places[at]] = high[number]
                bounds[places[at]] = (at + 1) / _GRADES if at <= _GRADES else np.inf
                places[at] += 1
        least = lowest * 24 // 25


@kernel(**INLINE)
def _reaching(graded: np.ndarray, least: np.uint16, marks: np.ndarray, high: np.ndarray) -> int:
    """List in ``high`` the genes of at least this grade. Marking them by bits vectorises."""
    for word in range(len(marks)):
        marks[word] = 0
    for bit in range(32):
        part, mark = graded[bit * len(marks) : (bit + 1) * len(marks)], np.uint32(1 << bit)
        for word in range(len(part)):
            marks[word] |= mark if part[word] >= least else np.uint32(0)
    count = 0
    for word in range(len(marks)):
        bits = np.int64(marks[word])
        while bits:
            high[count] = trailing_zeros(bits) * len(marks) + word
            count, bits = count + 1, bits & (bits - 1)
    return count


@kernel(**INLINE)
def rough_dot(left: np.ndarray, right: np.ndarray) -> int:
    """Of int16 vectors: a sum of integers vectorises, where one of floats does not."""
    total = int32(0)
    for sample in range(len(left)):
        total = int32(total + int32(left[sample]) * int32(right[sample]))
    return total
