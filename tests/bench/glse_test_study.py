"""The error rates of glse's p-values, q-values and intervals on real genes, through ``fit``.

python -m tests.bench.glse_test_study [REPLICATES]
"""

import logging
import sys
from itertools import product

import numpy as np
import pandas as pd

from grnfit import glse
from tests.bench.harness import print_table
from tests.helpers import SHARED

EYE = SHARED / "data/eyedata/eyedata.csv"
SIZES = (120, 20), (20, 30)  # samples and probes
RESAMPLES = 600  # enough for one probe of 30 to reach q <= 0.1
SETTINGS = {
    "`rss`": {},
    "`rss`, `--bootstrap-search`": {"bootstrap_search": True},
    "`bic`": {"score": "bic"},
    "`bic`, `--bootstrap-search`": {"score": "bic", "bootstrap_search": True},
}


def rates(eye, size, effects, seed, **options):
    """The response is TRIM32, shuffled, plus so many probes, each at twice its spread."""
    random, scaled = np.random.default_rng(seed), (eye - eye.mean()) / eye.std()
    noise = random.permutation(scaled.pop("TRIM32"))[: size[0]]
    genes = scaled.sample(size[0], random_state=random).sample(size[1], axis=1, random_state=random)
    truth = 2.0 * (np.arange(size[1]) < effects)
    table = glse.fit(genes, genes @ truth + noise, seed=seed, jobs=1, **options).inference
    found = table["q_value"] <= 0.1
    return (
        np.mean(table["p_value"][truth == 0] <= 0.05),
        found[truth == 0].sum() / max(found.sum(), 1),
        np.mean((table["lower"] <= truth) & (truth <= table["upper"])),
        np.mean(abs(table["estimate"] - truth) <= 1.96 * table["se_formula"]),
    )


def main(replicates=25):
    eye, rows = pd.read_csv(EYE, index_col=0), []
    for (name, options), size, effects in product(SETTINGS.items(), SIZES, (0, 3)):
        seeds = range(int(replicates))
        found = [rates(eye, size, effects, seed, bootstrap=RESAMPLES, **options) for seed in seeds]
        means = (f"{mean:.2f}" for mean in np.mean(found, axis=0))
        rows.append([name, "{} x {}".format(*size), effects, *means])
        print(*rows[-1], sep=" | ", file=sys.stderr)
    header = ["Search", "Samples x probes", "Effects", "Null p <= 0.05", "False share at q <= 0.1"]
    print_table("glse on the eye data", [*header, "Covered", "By ± 1.96 `se_formula`"], rows)


if __name__ == "__main__" and EYE.exists():
    logging.getLogger("grnfit").setLevel(logging.ERROR)
    main(*sys.argv[1:])
