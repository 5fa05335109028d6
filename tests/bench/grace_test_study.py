"""The error rates of ``grace --test`` and ``--groups``, through ``fit``.

python -m tests.bench.grace_test_study [REPLICATES] [WORDS OF THE ROWS WANTED ...]
"""

import logging
import sys
from functools import cache

import numpy as np
import pandas as pd

from grnfit import grace
from grnfit.data.grace import simulate
from grnfit.data.options import Hubs
from tests.bench.harness import print_table
from tests.helpers import SHARED

DATA = SHARED / "data"
SET_SIZE = 10
NOISE = 0.5


@cache
def riboflavin():
    genes = pd.read_csv(DATA / "riboflavin/riboflavin.csv.gz", index_col=0)
    return genes.drop(columns="q_RIBFLV"), pd.read_csv(DATA / "riboflavin/network.csv")


@cache
def eye():
    """These probes have no known network, so each is linked to the one most like it."""
    genes = pd.read_csv(DATA / "eyedata/eyedata.csv", index_col=0).drop(columns="TRIM32")
    nearest = (genes.corr() - np.eye(genes.shape[1])).idxmax()
    return genes, pd.DataFrame({"source": nearest.index, "target": nearest.to_numpy()})


def hubs(seed, **settings):
    made = simulate(Hubs(**{"samples": 100, "genes": 500, "drivers": 0} | settings), seed)
    return made.expression, made.network


def with_effects(genes, network, effects, seed, heavy=False):
    """``effects`` is a number of genes to draw, each of effect 1 or -1, or the effects."""
    random = np.random.default_rng([seed, 1])
    if isinstance(effects, int):
        drawn = random.permutation(genes.shape[1]) < effects
        effects = drawn * random.choice([-1.0, 1.0], len(drawn))
    errors = random.standard_t(3, len(genes)) if heavy else random.normal(size=len(genes))
    response = ((genes - genes.mean()) / genes.std()) @ effects + NOISE * errors
    return genes, response, network, np.asarray(effects) != 0


def hub_alone(seed):
    genes, network = hubs(seed)
    return with_effects(genes, network, genes.columns.isin(["H1", "H2", "H3", "H4"]) * 0.5, seed)


def whole_modules(seed, wrong=False):
    made = simulate(Hubs(samples=100, genes=500), seed)
    genes, network = made.expression, made.network
    if wrong:
        others = np.random.default_rng(seed).permutation(genes.columns)
        network = network.map(dict(zip(genes.columns, others, strict=True)).get)
    return genes, made.response, network, made.coefficients.to_numpy() != 0


def shuffled_yield(seed):
    genes, network = riboflavin()
    real = pd.read_csv(DATA / "riboflavin/riboflavin.csv.gz", usecols=["q_RIBFLV"])["q_RIBFLV"]
    response = pd.Series(np.random.default_rng(seed).permutation(real), genes.index)
    return genes, response, network, np.zeros(genes.shape[1], bool)


REAL = {
    "`riboflavin`, its response shuffled": shuffled_yield,
    "`riboflavin`'s genes, no effect": lambda seed: with_effects(*riboflavin(), 0, seed),
    "`riboflavin`'s genes, 3 effects": lambda seed: with_effects(*riboflavin(), 3, seed),
    "`riboflavin`'s genes, 10 effects": lambda seed: with_effects(*riboflavin(), 10, seed),
    "`eyedata`'s genes, no effect": lambda seed: with_effects(*eye(), 0, seed),
    "`eyedata`'s genes, 10 effects": lambda seed: with_effects(*eye(), 10, seed),
}
SIMULATED = {
    "Independent genes, no effect": lambda seed: with_effects(*hubs(seed, correlation=0), 0, seed),
    "Independent genes, 3 effects": lambda seed: with_effects(*hubs(seed, correlation=0), 3, seed),
    "Hubs; only the hub acts": hub_alone,
    "Hubs; the whole module acts": whole_modules,
    "Hubs; the whole module acts, wrong network": lambda seed: whole_modules(seed, wrong=True),
    "Hubs, 20 samples of 200 genes, no effect": lambda seed: with_effects(
        *hubs(seed, samples=20, genes=200), 0, seed
    ),
    "Hubs, heavy-tailed noise, no effect": lambda seed: with_effects(
        *hubs(seed), 0, seed, heavy=True
    ),
}


def rates(table, real):
    """The share of null p <= 0.05, and the false share and the power at q <= 0.1."""
    found = table["q_value"].to_numpy() <= 0.1
    return (
        np.mean(table["p_value"].to_numpy()[~real] <= 0.05),
        found[~real].sum() / max(found.sum(), 1),
        found[real].mean() if real.any() else np.nan,
    )


def replicate(case, seed):
    """The default, with a cross-validated network; its gene sets; and the paper's test."""
    genes, response, network, real = case(seed)
    starts = range(0, len(real), SET_SIZE)
    sets = {str(first): genes.columns[first : first + SET_SIZE] for first in starts}
    common = {"network": network, "test": True, "seed": seed, "jobs": 1}
    default = grace.fit(genes, response, groups=sets, folds=5, **common)
    chosen = {name: default.selected[name] for name in ("lambda_l", "lambda2")}
    paper = grace.fit(genes, response, test_bound="scaled", **chosen, **common)
    by_set = default.groups.set_index("group").loc[list(sets)]
    return [
        rates(default.inference, real),
        rates(by_set, np.logical_or.reduceat(real, starts)),
        rates(paper.inference, real),
    ]


def main(replicates=40, *words):
    rows = []
    for name, case in ((REAL if DATA.is_dir() else {}) | SIMULATED).items():
        if not words or any(word in name for word in words):
            means = np.mean([replicate(case, seed) for seed in range(int(replicates))], axis=0)
            cells = [f"{p:.3f} / {false:.2f} / {power:.2f}" for p, false, power in means]
            rows.append([name, *(cell.replace(" / nan", "") for cell in cells)])
            print(*rows[-1], sep=" | ", file=sys.stderr)
    header = ["Data", "`--test`", "`--groups`", "`--test-bound scaled`"]
    print_table("Null p <= 0.05 / false share at q <= 0.1 / power at q <= 0.1", header, rows)


if __name__ == "__main__":
    logging.getLogger("grnfit").setLevel(logging.ERROR)
    main(*sys.argv[1:])
