"""Single cells from an h5ad file to a ranking on two threads, beside scanpy and an older grnfit.

python -m tests.bench.cells_scaling [--older GRNFIT] [--scanpy PYTHON] [--keep FOLDER] [CELLS...]

A million cells take 12 GB of disk. The number 0 stands for a screen of 200,000 cells.
"""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

import anndata
import h5py
import numpy as np
import pandas as pd
from scipy import sparse

import grnfit
from tests.bench.harness import measure_process, print_table

GENES, FILLED, AT_ONCE = 30_000, 0.05, 5_000
SCREEN_CELLS, SCREEN_GENES, GUIDES, TARGETS = 200_000, 10_000, 500, 20
JOB = ["--norm", "cpm", "--log2", "--top-variable", 3000, "-j", 2]
MOST_IN_MEMORY = 100_000  # cells that the peers are given
SCANPY = """
import sys, scanpy as sc
data = sc.read_h5ad(sys.argv[1])
sc.pp.normalize_total(data, target_sum=1e6)
sc.pp.log1p(data, base=2)
sc.pp.highly_variable_genes(data, n_top_genes=3000, subset=True)
sc.pp.pca(data)
"""


def draw(rng, rates, kinds, depth):
    """Cells of uneven depth, each with its kind's rates."""
    shares = (rates / rates.sum(axis=1, keepdims=True)).cumsum(axis=1)
    depths = rng.lognormal(np.log(depth), 0.3, len(kinds)).astype(int)
    reads = (np.sort(rng.random(n)) for n in depths)
    genes = np.concatenate(
        [shares[kind, :-1].searchsorted(own) for kind, own in zip(kinds, reads, strict=True)]
    )
    counts = sparse.csr_array(
        (np.ones(len(genes), "f4"), genes, np.r_[0, depths.cumsum()]), (len(kinds), rates.shape[1])
    )
    counts.sum_duplicates()
    return counts


def write(path, rates, kinds, depth, annotations):
    obs = pd.DataFrame(annotations, [f"cell{k}" for k in range(len(kinds))])
    anndata.AnnData(
        obs=obs, var=pd.DataFrame(index=[f"G{k}" for k in range(rates.shape[1])])
    ).write_h5ad(path)
    rng, starts = np.random.default_rng(1), [np.zeros(1, int)]
    with h5py.File(path, "r+") as file:
        group = file.create_group("X")
        group.attrs.update({"encoding-type": "csr_matrix", "encoding-version": "0.1.0"})
        group.attrs["shape"] = len(kinds), rates.shape[1]
        for name, kind in ("data", "f4"), ("indices", "i4"):
            group.create_dataset(name, (0,), kind, maxshape=(None,), chunks=(2**18,))
        for start in range(0, len(kinds), AT_ONCE):
            counts, end = draw(rng, rates, kinds[start : start + AT_ONCE], depth), starts[-1][-1]
            for name in "data", "indices":
                group[name].resize((end + counts.nnz,))
                group[name][end:] = getattr(counts, name)
            starts.append(end + counts.indptr[1:])
        group["indptr"] = np.concatenate(starts)


def atlas(folder, cells):
    """Ten types of cell. A few genes are seen in most, and most in few."""
    if not (path := folder / f"{cells}.h5ad").exists():
        rng = np.random.default_rng(0)
        rates = np.exp(rng.normal(0, 1.5, GENES) + rng.normal(0, 0.5, (10, GENES)))
        write(path, rates, np.arange(cells) % 10, 1.2 * FILLED * GENES, {})
    return path


def screen(folder):
    """Two guides a gene and twenty for controls, in two replicates. A cut moves no transcript."""
    rng = np.random.default_rng(0)
    factors = np.minimum(np.arange(GUIDES) // 2, cut := GUIDES // 2 - 10)
    targets = cut + rng.integers(SCREEN_GENES - cut, size=(cut, TARGETS))
    effects = np.zeros((cut + 1, SCREEN_GENES))
    np.put_along_axis(effects[:cut], targets, rng.choice([-1.0, 1.0], targets.shape), axis=1)
    guides = rng.integers(GUIDES, size=SCREEN_CELLS)
    if not (path := folder / "screen.h5ad").exists():
        names = np.array([*(f"G{k}" for k in range(cut)), "non-targeting"])
        about = {
            "guide": guides,
            "gene": names[factors[guides]],
            "replicate": np.arange(SCREEN_CELLS) % 2,
        }
        write(
            path, np.exp(rng.normal(0, 1.2, SCREEN_GENES) + effects), factors[guides], 3000, about
        )
    job = "--pseudobulk", "guide,replicate", "--norm", "cpm", "--log2", "--perturbed", "gene"
    cost = measure_process("rank", path, *job, "-j", 2, "-o", folder / "out")
    best = grnfit.load(folder / "out").ranking.head(targets.size)
    truth = {(f"G{k}", f"G{target}") for k, own in enumerate(targets) for target in own}
    share = np.mean([edge in truth for edge in zip(best["source"], best["target"], strict=True)])
    print(
        f"\nThe screen: {cost.wall:.0f} s, {cost.megabytes:,.0f} MB; "
        f"{share:.0%} of the first {len(best):,} edges are true"
    )


def main():
    parser = argparse.ArgumentParser()
    for flag in "--older", "--scanpy", "--keep":
        parser.add_argument(flag)
    parser.add_argument("cells", nargs="*", type=int, default=[5_000, 50_000, 0])
    given, rows = parser.parse_args(), []
    with TemporaryDirectory() as name:
        folder = Path(given.keep or name)
        for cells in filter(None, given.cells):
            job = "rank", (path := atlas(folder, cells)), *JOB, "-o", folder / "out"
            costs, fits = [measure_process(*job), None, None], cells <= MOST_IN_MEMORY
            if given.older and fits:
                costs[1] = measure_process(*job[:-1], folder / "older", program=[given.older])
            if given.scanpy and fits:
                costs[2] = measure_process(path, program=[given.scanpy, "-c", SCANPY])
            cells_of = (f"{c.wall:.1f} s, {c.megabytes:,.0f} MB" if c else "" for c in costs)
            rows.append([f"{cells:,}", *cells_of])
        header = ["Cells", "`rank`", "The older grnfit", "scanpy, to its PCA"]
        print_table(f"rank {' '.join(map(str, JOB))}, on {GENES:,} genes", header, rows)
        if 0 in given.cells:
            screen(folder)


if __name__ == "__main__":
    main()
