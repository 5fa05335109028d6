"""What graphical least squares estimates well and badly: a simulation, and the rat eye data.

Run ``python -m tests.bench.glse_study [REPLICATES]``.
"""

import sys
import warnings
from collections import defaultdict

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LarsCV, LassoCV, RidgeCV
from sklearn.model_selection import PredefinedSplit, cross_val_predict

from grnfit import glse
from grnfit.common.matrices.folds import assign_folds
from grnfit.common.running.parallel import Runtime
from grnfit.data.glse import random_truth
from grnfit.glse.inference import bootstrap, bootstrap_columns
from grnfit.glse.problem import make_problem
from grnfit.glse.solver.chordal import as_edges, find_cliques
from grnfit.glse.solver.estimator import estimate, standard_errors
from grnfit.glse.solver.search import RefitProcedure, SearchSettings, search
from tests.bench.harness import print_table
from tests.helpers import SHARED

PREDICTORS, EDGES, NOISE, RESAMPLES = 20, 25, 0.5, 200
EMPTY = as_edges([])
GRAPHS = {
    "true graph": None,
    "`--score rss`": SearchSettings("rss"),
    "`--score bic`": SearchSettings("bic"),
}
PEERS = {
    "ridge": RidgeCV(alphas=np.logspace(-3, 3, 25)),
    "lasso": LassoCV(cv=5),
}
INTERVALS = ("formula", "bootstrap", "search")
PAPER = {87: -0.17, 146: 0.19, 48: 0.12, 180: 0.12}  # its largest effects, by column from 1


def percentile_interval(procedure, seed):
    columns = bootstrap_columns(bootstrap(procedure, RESAMPLES, seed, Runtime()).values, 0.95)
    return columns["lower"], columns["upper"]


def fit_replicate(table, true_edges, settings, seed):
    data = make_problem(table)
    edges = true_edges if settings is None else search(data, EMPTY, settings).edges
    cliques = find_cliques(PREDICTORS, edges)
    fitted = estimate(data, cliques)
    coefficients = data.in_data_units(fitted.coefficients)
    margin = 1.96 * data.in_data_units(standard_errors(data, fitted)[0])
    record = {
        "estimate": coefficients,
        "edges": (len({*map(tuple, edges)} & {*map(tuple, true_edges)}), len(edges)),
        "formula": (coefficients - margin, coefficients + margin),
        "bootstrap": percentile_interval(
            RefitProcedure(table, table[:, :0], edges, cliques, None), seed
        ),
    }
    if settings is not None:
        searching = RefitProcedure(
            table, table[:, :0], EMPTY, find_cliques(PREDICTORS, EMPTY), settings
        )
        record["search"] = percentile_interval(searching, seed)
    return record


def accuracy(records, truth):
    estimates = np.array([record["estimate"] for record in records])
    mean = estimates.mean(axis=0)
    figures = (
        mean @ truth / (truth @ truth),
        np.abs(mean - truth).mean(),
        estimates.std(axis=0, ddof=1).mean(),
        np.sqrt(np.mean((estimates - truth) ** 2)),
    )
    edges = [record["edges"] for record in records if "edges" in record]
    recovery = "{:.1f} / {:.1f}".format(*np.mean(edges, axis=0)) if edges else ""
    return [*(f"{figure:.2f}" for figure in figures), recovery]


def coverage(records, truth, kind):
    if kind not in records[0]:
        return ""
    lower, upper = np.array([record[kind] for record in records]).transpose(1, 0, 2)
    return f"{np.mean((lower <= truth) & (truth <= upper)):.1%} ({np.median(upper - lower):.1f})"


def simulation(replicates):
    generator = np.random.default_rng(0)
    truth = random_truth(PREDICTORS, EDGES, generator)
    records = defaultdict(list)
    for samples in (15, 100):
        for seed in range(replicates):
            table = truth.draw(samples, NOISE, generator)
            for name, settings in GRAPHS.items():
                records[samples, name].append(fit_replicate(table, truth.edges(), settings, seed))
            # scikit-learn's LARS diverges once a fold is fitted exactly, so it stops before that.
            for name, peer in {**PEERS, "LARS": LarsCV(cv=5, max_iter=samples - 5)}.items():
                coefficients = peer.fit(table[:, :-1], table[:, -1]).coef_
                records[samples, name].append({"estimate": coefficients})
    print_table(
        f"Estimates over {replicates} replicates",
        ["Samples", "Method", "Slope", "Bias", "SD", "RMSE", "True / all edges"],
        [[*key, *accuracy(each, truth.coefficients)] for key, each in records.items()],
    )
    print_table(
        "Coverage of 95% intervals (median width)",
        ["Samples", "Graph", "± 1.96 `se_formula`", "`--bootstrap`", "with `--bootstrap-search`"],
        [
            [*key, *(coverage(each, truth.coefficients, kind) for kind in INTERVALS)]
            for key, each in records.items()
            if key[1] in GRAPHS
        ],
    )


def eye_inference(data):
    tables = {
        name: glse.fit(data, "TRIM32", bootstrap=1000, bootstrap_search=again).inference
        for name, again in (("`--bootstrap 1000`", False), ("with `--bootstrap-search`", True))
    }
    print_table(
        "Significant predictors of TRIM32",
        ["", "p ≤ 0.1", "p ≤ 0.2", "q ≤ 0.2", "Columns with p ≤ 0.1"],
        [
            [
                name,
                *((table["p_value"] <= level).sum() for level in (0.1, 0.2)),
                (table["q_value"] <= 0.2).sum(),
                ", ".join(map(str, 1 + np.flatnonzero(table["p_value"] <= 0.1))),
            ]
            for name, table in tables.items()
        ],
    )
    fixed, searched = tables.values()
    ranks = fixed["estimate"].abs().rank(ascending=False)
    print_table(
        "The paper's largest effects",
        ["Column", "Probe", "Paper", "Here", "Rank by size", "p", "p with the search"],
        [
            [
                column,
                fixed["predictor"][column - 1],
                effect,
                f"{fixed['estimate'][column - 1]:.2f}",
                int(ranks[column - 1]),
                *(f"{table['p_value'][column - 1]:.3f}" for table in (fixed, searched)),
            ]
            for column, effect in PAPER.items()
        ],
    )


def eye_prediction(data):
    x, y = data.drop(columns="TRIM32"), data["TRIM32"]
    folds = PredefinedSplit(assign_folds(len(y), 10, 0))
    errors = {
        f"`--score {score}`": glse.fit(x, y, score=score, folds=10).selected["cv_error"]
        for score in ("rss", "bic")
    }
    errors["ridge"] = np.mean((y - cross_val_predict(PEERS["ridge"], x, y, cv=folds)) ** 2)
    errors["the mean"] = np.var(y)
    print_table(
        "Ten-fold cross-validation of TRIM32",
        ["", *errors],
        [["Mean squared error", *(f"{error:.3f}" for error in errors.values())]],
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", ConvergenceWarning)
    simulation(int(sys.argv[1]) if len(sys.argv) > 1 else 500)
    if SHARED.is_dir():
        eye = pd.read_csv(SHARED / "data/eyedata/eyedata.csv", index_col=0)
        eye_inference(eye)
        eye_prediction(eye)
    else:
        print("\nThe eye data are skipped: the public data sets are not in ../shared.")
