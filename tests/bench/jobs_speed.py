"""The five slowest jobs, from start to exit, beside release 0.1.0. Name some, or none for all."""

import io
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np

from grnfit.common import load
from tests.bench.grace_speed import write_genome
from tests.bench.harness import measure_process, print_table, timed
from tests.bench.ranking_speed import simulated
from tests.bench.renet_speed import write_course
from tests.helpers import ROOT, SHARED, table_bytes

RELEASE = "9e09117"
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


def release_program(folder):
    """Its source comes first on the path. Its compiled code stays there for the next run."""
    if not (folder / "grnfit").exists():
        archive = subprocess.run(
            ["git", "archive", RELEASE], cwd=ROOT, check=True, capture_output=True
        )
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder / "grnfit", filter="data")
    start = f"import sys; sys.path.insert(0, {str(folder)!r}); from grnfit.cli.main import main"
    return [sys.executable, "-c", f"{start}; main()"]


def compile_release(program, folder):
    """Small runs that reach the kernels of the five jobs."""
    for method, arguments in {
        "renet": ["expression.csv", "--rank"],
        "glse": ["expression.csv", "--response", "y"],
        "mrce": ["X.csv", "Y.csv", "--lambda1", "0.3,0.1", "--lambda2", "0.3,0.1"],
        "grace": ["expression.csv", "--response", "response.csv", "--network", "network.csv"],
    }.items():
        measure_process("simulate", method, "-o", folder, program=program)
        files = [folder / each if each.endswith(".csv") else each for each in arguments]
        measure_process(method, *files, "-o", folder / "out", program=program)


def rates():
    """On one core: GEMM's operations a second in double and in single, and bytes read a second."""
    squares = np.ones((2000, 2000)), np.ones((2000, 2000), np.float32)
    double, single = (2 * 2000**3 / timed(lambda a=each: a @ a).cpu for each in squares)
    genes, residual = np.ones((20_000, 180)), np.ones(180)
    return double, single, genes.nbytes / timed(lambda: genes @ residual, 20).cpu


def floors(double, single, reading):
    """Seconds for the work that docs/performance.md names, at those rates."""
    paths = 4 * (60 * (20_000 if "--genome" in sys.argv else 4000) + 20 * 2048)
    return {
        "ranking": paths * 2 * 1500 * (2 * 85 + sum(range(18))) / single,
        "grace": 186 * 11 * 8 * 20_000 * 180 / reading,
        "renet": 2 * 20_000**2 * 100 / single,
        "glse": 2 * 4088 * 71 * (4088 + 10_408) / double,
        "mrce": 72 * 5 * (2 * 48 * 83 * (2 * 145 + 83) + 83**3) / double,
    }


def agreement(old, new):
    """Whether the same coefficients are non-zero, and the largest gap over the largest of them."""
    old, new = (load(run).edges.set_index(["source", "target"])["weight"] for run in (old, new))
    gap = old.sub(new, fill_value=0).abs().max() / old.abs().max()
    return ["yes" if set(old.index) == set(new.index) else "no", f"{gap:.0e}"]


def compare(job, release, folder):
    """The release's cost, and ours on one thread and on two: the better of two runs each."""
    old = measure_process(*job, "-j", 1, "-o", folder / "old", program=release)
    runs = [measure_process(*job, "-j", j, "-o", folder / f"new{j}") for j in (1, 2, 1, 2)]
    assert table_bytes(folder / "new1") == table_bytes(folder / "new2")
    return old, runs[0], min(runs[::2]), min(runs[1::2])


def main(*names):
    release, rows, speeds = release_program(ROOT / "build" / RELEASE), [], rates()
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        compile_release(release, folder)
        measure_process("compile")
        tiny = "renet", ROOT / "data/example/expression.csv", "-o", folder / "out"
        start_up = min(measure_process(*tiny).wall for _ in range(3))
        for name in names or (JOBS if SHARED.is_dir() else list(JOBS)[:3]):
            old, first, one, two = compare(JOBS[name](folder), release, folder)
            seconds = old.cpu, first.cpu, floors(*speeds)[name], two.wall
            gains = one.wall / two.wall, (one.wall - start_up) / (two.wall - start_up)
            rows.append(
                [
                    name,
                    *(f"{each:.3g}" for each in seconds),
                    *(f"{each:.2f}" for each in (first.cpu / old.cpu, *gains)),
                    f"{two.megabytes:,.0f}",
                    *agreement(folder / "old", folder / "new2"),
                ]
            )
            print(*rows[-1], file=sys.stderr)
    header = ["Job", "0.1.0, CPU s", "CPU s", "Floor, s", "Two threads, s", "Share of 0.1.0"]
    header += ["Gain of two threads", "Less start-up", "Peak MB", "Same edges", "Largest gap"]
    print_table(f"From start to exit. The example takes {start_up:.1f} s", header, rows)
    header = ["Double, GFLOP/s", "Single, GFLOP/s", "Reading, GB/s"]
    print_table("On one core", header, [[f"{each / 1e9:.0f}" for each in speeds]])


if __name__ == "__main__":
    main(*(name for name in sys.argv[1:] if name in JOBS))
