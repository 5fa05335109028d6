"""The cost of ``renet --rank``, as whole processes.

python -m tests.bench.ranking_speed [ANOTHER GRNFIT COMMAND, such as an earlier release's]
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.bench.harness import measure_process, print_table
from tests.helpers import COMMAND, grnfit

REGULATORS = 1500


def simulated(folder, genes, pairs):
    """The arguments that give renet a new simulation."""
    size = ["--genes", genes, "--time-points", pairs + 1]
    grnfit("simulate", "renet", *size, "-o", folder)
    listed = folder / "regulators.txt"
    listed.write_text("".join(f"G{gene + 1}\n" for gene in range(min(genes, REGULATORS))))
    return ["renet", folder / "expression.csv", "--regulators", listed, "-o", folder / "fit"]


def main(*other):
    programs = {"this": COMMAND} | {path: [path] for path in other}
    settings = [(100, 200, 1), (1000, 100, 1), (1000, 100, 2), (20_000, 100, 2)]
    rows = []
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for program in programs.values():  # compiles, if need be
            measure_process(*simulated(folder, 20, 20), "--rank", program=program)
        for genes, pairs, jobs in settings:
            fit = [*simulated(folder, genes, pairs), "--rank", "--jobs", jobs]
            sizes = [f"{number:,}" for number in (genes, min(genes, REGULATORS), pairs, jobs)]
            for name, program in programs.items():
                wall, cpu, megabytes = measure_process(*fit, program=program)
                rows.append([*sizes, name, f"{wall:.1f}", f"{cpu:.1f}", f"{megabytes:,.0f}"])
    header = ["Targets", "Regulators", "Pairs", "Threads", "Program", "Seconds", "CPU s", "Peak MB"]
    print_table("renet --rank with its default permutations, from start to exit", header, rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
