"""A fast test in 16-bit integers that rules out nearly all genes as the next to join a path.

A gene can join at or above the level L only if |x'r(L)| >= L w, r(L) being the residual that the
current segment of the path would reach there. The screen tests this for 64 paths at once on
rounded copies of x and r, with a margin that covers the worst rounding. So it never rules out a
gene wrongly, and what it lets through is judged in float64: it changes the time, not the path.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...common.numerics.compiled import NO_ALLOCATION, kernel
from ...common.numerics.vectors import aligned_zeros, dot, padded_copy
from .simd import LANES, TILE, screen_tile

# Length of a rounded vector. By Cauchy-Schwarz no sum of products overflows 32 bits.
SCALE = 32_000.0
_LARGEST = 1e30  # fits float32; to lower a level or a weight only lets more genes through


class LarsDesign(NamedTuple):
    """Predictors, ready for any number of paths. Build it with ``make_design``."""

    columns: np.ndarray  # (genes, padded samples) float64
    order: np.ndarray  # (pool,) the genes offered to every path, in the order of screening
    rounded: np.ndarray  # (pool padded to tiles, padded samples / 2) int16 pairs, in that order
    max_length: float  # of a column
    samples: int  # before padding


class Screen(NamedTuple):
    """Working memory for one batch of paths."""

    probes: np.ndarray  # (padded samples / 2, LANES) rounded residuals, as int16 pairs
    limits: np.ndarray  # (2, LANES) each lane's level and margin, in rounded units
    weights: np.ndarray  # (pool padded to tiles, LANES), or a single tile of ones
    hits: np.ndarray  # (pool padded to tiles,) a bit for each lane


def make_design(columns: np.ndarray, pool: int | None = None) -> LarsDesign:
    """Prepare ``columns`` (genes, samples), each of about unit length or all zero.

    The first ``pool`` genes, by default all, are offered to every path; others only as extras.
    """
    samples, columns = columns.shape[1], padded_copy(columns)
    order = _screening_order(len(columns) if pool is None else pool)
    max_length = float(np.sqrt(np.square(columns).sum(axis=1).max(initial=0.0))) or 1.0
    rounded = np.zeros((len(order) + -len(order) % TILE, columns.shape[1]), np.int16)
    rounded[: len(order)] = np.rint(columns[order] * (SCALE / max_length))
    return LarsDesign(columns, order, rounded.view(np.int32), max_length, samples)


def without_pool(design: LarsDesign) -> LarsDesign:
    """The same genes, for paths that see only their extra genes."""
    return design._replace(order=design.order[:0], rounded=design.rounded[:0])


def make_screen(design: LarsDesign, weighted: bool) -> Screen:
    rows, pairs = design.rounded.shape
    weights = aligned_zeros((rows if weighted else TILE, LANES), np.float32)
    if not weighted:
        weights[:] = 1.0
    limits = np.zeros((2, LANES), np.float32)
    return Screen(
        aligned_zeros((pairs, LANES), np.int32), limits, weights, np.zeros(rows, np.int64)
    )


@lru_cache(maxsize=4)
def _screening_order(pool: int) -> np.ndarray:
    """Shuffled, so that the first genes screened are a fair sample even in a sorted file."""
    return np.random.default_rng(0).permutation(pool)


@kernel(**NO_ALLOCATION)
def load_weights(screen: Screen, order: np.ndarray, weights: np.ndarray) -> None:
    """Lay out ``weights`` (paths, genes) for the screen."""
    places = screen.hits  # free until the screen runs
    for place in range(len(order)):
        places[order[place]] = place
    for gene in range(len(order)):  # in this order the reads are sequential
        for lane in range(len(weights)):
            weight = weights[lane, gene]
            screen.weights[places[gene], lane] = _LARGEST if _LARGEST < weight < np.inf else weight


@kernel(**NO_ALLOCATION)
def set_probe(screen: Screen, lane: int, residual: np.ndarray, level: float, floor: float) -> None:
    """Make a lane let through every gene with |x'residual| >= (level w - floor) max_length."""
    scale = SCALE / max(np.sqrt(dot(residual, residual)), floor)
    for pair in range(len(screen.probes)):
        low = np.int32(np.rint(residual[2 * pair] * scale))
        high = np.int32(np.rint(residual[2 * pair + 1] * scale))
        screen.probes[pair, lane] = (high << 16) | (low & 0xFFFF)
    # Rounding moves each vector by at most `moved`; one more SCALE covers the float32 comparison.
    moved = 0.5 * np.sqrt(len(residual))
    screen.limits[0, lane] = min(level * scale * SCALE, _LARGEST)
    screen.limits[1, lane] = SCALE * (2.0 * moved + 1.0 + floor * scale) + moved * moved


@kernel(**NO_ALLOCATION)
def run_screen(screen: Screen, rounded: np.ndarray, start: int, stop: int) -> None:
    """Fill ``screen.hits`` from ``start``, the first place of a tile, to ``stop``."""
    weighted = len(screen.weights) == len(rounded)
    for place in range(start, stop, TILE):
        weights = screen.weights[place if weighted else 0 :]
        screen_tile(rounded[place:], screen.probes, weights, screen.limits, screen.hits[place:])
