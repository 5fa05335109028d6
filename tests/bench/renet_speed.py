"""One pass of renet against a loop of scikit-learn's lars_path; threads, memory and start-up."""

import tempfile
from pathlib import Path

import numpy as np
from sklearn.linear_model import lars_path

from grnfit.common.storage.tables import write_table
from grnfit.data.renet import Size, simulate
from tests.bench.harness import measure_process, print_table, time_command, timed
from tests.helpers import ROOT
from tests.renet.reference import unit

ONE_PASS = ("--lambda2", "0.01", "--iterations", "1", "--max-steps", "20")
SIZES = ((800, 20), (5_000, 60), (20_000, 100))
PEER_TARGETS = 200


def write_course(folder, genes, pairs):
    """A simulated course as a CSV file, and its values."""
    table = simulate(Size(genes, time_points=pairs + 1))["expression"]
    path = Path(folder) / f"{genes}x{pairs}.csv"
    write_table(table, path)
    return path, table.drop(columns="time").to_numpy()


def peer_seconds(values):
    """A 20-step lars_path for every target: timed on a seeded sample of them, and scaled."""
    earlier, later = unit(values[:-1].T).T, unit(values[1:].T)
    sample = np.random.default_rng(0).choice(later, PEER_TARGETS, replace=False)

    def loop(design):
        for response in sample:
            lars_path(design, response, method="lasso", max_iter=20)

    layouts = np.asfortranarray(earlier), np.ascontiguousarray(earlier)  # the faster one counts
    fastest = min(timed(lambda design=design: loop(design), 1).wall for design in layouts)
    return fastest * len(later) / PEER_TARGETS


def one_pass_row(folder, genes, pairs):
    path, values = write_course(folder, genes, pairs)
    command = ("renet", path, *ONE_PASS, "-o", Path(folder) / "out")
    one, two = (time_command(*command, "-j", jobs, repeats=2).wall for jobs in (1, 2))
    peer, memory = peer_seconds(values), measure_process(*command, "-j", 2).megabytes
    return [
        f"{genes:,} x {pairs}",
        *(f"{peer:.2f}", f"{one:.2f}", f"{peer / one:.1f}"),
        *(f"{two:.2f}", f"{one / two:.2f}", f"{memory:,.0f}"),
    ]


def main():
    with tempfile.TemporaryDirectory() as folder:
        tiny = ("renet", ROOT / "data/example/expression.csv", "-o", Path(folder) / "out")
        time_command(*tiny, repeats=1)
        print_table(
            "One pass, in seconds",
            [
                *("Genes x pairs", "`lars_path` loop", "grnfit, 1 thread", "Times as fast"),
                *("2 threads", "Gain from 2 threads", "Peak MB"),
            ],
            [one_pass_row(folder, *size) for size in SIZES],
        )
        commands = {"`grnfit renet` on the example": tiny, "`grnfit renet --help`": ("renet", "-h")}
        print_table(
            "From start to exit, once compiled",
            ["Command", "Seconds"],
            [
                [name, f"{min(measure_process(*command).wall for _ in range(3)):.2f}"]
                for name, command in commands.items()
            ],
        )


if __name__ == "__main__":
    main()
