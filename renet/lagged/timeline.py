"""The time structure that ranking uses: smoothing, step inputs and rearrangements for the null.

Arrays of values are (genes, pairs).
"""

import math
from itertools import permutations
from typing import NamedTuple

import numpy as np

from ..options import PERMUTATIONS

SMOOTHING_GAIN = 1.75
MOST_SMOOTHING = 0.6
SMOOTHING_REACH = 5  # pairs
INPUT_SPANS = (0.25, 0.5, 0.75, 1.0)  # shares of a series, from its start
SHORTEST_INPUT = 2  # pairs
FEWEST_EXCHANGED = 4  # series
MOST_SERIES_WITH_INPUTS = 30  # a short path cannot take out the perturbations of more


class Timeline(NamedTuple):
    """Where each lagged pair lies in its series. All arrays are (pairs,)."""

    before: np.ndarray  # the pair that ends where this one starts; itself if there is none
    after: np.ndarray  # a pair that starts where this one ends; itself if there is none
    series: np.ndarray  # numbered from 0
    position: np.ndarray  # how many pairs lead up to this one


def make_timeline(earlier_samples: np.ndarray, later_samples: np.ndarray) -> Timeline:
    """From the numbers of each pair's two samples. Chains may branch."""
    pairs = np.arange(len(earlier_samples))
    before, after = _find(earlier_samples, later_samples), _find(later_samples, earlier_samples)
    first, position = before, (before != pairs).astype(np.int64)
    for _ in range(len(pairs).bit_length()):  # each round looks twice as far back
        first, position = first[first], position + position[first]
    return Timeline(before, after, np.unique(first, return_inverse=True)[1], position)


def _find(samples: np.ndarray, among: np.ndarray) -> np.ndarray:
    places = {sample: place for place, sample in enumerate(among.tolist())}
    return np.array([places.get(sample, own) for own, sample in enumerate(samples.tolist())])


def choose_smoothing(earlier: np.ndarray, later: np.ndarray, timeline: Timeline) -> float:
    """The weight of the neighbouring time point, for standardised genes that all vary.

    Given the last value of a gene, the one before it tells nothing more unless the last was
    measured with error. So the mean partial autocorrelation at lag 2 shows how much averaging pays.
    """
    inner = np.flatnonzero(timeline.before != np.arange(len(timeline.before)))
    if not inner.size or not len(earlier):
        return 0.0
    lag1 = 1 - np.square(later - earlier).mean(axis=1) / 2
    lag2 = 1 - np.square(later[:, inner] - earlier[:, timeline.before[inner]]).mean(axis=1) / 2
    partial = np.clip((lag2 - lag1**2) / np.maximum(1 - lag1**2, 1e-12), -1, 1)
    return float(np.clip(SMOOTHING_GAIN * partial.mean(), 0, MOST_SMOOTHING))


def smooth(values: np.ndarray, neighbours: np.ndarray, weight: float) -> np.ndarray:
    """An exponential average along time, in the one direction of ``neighbours``."""
    smoothed = values
    for _ in range(SMOOTHING_REACH if weight else 0):
        smoothed = (1 - weight) * values + weight * smoothed[:, neighbours]
    return np.ascontiguousarray(smoothed)


def step_inputs(timeline: Timeline) -> np.ndarray:
    """(inputs, pairs) of 0 and 1: stimuli that act in one series, from its start to some time."""
    inputs: list[np.ndarray] = []
    count = timeline.series.max() + 1
    for series in range(count if count <= MOST_SERIES_WITH_INPUTS else 0):
        inside = timeline.series == series
        length = timeline.position[inside].max() + 1
        ends = sorted({math.ceil(span * length) for span in INPUT_SPANS})
        inputs += [inside & (timeline.position < end) for end in ends if end >= SHORTEST_INPUT]
    return np.array(inputs, float).reshape(-1, len(timeline.series))


def rearrangements(timeline: Timeline, count: int, random: np.random.Generator) -> np.ndarray:
    """(count, pairs): orders of the pairs that part regulators from targets, yet keep neighbours
    in time together. A free shuffle would whiten the regulators, and slow genes would then look
    related far more often in the data than in the null.
    """
    in_time = np.lexsort((timeline.position, timeline.series))
    series = np.split(in_time, np.flatnonzero(np.diff(timeline.series[in_time])) + 1)
    if math.factorial(min(len(series) - 1, 20)) >= 2 * count:
        moved = _shifted(series, count, random) if count >= PERMUTATIONS else []
        moved += [_exchanged(series, random) for _ in range(count - len(moved))]
    else:
        moved = _every_exchange(series, random)[:count] if len(series) >= FEWEST_EXCHANGED else []
        moved += _rotated(in_time, count - len(moved), random)
    orders = np.empty((count, len(in_time)), np.int64)
    orders[:, in_time] = np.reshape(moved, orders.shape)
    return orders


def _exchanged(series: list[np.ndarray], random: np.random.Generator) -> np.ndarray:
    """Each series in the place of another, so that what all share at a given time stays."""
    cycle = random.permutation(len(series))
    return _in_place_of(series, np.roll(cycle, 1)[np.argsort(cycle)])


def _in_place_of(series: list[np.ndarray], others: np.ndarray) -> np.ndarray:
    """Each of the ``others``, stretched to the length of the series whose place it takes.

    Real regulators and targets jump at the same places, between series. If they did not in the
    null, it would be too tame.
    """
    shares = [(np.arange(len(own)) + 0.5) / len(own) for own in series]
    taken = zip((series[other] for other in others), shares, strict=True)
    return np.concatenate([pairs[(share * len(pairs)).astype(int)] for pairs, share in taken])


def _shifted(series: list[np.ndarray], count: int, random: np.random.Generator) -> list[np.ndarray]:
    """Exchanges that keep neighbouring series together. Those are often replicates, in which a
    chance likeness of two genes repeats."""
    margin = max(len(series) // 8, 1)
    shifts = random.permutation(np.arange(margin, len(series) - margin + 1))[:count]
    return [_in_place_of(series, np.roll(range(len(series)), -shift)) for shift in shifts]


def _every_exchange(series: list[np.ndarray], random: np.random.Generator) -> list[np.ndarray]:
    """Where series are few, random exchanges would repeat. These are all, in a random order."""
    orders = random.permutation(list(permutations(range(len(series)))))
    orders = orders[(orders != np.arange(len(series))).all(axis=1)]
    return [_in_place_of(series, order) for order in orders]


def _rotated(in_time: np.ndarray, count: int, random: np.random.Generator) -> list[np.ndarray]:
    """Circular shifts, forwards and backwards in time by turns, spread evenly over the course."""
    pairs = len(in_time)
    margin = max(pairs // 8, 1)
    places = (np.arange(count) + random.random()) / max(count, 1)
    shifts = margin + (places * (pairs - 2 * margin + 1)).astype(int)
    return [np.roll(in_time[:: (-1) ** turn], shift) for turn, shift in enumerate(shifts)]
