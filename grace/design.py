"""The standardised data, with the genes in the order that the solver wants."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from . import kernels
from .problem import Problem, Symmetric

# A gene of variance 1 over all samples is constant in a fold if it varies less than this there.
CONSTANT = 1e-9


class Split(NamedTuple):
    training: "Design"
    held_out: np.ndarray
    """Genes by held-out samples, scaled as the training set is."""
    targets: np.ndarray
    """The held-out responses less the training mean."""
    constant: np.ndarray
    """Which genes were left out, being constant in the training set."""


@dataclass(frozen=True)
class Design:
    """``genes`` is Z' (genes by samples, each with variance 1), and ``response`` is centred."""

    genes: np.ndarray
    response: np.ndarray
    laplacian: Symmetric

    def problem(self, lambda_l: float, lambda2: float) -> Problem:
        laplacian = Symmetric(*map(_writable, self.laplacian))
        return Problem(_writable(self.genes), self.response, laplacian.penalty(lambda_l, lambda2))

    def split(self, held_out: np.ndarray) -> Split:
        """Standardise afresh on the samples outside the mask ``held_out``."""
        genes = self.genes.compress(~held_out, axis=1)
        means = genes.mean(axis=1, keepdims=True)
        genes -= means
        scales = np.sqrt(np.einsum("ij,ij->i", genes, genes) / (genes.shape[1] - 1))
        constant = scales < CONSTANT
        scales[constant] = 1.0
        genes /= scales[:, None]
        others = (self.genes.compress(held_out, axis=1) - means) / scales[:, None]
        laplacian = self.laplacian
        if constant.any():
            kept = np.flatnonzero(~constant)
            genes, others, laplacian = genes[kept], others[kept], laplacian.restrict(kept)
        response = self.response - self.response[~held_out].mean()
        training = Design(genes, response[~held_out], laplacian)
        return Split(training, others, response[held_out], constant)


def _writable(array: np.ndarray) -> np.ndarray:
    """Arrays that come from a cluster may be read-only, for which numba would compile again."""
    return np.require(array, requirements=["C", "W"])


def elimination_order(laplacian: sparse.sparray) -> np.ndarray:
    """Leaves first, then by degree. In this order a forest factorises without fill-in."""
    matrix = Symmetric.from_sparse(laplacian)
    degrees = np.diff(matrix.starts)
    order = np.empty(degrees.size, np.int64)
    peeled = kernels.peel_leaves(matrix.starts, matrix.columns, degrees, order)
    core = np.flatnonzero(degrees > 1)
    order[peeled:] = core[np.argsort(degrees[core], kind="stable")]
    return order
