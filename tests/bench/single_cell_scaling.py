"""From 10x counts to 3,000 selected genes, at ten times the cells.

python -m tests.bench.single_cell_scaling
"""

import gzip
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import h5py
import numpy as np
import pyarrow as pa
from pyarrow import csv

from tests.bench.harness import measure_process, print_table

GENES, STRIDE, BLOCK = 30_000, 20, 2500  # one gene in each stride is counted: 5%
SCRIPT = """
import sys
from grnfit.common import read
read(sys.argv[1], norm="cpm", log2=True, top_variable=3000)
"""
LOAD = [sys.executable, "-c", SCRIPT]


def write(folder, cells):
    """A gzipped 10x folder, with the same counts as counts.h5 in it."""
    rng, each = np.random.default_rng(0), GENES // STRIDE
    genes, barcodes = [f"G{k}" for k in range(GENES)], [f"C{k}-1" for k in range(cells)]
    (folder / "features.tsv").write_text("".join(f"{g}\t{g}\tGene Expression\n" for g in genes))
    (folder / "barcodes.tsv").write_text("\n".join(barcodes))
    with (
        h5py.File(folder / "counts.h5", "w") as file,
        gzip.open(folder / "matrix.mtx.gz", "wb", 1) as text,
    ):
        group = file.create_group("matrix")
        group.update(indptr=np.arange(cells + 1) * each, shape=[GENES, cells])
        group.update({"barcodes": np.array(barcodes, "S"), "features/id": np.array(genes, "S")})
        packing = {"chunks": (80_000,), "compression": 1, "shuffle": True}
        data = group.create_dataset("data", (cells * each,), "i4", **packing)
        indices = group.create_dataset("indices", (cells * each,), "i8", **packing)
        text.write(b"%%MatrixMarket matrix coordinate integer general\n")
        text.write(f"{GENES} {cells} {cells * each}\n".encode())
        for start in range(0, cells, BLOCK):
            rows = (np.arange(each) * STRIDE + rng.integers(0, STRIDE, (BLOCK, each))).ravel()
            counts = rng.geometric(0.5, len(rows))
            entries = slice(start * each, (start + BLOCK) * each)
            data[entries], indices[entries] = counts, rows
            columns = np.repeat(start + np.arange(BLOCK), each)
            table = pa.table([rows + 1, columns + 1, counts], ["gene", "cell", "count"])
            csv.write_csv(table, text, csv.WriteOptions(include_header=False, delimiter=" "))


def main():
    costs = {"10x `.h5`": [], "10x folder, gzipped": []}
    for cells in (5000, 50_000):
        with TemporaryDirectory() as name:
            write(Path(name), cells)
            for own, path in zip(costs.values(), (Path(name, "counts.h5"), name), strict=True):
                own.append(measure_process(path, program=LOAD))
    rows = [
        [
            form,
            f"{few.cpu:.1f}",
            f"{many.cpu:.1f}",
            f"{many.cpu / few.cpu:.1f}",
            f"{many.megabytes:.0f}",
        ]
        for form, (few, many) in costs.items()
    ]
    header = ["Format", "5,000 cells, s", "50,000, s", "Ratio", "50,000, MB"]
    print_table("CPU seconds and peak memory", header, rows)


if __name__ == "__main__":
    main()
