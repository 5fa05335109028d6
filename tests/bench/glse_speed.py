"""The graph search beside brute force, and whole runs on the public data sets.

Run ``python -m tests.bench.glse_speed``.
"""

import tempfile
import time
from contextlib import suppress
from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd

from grnfit.data.glse import random_truth
from grnfit.glse.problem import make_problem
from grnfit.glse.solver.chordal import NotChordalError, as_edges, find_cliques
from grnfit.glse.solver.estimator import estimate
from grnfit.glse.solver.search import SearchSettings, search
from tests.bench.harness import measure_process, print_table, time_command, timed
from tests.helpers import SHARED, run_record

EYE = SHARED / "data/eyedata/eyedata.csv", "--response", "TRIM32"
RIBOFLAVIN = SHARED / "data/riboflavin/riboflavin.csv.gz", "--response", "q_RIBFLV"
EMPTY = as_edges([])


def chordal_neighbours(size, edges):
    """Test every graph one edge away; yield the pair and the cliques of the chordal ones."""
    for pair in combinations(range(size), 2):
        others = edges[(edges != pair).any(axis=1)]
        neighbour = others if len(others) < len(edges) else np.vstack([edges, pair])
        with suppress(NotChordalError):
            yield pair, find_cliques(size, neighbour)


def brute_force_step(data, edges):
    """The best pair, and the CPU seconds of the whole step and of its compiled refits alone."""
    started = time.process_time()
    neighbours = dict(chordal_neighbours(len(data.x), edges))
    tested = time.process_time()

    def rss(pair):
        return np.sum((data.y - estimate(data, neighbours[pair]).coefficients @ data.x) ** 2)

    best = min(neighbours, key=rss)
    return best, time.process_time() - started, time.process_time() - tested


def against_brute_force():
    frame = pd.read_csv(EYE[0], index_col=0)
    data = make_problem(np.column_stack([frame.drop(columns="TRIM32"), frame["TRIM32"]]))
    pairs = search(data, EMPTY, SearchSettings()).moves[["source", "target"]].tolist()
    whole = timed(lambda: search(data, EMPTY, SearchSettings()), 5).cpu
    middle, edges = len(pairs) // 2, set()
    for pair in pairs[:middle]:
        edges ^= {pair}
    best, brute, refits = brute_force_step(data, as_edges(sorted(edges)))
    assert best == pairs[middle]
    step = whole / len(pairs)
    rows = {"grnfit": step, "brute force": brute, "brute force, its refits alone": refits}
    print_table(
        f"The rss search on the eye data (120 x 200): {len(pairs)} steps in {whole:.3f} CPU s",
        ["One step", "CPU ms", "Ratio"],
        [[name, f"{1e3 * each:,.3f}", f"{each / step:,.0f}"] for name, each in rows.items()],
    )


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


def riboflavin_commands(folder):
    rows = []
    for score, jobs in (("rss", 1), ("rss", 2), ("bic", 1)):
        cost = measure_process("glse", *RIBOFLAVIN, "--score", score, "-j", jobs, "-o", folder)
        selected = run_record(folder)["selected"]
        sizes = [f"{selected[name]:,}" for name in ("steps", "edges")]
        times = [f"{seconds:.1f}" for seconds in (cost.wall, cost.cpu)]
        rows.append([f"`{score}`", jobs, *sizes, *times, f"{cost.megabytes:,.0f}"])
    print_table(
        "Riboflavin (71 x 4,088), from start to exit",
        ["Score", "Threads", "Steps", "Edges", "Wall s", "CPU s", "Peak MB"],
        rows,
    )


if __name__ == "__main__":
    many_small_searches()
    if SHARED.is_dir():
        against_brute_force()
        with tempfile.TemporaryDirectory() as scratch:
            eye_commands(scratch)
            riboflavin_commands(scratch)
    else:
        print("\nThe rest is skipped: the public data sets are not in ../shared.")
