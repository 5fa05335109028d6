"""The fit to a subset of the samples, which cross-validation and the bootstrap both repeat."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...common.running.checkpoint import Arrays
from ..problem import Problem, make_problem
from .chordal import Cliques
from .estimator import estimate
from .search import SearchSettings, search


@dataclass(frozen=True)
class RefitProcedure:
    """How any subset of the rows of ``table`` is fitted: on the graph, or by a search from it."""

    table: np.ndarray  # samples by predictors, then the response
    covariates: np.ndarray
    edges: np.ndarray
    cliques: Cliques
    settings: SearchSettings | None  # None holds the graph fixed

    def problem(self, rows: np.ndarray | slice = slice(None)) -> Problem:
        return make_problem(self.table[rows], self.covariates[rows])

    def with_penalty(self, penalty: float) -> "RefitProcedure":
        return replace(self, settings=self.settings and replace(self.settings, penalty=penalty))

    def coefficients(self, data: Problem) -> np.ndarray:
        """In the data's units."""
        if self.settings is None:
            return data.in_data_units(estimate(data, self.cliques).coefficients)
        return data.in_data_units(search(data, self.edges, self.settings).coefficients)


class Refits(NamedTuple):
    values: np.ndarray
    constant: np.ndarray  # for each column of the table: is it constant in any subset?
    redrawn: int = 0


def ever_constant(parts: list[Arrays]) -> np.ndarray:
    return np.any([part["constant"] for part in parts], axis=0)
