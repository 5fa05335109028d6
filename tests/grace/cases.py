"""Random problems, and the objective written out densely from its definition."""

import numpy as np
import pandas as pd
from scipy import sparse, special

from grnfit.common.loading.regression import as_regression
from grnfit.common.matrices.covariates import as_covariates
from grnfit.grace.inputs import make_design
from grnfit.grace.options import Options
from grnfit.grace.problem import Problem
from grnfit.grace.response import as_response, take_apart
from grnfit.grace.solver.kernels import SparseSymmetric

KINDS = ["tree", "hubs", "signed"]


def standardised(values):
    return (values - values.mean(axis=0)) / values.std(axis=0, ddof=1)


def random_data(seed, samples, genes, shared=0.0):
    """``shared`` is the size of a factor that all genes have in common."""
    random = np.random.default_rng(seed)
    values = random.normal(size=(samples, genes)) + shared * random.normal(size=(samples, 1))
    response = values[:, :5].sum(axis=1) + random.normal(size=samples) + 3
    return values * random.uniform(0.5, 4, genes) + random.normal(size=genes), response


def random_adjacency(seed, genes, kind):
    random = np.random.default_rng(seed)
    upper, later = np.zeros((genes, genes)), np.arange(1, genes)
    if kind == "tree":
        upper[random.integers(0, later), later] = random.uniform(0.5, 2, genes - 1)
    elif kind == "hubs":
        upper[later // 8 * 8, later] = 1
    else:  # "signed" has cycles, and isolated genes
        present = random.random((genes, genes)) < 5 / genes
        upper = present * random.choice([-1, 0.5, 2], (genes, genes))
        upper[:, -(genes // 5) - 1 :] = 0
    upper = np.triu(upper, 1)
    return upper + upper.T


def laplacian_of(adjacency):
    return np.diag(np.abs(adjacency).sum(axis=1)) - adjacency


def problem_of(values, response, penalty):
    genes = np.ascontiguousarray(standardised(values).T)
    matrix = SparseSymmetric.from_sparse(sparse.csr_array(penalty))
    return Problem(genes, response - response.mean(), matrix, np.square(genes).sum(axis=1))


def kkt_residual(values, response, penalty, lambda1, coefficients):
    """Of coefficients on the standardised scale."""
    z, y = standardised(values), response - response.mean()
    gradient = 2 * (z.T @ (y - z @ coefficients) - penalty @ coefficients)
    on = np.abs(gradient - lambda1 * np.sign(coefficients))
    off = np.maximum(np.abs(gradient) - lambda1, 0)
    return np.where(coefficients != 0, on, off).max() / (2 * np.abs(z.T @ y).max())


def named(values, response, adjacency):
    """The data, the response and the edge list as ``grace.fit`` takes them."""
    genes = pd.Index([f"g{number}" for number in range(values.shape[1])])
    samples = pd.Index([f"s{number}" for number in range(len(values))], name="sample")
    rows, columns = np.nonzero(np.triu(adjacency))
    edges = {"source": genes[rows], "target": genes[columns], "weight": adjacency[rows, columns]}
    data = pd.DataFrame(values, samples, genes)
    return data, pd.Series(response, samples, name="y"), pd.DataFrame(edges)


def design_of(data, response, network=None, family="gaussian", event=None):
    """What ``grace.fit`` hands to the solver."""
    options = Options(family=family)
    response, event, labels = take_apart(response, event, options)
    observed = as_response(as_regression(data, response), event, labels, options)
    covariates = as_covariates(observed.matched.predictors, None)
    return make_design(observed, covariates, network, None, False).design


def random_outcome(seed, signal, family):
    """A response, and for "cox" a status. Times are tied, and some are censored."""
    random = np.random.default_rng(seed)
    signal = (signal - signal.mean()) / signal.std()
    if family == "gaussian":
        return signal, None
    if family == "binomial":
        return (signal > np.median(signal) + 1e-9).astype(float), None
    time = np.ceil(4 * np.exp(-signal) * random.uniform(0.7, 1.3, signal.size))
    event = (random.random(signal.size) < 0.7) | (time == time.min())
    return time, event.astype(int)


def deviance_and_residual(family, response, event, predictor):
    """-2 log-likelihood and its score, written out sample by sample."""
    if family == "gaussian":
        return np.square(response - predictor).sum(), response - predictor
    if family == "binomial":
        deviance = 2 * (np.logaddexp(0, predictor) - response * predictor).sum()
        return deviance, response - special.expit(predictor)
    deviance, residual = 0.0, event.astype(float)
    for sample in np.flatnonzero(event):
        at_risk = response >= response[sample]
        deviance += 2 * (special.logsumexp(predictor[at_risk]) - predictor[sample])
        residual[at_risk] -= special.softmax(predictor[at_risk])
    return deviance, residual
