"""From named inputs to the arrays of the problem."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..common.errors import InputError
from ..common.loading.regression import DataLike, Regression, as_regression
from ..common.loading.side_inputs import load, load_network, respelt
from ..common.matrices.covariates import Covariates
from ..common.matrices.scaling import Scale, centre, require_variation, warn_of_constant
from ..common.messages import count, quoted, warn
from ..common.names import match_names
from ..common.reading.options import ReadOptions
from ..common.reading.side_files.lists import read_gene_sets
from ..common.reading.side_files.networks import NetworkLike, read_matrix
from ..common.reading.side_files.sheets import read_folds
from ..common.running.machine import require_memory
from .design import NetworkDesign, covariate_basis
from .laplacian import match_laplacian, normalized
from .response import Response
from .solver.kernels import SparseSymmetric, elimination_order

SETTLED = 1e-8  # a residual that only an infinite effect leaves


@dataclass(frozen=True)
class NamedDesign:
    """The design, and what leads back from it to the names and units of the data."""

    design: NetworkDesign
    genes: pd.Index
    response: pd.Series
    covariates: Covariates
    positions: np.ndarray
    """Where each gene of the design is in ``genes``. Constant genes are not in the design."""
    scale: Scale  # the means and standard deviations of `genes`, the latter without the covariates
    slopes: np.ndarray  # covariates by `genes`
    laplacian: sparse.csr_array
    """Before normalising, over the design's genes in the order of the data."""

    def in_data_order(self, values: np.ndarray, fill: float = 0.0) -> np.ndarray:
        ordered = np.full(len(self.genes), fill)
        ordered[self.positions] = values
        return ordered


def load_inputs(
    data: DataLike, response: Any, reading: ReadOptions, status: str | bool, *files: Any
) -> tuple[Regression, dict[str, Any]]:
    """The data with their response, and the other inputs by keyword, from paths or objects."""
    network, laplacian, fold_labels, groups = files
    network = load_network(network, reading, directed=False)
    try:
        laplacian = load(laplacian, read_matrix, reading)
    except InputError as error:
        error.add_note("--laplacian takes a square matrix; for edges, use --network.")
        raise
    side = {"network": network, "laplacian": laplacian}
    side["fold_labels"] = load(fold_labels, read_folds)
    side["groups"] = load(groups, read_gene_sets, reading)
    known = network.genes if network else ()
    if isinstance(laplacian, pd.DataFrame):
        known = laplacian.index.map(str)
    matched = as_regression(data, response, reading, known_genes=known, status=status)
    for name in ("network", "laplacian", "groups"):
        side[name] = respelt(side[name], matched.predictors.values.columns, reading)
    return matched, side


def make_design(
    observed: Response,
    covariates: Covariates,
    network: NetworkLike | None,
    laplacian: pd.DataFrame | None,
    normalize: bool,
) -> NamedDesign:
    """Standardise the genes that vary, and put them and L in the order that the solver wants."""
    predictors, response = observed.matched.predictors.values, observed.matched.response
    genes, adjusted = predictors.columns, bool(covariates.names)
    check_memory(predictors.shape, threads=1)
    x = centre(predictors.to_numpy(), covariates.values)
    if observed.family.has_intercept:
        y = centre(response.to_numpy()[:, None], covariates.values)
        require_variation(pd.Index([response.name]), y.constant, "response", adjusted)
    require_variation(genes, x.constant, "gene", adjusted)
    warn_of_constant(genes[x.constant], "gene")

    varying = np.flatnonzero(~x.constant)
    matched = match_laplacian(network, laplacian, genes, varying)
    matrix = normalized(matched) if normalize else matched
    order = elimination_order(matrix)
    positions, deviations = varying[order], x.lengths / math.sqrt(len(response) - 1)
    standardised = np.ascontiguousarray(x.values.T[positions])
    standardised /= deviations[positions, None]
    ordered = SparseSymmetric.from_sparse(matrix[order][:, order])
    basis = covariate_basis(covariates.values, np.ones(len(response), bool))
    design = NetworkDesign(standardised, observed.family, basis, ordered)
    _check_separation(design, response)
    scale = Scale(x.means, deviations)
    return NamedDesign(design, genes, response, covariates, positions, scale, x.slopes, matched)


def _check_separation(design: NetworkDesign, response: pd.Series) -> None:
    """Covariates have no penalty, so their effects are infinite where they settle an outcome."""
    if design.family.is_quadratic or len(design.basis) == 1:
        return
    profile = design.profile()
    expansion = profile.fit(np.zeros(len(response))).expansion
    if np.abs(expansion.residual).max() < SETTLED:
        raise InputError(
            f"The response '{response.name}' is fully explained by --covariates, so there is "
            "nothing to fit. Leave out the covariate that gives it away."
        )
    if profile.is_unbounded():
        warn(
            "The covariates alone settle the outcome of some samples, as a batch with one class or "
            "with no events does. Those samples say nothing of the genes, and such a covariate's "
            "estimate is arbitrarily large. Merge its levels, or leave it out of --covariates."
        )


def check_memory(shape: tuple[int, ...], threads: int) -> None:
    """Each thread holds about four copies of the data, and three squares of its shorter side."""
    cells, square = math.prod(shape), min(shape) ** 2
    remedy = "Lower --jobs, or keep" if threads > 1 else "Keep"
    size = 8 * (3 * cells + threads * (4 * cells + 3 * square))
    require_memory(size, "This fit", f"{remedy} fewer genes with --top-variable.")


def match_groups(groups: Mapping[str, Iterable[str]], genes: pd.Index) -> dict[str, np.ndarray]:
    """The positions in ``genes`` of each set that has any there."""
    if not (isinstance(groups, Mapping) and all(map(pd.api.types.is_list_like, groups.values()))):
        raise InputError("groups must map the name of each gene set to a list of its genes.")
    sets = {str(name): [str(gene) for gene in members] for name, members in groups.items()}
    match_names((gene for members in sets.values() for gene in members), genes, "genes of the sets")
    place = {gene: at for at, gene in enumerate(genes)}
    found = {name: sorted(place[at] for at in place.keys() & own) for name, own in sets.items()}
    if empty := [name for name, members in found.items() if not members]:
        warn(f"Left out {count(len(empty), 'gene set')} with no gene in the data: {quoted(empty)}.")
    return {name: np.array(members) for name, members in found.items() if members}
