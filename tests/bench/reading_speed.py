"""Reading a CSV, against pandas.read_csv, and at ten times the cells.

python -m tests.bench.reading_speed
"""

import hashlib
import subprocess
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest import mock

import numba  # noqa: F401  # as in any fit; the reader then takes its compiled short cut
import numpy as np
import pandas as pd

from grnfit.common import read
from grnfit.common.reading.formats.text import delimited
from tests.bench.harness import measure_process, print_table, timed

SAMPLES, GENES = 100, 20_000
SCRIPT = """
import sys, time
from grnfit.common import read
read(sys.argv[1].replace('data.csv', 'tiny.csv'))
started = time.process_time()
read(sys.argv[1])
print(time.process_time() - started)
"""
LOAD = [sys.executable, "-c", SCRIPT]


def write(path, genes, genes_in, digits):
    """Log-expression values; the same 2,000 genes' cells repeat, which makes writing quick."""
    block = np.random.default_rng(0).normal(8, 2, (SAMPLES, min(genes, 2000)))
    copies = genes // block.shape[1]
    names = {"gene": [f"G{k}" for k in range(genes)], "sample": [f"s{k}" for k in range(SAMPLES)]}
    corner, other = ("gene", "sample") if genes_in == "rows" else ("sample", "gene")
    rows = [
        ",".join(f"{value:.{digits}g}" for value in row)
        for row in (block.T if genes_in == "rows" else block).tolist()
    ]
    rows = rows * copies if genes_in == "rows" else [",".join([row] * copies) for row in rows]
    with path.open("w") as file:
        print(corner, *names[other], sep=",", file=file)
        file.writelines(f"{name},{row}\n" for name, row in zip(names[corner], rows, strict=True))
    return path


def first_read(path):
    """CPU seconds in a new process, where a small file too must get its memory from the system."""
    runs = (subprocess.run([*LOAD, path], capture_output=True, check=True) for _ in range(5))
    return min(float(run.stdout) for run in runs)


def against_pandas(folder):
    rows = []
    for genes_in in ("columns", "rows"):
        for digits in (6, 17):
            path = write(folder / "data.csv", GENES, genes_in, digits)
            table = pd.read_csv(path, index_col=0)
            assert np.allclose(read(path).values, table.T if genes_in == "rows" else table)
            calls = partial(read, path), partial(pd.read_csv, path, index_col=0)
            ours, theirs = np.min([[timed(call, 1).cpu for call in calls] for _ in range(15)], 0)
            with mock.patch.object(delimited, "_CELLS_FOR_KERNEL", np.inf):
                uncompiled = timed(calls[0], 5).cpu
            checksum = timed(partial(hashlib.sha256, path.read_bytes())).cpu
            cells = (f"{value:.3f} ({value / theirs:.2f})" for value in (ours, uncompiled))
            rows.append([genes_in, digits, f"{theirs:.3f}", *cells, f"{checksum:.3f}"])
    print_table(
        f"{SAMPLES} samples x {GENES:,} genes, CPU seconds (over pandas')",
        ["Genes in", "Digits", "`pandas.read_csv`", "grnfit", "Without numba", "SHA-256"],
        rows,
    )


def scaling(folder):
    floor = measure_process(write(folder / "tiny.csv", 10, "rows", 6), program=LOAD).megabytes
    rows = []
    for genes_in in ("columns", "rows"):
        seconds, megabytes = [], []
        for genes in (GENES, 10 * GENES):
            path = write(folder / "data.csv", genes, genes_in, 6)
            seconds.append(first_read(path))
            megabytes.append(measure_process(path, program=LOAD).megabytes - floor)
        rows.append(
            [
                genes_in,
                *(f"{value:.2f}" for value in seconds),
                f"{seconds[1] / seconds[0]:.1f}",
                *(f"{value:.0f}" for value in megabytes),
                f"{megabytes[1] / megabytes[0]:.1f}",
            ]
        )
    print_table(
        "Ten times the cells, in a new process: CPU seconds, and peak MB above a tiny file's",
        ["Genes in", "2M cells, s", "20M, s", "Ratio", "2M cells, MB", "20M, MB", "Ratio"],
        rows,
    )


def main():
    with TemporaryDirectory() as folder:
        against_pandas(Path(folder))
        scaling(Path(folder))


if __name__ == "__main__":
    main()
