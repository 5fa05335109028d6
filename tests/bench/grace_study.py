"""What the network buys on simulated hubs and on riboflavin.

python -m tests.bench.grace_study [prediction] [noise] [riboflavin]
"""

import logging
import sys

import numpy as np
import pandas as pd

from grnfit import grace
from grnfit.data.grace import simulate
from grnfit.data.options import Hubs
from grnfit.grace.tuning import LASSO_SHARES, NETWORK_SHARES
from tests.bench.harness import print_table
from tests.helpers import SHARED

SAMPLES, NEW_SAMPLES, GENES = 100, 1000, 500
REPEATS = 20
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
        made = simulate(Hubs(samples=SAMPLES + NEW_SAMPLES, genes=GENES), seed)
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


def read_riboflavin():
    data = pd.read_csv(RIBOFLAVIN / "riboflavin.csv.gz", index_col=0)
    response = data.pop("q_RIBFLV")
    return data, response, pd.read_csv(RIBOFLAVIN / "network.csv")


def noise():
    selecting = 0
    for seed in range(REPEATS):
        made = simulate(Hubs(samples=40, genes=30, drivers=0), seed)
        options = {"network": made.network, "folds": 5, "choose": "1se", "jobs": 1}
        selecting += not grace.fit(made.expression, made.response, **options).edges.empty
    print_table("Pure noise with `--choose 1se`:", ["Sets", "Selecting"], [[REPEATS, selecting]])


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
    parts = {"prediction": prediction, "noise": noise}
    if RIBOFLAVIN.is_dir():
        parts |= {"riboflavin": riboflavin}
    for part in sys.argv[1:] or parts:
        parts[part]()
