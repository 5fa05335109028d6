"""From lagged pairs to standardised regressions, and the scales that lead back."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..common.matrices.scaling import centre
from .options import Options
from .solver.screen import LarsDesign, make_design


class LaggedCourse(NamedTuple):
    """A time course as lagged pairs. Genes are numbered by their columns."""

    earlier: np.ndarray  # (pairs, genes)
    later: np.ndarray  # (pairs, genes)
    regulators: np.ndarray  # ascending
    targets: np.ndarray  # ascending
    prior: np.ndarray  # (edges, 2) distinct rows of source and target
    samples: np.ndarray  # (pairs, 2) the numbers of the earlier and the later sample


class Problem(NamedTuple):
    """What a worker needs to fit any target. Vectors are centred, and of unit length or zero."""

    design: LarsDesign  # its pool is the regulators that vary; the other predictors follow
    predictors: np.ndarray  # (rows of the design,) each row's place among the predictors
    responses: np.ndarray  # (targets, pairs)
    own: np.ndarray  # (targets,) the row of the target's own past, or -1 if it is of no use
    prior: sparse.csr_array  # (targets, rows of the design)
    options: Options


class Scales(NamedTuple):
    """Means and lengths of the lagged columns before they were standardised."""

    predictor_means: np.ndarray
    predictor_lengths: np.ndarray
    target_means: np.ndarray
    target_lengths: np.ndarray


class PreparedCourse(NamedTuple):
    problem: Problem
    scales: Scales
    predictors: np.ndarray  # the genes that have a row of coefficients
    constant: np.ndarray  # the genes that do not vary, as a predictor or as a target


def prepare(course: LaggedCourse, options: Options) -> PreparedCourse:
    predictors = course.regulators
    if options.self != "never":
        predictors = np.union1d(predictors, course.targets)
    earlier = centre(course.earlier[:, predictors])
    later = centre(course.later[:, course.targets])

    offered = np.isin(predictors, course.regulators) & ~earlier.constant
    places = np.concatenate([np.flatnonzero(offered), np.flatnonzero(~offered & ~earlier.constant)])
    design = make_design((earlier.values / earlier.lengths).T[places], pool=int(offered.sum()))
    row_of_gene = np.full(course.earlier.shape[1], -1)
    row_of_gene[predictors[places]] = np.arange(len(places))

    problem = Problem(
        design,
        places,
        np.ascontiguousarray((later.values / later.lengths).T),
        np.where(later.constant, -1, row_of_gene[course.targets]),
        prior_matrix(course, row_of_gene, len(places)),
        options,
    )
    scales = Scales(earlier.means, earlier.lengths, later.means, later.lengths)
    constant = np.union1d(predictors[earlier.constant], course.targets[later.constant])
    return PreparedCourse(problem, scales, predictors, constant)


def prior_matrix(course: LaggedCourse, row_of_gene: np.ndarray, rows: int) -> sparse.csr_array:
    """(targets, rows): the prior's edges from the genes that have a row; the others have -1."""
    sources, targets = course.prior.T
    used = (row_of_gene[sources] >= 0) & np.isin(targets, course.targets)
    cells = np.searchsorted(course.targets, targets[used]), row_of_gene[sources[used]]
    return sparse.csr_array((np.ones(used.sum(), bool), cells), shape=(len(course.targets), rows))
