"""``rank --prior`` at the size of a human study with CollecTRI, beside ``rank`` without a prior.

An argument is the path of an older grnfit, to run beside it.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

from tests.bench.harness import measure_process, print_table
from tests.helpers import COMMAND

GENES, SAMPLES, REGULATORS, TARGETS, EDGES = 20_000, 500, 1200, 6500, 43_000


def write_study(folder):
    rng = np.random.default_rng(0)
    names = np.array([f"G{number}" for number in range(GENES)])
    popularity = 1 / np.arange(10, REGULATORS + 10)
    sources = rng.choice(REGULATORS, 2 * EDGES, p=popularity / popularity.sum())
    targets = rng.permutation(GENES)[np.arange(len(sources)) % TARGETS]
    pairs = pd.DataFrame({"source": sources, "target": targets}).drop_duplicates()[:EDGES]
    weights = sparse.csr_array((np.ones(EDGES), pairs.T.to_numpy()), shape=(REGULATORS, GENES))
    values = rng.normal(size=(SAMPLES, REGULATORS)) @ weights + rng.normal(8, 4, (SAMPLES, GENES))
    table = pd.DataFrame(values.round(3), columns=names).rename(index="s{}".format)
    table.to_parquet(folder / "data.parquet")
    pairs.map(names.__getitem__).to_csv(folder / "prior.csv", index=False)
    (folder / "regulators.txt").write_text("\n".join(names[:REGULATORS]))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder, rows = Path(name), []
        write_study(folder)
        for option, file in ("--regulators", "regulators.txt"), ("--prior", "prior.csv"):
            command = "rank", folder / "data.parquet", option, folder / file
            for program in COMMAND, *([older] for older in sys.argv[1:]):
                cost = measure_process(*command, "-j", 2, "-o", folder / "out", program=program)
                title = f"`{option}`" if program is COMMAND else f"`{option}`, older"
                rows.append([title, *(f"{each:,.1f}" for each in cost)])
    print_table("A human-sized job on two cores", ["With", "Wall, s", "CPU, s", "MB"], rows)
