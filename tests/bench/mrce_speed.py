"""Timings of mrce: against R, the precision step against its peers, and at scale."""

import json
import shutil
import subprocess
import tempfile
import warnings
from contextlib import chdir
from pathlib import Path

import numpy as np
from sklearn.covariance import graphical_lasso

from grnfit.data.mrce import simulate
from grnfit.data.options import Chains
from grnfit.mrce.solver.precision import PrecisionStep
from tests.bench.harness import measure_process, print_table, time_command, timed
from tests.helpers import SHARED, grnfit, run_record
from tests.mrce.oracles import precision_violation

ACCURACY = 1e-5  # of the precision matrix's largest entry
TOLERANCES = [10.0**-power for power in range(2, 11)]

# Prints the time of the loosest tolerance that is accurate enough.
GLASSO = """
arguments <- commandArgs(TRUE)
read <- function(path) as.matrix(read.table(path))
S <- read(arguments[1]); best <- read(arguments[2]); numbers <- as.numeric(arguments[-(1:2)])
for (thr in numbers[-(1:2)]) {
  solve <- function() glasso::glasso(S, numbers[1], thr = thr, penalize.diagonal = FALSE)$wi
  if (max(abs(solve() - best)) <= numbers[2] * max(best)) {
    calls <- ceiling(2e5 / nrow(S)^2)
    seconds <- replicate(3, sum(system.time(for (i in 1:calls) solve(), FALSE)[1:2]))
    cat(min(seconds) / calls)
    break
  }
}
"""


def against_r(scratch):
    rows = []
    for name in ("mrce_100_single", "mrce_100_cv", "mrce_yeast_cv"):
        with chdir(SHARED / "reference" / name):
            case = json.loads(Path("case.json").read_text())
            theirs, command = case["r_cpu_seconds"], [*case["arguments"], "-j", 1]
            repeats = round(300 / theirs)  # about ten seconds for each case
            ours = time_command(*command, "-o", scratch / name, repeats=repeats).cpu
        rows.append([f"`{name}`", f"{theirs:.2f}", f"{ours:.3f}", f"{theirs / ours:.0f}"])
    title = "The whole command less its start-up, against R's solver alone (CPU seconds)"
    print_table(title, ["Case", "R MRCE 2.4, recorded", "grnfit", "Times as fast"], rows)


def our_precision(covariance, lambda1, tolerance):
    step = PrecisionStep(len(covariance))
    step.move_to(covariance, lambda1)
    return step.solve(tolerance).matrix


def scikit_precision(covariance, lambda1, tolerance):
    with warnings.catch_warnings(action="ignore"):
        return graphical_lasso(covariance, lambda1, tol=tolerance, enet_tol=tolerance / 100)[1]


def seconds_to_accuracy(solve, covariance, lambda1, best):
    for tolerance in TOLERANCES:
        if np.abs(solve(covariance, lambda1, tolerance) - best).max() <= ACCURACY * best.max():
            return timed(lambda: solve(covariance, lambda1, tolerance)).cpu  # noqa: B023
    return None


def glasso_seconds(covariance, lambda1, best, scratch):
    if not shutil.which("Rscript"):
        return None
    (scratch / "glasso.R").write_text(GLASSO)
    np.savetxt(scratch / "covariance.txt", covariance)
    np.savetxt(scratch / "best.txt", best)
    files = ["glasso.R", "covariance.txt", "best.txt"]
    command = ["Rscript", *files, *map(str, [lambda1, ACCURACY, *TOLERANCES])]
    printed = subprocess.run(command, cwd=scratch, capture_output=True, text=True).stdout
    return float(printed) if printed else None


def precision_step(scratch):
    rows = []
    for samples, responses, lambda1 in [(100, 20, 0.05), (100, 100, 0.2), (150, 250, 0.2)]:
        errors = simulate(
            Chains(samples, 1, responses, 0, error_correlation=0.9)
        ).responses.to_numpy()
        covariance = np.cov(errors.T, bias=True)
        best = our_precision(covariance, lambda1, 1e-12)
        assert precision_violation(covariance, best, lambda1) < 1e-10
        ours = seconds_to_accuracy(our_precision, covariance, lambda1, best)
        peers = [
            seconds_to_accuracy(scikit_precision, covariance, lambda1, best),
            glasso_seconds(covariance, lambda1, best, scratch),
        ]
        cells = [f"{1e3 * peer:,.1f} ({peer / ours:.1f}x)" if peer else "n/a" for peer in peers]
        rows.append([samples, responses, lambda1, f"{1e3 * ours:.2f}", *cells])
    title = f"One graphical lasso from a cold start, to {ACCURACY:g} of the largest entry (CPU ms)"
    print_table(title, ["n", "q", "lambda1", "grnfit", "scikit-learn", "R glasso"], rows)


def whole_runs(scratch):
    large = scratch / "large"
    shape = ["--samples", 200, "--predictors", 2000, "--responses", 500, "--density", 0.002]
    shape += ["--error-correlation", 0.9]
    grnfit("simulate", "mrce", *shape, "-o", large)
    yeast = SHARED / "data/spls_yeast"
    runs = {"`spls_yeast`, default grids": (yeast, [])} if yeast.is_dir() else {}
    for penalty in (0.2, 0.1):
        label = f"n = 200, p = 2,000, q = 500, both penalties {penalty}"
        runs[label] = large, ["--lambda1", penalty, "--lambda2", penalty]
    rows = []
    for label, (folder, options) in runs.items():
        data, out = [folder / "X.csv", folder / "Y.csv"], scratch / "out"
        cost = measure_process("mrce", *data, *options, "-j", 1, "-o", out)
        assert run_record(out)["converged"]
        edges = len((out / "edges.csv").read_text().splitlines()) - 1
        rows.append([label, f"{edges:,}", f"{cost.cpu:.1f}", f"{cost.megabytes:.0f}"])
    header = ["Run", "Non-zero coefficients", "CPU seconds", "Peak MB"]
    print_table("From start to exit, on one thread", header, rows)


def main():
    with tempfile.TemporaryDirectory() as folder:
        if SHARED.is_dir():
            against_r(Path(folder))
        precision_step(Path(folder))
        whole_runs(Path(folder))


if __name__ == "__main__":
    main()
