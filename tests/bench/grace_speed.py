"""grace against lasso solvers on the appended design, and at genome scale.

python -m tests.bench.grace_speed [peers] [families] [genome]
"""

import importlib.util
import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.linear_model import lasso_path

from grnfit.data.grace import simulate
from grnfit.data.options import Hubs
from grnfit.grace.solver.path import Lambda1Path
from grnfit.grace.tuning import FOLD_TOLERANCE
from tests.bench.grace_outcomes_study import has_r, in_r
from tests.bench.harness import measure_process, print_table, timed
from tests.grace.cases import design_of
from tests.helpers import SHARED

ACCURACY = 1e-4  # of the largest coefficient
LAMBDA_L, LAMBDA2 = 100.0, 1.0
REPEAT_BELOW = 0.3  # seconds


def appended(design):
    """The lasso problem with the same minimiser: Z above a row for each edge and each gene."""
    laplacian, genes = design.laplacian, len(design.genes)
    upper = laplacian.rows() < laplacian.columns
    identity = sparse.eye_array(genes, format="csr")
    incidence = identity[laplacian.rows()[upper]] - identity[laplacian.columns[upper]]
    blocks = [sparse.csr_array(design.genes.T), LAMBDA_L**0.5 * incidence, LAMBDA2**0.5 * identity]
    matrix = sparse.csc_matrix(sparse.vstack(blocks))
    response = design.problem(0, 0).response
    return matrix, np.pad(response, (0, matrix.shape[0] - response.size))


def exact_path(matrix, response, lambdas, guesses):
    """Dense solves on the signs of the guesses, accepted only if they are optimal."""
    dense = matrix.toarray()
    gram, correlations = dense.T @ dense, dense.T @ response
    exact = np.zeros_like(guesses)
    for row, signs, lambda1 in zip(exact, np.sign(guesses), lambdas, strict=True):
        on = signs != 0
        row[on] = np.linalg.solve(gram[np.ix_(on, on)], correlations[on] - lambda1 / 2 * signs[on])
        assert (np.sign(row) == signs).all()
        assert np.abs(correlations - gram @ row).max() <= lambda1 / 2 * (1 + 1e-6)
    return exact


def best_time(function):
    """The answer, and the least seconds; a slow function runs once."""
    started = time.perf_counter()
    answer = function()
    seconds = time.perf_counter() - started
    return answer, timed(function, 5).wall if seconds < REPEAT_BELOW else seconds


def with_grnfit(design, lambdas):
    path = Lambda1Path(design.problem(LAMBDA_L, LAMBDA2))
    return np.array([path.solve(lambda1).coefficients for lambda1 in lambdas])


def with_scikit_learn(matrix, response, alphas, tolerance):
    settings = {"alphas": alphas, "tol": tolerance, "max_iter": 10**6}
    return best_time(lambda: lasso_path(matrix, response, **settings)[1].T)


def with_skglm(matrix, response, alphas, tolerance):
    from skglm import Lasso

    def run():
        model = Lasso(tol=tolerance, fit_intercept=False, max_iter=1000, warm_start=True)
        fits = (model.set_params(alpha=alpha).fit(matrix, response) for alpha in alphas)
        return np.array([fit.coef_.copy() for fit in fits])

    return best_time(run)


def with_celer(matrix, response, alphas, tolerance):
    from celer import celer_path

    settings = {"alphas": alphas, "tol": tolerance, "max_iter": 1000}
    return best_time(lambda: celer_path(matrix, response, "lasso", **settings)[1].T)


def with_adelie(matrix, response, alphas, tolerance):
    import adelie

    settings = {"lmda_path": alphas, "tol": tolerance, "intercept": False, "max_iters": 10**7}
    run = partial(adelie.grpnet, **settings, early_exit=False, progress_bar=False)
    design, loss = adelie.matrix.sparse(matrix), adelie.glm.gaussian(response)
    return best_time(lambda: run(design, loss).betas.toarray())


def with_glmnet(matrix, response, alphas, tolerance):
    cells = matrix.tocoo()
    arrays = {"rows": cells.row, "columns": cells.col, "values": cells.data}
    with tempfile.TemporaryDirectory() as folder:
        for name, values in {**arrays, "response": response, "alphas": alphas}.items():
            values.astype(float).tofile(Path(folder) / name)
        script, repeats = Path(__file__).with_name("grace_glmnet.R"), 5 if len(alphas) == 1 else 1
        subprocess.run(["Rscript", script, folder, str(tolerance), str(repeats)], check=True)
        answer = np.fromfile(Path(folder) / "answer")
    return answer[1:].reshape(len(alphas), -1), answer[0]


def installed_peers():
    """Each with its tolerances, loosest first. glmnet's and adelie's are on a squared scale."""
    peers = {"scikit-learn": (with_scikit_learn, 10.0 ** -np.arange(3, 13))}
    for name, peer in {"skglm": with_skglm, "celer": with_celer}.items():
        if importlib.util.find_spec(name):
            peers[name] = peer, 10.0 ** -np.arange(3, 13)
    if importlib.util.find_spec("adelie"):  # not among the extras, as it pins numpy below 2
        peers["adelie"] = with_adelie, 10.0 ** -np.arange(8, 22)
    if has_r("glmnet"):
        peers["glmnet"] = with_glmnet, 10.0 ** -np.arange(8, 22)
    return peers


def error_of(found, exact):
    return (np.abs(found - exact).max(axis=1) / np.abs(exact).max(axis=1)).max()


def race(design, shares):
    """One row: our seconds, then each peer's at the loosest tolerance that is accurate enough."""
    matrix, response = appended(design)
    lambdas = shares * design.problem(0, 0).largest_lambda1
    found, ours = best_time(partial(with_grnfit, design, lambdas))
    exact = exact_path(matrix, response, lambdas, found)
    cells = [np.count_nonzero(exact[-1]), f"{ours:.4f}", f"{error_of(found, exact):.0e}"]
    for peer, tolerances in installed_peers().values():
        for tolerance in tolerances:
            found, seconds = peer(matrix, response, lambdas / (2 * len(response)), tolerance)
            if accurate := error_of(found, exact) <= ACCURACY:
                break
        cells.append(f"{seconds:.3f} ({seconds / ours:.0f}x){'' if accurate else ', inaccurate'}")
    return cells


def peers():
    made = simulate(Hubs(samples=200, genes=2200, targets=10))
    design = design_of(made.expression, made.response, made.network)
    if "skglm" in installed_peers():
        with_skglm(*appended(design), np.array([0.1]), 1e-3)  # compiles
    tasks = {
        "one fit, 0.1": np.array([0.1]),
        "one fit, 0.01": np.array([0.01]),
        "path of 50, 0.9 to 0.01": np.geomspace(0.9, 0.01, 50),
    }
    header = ["lambda1 / largest", "non-zero", "grnfit, s", "its error"]
    header += [f"{name}, s" for name in installed_peers()]
    rows = [[name, *race(design, shares)] for name, shares in tasks.items()]
    print_table("Against lasso solvers on the appended design:", header, rows)


def with_outcomes(response):
    """The upper half as a class; and times that fall with the response, some censored."""
    time = np.exp(-response / response.std())
    end = np.random.default_rng(1).exponential(3, len(response))
    return {
        "binomial": ((response > np.median(response)).astype(int), None),
        "cox": (np.minimum(time, end), (time <= end).astype(int)),
    }


def families():
    """glmnet's default path and tolerance, against a KKT residual of 1e-7."""
    if not has_r("glmnet"):
        return
    random, rows = np.random.default_rng(0), []
    values = random.normal(size=(200, 20_000))
    values += 0.3 * random.normal(size=(200, 10)) @ random.normal(size=(10, 20_000))
    signal = values[:, :15].sum(axis=1) + 2 * random.normal(size=200)
    for family, (response, event) in with_outcomes(signal).items():
        design = design_of(values, response, None, family, event)
        lambdas = design.problem(0, 0).largest_lambda1 * np.geomspace(1, 0.01, 100)

        def run(design=design, lambdas=lambdas):
            path = Lambda1Path(design.problem(0, 0), FOLD_TOLERANCE)
            return [path.solve(lambda1) for lambda1 in lambdas]

        ours, arrays = timed(run, 2).cpu, {"genes": design.genes.T, "lambda": lambdas / 400}
        (theirs,) = in_r("seconds", family, response=response, event=event, **arrays)
        rows.append([family, f"{ours:.2f}", f"{theirs:.2f} ({theirs / ours:.1f}x)"])
    title = "A path of 100 fits, 200 samples and 20,000 genes, no network:"
    print_table(title, ["Family", "grnfit, CPU s", "glmnet, CPU s"], rows)


def write_genome(folder, genes=20_000, samples=200):
    """Genes that share ten factors, and a response to one gene and its neighbours."""
    random = np.random.default_rng(0)
    graph = nx.barabasi_albert_graph(genes, 10, seed=0)
    names = np.array([f"g{number}" for number in range(genes)])
    values = random.normal(size=(samples, genes))
    values += 0.3 * random.normal(size=(samples, 10)) @ random.normal(size=(10, genes))
    data = pd.DataFrame(values, pd.Index([f"s{k}" for k in range(samples)], name="sample"), names)
    data["y"] = values[:, [2000, *graph[2000]]].sum(axis=1) + 2 * random.normal(size=samples)
    data.to_csv(folder / "data.csv", float_format="%.4f")
    edges = pd.DataFrame(names[np.array(graph.edges)], columns=["source", "target"])
    edges.to_csv(folder / "network.csv", index=False)
    for family, (response, event) in with_outcomes(data["y"]).items():
        columns = {"y": response} | ({} if event is None else {"status": event})
        pd.DataFrame(columns).to_csv(folder / f"{family}.csv")
    return [folder / "data.csv", "--response", "y", "--network", folder / "network.csv"]


def genome():
    with tempfile.TemporaryDirectory() as name:
        folder, fixed = Path(name), ["--lambda-l", 10, "--lambda2", 1]
        inputs = write_genome(folder)
        runs = {
            "20,000 genes, lambda1 = 0": [*inputs, *fixed],
            "20,000 genes, lambda1 = 5": [*inputs, *fixed, "--lambda1", 5],
            "20,000 genes, `--test`": [*inputs, *fixed, "--test"],
            "20,000 genes, default cross-validation": inputs,
        }
        for family in ("binomial", "cox"):
            model = ["--response", folder / f"{family}.csv", "--family", family]
            runs[f"the same, `--family {family}`"] = [inputs[0], *model, *inputs[3:]]
        if (real := SHARED / "data" / "riboflavin").is_dir():
            model = ["--response", "q_RIBFLV", "--network", real / "network.csv"]
            runs["riboflavin, default cross-validation"] = [real / "riboflavin.csv.gz", *model]
        rows = []
        for label, arguments in runs.items():
            cost = measure_process("grace", *arguments, "-j", 1, "-o", folder / "out")
            rows.append([label, f"{cost.cpu:.1f}", f"{cost.megabytes:.0f}"])
    print_table("Whole commands on one thread:", ["Run", "CPU, s", "Peak memory, MB"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # the peers'
    for part in sys.argv[1:] or ("peers", "families", "genome"):
        {"peers": peers, "families": families, "genome": genome}[part]()
