"""Same-time evidence: how closely two genes vary together, once the large components are flat."""

from typing import NamedTuple

import numpy as np

from .flattening import flatten
from .inputs import Genes

TARGET_POWER, REGULATOR_POWER = 0.5, 0.25


class SameTime(NamedTuple):
    flattened: np.ndarray  # (genes, components) rows of length 1, or 0 for an unusable gene
    regulators: np.ndarray
    regulator_scales: np.ndarray

    def scores(self, targets: np.ndarray) -> np.ndarray:
        """(regulators, targets), with the sign of the association; 0 from a gene to itself."""
        products = self.flattened[self.regulators] @ self.flattened[targets].T
        products[self.regulators[:, None] == targets] = 0
        scales = np.sqrt(np.square(products).mean(axis=0)).clip(1e-12) ** TARGET_POWER
        return products / scales / self.regulator_scales[:, None]


def learn_same_time(genes: Genes) -> SameTime:
    flattened = flatten(genes.values)
    regulators, targets = flattened[genes.regulators], flattened[genes.targets]
    squares = (regulators @ (targets.T @ targets) * regulators).sum(axis=1)
    squares -= np.isin(genes.regulators, genes.targets)
    scales = np.sqrt(squares.clip(1e-12) / len(targets)) ** REGULATOR_POWER
    return SameTime(flattened, genes.regulators, scales)
