"""``activity`` beside decoupler: the activities of many cells, and a whole study from its counts.

python -m tests.bench.activity_speed [--decoupler PYTHON] [--keep FOLDER] [CELLS]

Each program starts, reads the same h5ad file, takes log2(CPM + 1) and scores every cell.
"""

import argparse
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from grnfit import load
from tests.bench.cells_scaling import write
from tests.bench.harness import measure_process, print_table
from tests.helpers import SHARED

DATA = SHARED / "data/activity"
GENES, DEPTH = 8_000, 1_000  # of 30,000 genes, decoupler's dense copies do not fit in 24 GB
REGULATORS, EDGES, TARGETS = 700, 40_000, 6_000  # about the size of CollecTRI
OURS = """
import sys, grnfit
grnfit.activity(sys.argv[1], sys.argv[2], norm="cpm", log2=True)
"""
PEER = """
import sys, decoupler, pandas as pd, scanpy as sc
data = sc.read_h5ad(sys.argv[1])
sc.pp.normalize_total(data, target_sum=1e6)
sc.pp.log1p(data, base=2)
decoupler.mt.ulm(data, pd.read_csv(sys.argv[2]))
"""
SCORES = """
import sys, decoupler, pandas as pd
t = pd.read_csv(sys.argv[1] + "/genes.csv", index_col=0, keep_default_na=False)[["t"]].T
scores, _ = decoupler.mt.ulm(t, pd.read_csv(sys.argv[2]), empty=False)
scores.T.to_csv(sys.argv[1] + "/decoupler.csv")
"""


def write_cells(path, cells):
    rng = np.random.default_rng(0)
    rates = np.exp(rng.normal(0, 1.5, GENES) + rng.normal(0, 0.5, (10, GENES)))
    write(path, rates, np.arange(cells) % 10, DEPTH, {})
    return path


def write_prior(path):
    rng = np.random.default_rng(0)
    sizes = rng.lognormal(0, 1.2, REGULATORS)
    edges = {
        "source": np.char.add(
            "R", rng.choice(REGULATORS, EDGES, p=sizes / sizes.sum()).astype(str)
        ),
        "target": np.char.add("G", rng.choice(rng.choice(GENES, TARGETS), EDGES).astype(str)),
        "weight": rng.choice([1, 1, 1, -1], EDGES),
    }
    pd.DataFrame(edges).drop_duplicates(["source", "target"]).to_csv(path, index=False)
    return path


def airway(out, peer):
    files = {"--samples": "airway/samples.csv", "--annotation": "airway/symbols.csv.gz"}
    prior = DATA / "collectri.csv.gz"
    job = [word for flag, name in files.items() for word in (flag, DATA / name)]
    job += ["--duplicates", "sum", "--norm", "median-ratio", "--min-mean", 10, "--log2"]
    job += ["--contrast", "dex", "--covariates", "celltype", "--prior", prior, "-o", out]
    cost = min(measure_process("activity", DATA / "airway/counts.csv.gz", *job) for _ in range(3))
    print(f"\nairway, from start to exit: {cost.wall:.1f} s ({cost.cpu:.1f} s of CPU)")
    if peer:
        subprocess.run([peer, "-c", SCORES, out, prior], check=True)
        theirs = pd.read_csv(out / "decoupler.csv", index_col=0)["t"]
        apart = (load(out).changes.set_index("regulator")["score"] - theirs).abs().max(skipna=False)
        print(f"Its scores and decoupler's differ by at most {apart:.0e}")


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--decoupler")
    parser.add_argument("--keep")
    parser.add_argument("cells", nargs="?", type=int, default=50_000)
    given = parser.parse_args()
    with TemporaryDirectory() as name:
        folder = Path(given.keep or name)
        if DATA.is_dir():
            airway(folder / "airway", given.decoupler)
        cells, prior = (
            write_cells(folder / "cells.h5ad", given.cells),
            write_prior(folder / "prior.csv"),
        )
        job = "activity", cells, "--prior", prior, "--norm", "cpm", "--log2", "-o", folder / "out"
        costs = {
            "`grnfit.activity`": measure_process(
                cells, prior, program=[sys.executable, "-c", OURS]
            ),
            "The command, writing Parquet": measure_process(*job, "--format", "parquet"),
            "The command, writing CSV": measure_process(*job),
        }
        if given.decoupler:
            costs["decoupler"] = measure_process(
                cells, prior, program=[given.decoupler, "-c", PEER]
            )
        rows = [
            [key, f"{c.wall:.1f}", f"{c.cpu:.1f}", f"{c.megabytes:,.0f}"]
            for key, c in costs.items()
        ]
        title = f"Activities of {given.cells:,} cells of {GENES:,} genes"
        print_table(title, ["", "Seconds", "CPU seconds", "Peak MB"], rows)


if __name__ == "__main__":
    main()
