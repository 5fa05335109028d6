"""Single cells from a 10x file to a ranked network, and at ten times the cells.

python -m tests.bench.cells_scaling
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import h5py
import numpy as np
from scipy import sparse

from tests.bench.harness import measure_process, print_table

GENES, FILLED, FEWER, MORE = 30_000, 0.05, 5_000, 50_000
JOB = ["--norm", "cpm", "--log2", "--top-variable", 3000]


def simulate(rng, cells):
    """Cells of ten types and uneven depth. A few genes are seen in most, and most in few."""
    rates = np.exp(rng.normal(0, 1.5, GENES) + rng.normal(0, 0.5, (10, GENES)))
    shares = (rates / rates.sum(axis=1, keepdims=True)).cumsum(axis=1)
    depths = rng.lognormal(np.log(1.2 * FILLED * GENES), 0.3, cells).astype(int)
    genes = [shares[cell % 10].searchsorted(rng.random(n)) for cell, n in enumerate(depths)]
    reads = np.ones(depths.sum(), np.int32), np.concatenate(genes), np.r_[0, depths.cumsum()]
    counts = sparse.csr_array(reads, (cells, GENES))
    counts.sum_duplicates()
    return counts


def write(path, counts):
    cells, genes = counts.shape
    with h5py.File(path, "w") as file:
        for name in ("data", "indices", "indptr"):
            file.create_dataset(f"matrix/{name}", data=getattr(counts, name), compression=1)
        file["matrix/shape"] = genes, cells
        file["matrix/barcodes"] = [f"cell{k}".encode() for k in range(cells)]
        file["matrix/features/id"] = [f"ENSG{k:011}".encode() for k in range(genes)]
        file["matrix/features/name"] = [f"G{k}".encode() for k in range(genes)]
        file["matrix/features/feature_type"] = [b"Gene Expression"] * genes
    return path


def main():
    counts, rows, costs = simulate(np.random.default_rng(0), MORE), [], []
    with TemporaryDirectory() as name:
        folder = Path(name)
        for cells in (FEWER, MORE):
            part = counts[:cells]
            path = write(folder / f"{cells}.h5", part)
            costs.append(cost := measure_process("rank", path, *JOB, "-o", folder / "out"))
            figures = f"{cost.cpu:.1f}", f"{cost.cpu / costs[0].cpu:.1f}", f"{cost.megabytes:,.0f}"
            rows.append([f"{cells:,}", f"{part.nnz / cells / GENES:.1%}", *figures])
    header = ["Cells", "Non-zero", "CPU seconds", "Ratio", "Peak MB"]
    print_table(f"rank {' '.join(map(str, JOB))}, on {GENES:,} genes", header, rows)


if __name__ == "__main__":
    main()
