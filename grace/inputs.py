"""From named inputs to the arrays of the problem."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from ..common.errors import InputError
from ..common.matrices.regression import Regression
from ..common.matrices.scaling import (
    Scale,
    centre,
    require_samples,
    require_variation,
    warn_of_constant,
)
from ..common.messages import count, quoted, warn
from ..common.names import match_names
from ..common.reading.side_files.networks import NetworkLike
from ..common.running.machine import require_memory
from .laplacian import normalized
from .network import match_laplacian
from .problem import NetworkDesign
from .solver.symmetric import SparseSymmetric, elimination_order


@dataclass(frozen=True)
class NamedDesign:
    """The design, and what leads back from it to the names and units of the data."""

    design: NetworkDesign
    genes: pd.Index
    response: pd.Series
    positions: np.ndarray
    """Where each gene of the design is in ``genes``. Constant genes are not in the design."""
    scale: Scale
    """The means and standard deviations of ``genes``."""
    laplacian: sparse.csr_array
    """Before normalising, over the design's genes in the order of the data."""

    def in_data_order(self, values: np.ndarray, fill: float = 0.0) -> np.ndarray:
        ordered = np.full(len(self.genes), fill)
        ordered[self.positions] = values
        return ordered


def make_design(
    data: Regression, network: NetworkLike | None, laplacian: pd.DataFrame | None, normalize: bool
) -> NamedDesign:
    """Standardise the genes that vary, and put them and L in the order that the solver wants."""
    predictors, response = data.predictors.values, data.response
    genes = predictors.columns
    require_samples(response)
    check_memory(predictors.shape, threads=1)
    x, y = centre(predictors.to_numpy()), centre(response.to_numpy()[:, None])
    require_variation(data.responses.values.columns, y.constant, "response")
    require_variation(genes, x.constant, "gene")
    warn_of_constant(genes[x.constant], "gene")

    varying = np.flatnonzero(~x.constant)
    matched = match_laplacian(network, laplacian, genes, varying)
    matrix = normalized(matched) if normalize else matched
    order = elimination_order(matrix)
    positions, deviations = varying[order], x.lengths / math.sqrt(len(response) - 1)
    standardised = np.ascontiguousarray(x.values.T[positions])
    standardised /= deviations[positions, None]
    ordered = SparseSymmetric.from_sparse(matrix[order][:, order])
    design = NetworkDesign(standardised, y.values[:, 0], ordered)
    return NamedDesign(design, genes, response, positions, Scale(x.means, deviations), matched)


def check_memory(shape: tuple[int, ...], threads: int) -> None:
    """Each thread holds about four copies of the data, and three squares of its shorter side."""
    cells, square = math.prod(shape), min(shape) ** 2
    remedy = "Lower --jobs, or keep" if threads > 1 else "Keep"
    size = 8 * (3 * cells + threads * (4 * cells + 3 * square))
    require_memory(size, "This fit", f"{remedy} fewer genes with --top-variable.")


def match_groups(groups: Mapping[str, Iterable[str]], genes: pd.Index) -> dict[str, np.ndarray]:
    """The positions in ``genes`` of each set that has any there."""
    if not isinstance(groups, Mapping) or not all(
        isinstance(members, Iterable) and not isinstance(members, str)
        for members in groups.values()
    ):
        raise InputError("groups must map the name of each gene set to a list of its genes.")
    sets = {str(name): [str(gene) for gene in members] for name, members in groups.items()}
    match_names((gene for members in sets.values() for gene in members), genes, "genes of the sets")
    position = {gene: at for at, gene in enumerate(genes)}
    found = {
        name: sorted({position[gene] for gene in members if gene in position})
        for name, members in sets.items()
    }
    if empty := [name for name, members in found.items() if not members]:
        warn(f"Left out {count(len(empty), 'gene set')} with no gene in the data: {quoted(empty)}.")
    return {name: np.array(members) for name, members in found.items() if members}
