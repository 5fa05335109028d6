"""How often each warning about a study's design fires: on its own flaw, and on clean data."""

import logging
from functools import cache
from itertools import pairwise

import numpy as np

from grnfit import grace, mrce, renet
from tests.bench.harness import print_table
from tests.renet.drifting import course
from tests.study_designs import study

SEEDS = range(1000, 1100)  # none of those that the tests use


def fit_grace(seed, flaw):
    data = study(seed, flaw)
    genes = [name for name in data if name.startswith("g")]
    chain = list(pairwise(genes))
    # A short grid, down from the lambda1 that leaves no gene.
    largest = 2 * data[genes].corrwith(data["y"]).abs().max() * data["y"].std() * (len(data) - 1)
    penalties = {"lambda1": largest * np.geomspace(1.001, 0.03, 8), "lambda_l": 1, "lambda2": 0.1}
    return grace.fit(data, "y", network=chain, jobs=1, **penalties)


def fit_mrce(seed, flaw):
    data, random = study(seed).filter(like="g"), np.random.default_rng(seed)
    responses = data.iloc[:, :4].add_prefix("y") * 2 + random.normal(size=(len(data), 4))
    responses *= random.lognormal(0, 0.5, 4)
    if flaw:
        responses["yg0"] *= 10 ** random.uniform(2.5, 4)
    return mrce.fit(data, responses, lambda1=0.1, lambda2=0.5, max_iter=5, jobs=1)


def fit_renet(seed, flaw):
    return renet.fit(course(seed, flaw), lambda2=0.1, iterations=1, jobs=1)


# The sign, the fit, the flaw, and words that only its warning holds.
WARNINGS = [
    ("No better than no genes", fit_grace, "noise", "--choose"),
    ("Near copies", fit_grace, "copies", "--fold-by"),
    ("An unused annotation", fit_grace, "batch", "--covariates"),
    ("One sample far out", fit_grace, "outlier", "lies far"),
    ("A common trend", fit_renet, "trend", "--covariates"),
    ("Series at different levels", fit_renet, "levels", "--covariates"),
    ("Responses in other units", fit_mrce, "units", "--scale-responses"),
]


@cache
def fits(fit, flaw):
    return [fit(seed, flaw) for seed in SEEDS]


def share(results, words):
    fired = sum(words in " ".join(result.warnings) for result in results)
    return f"{fired} of {len(results)}"


def main():
    logging.getLogger("grnfit").setLevel(logging.ERROR)
    rows = []
    for sign, fit, flaw, words in WARNINGS:
        # A model without genes has no genes to warn of.
        flawed = [each for each in fits(fit, flaw) if flaw != "noise" or len(each.edges)]
        rows.append([sign, share(flawed, words), share(fits(fit, None), words)])
    print_table("Runs that warn", ["Sign", "With the flaw", "Clean"], rows)


if __name__ == "__main__":
    main()
