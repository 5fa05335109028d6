"""Edge scores for a block of targets: mean coefficients of short LARS-WEN paths over resamples.

A target's scores are the same, bit for bit, whatever other targets share its block.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..common.storage.arrays import Arrays
from .path import PathSettings, Problems, follow_paths
from .rank_kernels import FLAT, distinct_lengths, remove_own_pasts, shorten, standardised
from .screen import make_design

LAMBDA2 = 0.01
KEPT_SHARE = 0.85  # of the pairs, in a resample
FEWEST_STEPS, MOST_STEPS = 2, 16
PAIRS_PER_STEP = 3
LIGHTEST_DRAW = 0.6  # a regulator's random weight is 1 / U(this, 1)
INPUT_WEIGHT = 1.1  # a little below that of a typical regulator


class Material(NamedTuple):
    """What a worker needs to score any target. The last axis of the values is the pairs."""

    regulators: np.ndarray  # (curves, regulators, pairs) earlier values under each response curve
    inputs: np.ndarray  # (inputs, pairs) candidates that are not reported
    pasts: np.ndarray  # (targets, pairs)
    responses: np.ndarray  # (targets, pairs)
    own: np.ndarray  # (targets,) the target's place among the regulators, or -1
    prior: sparse.csr_array  # (targets, regulators)
    prior_weight: float
    orders: np.ndarray  # (rounds, pairs) the regulators' pairs: as observed, then for each null
    seed: int


class Job(NamedTuple):
    round: int  # 0 for the real data
    targets: np.ndarray
    hub_weights: np.ndarray  # (regulators,)
    curves: np.ndarray  # (resamples,) the response curve of each
    draws: np.ndarray  # (resamples,) equal numbers give equal pairs and random weights


class _Fit(NamedTuple):
    genes: np.ndarray  # (targets, steps) padded with -1
    coefficients: np.ndarray
    unexplained: np.ndarray  # (targets,) the share of the response that is left


def score_block(material: Material, job: Job) -> Arrays:
    """``sources``, ``targets``, signed ``means`` and ``counts`` of the edges ever selected, by
    target and then source; and each target's ``misfits``, its log RSS in each resample."""
    count = material.regulators.shape[1]
    fits = list(_fit_resamples(material, job))
    genes = np.hstack([fit.genes for fit in fits])
    rows, places = np.nonzero((genes >= 0) & (genes < count))
    cells, edge_of = np.unique(rows * count + genes[rows, places], return_inverse=True)
    coefficients = np.hstack([fit.coefficients for fit in fits])[rows, places]
    rows, sources = np.divmod(cells, max(count, 1))
    return {
        "sources": sources.astype(np.int32),
        "targets": job.targets[rows].astype(np.int32),
        "means": np.bincount(edge_of, coefficients) / len(fits),
        "counts": np.bincount(edge_of).astype(np.int32),
        "misfits": np.log(np.column_stack([fit.unexplained for fit in fits]).clip(FLAT)),
    }


def _fit_resamples(material: Material, job: Job) -> Iterator[_Fit]:
    order, count = material.orders[job.round], material.regulators.shape[1]
    pasts, responses = material.pasts[job.targets], material.responses[job.targets]
    kept = int(np.ceil(KEPT_SHARE * len(order)))
    settings = PathSettings(LAMBDA2, min(MOST_STEPS, max(kept // PAIRS_PER_STEP, FEWEST_STEPS)))
    steady = _steady_weights(material, job)
    weights = np.full((len(job.targets), count + len(material.inputs)), INPUT_WEIGHT)
    for curve, draw in zip(job.curves, job.draws, strict=True):
        random = np.random.default_rng([material.seed, 1, draw])
        pairs = np.sort(random.permutation(len(order))[:kept])
        np.multiply(steady, 1 / random.uniform(LIGHTEST_DRAW, 1, count), out=weights[:, :count])
        columns = standardised(material.regulators[curve], order[pairs])
        columns = np.vstack([columns, standardised(material.inputs, pairs)])
        own_pasts, changes = standardised(pasts, pairs), standardised(responses, pairs)
        remove_own_pasts(changes, own_pasts)
        problems = Problems(changes, weights, material.own[job.targets], own_pasts)
        paths = follow_paths(make_design(columns), problems, settings)
        last = paths.knots[np.arange(len(changes)), paths.chosen]
        shorten(paths.coefficients, paths.genes, columns, own_pasts)
        yield _Fit(paths.genes, paths.coefficients, last[:, 2])


def _steady_weights(material: Material, job: Job) -> np.ndarray:
    """(targets, regulators): the part of the penalty weights that no resample changes."""
    order = material.orders[job.round]
    pasts = standardised(material.pasts[job.targets], np.arange(len(order)))
    # Projecting out the own past shortens a regulator that resembles it. Make up for some of that.
    lengths = distinct_lengths(pasts, standardised(material.regulators[0], order))
    weights = np.sqrt(np.sqrt(lengths.clip(0.01))) * job.hub_weights
    weights[material.prior[job.targets].nonzero()] *= material.prior_weight
    return weights
