"""From arrays to the named tables of a run."""

import numpy as np
import pandas as pd
from scipy import sparse

from ..common.matrices.scaling import Scale, centre, to_data_units
from ..common.numerics.statistics import benjamini_hochberg
from ..common.results.result import Link
from ..common.running.fitting import Model
from .families import Binomial
from .inference import CoefficientTests
from .inputs import NamedDesign
from .tuning import Penalties, Validation


def linear_model(named: NamedDesign, standardised: np.ndarray) -> Model:
    design, covariates, names = named.design, named.covariates, [str(named.response.name)]
    profile = design.profile()
    unpenalised = profile.fit(standardised @ design.genes).effects @ profile.basis
    y = centre(unpenalised[:, None], covariates.values)
    coefficients = named.in_data_order(standardised)[:, None]
    estimates = to_data_units(coefficients, named.scale, Scale(y.means, np.ones(1)))
    scales = named.scale.lengths, np.array([design.family.scale(design.basis)])
    link: Link = "logit" if isinstance(design.family, Binomial) else "identity"
    model = Model(named.genes.tolist(), names, *estimates, *scales, link=link)
    return model.adjusted(covariates.names, y.covariate_means, named.slopes, y.slopes)


def trace_table(
    points: list[Penalties], validation: Validation | None, best: int, coefficients: np.ndarray
) -> pd.DataFrame:
    """The chosen point's count of non-zeros is the final fit's, which is the more exact."""
    nonzero = validation.nonzero.copy() if validation else np.zeros(1)
    nonzero[best] = np.count_nonzero(coefficients)
    return pd.DataFrame(points).assign(
        criterion=validation.scores.error if validation else np.nan,
        standard_error=validation.scores.standard_error if validation else np.nan,
        nonzero=nonzero.astype(np.int64),
        selected=np.arange(len(points)) == best,
    )


def subnetwork_table(named: NamedDesign, model: Model) -> pd.DataFrame:
    """The network's edges among the genes with a coefficient, in the order of the data."""
    varying = np.sort(named.positions)
    names, selected = named.genes[varying], model.coefficients[varying, 0] != 0
    edges = sparse.triu(named.laplacian, 1, format="csr").sorted_indices().tocoo()
    inside = selected[edges.row] & selected[edges.col]
    ends = {"source": names[edges.row[inside]], "target": names[edges.col[inside]]}
    return pd.DataFrame({**ends, "weight": -edges.data[inside]})


def inference_table(named: NamedDesign, model: Model, tests: CoefficientTests) -> pd.DataFrame:
    ordered, deviations = named.in_data_order, named.scale.lengths
    return pd.DataFrame({"predictor": named.genes, "estimate": model.coefficients[:, 0]}).assign(
        debiased=ordered(tests.statistic) / deviations,
        standard_error=ordered(tests.standard_error) / deviations,
        bias_bound=ordered(tests.bias_bound) / deviations,
        p_value=ordered(tests.p_value, 1.0),
        q_value=ordered(benjamini_hochberg(tests.p_value), 1.0),
    )


def group_table(groups: dict[str, np.ndarray], inference: pd.DataFrame) -> pd.DataFrame:
    """Holm's rule, min(1, m min p), for each set of m genes; the most significant set first."""
    genes, p_values = pd.Index(inference["predictor"]), inference["p_value"].to_numpy()
    sizes = np.array([members.size for members in groups.values()])
    best = np.array([members[p_values[members].argmin()] for members in groups.values()])
    combined = np.minimum(sizes * p_values[best], 1.0)
    table = pd.DataFrame({"group": list(groups), "genes": sizes, "best_gene": genes[best]})
    table = table.assign(p_value=combined, q_value=benjamini_hochberg(combined))
    return table.sort_values("p_value", kind="stable", ignore_index=True)
