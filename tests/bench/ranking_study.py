"""The accuracy of ``renet --rank``. Name some of accuracy, ingredients, lags, null and
discoveries, or none for all. Rows for the public data are left out where ../shared is absent."""

import logging
import sys
import warnings
from contextlib import ExitStack
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple
from unittest import mock

import numpy as np
import pandas as pd
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import LassoLarsCV

from grnfit import renet
from grnfit.common.loading.datasets import as_dataset
from grnfit.common.loading.side_inputs import GeneInputs, load_gene_inputs
from grnfit.common.matrices.pairs import lagged_rows
from grnfit.common.reading.options import ReadOptions
from grnfit.common.reading.side_files.lists import read_gene_list
from grnfit.common.reading.side_files.networks import read_network
from grnfit.common.results.evaluation import Scope, evaluate
from grnfit.data import kinetic
from grnfit.data import renet as linear
from grnfit.renet.inputs import lagged_course
from tests.bench.harness import print_table
from tests.helpers import SHARED
from tests.renet.lagged.courses import as_course, correlated_targets, is_true, unrelated

DATA = SHARED / "data"
FIRST_SEED = 100  # the defaults were chosen on lower ones
SAMPLED_TARGETS = 800  # of B. subtilis, for the sake of the slow peers
TREES = 50
NULL_RESAMPLES = 12  # for speed; real and null rounds have the same number, whatever it is
REAL_COURSES = ("ecoli_stress", "yeast_cycle", "arabidopsis_nitrate", "hela_cycle")
SIMULATIONS = {
    "linear, 1 x 20": (linear, {"time_points": 20}),
    "linear, 1 x 50": (linear, {"time_points": 50}),
    "kinetic, 1 x 50": (kinetic, {"time_points": 50}),
    "kinetic, 10 x 21": (kinetic, {"series": 10, "time_points": 21}),
    "kinetic, 10 x 21, `--noise 4`": (kinetic, {"series": 10, "time_points": 21, "noise": 4}),
}
NULLS = {
    "AR(0.8), 1 x 20": ((1, 20, 100), 0.8),
    "random walks, 1 x 50": ((1, 50, 30), 1.0),
    "AR(0.95) with measurement error, 1 x 50": ((1, 50, 30), 0.95, 1.5),
    "AR(0.9) with error, relaxing from 3 SD, 3 x 15": ((3, 15, 30), 0.9, 1.0, 3.0),
    "AR(0.9), 1 x 30": ((1, 30, 8), 0.9),
    "AR(0.8), 1 x 50, `--lags 3`": ((1, 50, 30), 0.8),
    "AR(0.5) with a trend, 2 x 25": ((2, 25, 30), 0.5, 0.0, 1.0, 3.0),
    "random walks with a trend, 3 x 15, `--covariates series,time`": ((3, 15, 30), 1.0, 0, 1, 3.0),
}
CORRELATED = {
    "nearly identical targets, 1 x 40": (1, 40, 30),
    "nearly identical targets, 4 x 11": (4, 11, 30),
    "nearly identical targets, 1 x 25, `--lags 3`": (1, 25, 30),
    "nearly identical targets, 1 x 20": (1, 20, 300),
}
DELAYED = {"linear with delays of 1 to 3, 1 x 50": (linear, {"time_points": 50})}
OMISSIONS = {
    "all": {},
    "no hub weights": {"scoring.hub_sizes": lambda sources, means, count: np.ones(count)},
    "no response curves": {"scoring.SATURATIONS": (0.0,)},
    "no smoothing": {"timeline.SMOOTHING_GAIN": 0.0},
    "no step inputs": {"timeline.MOST_SERIES_WITH_INPUTS": 0},
    "5 steps on half the pairs": {
        "resamples.MOST_STEPS": 5,
        "resamples.RESAMPLE_FRACTION": 0.5,
    },
}


class Case(NamedTuple):
    inputs: GeneInputs
    gold: pd.DataFrame


def public_case(data, gold):
    gold = read_network(DATA / gold, directed=True).edges
    return [Case(load_gene_inputs(as_dataset(DATA / data, ReadOptions())), gold)]


@cache
def subtilis(targets=None):
    folder = DATA / "bsubtilis"
    sheet = ReadOptions(samples=folder / "meta_data.tsv")
    data = as_dataset(folder / "expression.tsv.gz", sheet)
    regulators = read_gene_list(folder / "tf_names.tsv")
    gold = read_network(folder / "gold_standard.tsv.gz", directed=True, regulators=regulators)
    chosen = np.random.default_rng(0).permutation(data.values.columns)[:targets]
    return [Case(load_gene_inputs(data, regulators, chosen.tolist()), gold.edges)]


@cache
def benchmark_cases():
    if not DATA.is_dir():
        return {}
    dream4 = {
        f"DREAM4 size {size}, network {number}": public_case(
            f"dream4/insilico_size{size}_{number}_timeseries.tsv",
            f"dream4/DREAM4_GoldStandard_InSilico_Size{size}_{number}.tsv",
        )
        for size in (100, 10)
        for number in (1, 2)
    }
    dream3 = {
        f"DREAM3 {name}": public_case(f"dream3/{name}.csv.gz", f"dream3/{name}_gold.tsv")
        for name in ("Ecoli1", "Yeast2")
    }
    return dream4 | dream3


def real_cases(targets):
    if not DATA.is_dir():
        return {}
    irma = {
        f"IRMA switch-{name}": public_case(f"irma/switch_{name}.csv", "irma/gold_standard.tsv")
        for name in ("on", "off")
    }
    return irma | {f"B. subtilis, {targets or 'all'} targets": subtilis(targets)}


def real_course(name):
    folder = DATA / "networks" / name
    data = as_dataset(folder / "expression.csv.gz", ReadOptions())
    gold = read_network(folder / "gold.csv", directed=True).edges
    chosen = np.random.default_rng(0).permutation(data.values.columns)[:SAMPLED_TARGETS]
    return [
        Case(load_gene_inputs(data, read_gene_list(folder / "regulators.txt"), list(chosen)), gold)
    ]


def simulated_cases(networks, simulations=SIMULATIONS, **options):
    def case(simulator, size, seed):
        tables = simulator.simulate(linear.Size(**size), FIRST_SEED + seed, **options)
        return Case(load_gene_inputs(tables["expression"]), tables["truth"])

    return {
        name: [case(*setting, seed) for seed in range(networks)]
        for name, setting in simulations.items()
    }


def rank(inputs, permutations=0, lags=1, **more):
    least_fit = {"iterations": 1, "lambda2": 0.1, "max_steps": 1}  # of no effect on the ranking
    options = {"permutations": permutations, "lags": lags, "jobs": 1, **least_fit, **more}
    return renet.fit(**inputs._asdict(), rank=True, **options).ranking


def single_fit(inputs):
    return renet.fit(**inputs._asdict(), jobs=1).edges


def peer(importances):
    """A method from ``importances(predictors, response)``; the own past is the last predictor."""

    def method(inputs):
        genes, course = lagged_course(inputs)
        earlier, later = ((x - x.mean(0)) / x.std(0) for x in (course.earlier, course.later))
        parts = []
        for target in course.targets:
            sources = course.regulators[course.regulators != target]
            weights = importances(earlier[:, [*sources, target]], later[:, target])[:-1]
            edges = {"source": genes[sources], "target": genes[target], "weight": weights}
            parts.append(pd.DataFrame(edges))
        return pd.concat(parts)

    return method


def lasso(predictors, response):
    return LassoLarsCV(cv=5, max_iter=30).fit(predictors, response).coef_


def forest(predictors, response):
    past = predictors[:, -1]
    model = RandomForestRegressor(TREES, max_features="sqrt", random_state=0)
    return model.fit(predictors, response - past * np.mean(past * response)).feature_importances_


METHODS = {
    "Lagged correlation": peer(lambda predictors, response: response @ predictors),
    "Lasso": peer(lasso),
    "Random forest": peer(forest),
    "`renet`": single_fit,
    "`renet --rank`": rank,
}


def score(edges, case):
    """Among the edges that lead from a regulator to a target."""
    genes, course = lagged_course(case.inputs)
    scope = Scope(genes, genes[course.regulators], targets=genes[course.targets])
    return evaluate(edges, case.gold, scope)


def mean_aupr(method, cases):
    return np.mean([score(method(case.inputs), case).aupr for case in cases])


def aupr_row(name, cases, methods):
    chance = np.mean([score(case.gold, case).chance for case in cases])
    values = chance, *(mean_aupr(method, cases) for method in methods)
    return [name, *(f"{value:.{4 if chance < 0.01 else 3}f}" for value in values)]


def accuracy():
    cases = benchmark_cases() | real_cases(SAMPLED_TARGETS) | simulated_cases(3)
    rows = [aupr_row(name, each, METHODS.values()) for name, each in cases.items()]
    print_table("AUPR", ["Data", "Chance", *METHODS], rows)


def ingredients():
    groups = {}
    for name, cases in (benchmark_cases() | simulated_cases(3)).items():
        group = "DREAM3" if name.startswith("DREAM3") else name.split(",")[0]
        groups.setdefault(group, []).extend(cases)
    rows = []
    for name, changes in OMISSIONS.items():
        with ExitStack() as patches:
            for target, value in changes.items():
                patches.enter_context(mock.patch(f"grnfit.renet.lagged.{target}", value))
            means = [mean_aupr(rank, cases) for cases in groups.values()]
        rows.append([name, *(f"{mean:.3f}" for mean in means)])
    print_table("Mean AUPR without each ingredient", ["Ingredients", *groups], rows)


def lags():
    real = {name: real_course(name) for name in REAL_COURSES if DATA.is_dir()}
    cases = benchmark_cases() | real_cases(SAMPLED_TARGETS) | real | simulated_cases(3)
    cases |= simulated_cases(3, DELAYED, lags=3)
    methods = [partial(rank, lags=lags) for lags in (1, 2, 3)]
    rows = [aupr_row(name, each, methods) for name, each in cases.items()]
    print_table("AUPR with more lags", ["Data", "Chance", "1 lag", "2 lags", "3 lags"], rows)


def lags_in(name):
    return 3 if "--lags 3" in name else 1


def shifted_subtilis(seed, regulators=30, targets=150):
    """Real genes, with the regulators' samples moved round the courses by a random distance."""
    data, random = subtilis()[0].inputs.data, np.random.default_rng(seed)
    genes = random.choice(data.values.columns, regulators + targets, replace=False).tolist()
    values, rows = data.values[genes].copy(), pd.unique(lagged_rows(data, 1).ravel())
    moved = np.roll(rows, random.integers(len(rows) // 4, 3 * len(rows) // 4))
    values.iloc[rows, :regulators] = values.iloc[moved, :regulators].to_numpy()
    return replace(data, values=values), genes[:regulators], genes[regulators:]


def null(sets=40):
    def independent(setting, seed):
        return [as_course(unrelated(seed, *setting))]

    makers = {name: partial(correlated_targets, shape=each) for name, each in CORRELATED.items()}
    if DATA.is_dir():
        makers["*B. subtilis*, regulators shifted in time"] = shifted_subtilis
    makers |= {name: partial(independent, setting) for name, setting in NULLS.items()}
    rows = []
    for name, make in makers.items():
        covariates, least = ["series", "time"] if "--covariates" in name else None, []
        for seed in range(FIRST_SEED, FIRST_SEED + sets):
            inputs = load_gene_inputs(*make(seed), covariates=covariates)
            ranking = rank(inputs, None, lags_in(name), resamples=NULL_RESAMPLES, seed=seed)
            least.append(ranking["q_value"].min())
        passing = (np.count_nonzero(np.array(least) <= q) for q in (0.05, 0.1, 0.2))
        rows.append([name, inputs.data.values.shape[1], *passing])
        print(*rows[-1], sep=" | ", file=sys.stderr)
    header = ["Unrelated courses", "Genes", "q <= 0.05", "q <= 0.1", "q <= 0.2"]
    print_table(f"Sets of {sets} with any edge", header, rows)


def discoveries(networks=3):
    simulations = {name: SIMULATIONS[name] for name in ("linear, 1 x 20", "kinetic, 10 x 21")}
    simulated = simulated_cases(networks, simulations) | simulated_cases(networks, DELAYED, lags=3)
    for name in ("kinetic, 10 x 21", *DELAYED):
        simulated[f"{name}, `--lags 3`"] = simulated[name]
    rows = []
    for name, cases in (simulated | benchmark_cases() | real_cases(None)).items():
        figures = []
        for case in cases:
            ranking = rank(case.inputs, None, lags_in(name))
            passing = ranking[ranking["q_value"] <= 0.1]
            right = is_true(passing, case.gold[case.gold["weight"] != 0])
            false_share = np.count_nonzero(~right) / max(len(passing), 1)
            recall = right.sum() / score(ranking, case).true_edges
            figures.append((len(passing), passing["fragile"].sum(), false_share, recall))
        listed, fragile, false_share, recall = np.mean(figures, axis=0)
        rows.append(
            [name, f"{listed:.0f}", f"{fragile:.0f}", f"{false_share:.2f}", f"{recall:.2f}"]
        )
        print(*rows[-1], sep=" | ", file=sys.stderr)
    header = ["Data", "Edges", "Fragile", "Share not in the true network", "Recall"]
    print_table("At q <= 0.1", header, rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # scikit-learn's, about paths that stop early
    logging.getLogger("grnfit").setLevel(logging.ERROR)
    parts = {part.__name__: part for part in (accuracy, ingredients, lags, null, discoveries)}
    for wanted in sys.argv[1:] or parts:
        parts[wanted]()
