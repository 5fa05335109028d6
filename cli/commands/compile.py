import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from ...common.errors import GrnfitError
from ...common.running.machine import available_cpus
from ..options import Quiet
from ..terminal import show_summary

PARTS = ("renet", "glse", "mrce", "grace", "reading")  # the slowest first


def command(quiet: Quiet = False) -> None:
    """Compile every method for this processor, so that no later run has to.

    Run it once on each kind of compute node, or while building a container.

    Example: grnfit compile
    """
    with ThreadPoolExecutor(available_cpus()) as pool:
        for name, seconds in zip(PARTS, pool.map(_compile_apart, PARTS), strict=True):
            if not quiet:
                show_summary({name.ljust(7): f"ready ({seconds:.1f} s)"})


def _compile_apart(name: str) -> float:
    """In a process of its own, since numba compiles in one thread at a time."""
    started = time.perf_counter()
    done = subprocess.run([sys.executable, "-Pm", __name__, name], capture_output=True, text=True)
    if done.returncode:
        last_line = done.stderr.strip().rpartition("\n")[2]
        raise GrnfitError(last_line or f"Compiling {name} ended with code {done.returncode}.")
    return time.perf_counter() - started


def exercises() -> dict[str, Callable[[], object]]:
    """Small jobs that between them reach every kernel."""
    import numpy as np
    import pandas as pd

    from ...common.loading.read import read
    from ...glse import fit as glse
    from ...grace import fit as grace
    from ...mrce import fit as mrce
    from ...renet import fit as renet

    genes = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 3000))).add_prefix("g")
    few, y = genes.iloc[:, :12], genes.iloc[:, [0, 1, 2, 999]].sum(axis=1).rename("y")
    ring = [(f"g{number}", f"g{(number + 1) % 12}") for number in range(12)]
    responses = (genes.iloc[:, -4:] + genes.iloc[:, :4].to_numpy()).add_prefix("y").add(y, axis=0)

    def read_a_large_file() -> object:
        with TemporaryDirectory() as folder:
            genes.round(3).to_csv(Path(folder) / "genes.csv", index_label="sample")
            return read(Path(folder) / "genes.csv")

    ranked = partial(renet, targets=few.columns, rank=True, resamples=2, full_trace=True)
    return {
        "reading": read_a_large_file,
        "renet": lambda: [ranked(data.assign(time=range(40))) for data in (few, genes)],
        "glse": lambda: [
            glse(few, y, graph=ring, triangulate=True, score=score, bootstrap=2)
            for score in ("rss", "bic")
        ],
        "mrce": lambda: [
            mrce(data, responses, lambda1=[0.1, 0.01], lambda2=[0.5, 0.05]) for data in (few, genes)
        ],
        "grace": lambda: [
            grace(genes.iloc[:, :100], y, network=ring, folds=2),
            grace(genes.iloc[:, :300], y, network=ring, lambda_l=1, lambda1=0.1, lambda2=100),
            grace(genes.iloc[:, :100], y, network=ring, folds=2, test=True, sigma=1.0),
            grace(few, (y > 0).astype(float), network=ring, folds=2, family="binomial"),
        ],
    }


if __name__ == "__main__":
    from ...common.numerics.compiled import cache_fault

    exercise = exercises()[sys.argv[1]]
    if fault := cache_fault():
        sys.exit(fault)
    exercise()
