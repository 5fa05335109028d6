"""One pass of renet against a loop of scikit-learn's lars_path, and the cost of lags."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from sklearn.linear_model import lars_path

from grnfit import renet
from grnfit.common.storage.tables import write_table
from grnfit.data.renet import Size, simulate
from tests.bench.harness import print_table, time_command, timed
from tests.helpers import ROOT
from tests.renet.reference import unit

ONE_PASS = "--lambda2 0.01 --iterations 1 --max-steps 20"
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
    fastest = min(timed(partial(loop, design), 2).wall for design in layouts)
    return fastest * len(later) / PEER_TARGETS


def one_pass_row(folder, genes, pairs):
    path, values = write_course(folder, genes, pairs)
    command = "renet", path, *ONE_PASS.split(), "-j", 1, "-o", Path(folder) / "out"
    ours, peer = time_command(*command, repeats=2).wall, peer_seconds(values)
    return [f"{genes:,} x {pairs}", f"{peer:.2f}", f"{ours:.2f}", f"{peer / ours:.1f}"]


def lags_row(genes, pairs):
    """The default fit at 0 to 3 lags, as ratios of CPU time to that of one lag."""
    table = simulate(Size(genes, time_points=pairs + 1))["expression"]
    costs = [timed(partial(renet.fit, table, lags=lags, jobs=1), 2).cpu for lags in range(4)]
    return [f"{genes:,} x {pairs}", *(f"{cost / costs[1]:.2f}" for cost in costs)]


def main():
    with tempfile.TemporaryDirectory() as folder:
        tiny = ("renet", ROOT / "data/example/expression.csv", "-o", Path(folder) / "out")
        time_command(*tiny, repeats=1)
        print_table(
            "One pass on one thread, in seconds",
            ["Genes x pairs", "`lars_path` loop", "`grnfit renet`", "Times as fast"],
            [one_pass_row(folder, *size) for size in SIZES],
        )
        print_table(
            "The default fit's CPU time, over that with one lag",
            ["Genes x pairs", *(f"`--lags {lags}`" for lags in range(4))],
            [lags_row(2_000, 60)],
        )


if __name__ == "__main__":
    main()
