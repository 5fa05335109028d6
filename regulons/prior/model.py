"""Learns what each regulator's known targets look like, and gives any gene its log-odds."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...common.blocks import in_order
from ...common.matrices.folds import assign_folds
from ...common.running.checkpoint import Arrays
from ...common.running.machine import require_memory
from ...common.running.parallel import Runtime, parallel_map
from .calibration import Clues, Pairs, calibrate, draw_pairs
from .inputs import Prior
from .ridge import RIDGES, Kernel, Ridges, Similarity, nearness, parts_of

FOLDS = 10
BYTES_PER_PAIR = 100


class HeldOut(NamedTuple):
    """The known genes, each scored by a model that never saw the labels of its fold."""

    folds: list[np.ndarray]
    log_odds: np.ndarray  # (known, regulators)
    shares: np.ndarray  # (folds, regulators) what the regulons' sizes alone would predict
    eligible: np.ndarray  # (known, regulators) no self-pairs, and only regulators with a target


class Model(NamedTuple):
    ridges: Ridges
    members: list[np.ndarray]  # each regulator's targets, among the known genes
    shares: np.ndarray  # (regulators,)
    radii: np.ndarray  # (known,)
    fitted: dict[Kernel, np.ndarray]  # the coefficients of each
    mean_evidence: float
    coefficients: np.ndarray

    def log_odds(self, genes: np.ndarray, evidence: np.ndarray) -> np.ndarray:
        """For genes that are not known. ``evidence`` is (genes, regulators), or NaN for none."""
        similarity = self.ridges.similarity
        cosines = similarity.cosines(genes)
        predictions = [self.ridges.predict(*each, genes, cosines) for each in self.fitted.items()]
        near = nearness(cosines, similarity.radii(genes, cosines), self.radii)
        centred = _centred(evidence, self.mean_evidence, near.dtype)
        clues = Clues(self.shares, np.array(predictions), _nearest(near, self.members), centred)
        return clues.log_odds(self.coefficients)


def learn_model(
    prior: Prior,
    similarity: Similarity,
    evidence_of: Callable[[np.ndarray], np.ndarray],
    seed: int,
    runtime: Runtime,
) -> tuple[Model, HeldOut]:
    known, labels = prior.known, prior.labels
    require_memory(
        BYTES_PER_PAIR * labels.size + 8 * min(len(RIDGES), runtime.jobs + 1) * len(known) ** 2,
        f"A prior of {labels.shape[1]:,} regulators and {len(known):,} targets",
        "Keep fewer of either, or lower --jobs.",
    )
    places = assign_folds(len(known), FOLDS, seed)
    folds = [np.flatnonzero(places == at) for at in range(FOLDS)]

    def describe(part: slice) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        cosines = similarity.cosines(known[part])
        return cosines, similarity.radii(known[part], cosines), evidence_of(known[part])

    described = zip(*in_order(describe, parts_of(len(known))), strict=True)
    cosines, radii, evidence = map(np.concatenate, described)
    names = [*RIDGES][::-1]  # the slowest first
    ridges = Ridges(similarity, cosines, labels)
    fits = parallel_map(_fit_kernel, names, (ridges, folds), runtime, "Learning regulons")[::-1]
    mean_evidence = float(np.nansum(evidence) / max(np.isfinite(evidence).sum(), 1))
    eligible = (known[:, None] != prior.own_genes) & labels.any(axis=0)
    members = list(map(np.flatnonzero, np.ascontiguousarray(labels.T)))

    def hold_out(at: int) -> tuple[Clues, Pairs]:
        fold = folds[at]
        near = nearness(cosines[fold], radii[fold], radii)
        near[:, fold] = 0
        predictions = np.array([fit["held_out"][fold] for fit in fits])
        centred = _centred(evidence[fold], mean_evidence, near.dtype)
        clues = Clues(_shares(labels[places != at]), predictions, _nearest(near, members), centred)
        rng = np.random.default_rng([seed, 21, at])
        return clues, draw_pairs(clues, labels[fold], eligible[fold], FOLDS, rng)

    runtime.report("Calibrating", 0, 0)
    clues, pairs = zip(*in_order(hold_out, range(FOLDS)), strict=True)
    coefficients, by_fold = calibrate(pairs)
    log_odds = np.empty(labels.shape)
    for at, odds in enumerate(in_order(lambda at: clues[at].log_odds(by_fold[at]), range(FOLDS))):
        log_odds[folds[at]] = odds
    fitted = {name: fit["coefficients"] for name, fit in zip(RIDGES, fits, strict=True)}
    return (
        Model(ridges, members, _shares(labels), radii, fitted, mean_evidence, coefficients),
        HeldOut(folds, log_odds, np.array([each.shares for each in clues]), eligible),
    )


def _fit_kernel(shared: tuple[Ridges, list[np.ndarray]], name: Kernel) -> Arrays:
    return shared[0].fit(name, shared[1])


def _centred(evidence: np.ndarray, mean: float, precision: np.dtype) -> np.ndarray:
    return np.where(np.isnan(evidence), 0, evidence - mean).astype(precision)


def _shares(labels: np.ndarray) -> np.ndarray:
    return (labels.sum(axis=0) + 0.5) / (len(labels) + 1)


def _nearest(near: np.ndarray, members: list[np.ndarray]) -> np.ndarray:
    """From (genes, known) to (genes, regulators): the greatest among a regulator's targets."""
    by_known = np.ascontiguousarray(near.T)
    return np.array([by_known[own].max(axis=0, initial=0) for own in members]).T.copy()
