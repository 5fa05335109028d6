"""How the default renet run grows with genes and samples, and what a shard costs."""

import tempfile
from pathlib import Path

from tests.bench.harness import measure_process, print_table
from tests.bench.renet_speed import write_course
from tests.helpers import ROOT

SIZES = ((2_500, 100), (5_000, 100), (10_000, 100), (5_000, 25), (5_000, 50), (5_000, 200))
GENOME = (20_000, 100)
SHARDS = 100


def size_row(size, cost):
    return [*(f"{each:,}" for each in size), f"{cost.wall:.1f}", f"{cost.cpu:.1f}", peak(cost)]


def peak(cost):
    return f"{cost.megabytes:,.0f}"


def main():
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)

        def run(path, *options, output="out"):
            return measure_process("renet", path, *options, "-o", folder / output)

        run(ROOT / "data/example/expression.csv")  # compiles, if need be
        costs = {size: run(write_course(folder, *size)[0], "-j", 2) for size in SIZES}
        genome, _ = write_course(folder, *GENOME)
        print_table(
            "The default run on two threads, from start to exit",
            ["Genes", "Pairs", "Seconds", "CPU seconds", "Peak MB"],
            [size_row(size, costs[size]) for size in sorted(costs, key=lambda size: size[::-1])],
        )

        # One whole shard is merged: it holds the arrays of all the small ones together.
        run(genome, "--shard", "1/1", "-j", 2, output="shard")
        merge = measure_process("merge", folder / "shard", "-o", folder / "out")
        share = run(genome, "--shard", f"{SHARDS // 2}/{SHARDS}", "-j", 1, output="shard")
        steps = {
            f"One shard of {SHARDS}, one thread": share,
            "`grnfit merge` of all targets": merge,
        }
        print_table(
            "At {:,} genes x {} pairs".format(*GENOME),
            ["Work", "Seconds", "Peak MB"],
            [[name, f"{cost.wall:.1f}", peak(cost)] for name, cost in steps.items()],
        )


if __name__ == "__main__":
    main()
