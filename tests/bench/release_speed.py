"""Whole commands on two threads, from start to exit, beside an older grnfit.

python -m tests.bench.release_speed [PATH/TO/OLDER/bin/grnfit] [ROW ...]

Without a path, the older one is the last release, from git.
A ROW is renet, ranking, first or warm, or one method's part of the last two, as in first-glse.
"""

import io
import os
import subprocess
import sys
import tarfile
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

from tests.bench.harness import measure_process, print_table
from tests.bench.ranking_speed import simulated
from tests.bench.renet_speed import write_course
from tests.helpers import COMMAND, ROOT, grnfit

RELEASE = "5ee9feb"
EXAMPLE = ROOT / "data/example/expression.csv"
SMALL = {
    "rank": [EXAMPLE],
    "renet": [EXAMPLE],
    "glse": ["expression.csv", "--response", "y"],
    "mrce": ["X.csv", "Y.csv"],
    "grace": ["expression.csv", "--response", "response.csv", "--network", "network.csv"],
}
WARM_RUNS = 5


def last_release(folder):
    """Its source comes first on the path."""
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, check=True, capture_output=True)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder / "grnfit", filter="data")
    start = f"import sys; sys.path.insert(0, {str(folder)!r}); from grnfit.cli.main import main"
    return [sys.executable, "-c", f"{start}; main()"]


def small_job(method, folder):
    """The example, or the method's default simulation."""
    if EXAMPLE not in SMALL[method]:
        grnfit("simulate", method, "-o", folder)
    return [method, *(folder / each if ".csv" in str(each) else each for each in SMALL[method])]


def run(job, program, folder, cache="compiled"):
    os.environ["NUMBA_CACHE_DIR"] = str(folder / cache)
    return measure_process(*job, "-j", 2, "-o", mkdtemp(dir=folder), program=program)


def first(method, programs, folder):
    job = small_job(method, folder)
    for program in programs:  # writes Python's own byte code, as an installer does
        run(job, program, folder)
    return [run(job, program, folder, mkdtemp(dir=folder)) for program in programs]


def warm(method, programs, folder):
    job = small_job(method, folder)
    runs = [[run(job, program, folder) for program in programs] for _ in range(1 + WARM_RUNS)]
    return [min(costs) for costs in zip(*runs[1:], strict=True)]


def genome(ranking, programs, folder):
    """20,000 genes and 100 pairs. A ranking has 1,500 regulators, and its default permutations."""

    def job(genes):
        if ranking:
            return [*simulated(folder, genes, 100)[:-2], "--rank"]
        return ["renet", write_course(folder, genes, 100)[0]]

    for program in programs:  # compiles, the reader of large files too
        run(job(1500), program, folder)
    large = job(20_000)
    return [run(large, program, folder) for program in programs]


ROWS = {
    **{f"first-{method}": partial(first, method) for method in SMALL},
    **{f"warm-{method}": partial(warm, method) for method in SMALL},
    "renet": partial(genome, False),
    "ranking": partial(genome, True),
}


def main(*words):
    older = [word for word in words if os.sep in word]
    wanted = set(words) - set(older)
    names = [name for name in ROWS if not wanted or {name, name.split("-")[0]} & wanted]
    if not names:
        sys.exit(f"The rows are {', '.join(ROWS)}.")
    rows = []
    with TemporaryDirectory() as temporary:
        folder = Path(temporary)
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        os.environ.pop("OMP_NUM_THREADS", None)
        os.environ.setdefault("PYTHONPYCACHEPREFIX", str(folder / "byte-code"))
        programs = older or last_release(folder / "older"), COMMAND
        for name in names:
            old, new = ROWS[name](programs, folder)
            figures = old.wall, new.wall, old.wall / new.wall, old.cpu, new.cpu
            rows.append([name, *(f"{each:.2f}" for each in figures), f"{new.megabytes:,.0f}"])
            print(*rows[-1], file=sys.stderr)
    header = ["Row", "Older, s", "Seconds", "Times as fast", "Older, CPU s", "CPU s", "Peak MB"]
    print_table("On two threads, from start to exit", header, rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
