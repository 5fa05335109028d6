"""What the network buys on simulated hubs and on riboflavin, and how the test behaves.

python -m tests.bench.grace_study [prediction] [test] [noise] [warning] [riboflavin] [correlated]
"""

import logging
import sys
from functools import partial

import numpy as np
import pandas as pd

from grnfit import grace
from grnfit.data.grace import Settings, simulate
from grnfit.grace.inference import MOST_PARTNERS, correlated_partners
from grnfit.grace.tuning import LASSO_SHARES, NETWORK_SHARES
from tests import study_designs
from tests.bench.harness import print_table
from tests.grace.cases import design_of
from tests.helpers import SHARED

SAMPLES, NEW_SAMPLES, GENES = 100, 1000, 500
REPEATS, TEST_REPEATS = 20, 50
LEVEL = 0.05
RIBOFLAVIN = SHARED / "data" / "riboflavin"


def shuffled(network, genes, seed):
    """The same shape of network, with the genes' names permuted."""
    renamed = dict(zip(genes, np.random.default_rng(seed).permutation(genes), strict=True))
    return network.map(renamed.get)


def contenders(data, response, network, seed):
    """Each is tuned by the same cross-validation; the elastic net's grid mirrors grace's."""
    z = (data - data.mean()) / data.std()
    path = 2 * (z.T @ response).abs().max() * LASSO_SHARES
    ridges = (len(data) - 1) * np.array([0, *NETWORK_SHARES])
    wrong = shuffled(network, data.columns, seed)
    return {
        "lasso": {"lambda_l": 0, "lambda1": path},
        "elastic net": {"lambda_l": 0, "lambda1": path, "lambda2": ridges},
        "grace": {"network": network},
        "grace `--normalize`": {"network": network, "normalize": True},
        "grace, shuffled network": {"network": wrong},
        "grace `--normalize`, shuffled network": {"network": wrong, "normalize": True},
    }


def summarise(title, records, digits):
    """Means over the repeats, with their standard errors."""
    groups = pd.DataFrame(records).groupby("Method", sort=False)
    means, errors = groups.mean(), groups.sem()

    def cell(name, column, places):
        mean, error = means.loc[name, column], errors.loc[name, column]
        return "" if np.isnan(mean) else f"{mean:.{places}f} ± {error:.{places}f}"

    rows = [
        [name, *(cell(name, *each) for each in zip(means.columns, digits, strict=True))]
        for name in means.index
    ]
    print_table(title, ["Method", *means.columns], rows)


def prediction():
    records = []
    for seed in range(REPEATS):
        made = simulate(Settings(samples=SAMPLES + NEW_SAMPLES, genes=GENES), seed)
        data, response = made.expression[:SAMPLES], made.response[:SAMPLES]
        real = made.coefficients != 0
        for name, options in contenders(data, response, made.network, seed).items():
            result = grace.fit(data, response, folds=5, seed=seed, **options)
            errors = result.predict(made.expression[SAMPLES:])["y"] - made.response[SAMPLES:]
            chosen = result.coefficients["y"] != 0
            records.append(
                {
                    "Method": name,
                    "Squared error on new samples": np.square(errors).mean(),
                    "True genes selected": chosen[real].sum(),
                    "Other genes selected": chosen[~real].sum(),
                    "True among the 40 strongest": real[result.edges["source"][:40]].sum(),
                }
            )
    summarise("Prediction and selection on simulated hubs:", records, (1, 1, 0, 1))


def rates(name, inference, real):
    small, found = (inference[column].to_numpy() <= LEVEL for column in ("p_value", "q_value"))
    return {
        "Method": name,
        "False-positive rate": small[~real].mean(),
        "Power": small[real].mean() if real.any() else np.nan,
        "False share at q <= 0.05": found[~real].sum() / max(found.sum(), 1),
    }


def tested(made, network, seed, unit=1, **options):
    response = made.response * unit
    return grace.fit(made.expression, response, network=network, test=True, seed=seed, **options)


def test():
    records = []
    for seed in range(TEST_REPEATS):
        made = simulate(Settings(samples=SAMPLES, genes=GENES), seed)
        null = simulate(Settings(samples=SAMPLES, genes=GENES, drivers=0), seed)
        wrong = shuffled(made.network, made.expression.columns, seed)
        partly = pd.concat([made.network, wrong.sample(frac=0.1, random_state=seed)])
        cases = {
            "true network": (made, made.network),
            "10% false edges added": (made, partly),
            "shuffled network": (made, wrong),
            "no gene matters": (null, null.network),
        }
        for case, (data, network) in cases.items():
            real = (data.coefficients != 0).to_numpy()
            result = tested(data, network, seed, normalize=True, folds=5)
            records.append(rates(f"{case}, scaled", result.inference, real))
            chosen = {name: result.selected[name] for name in ("lambda_l", "lambda2")}
            for unit in (1, 0.01, 1000) if case == "true network" else (1,):
                options = {**chosen, "normalize": True, "test_bound": "published"}
                label = f"{case}, published" + f", response times {unit:g}" * (unit != 1)
                result = tested(data, network, seed, unit, **options)
                records.append(rates(label, result.inference, real))
    summarise("The test at p <= 0.05:", records, (3, 2, 3))


def read_riboflavin():
    data = pd.read_csv(RIBOFLAVIN / "riboflavin.csv.gz", index_col=0)
    response = data.pop("q_RIBFLV")
    return data, response, pd.read_csv(RIBOFLAVIN / "network.csv")


def correlated():
    """The test on real expression, with responses made from genes drawn at random."""
    data, _, network = read_riboflavin()
    z, records = (data - data.mean()) / data.std(), []
    for seed in range(REPEATS):
        random = np.random.default_rng(seed)
        for size in (0, 3):
            real = random.permutation(data.shape[1]) < size
            response = z.loc[:, real].sum(axis=1) + 0.5 * random.normal(size=len(z))
            result = grace.fit(data, response, network=network, test=True, folds=5, seed=seed)
            records.append(rates(f"{size} genes matter, scaled", result.inference, real))
    summarise("The test on riboflavin's genes, at p <= 0.05:", records, (3, 2, 2))


def noise():
    selecting = 0
    for seed in range(REPEATS):
        made = simulate(Settings(samples=40, genes=30, drivers=0), seed)
        options = {"network": made.network, "folds": 5, "choose": "1se", "jobs": 1}
        selecting += not grace.fit(made.expression, made.response, **options).edges.empty
    print_table("Pure noise with `--choose 1se`:", ["Sets", "Selecting"], [[REPEATS, selecting]])


def warning():
    """The test's warning of correlated genes depends on the genes alone."""
    makers = {
        kind: partial(study_designs.genes, samples=SAMPLES, size=GENES, kind=kind)
        for kind in ("independent", "heavy tails", "chained", "factors")
    }
    makers["hubs"] = lambda random: simulate(Settings(), random.integers(2**31)).expression
    if RIBOFLAVIN.is_dir():
        real = read_riboflavin()[0].to_numpy()
        makers["parts of riboflavin"] = lambda random: real[
            np.ix_(random.choice(len(real), 60, False), random.choice(real.shape[1], GENES, False))
        ]
    rows = []
    for kind, make in makers.items():
        sets = (make(np.random.default_rng(seed)) for seed in range(REPEATS))
        found = np.array([correlated_partners(design_of(x, np.arange(len(x)))) for x in sets])
        rows.append([kind, f"{found.mean():.0f}", f"{np.sum(found > MOST_PARTNERS)} of {REPEATS}"])
    print_table("The warning of correlated genes:", ["Genes", "Mean sum", "Warned"], rows)


def riboflavin():
    data, response, network = read_riboflavin()
    folds, records = np.random.default_rng(0).permutation(len(data)) % 5, []
    for fold in range(5):
        x, y = data[folds != fold], response[folds != fold]
        for name, options in contenders(x, y, network, fold).items():
            result = grace.fit(x, y, folds=5, **options)
            errors = result.predict(data[folds == fold]).iloc[:, 0] - response[folds == fold]
            scores = {"Squared error": np.square(errors).mean(), "Genes": len(result.edges)}
            records.append({"Method": name, **scores})
    summarise("Riboflavin, by nested cross-validation:", records, (2, 0))


if __name__ == "__main__":
    logging.getLogger("grnfit").setLevel(logging.ERROR)
    parts = {"prediction": prediction, "test": test, "noise": noise, "warning": warning}
    if RIBOFLAVIN.is_dir():
        parts |= {"riboflavin": riboflavin, "correlated": correlated}
    for part in sys.argv[1:] or parts:
        parts[part]()
