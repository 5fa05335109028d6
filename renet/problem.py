"""From lagged pairs to standardised regressions, and the scales that lead back."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ..common.errors import InputError
from ..common.matrices.covariates import Covariates
from ..common.matrices.scaling import centre
from .options import Options
from .solver.screen import Design, make_design


class LaggedCourse(NamedTuple):
    """A time course as lagged pairs: each later sample, with those that lead up to it.

    Genes are numbered by their columns in ``later``. With no lag, ``earlier`` equals ``later``.
    """

    earlier: np.ndarray  # (pairs, genes x lags) each gene at lag 1, 2, ..., then the next gene
    later: np.ndarray  # (pairs, genes)
    regulators: np.ndarray  # ascending
    targets: np.ndarray  # ascending
    prior: np.ndarray  # (edges, 2) distinct rows of source and target
    samples: np.ndarray  # (pairs, lags + 1) the numbers of the samples, oldest first
    covariates: Covariates  # of the later samples
    annotations: pd.DataFrame  # of the later samples
    names: list[str]  # of the pairs, for messages

    @property
    def lags(self) -> int:
        return self.samples.shape[1] - 1

    def columns(self, genes: np.ndarray) -> np.ndarray:
        """(genes, lags, but at least 1): where the genes are in ``earlier``."""
        each = max(self.lags, 1)
        return genes[:, None] * each + np.arange(each)


class Problem(NamedTuple):
    """What a worker needs to fit any target. Vectors are centred, and of unit length or zero."""

    design: Design  # its pool is the regulators that vary; the other predictors follow
    predictors: np.ndarray  # (rows of the design,) each row's place among the predictors' columns
    responses: np.ndarray  # (targets, pairs)
    own: np.ndarray  # (targets, lags) the rows of the target itself, or -1 where of no use
    prior: sparse.csr_array  # (targets, rows of the design)
    covariates: int  # regressed out of every vector
    options: Options


class Scales(NamedTuple):
    """Means and lengths of the lagged columns before they were standardised."""

    predictor_means: np.ndarray
    predictor_lengths: np.ndarray
    target_means: np.ndarray
    target_lengths: np.ndarray
    predictor_slopes: np.ndarray = np.empty((0, 0))  # (covariates, columns)
    target_slopes: np.ndarray = np.empty((0, 0))
    covariate_means: np.ndarray = np.empty(0)


def prepare(
    course: LaggedCourse, options: Options
) -> tuple[Problem, Scales, np.ndarray, np.ndarray]:
    """Also the genes that have coefficients, and those that do not vary in one of their roles."""
    predictors = course.regulators
    if options.offers_own_past:
        predictors = np.union1d(predictors, course.targets)
    columns = course.columns(predictors).ravel()
    earlier = centre(course.earlier[:, columns], course.covariates.values)
    later = centre(course.later[:, course.targets], course.covariates.values)
    if later.rank and later.constant.all():
        raise InputError(
            "Every target is constant or fully explained by --covariates, so there is nothing to "
            "fit. Adjust for fewer."
        )

    offered = np.isin(columns, course.columns(course.regulators)) & ~earlier.constant
    places = np.concatenate([np.flatnonzero(offered), np.flatnonzero(~offered & ~earlier.constant)])
    design = make_design(earlier.unit.T[places], pool=int(offered.sum()))
    row_of_column = np.full(course.earlier.shape[1], -1)
    row_of_column[columns[places]] = np.arange(len(places))

    responses = np.ascontiguousarray(later.unit.T)
    prior = prior_matrix(course, row_of_column, len(places))
    own = np.where(later.constant[:, None], -1, row_of_column[course.columns(course.targets)])
    problem = Problem(design, places, responses, own, prior, later.rank, options)
    adjustment = earlier.slopes, later.slopes, later.covariate_means
    scales = Scales(earlier.means, earlier.lengths, later.means, later.lengths, *adjustment)
    flat = earlier.constant.reshape(len(predictors), -1).any(axis=1)
    constant = np.union1d(predictors[flat], course.targets[later.constant])
    return problem, scales, predictors, constant


def prior_matrix(course: LaggedCourse, row_of_column: np.ndarray, rows: int) -> sparse.csr_array:
    """(targets, rows): the prior's edges at every lag. A column of ``earlier`` may have row -1."""
    by_lag = row_of_column[course.columns(course.prior[:, 0])]
    sources, targets = np.broadcast_arrays(by_lag, course.prior[:, 1:])
    used = (sources >= 0) & np.isin(targets, course.targets)
    cells = np.searchsorted(course.targets, targets[used]), sources[used]
    return sparse.csr_array((np.ones(used.sum(), bool), cells), shape=(len(course.targets), rows))
