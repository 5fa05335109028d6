"""The genes, the response and the network of some samples, before the penalties are chosen."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..common.matrices.scaling import EXPLAINED, centre
from .families import Family, Weights, writable
from .problem import Problem
from .solver import kernels
from .solver.kernels import SparseSymmetric
from .solver.likelihood import LikelihoodProblem, Profile

# A gene of variance 1 over all samples is constant in a fold if it varies less than this there.
LEAST_SCALE = 1e-9


@dataclass(frozen=True)
class NetworkDesign:
    genes: np.ndarray  # Z': genes by samples, free of the covariates, each with variance 1
    family: Family
    basis: np.ndarray  # orthonormal rows: a constant one, then those that span the covariates
    laplacian: SparseSymmetric

    def profile(self) -> Profile:
        return Profile(self.family, self.basis[0 if self.family.has_intercept else 1 :])

    def problem(self, lambda_l: float, lambda2: float) -> Problem:
        genes, profile = writable(self.genes), self.profile()
        size, samples = genes.shape
        penalty = SparseSymmetric(*map(writable, self.laplacian)).penalty_matrix(lambda_l, lambda2)
        residual = profile.fit(np.zeros(samples)).expansion.residual
        arrays = genes, residual, penalty, np.full(size, samples - 1.0)
        return Problem(*arrays) if self.family.is_quadratic else LikelihoodProblem(*arrays, profile)


def covariate_basis(covariates: np.ndarray, training: np.ndarray) -> np.ndarray:
    """Rows over all samples, which are a design's ``basis`` on the ``training`` ones."""
    constant = np.full((1, len(covariates)), 1 / math.sqrt(training.sum()))
    if not covariates.size:
        return constant
    own = centre(covariates[training])
    _, sizes, axes = np.linalg.svd(own.unit, full_matrices=False)
    rotation = axes[sizes > EXPLAINED] / sizes[sizes > EXPLAINED, None] / own.lengths
    return np.vstack([constant, rotation @ own.residuals(covariates).T])


class Split(NamedTuple):
    """A training set, standardised afresh, and the way from its fits to all the samples."""

    whole: NetworkDesign
    training: NetworkDesign
    rows: np.ndarray  # the training samples
    varying: np.ndarray  # the genes of `training`: all but those that are constant there
    scales: np.ndarray
    basis: np.ndarray

    def predict(self, coefficients: np.ndarray, profile: Profile) -> np.ndarray:
        """The linear predictor of every sample. ``profile`` is the training set's."""
        used = np.flatnonzero(coefficients)
        weights = np.zeros(len(self.whole.genes))
        weights[self.varying[used]] = coefficients[used] / self.scales[used]
        fitted = np.zeros(self.basis.shape[1])
        kernels.add_fitted(writable(self.whole.genes), weights, fitted)
        fitted -= (self.training.basis @ fitted[self.rows]) @ self.basis
        effects = profile.fit(fitted[self.rows]).effects
        return fitted + effects @ self.basis[len(self.basis) - len(effects) :]


def split_design(design: NetworkDesign, covariates: np.ndarray, training: np.ndarray) -> Split:
    """Learn the covariates' effects and the scales afresh on the mask ``training``."""
    rows, basis = np.flatnonzero(training), covariate_basis(covariates, training)
    own = np.ascontiguousarray(basis[:, rows])
    genes, squares = Weights(rows, np.ones(rows.size)).apply(design.genes, own)
    scales, laplacian = np.sqrt(squares / (rows.size - 1)), design.laplacian
    varying = np.flatnonzero(scales >= LEAST_SCALE)
    if varying.size < scales.size:
        genes, scales, laplacian = genes[varying], scales[varying], laplacian.restrict(varying)
    genes *= 1 / scales[:, None]
    part = NetworkDesign(genes, design.family.take(rows), own, laplacian)
    return Split(design, part, rows, varying, scales, basis)
