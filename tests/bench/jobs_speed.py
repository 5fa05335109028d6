"""The five slowest jobs, from start to exit. Name some, or none for all."""

import sys
import tempfile
from pathlib import Path

import numpy as np

from tests.bench.grace_speed import write_genome
from tests.bench.harness import measure_process, print_table, timed
from tests.bench.ranking_speed import simulated
from tests.bench.renet_speed import write_course
from tests.helpers import SHARED, table_bytes

DATA = SHARED / "data"
MICE = DATA / "spls_mice"
JOBS = {
    "ranking": lambda folder: [*simulated(folder, 20_000, 100)[:-2], "--rank", *fifth(folder)],
    "grace": lambda folder: ["grace", *write_genome(folder)],
    "renet": lambda folder: ["renet", write_course(folder, 20_000, 100)[0]],
    "glse": lambda _: ["glse", DATA / "riboflavin/riboflavin.csv.gz", "--response", "q_RIBFLV"],
    "mrce": lambda _: ["mrce", MICE / "X.csv", MICE / "Y.csv"],
}


def fifth(folder):
    """A fifth of the targets, since the work is the same for each. ``--genome`` takes all."""
    (folder / "targets.txt").write_text("".join(f"G{gene}\n" for gene in range(1, 20_001, 5)))
    return [] if "--genome" in sys.argv else ["--targets", folder / "targets.txt"]


def rates():
    """On one core: GEMM's operations a second in double and in single, and bytes read a second."""
    squares = np.ones((2000, 2000)), np.ones((2000, 2000), np.float32)
    double, single = (2 * 2000**3 / timed(lambda a=each: a @ a).cpu for each in squares)
    genes, residual = np.ones((20_000, 180)), np.ones(180)
    return double, single, genes.nbytes / timed(lambda: genes @ residual, 20).cpu


def unavoidable(double, single, reading):
    """Seconds, at those rates, for the work that no solver can avoid.

    ranking: for each path, the regulators' products with the target, its past and each active gene.
    grace: a pass over the training data for each fit. renet: each regulator times each target.
    glse: the Gram matrix, and the genes times the residual at each step.
    mrce: a check of the optimality conditions for each fit of the grid.
    """
    paths = 4 * (60 * (20_000 if "--genome" in sys.argv else 4000) + 20 * 2048)
    return {
        "ranking": paths * 2 * 1500 * (2 * 85 + sum(range(18))) / single,
        "grace": 186 * 11 * 8 * 20_000 * 180 / reading,
        "renet": 2 * 20_000**2 * 100 / single,
        "glse": 2 * 4088 * 71 * (4088 + 10_408) / double,
        "mrce": 72 * 5 * (2 * 48 * 83 * (2 * 145 + 83) + 83**3) / double,
    }


def costs(job, folder):
    """On one thread and on two: the better of two runs each."""
    runs = [measure_process(*job, "-j", j, "-o", folder / f"on{j}") for j in (1, 2, 1, 2)]
    assert table_bytes(folder / "on1") == table_bytes(folder / "on2")
    return min(runs[::2]), min(runs[1::2])


def main(*names):
    rows, speeds = [], rates()
    measure_process("compile")
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        for name in names or (JOBS if SHARED.is_dir() else list(JOBS)[:3]):
            one, two = costs(JOBS[name](folder), folder)
            figures = one.cpu, unavoidable(*speeds)[name], two.wall, one.wall / two.wall
            rows.append([name, *(f"{each:.3g}" for each in figures), f"{two.megabytes:,.0f}"])
            print(*rows[-1], file=sys.stderr)
    header = ["Job", "CPU s", "Least possible, s", "Two threads, s", "Their gain", "Peak MB"]
    print_table("From start to exit", header, rows)
    header = ["Double, GFLOP/s", "Single, GFLOP/s", "Reading, GB/s"]
    print_table("On one core", header, [[f"{each / 1e9:.0f}" for each in speeds]])


if __name__ == "__main__":
    main(*(name for name in sys.argv[1:] if name in JOBS))
