"""The cost of ``renet --rank``, as whole processes."""

from pathlib import Path
from tempfile import TemporaryDirectory

from tests.bench.harness import measure_process, print_table
from tests.helpers import grnfit

REGULATORS = 1500


def simulated(folder, genes, pairs):
    """The arguments that give renet a new simulation."""
    size = ["--genes", genes, "--time-points", pairs + 1]
    grnfit("simulate", "renet", *size, "-o", folder)
    listed = folder / "regulators.txt"
    listed.write_text("".join(f"G{gene + 1}\n" for gene in range(min(genes, REGULATORS))))
    return ["renet", folder / "expression.csv", "--regulators", listed, "-o", folder / "fit"]


def main():
    settings = [(100, 200, 0, 1), (100, 200, 3, 1), (20_000, 100, 3, 2)]
    rows = []
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        measure_process(*simulated(folder, 20, 20), "--rank")  # compiles, if need be
        for genes, pairs, permutations, jobs in settings:
            fit = [*simulated(folder, genes, pairs), "--jobs", jobs]
            plain = measure_process(*fit)
            ranked = measure_process(*fit, "--rank", "--permutations", permutations)
            with (folder / "fit" / "ranking.csv").open() as table:
                edges = sum(1 for _ in table) - 1
            counts = genes, min(genes, REGULATORS), pairs, permutations, jobs, edges
            seconds = plain.wall, ranked.wall, ranked.cpu
            rows.append(
                [
                    *(f"{number:,}" for number in counts),
                    *(f"{number:.1f}" for number in seconds),
                    f"{ranked.megabytes:,.0f}",
                ]
            )
    sizes = ["Targets", "Regulators", "Pairs", "Permutations", "Threads", "Edges scored"]
    costs = ["Without `--rank`, s", "With, s", "With, CPU s", "Peak MB"]
    print_table("renet --rank, from start to exit", [*sizes, *costs], rows)


if __name__ == "__main__":
    main()
