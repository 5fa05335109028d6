"""Results for the tests of what is done with a finished run."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from grnfit.common.running.fitting import Model, Outcome, start_fit
from tests.helpers import grnfit

ODD_NAMES = ["<b>x</b>&", "$x$", "</script>", 'a "b", c', "é β", "=1+1", "007", "NA"]


@dataclass(frozen=True)
class Options:
    criterion: str = "eaicc"
    lags: int = 0


def linear_result(coefficients, predictors, responses=None, method="renet", **tables):
    """A result with these coefficients, and the intercepts 1, 2, 3, ..."""
    responses = responses or predictors
    if not sparse.issparse(coefficients):
        coefficients = np.array(coefficients, float)
    scales = np.ones(len(predictors)), np.ones(len(responses))
    intercepts, lags = np.arange(1.0, len(responses) + 1), 1 if method == "renet" else None
    model = Model(predictors, responses, coefficients, intercepts, *scales, lags)
    trace = pd.DataFrame(
        {
            "lambda2": 0.1,
            "iteration": [1, 2, 3],
            "criterion": [3.0, 1.0, 2.0],
            "edges": [9, 8, 7],
            "selected": [False, True, False],
        }
    )
    with start_fit(method, Options, {"lags": int(method == "renet")}) as fitting:
        return fitting.finish(model, Outcome({"lambda2": 0.1}, 1.0), {}, trace=trace, **tables)


def random_network(names, edges, seed=0):
    """A renet result with about so many edges, most of them from the first names."""
    random, size = np.random.default_rng(seed), len(names)
    cells = (size * random.random(edges) ** 3).astype(int), random.integers(size, size=edges)
    matrix = sparse.coo_array((random.normal(size=edges), cells), shape=(size, size)).tocsr()
    return linear_result(matrix, names)


def small_ranking(q_values=(0.01, 0.1, 0.5)):
    ends = {"source": ["a", "b", "c"], "target": ["b", "c", "a"]}
    scores = {"score": [0.9, 0.5, 0.1], "sign": [1, -1, 1], "frequency": [1.0, 0.5, 0.25]}
    return pd.DataFrame({**ends, **scores, "q_value": q_values})


def simulated_run(folder, method, *options):
    """Simulate into ``folder`` and fit there. Returns the run's folder and its predictors' file."""
    sizes = {
        "renet": [],
        "glse": ["--samples", 30, "--predictors", 10, "--edges", 8],
        "mrce": ["--samples", 40, "--predictors", 8, "--responses", 5, "--density", 0.3],
        "grace": ["--samples", 40, "--genes", 30, "--drivers", 1],
    }
    grnfit("simulate", method, *sizes[method], "-o", folder)
    data = folder / ("X.csv" if method == "mrce" else "expression.csv")
    inputs = {
        "renet": [],
        "glse": ["--response", "y"],
        "mrce": [folder / "Y.csv"],
        "grace": ["--response", folder / "response.csv", "--network", folder / "network.csv"],
    }
    grnfit(method, data, *inputs[method], *options, "-j", 1, "-o", folder / "run")
    return folder / "run", data
