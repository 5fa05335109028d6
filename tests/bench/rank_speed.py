"""The cost of ``rank`` as a whole process, beside GENIE3. ``--cells`` adds 50,000 cells."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from tests.bench.harness import measure_process, print_table, timed
from tests.bench.rank_study import forest

REGULATORS = 1500
TIMED_TARGETS = 2


def measure(folder, genes, samples):
    random = np.random.default_rng(0)
    values = random.normal(size=(samples, 30)) @ random.normal(size=(30, genes)) / 5
    values += random.normal(size=values.shape) + random.uniform(4, 12, genes)
    table = pd.DataFrame(values.astype(np.float32)).add_prefix("G")
    table.to_parquet(folder / "data.parquet")
    regulators = table.columns[:REGULATORS]
    (folder / "regulators.txt").write_text("\n".join(regulators))
    lists = "--regulators", folder / "regulators.txt", "--genes-in", "columns"
    cost = measure_process("rank", folder / "data.parquet", *lists, "-o", folder / "out")
    row = [f"{genes:,}", f"{samples:,}", f"{cost.cpu:.1f}", f"{cost.megabytes:,.0f}"]
    if samples > 1000:
        return [*row, "", ""]
    targets = table.columns[-TIMED_TARGETS:]
    peer = timed(lambda: [forest(table[regulators], table[gene]) for gene in targets], 1).cpu
    peer *= genes / TIMED_TARGETS
    return [*row, f"{peer:,.0f}", f"{peer / cost.cpu:,.0f}"]


if __name__ == "__main__":
    sizes = [(10_000, 500), (20_000, 500)] + [(3000, 5000), (3000, 50_000)] * (
        "--cells" in sys.argv
    )
    with TemporaryDirectory() as scratch:
        rows = [measure(Path(scratch), *size) for size in sizes]
    header = ["Genes", "Samples", "CPU seconds", "Peak MB", "GENIE3, s", "Times as fast"]
    print_table(f"With {REGULATORS:,} regulators", header, rows)
