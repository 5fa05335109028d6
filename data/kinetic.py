"""Time courses from a kinetic model, which obeys none of the assumptions of a VAR(1) fit.

    dx_j/dt = decay_j (synthesis_j(x) stimulus_j(t) fluctuation_j(t) - x_j)

Synthesis is a product of saturating Hill terms, one for each regulator, scaled so that every gene
rests at 1. Time is counted in sampling steps.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from .options import Size
from .renet import course_tables, scale_free_edges

HALF_LIFE_RANGE = (0.7, 2.5)
HILL_RANGE = (1.0, 4.0)
THRESHOLD_SPREAD = 0.4  # spreads are standard deviations of natural logarithms
STIMULUS_SPREAD = 1.0
FLUCTUATION_SPREAD = 0.4
MEASUREMENT_SPREAD = 0.05
LARGEST_MEASUREMENT_SPREAD = 2.0
LEAK = 0.05  # synthesis that no regulator can shut off
PERTURBED_SHARE = 0.3
SUBSTEPS = 5
BURN_IN = 10


class _Regulation(NamedTuple):
    """Arrays of edges are columns, to apply to every series at once."""

    sources: np.ndarray
    slopes: np.ndarray  # Hill coefficients, negative for a repressor
    thresholds: np.ndarray  # logarithm of the level that gives half the effect
    shares: sparse.csr_array  # (genes, edges) the power to which each term is raised

    def log_synthesis(self, levels: np.ndarray) -> np.ndarray:
        drive = self.slopes * (np.log(levels)[self.sources] - self.thresholds)
        return self.shares @ np.log(LEAK + (1 + np.tanh(drive / 2)) / 2)


def simulate(size: Size, seed: int = 0) -> dict[str, pd.DataFrame]:
    """The tables ``expression`` and ``truth``, whose weight is 1 or -1 for the sign of an edge.

    ``size.noise`` multiplies the measurement error, which is 5% at 1.
    """
    random = np.random.default_rng(seed)
    sources, targets = scale_free_edges(size.genes, size.edges or 0, random)
    signs = random.choice([-1.0, 1.0], len(sources))
    # Past two regulators each counts for less, or a gene's range would grow without limit.
    powers = np.sqrt(2 / np.maximum(np.bincount(targets, minlength=size.genes)[targets], 2))
    regulation = _Regulation(
        sources,
        (signs * random.uniform(*HILL_RANGE, len(signs)))[:, None],
        random.normal(0, THRESHOLD_SPREAD, (len(signs), 1)),
        sparse.csr_array((powers, (targets, np.arange(len(signs)))), (size.genes, len(signs))),
    )
    levels = _integrate(size, regulation, random)
    error = min(MEASUREMENT_SPREAD * size.noise, LARGEST_MEASUREMENT_SPREAD)
    levels *= random.lognormal(0, error, levels.shape)
    return course_tables(levels, sources, targets, signs)


def _integrate(size: Size, regulation: _Regulation, random: np.random.Generator) -> np.ndarray:
    """(series, time points, genes). Each series perturbs its own genes, for a time of its own."""
    shape = size.genes, size.series
    kept = 0.5 ** (1 / (SUBSTEPS * random.uniform(*HALF_LIFE_RANGE, (size.genes, 1))))
    stimulus = random.normal(0, STIMULUS_SPREAD, shape) * (random.random(shape) < PERTURBED_SHARE)
    stimulus_ends = random.uniform(0.3, 1, size.series) * size.time_points
    resting = regulation.log_synthesis(np.ones((size.genes, 1)))
    memory = np.exp(-1 / SUBSTEPS)  # a fluctuation lasts about one step

    course = np.empty((size.series, size.time_points, size.genes))
    levels, fluctuation = np.ones(shape), np.zeros(shape)
    for time in range(-BURN_IN, size.time_points):
        course[:, max(time, 0)] = levels.T
        acting = stimulus * ((time >= 0) & (time < stimulus_ends)) - resting
        for _ in range(SUBSTEPS):
            kick = random.normal(0, FLUCTUATION_SPREAD * np.sqrt(1 - memory**2), shape)
            fluctuation = memory * fluctuation + kick
            synthesis = np.exp(regulation.log_synthesis(levels) + acting + fluctuation)
            levels = kept * levels + (1 - kept) * synthesis
    return course
