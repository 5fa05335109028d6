"""A logistic regression that turns the clues about a pair into a probability."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from ...common.blocks import in_order

PENALTY = 10.0  # on standardised features: a small prior stays near the regulons' sizes
MOST_PAIRS = 100_000  # of edges, and of other pairs; the rest are represented by weights
TOLERANCE = 1e-3  # in log-likelihood
MOST_STEPS = 100
LEAST_EVIDENCE = 0.01  # evidence never counts against an edge: some regulators have no other clue


class Clues(NamedTuple):
    """What is known of each pair without its target's labels. Arrays end in (genes, regulators)."""

    shares: np.ndarray  # (regulators,) of the known genes that are targets, never 0 or 1
    predictions: np.ndarray  # one for each kernel
    nearest: np.ndarray  # the nearness of the regulator's nearest known target
    evidence: np.ndarray  # centred; 0 for a regulator that is not measured

    @property
    def offsets(self) -> np.ndarray:
        return special.logit(self.shares)

    def features(self) -> Iterator[np.ndarray]:
        """Beginning with a constant and the evidence. Each broadcasts to (genes, regulators)."""
        shares = self.shares.astype(self.predictions.dtype)
        yield from (np.ones(1, shares.dtype), self.evidence, special.logit(shares), np.sqrt(shares))
        # A near target says less when another regulator's is nearer.
        yield from (self.nearest, self.nearest.max(axis=1, keepdims=True))
        for each in self.predictions:
            yield from (each, each / np.sqrt(shares * (1 - shares)), np.arcsinh(each / shares))

    def log_odds(self, coefficients: np.ndarray) -> np.ndarray:
        odds = np.zeros_like(self.nearest)
        for coefficient, feature in zip(coefficients.tolist(), self.features(), strict=True):
            odds += coefficient * feature
        return odds + self.offsets


class Pairs(NamedTuple):
    features: np.ndarray  # (pairs, features)
    offsets: np.ndarray
    labels: np.ndarray
    weights: np.ndarray


def draw_pairs(
    clues: Clues, labels: np.ndarray, eligible: np.ndarray, folds: int, rng: np.random.Generator
) -> Pairs:
    """A weighted sample of one fold's pairs. It favours the non-edges that look most like edges."""
    interest = clues.shares + np.abs(clues.predictions).sum(axis=0)
    others = (interest / interest.mean() + 1) / 2 / interest.size
    chances = np.where(labels, 1 / max(labels.sum(), 1), others) * MOST_PAIRS / folds
    drawn = np.nonzero(eligible & (rng.random(labels.shape) < chances))
    features = [np.broadcast_to(each, labels.shape)[drawn] for each in clues.features()]
    weights = 1 / chances[drawn].clip(0, 1)
    return Pairs(np.array(features, float).T, clues.offsets[drawn[1]], labels[drawn], weights)


def calibrate(folds: Sequence[Pairs]) -> tuple[np.ndarray, list[np.ndarray]]:
    """The coefficients from all the pairs, and those from all but each fold's."""
    pairs = Pairs(*map(np.concatenate, zip(*folds, strict=True)))
    means, scales = pairs.features.mean(axis=0), pairs.features.std(axis=0)
    scales[scales < 1e-9] = 1.0
    means[0] = 0.0
    pairs = pairs._replace(features=(pairs.features - means) / scales)

    def in_own_units(standardised: np.ndarray) -> np.ndarray:
        coefficients = standardised.copy()
        coefficients[1] = max(coefficients[1], LEAST_EVIDENCE)
        coefficients /= scales
        coefficients[0] -= means @ coefficients
        return coefficients

    whole = fit_logistic(pairs, np.zeros(len(means)))
    owners = np.repeat(range(len(folds)), [len(fold.labels) for fold in folds])
    others = (pairs._replace(weights=pairs.weights * (owners != at)) for at in range(len(folds)))
    partial = in_order(lambda own: fit_logistic(own, whole), others)
    return in_own_units(whole), list(map(in_own_units, partial))


def fit_logistic(pairs: Pairs, start: np.ndarray) -> np.ndarray:
    """Newton's method, with a ridge penalty that all but spares the first coefficient."""
    features, offsets, labels, weights = pairs
    penalties = np.r_[1e-2, np.full(len(start) - 1, PENALTY)]

    def loss(coefficients: np.ndarray) -> float:
        odds = offsets + features @ coefficients
        losses = np.log1p(np.exp(-np.abs(odds))) + odds * ((odds > 0) - labels.astype(float))
        return weights @ losses + penalties @ coefficients**2 / 2

    coefficients, current = start, loss(start)
    for _ in range(MOST_STEPS):
        fitted = special.expit(offsets + features @ coefficients)
        gradient = features.T @ (weights * (fitted - labels)) + penalties * coefficients
        scaled = features * np.sqrt(weights * fitted * (1 - fitted))[:, None]
        step = np.linalg.solve(scaled.T @ scaled + np.diag(penalties), gradient)
        if gradient @ step < TOLERANCE:
            return coefficients - step
        while (lower := loss(coefficients - step)) > current:
            step /= 2
        coefficients, current = coefficients - step, lower
    return coefficients
