"""Learns what each regulator's known targets look like, and gives any gene its log-odds."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...common.matrices.folds import assign_folds
from ...common.running.checkpoint import Arrays
from ...common.running.machine import require_memory
from ...common.running.parallel import Runtime, parallel_map
from .calibration import Clues, calibrate, draw_pairs
from .inputs import Prior
from .ridge import (
    RIDGES,
    Kernel,
    Similarity,
    fit_ridge,
    invert,
    invert_linear,
    nearness,
    parts_of,
)

FOLDS = 10
BYTES_PER_PAIR = 130


class HeldOut(NamedTuple):
    """The known genes, each scored by a model that never saw the labels of its fold."""

    folds: list[np.ndarray]
    log_odds: np.ndarray  # (known, regulators)
    shares: np.ndarray  # (folds, regulators) what the regulons' sizes alone would predict
    eligible: np.ndarray  # (known, regulators) no self-pairs, and only regulators with a target


class Model(NamedTuple):
    similarity: Similarity
    labels: np.ndarray
    radii: np.ndarray  # (known,)
    ridges: list[np.ndarray]  # (known, regulators) for each kernel; the linear one by components
    mean_evidence: float
    coefficients: np.ndarray

    def log_odds(self, genes: np.ndarray, evidence: np.ndarray) -> np.ndarray:
        """For genes that are not known. ``evidence`` is (genes, regulators), or NaN for none."""
        cosines = self.similarity.cosines(genes)
        rows = self.similarity.flattened[genes]
        predictions = [
            (rows if name == "linear" else self.similarity.kernel(name, genes, cosines)) @ ridge
            for name, ridge in zip(RIDGES, self.ridges, strict=True)
        ]
        near = nearness(cosines, self.similarity.radii(genes, cosines), self.radii)
        centred = np.nan_to_num(evidence - self.mean_evidence)
        nearest = _nearest(near, self.labels)
        clues = Clues(_shares(self.labels), np.array(predictions), nearest, centred)
        return clues.log_odds(self.coefficients)


def learn_model(
    prior: Prior,
    similarity: Similarity,
    evidence_of: Callable[[np.ndarray], np.ndarray],
    seed: int,
    runtime: Runtime,
) -> tuple[Model, HeldOut]:
    known, labels = prior.known, prior.labels
    at_once = len(RIDGES) if runtime.jobs > len(RIDGES) else runtime.jobs
    require_memory(
        BYTES_PER_PAIR * labels.size + 8 * at_once * len(known) ** 2,
        f"A prior of {labels.shape[1]:,} regulators and {len(known):,} targets",
        "Keep fewer of either, or lower --jobs.",
    )
    places = assign_folds(len(known), FOLDS, seed)
    folds = [np.flatnonzero(places == at) for at in range(FOLDS)]
    fits = parallel_map(
        _fit_kernel, RIDGES, (similarity, labels, folds), runtime, "Learning regulons"
    )
    parts = [known[part] for part in parts_of(len(known))]
    radii = np.concatenate([similarity.radii(part, similarity.cosines(part)) for part in parts])
    evidence = np.concatenate([evidence_of(part) for part in parts])
    mean_evidence = float(np.nansum(evidence) / max(np.isfinite(evidence).sum(), 1))

    eligible = (known[:, None] != prior.own_genes) & labels.any(axis=0)
    clues, pairs = [], []
    for at, fold in enumerate(folds):
        runtime.report("Calibrating", at, FOLDS)
        others = labels & (places != at)[:, None]
        near = nearness(similarity.cosines(known[fold]), radii[fold], radii)
        predictions = np.array([fit["held_out"][fold] for fit in fits])
        centred = np.nan_to_num(evidence[fold] - mean_evidence)
        shares = _shares(labels[places != at])
        clues.append(Clues(shares, predictions, _nearest(near, others), centred))
        rng = np.random.default_rng([seed, 21, at])
        pairs.append(draw_pairs(clues[-1], labels[fold], eligible[fold], FOLDS, rng))
    coefficients, by_fold = calibrate(pairs)
    log_odds = np.empty(labels.shape)
    for fold, own_clues, own_coefficients in zip(folds, clues, by_fold, strict=True):
        log_odds[fold] = own_clues.log_odds(own_coefficients)
    runtime.report("Calibrating", FOLDS, FOLDS)

    ridges = [fit["coefficients"] for fit in fits]
    return (
        Model(similarity, labels, radii, ridges, mean_evidence, coefficients),
        HeldOut(folds, log_odds, np.array([each.shares for each in clues]), eligible),
    )


def _fit_kernel(shared: tuple[Similarity, np.ndarray, list[np.ndarray]], name: Kernel) -> Arrays:
    similarity, labels, folds = shared
    if name == "linear":
        rows = similarity.known_flattened
        fit = fit_ridge(invert_linear(rows, RIDGES[name]), labels, folds)
        return fit | {"coefficients": rows.T @ fit["coefficients"]}
    kernel = np.empty((len(labels), len(labels)), similarity.flattened.dtype)
    for part in parts_of(len(labels)):
        genes = similarity.known[part]
        kernel[part] = similarity.kernel(name, genes, similarity.cosines(genes))
    return fit_ridge(invert(kernel, RIDGES[name]), labels, folds)


def _shares(labels: np.ndarray) -> np.ndarray:
    return (labels.sum(axis=0) + 0.5) / (len(labels) + 1)


def _nearest(near: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """From (genes, known) to (genes, regulators): the greatest among a regulator's targets."""
    by_known = np.ascontiguousarray(near.T)
    return np.array([by_known[members].max(axis=0, initial=0) for members in labels.T]).T
