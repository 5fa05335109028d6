"""Many small searches, and whole runs on the public data sets.

Run ``python -m tests.bench.glse_speed``.
"""

import tempfile
from functools import partial

import numpy as np

from grnfit.data.glse import random_truth
from grnfit.glse.problem import make_problem
from grnfit.glse.solver.chordal import as_edges
from grnfit.glse.solver.search import SearchSettings, search
from tests.bench.harness import print_table, time_command, timed
from tests.helpers import SHARED

EYE = SHARED / "data/eyedata/eyedata.csv", "--response", "TRIM32"
EMPTY = as_edges([])


def search_all(replicates, settings):
    for table in replicates:
        search(make_problem(table), EMPTY, settings)


def many_small_searches():
    generator = np.random.default_rng(0)
    truth = random_truth(20, 25, generator)
    replicates = [truth.draw(15, 0.5, generator) for _ in range(500)]
    runs = [partial(search_all, replicates, SearchSettings(score)) for score in ("rss", "bic")]
    print_table(
        "500 searches of 15 samples by 20 predictors, CPU s",
        ["`--score rss`", "`--score bic`"],
        [[f"{timed(run).cpu:.2f}" for run in runs]],
    )


def eye_commands(folder):
    rows = []
    for options, repeats in (
        ("", 3),
        ("--bootstrap 1000", 2),
        ("--bootstrap 200 --bootstrap-search", 1),
    ):
        arguments = "glse", *EYE, *options.split(), "-o", folder
        walls = [time_command(*arguments, "-j", jobs, repeats=repeats).wall for jobs in (1, 2)]
        rows.append([f"`{options}`" if options else "none", *(f"{wall:.2f}" for wall in walls)])
    print_table(
        "Whole runs on the eye data, less start-up, s", ["Options", "1 thread", "2 threads"], rows
    )


if __name__ == "__main__":
    many_small_searches()
    if SHARED.is_dir():
        with tempfile.TemporaryDirectory() as scratch:
            eye_commands(scratch)
    else:
        print("\nThe rest is skipped: the public data sets are not in ../shared.")
