import numpy as np
import pandas as pd
import pytest

from grnfit import mrce
from grnfit.common.errors import GrnfitError
from grnfit.mrce import tuning
from tests.helpers import grnfit, refused, run_record, table_bytes

GRID = ["--lambda1", "0.3,0.1", "--lambda2", "0.3,0.2,0.1"]


def named(path):
    return pd.read_csv(path, index_col=0)


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mrce")
    shape = "--samples", 100, "--predictors", 12, "--responses", 6
    grnfit("simulate", "mrce", *shape, "--error-correlation", 0.9, "-o", folder)
    return folder / "X.csv", folder / "Y.csv"


def test_a_run_without_options_finds_the_simulated_truth(data, tmp_path):
    summary = grnfit("mrce", *data, "-o", tmp_path).stdout
    assert "100 samples of 12 predictors and 6 responses" in summary
    truth = pd.read_csv(data[0].with_name("truth.csv"))
    both = truth.merge(pd.read_csv(tmp_path / "edges.csv"), "left", ["source", "target"]).fillna(0)
    assert np.abs(both["weight_x"] - both["weight_y"]).max() < 0.35
    strongest = pd.read_csv(tmp_path / "graph.csv").head(5)
    assert {*zip(strongest["source"], strongest["target"], strict=True)} == {
        (f"y{k}", f"y{k + 1}") for k in range(1, 6)
    }


def test_the_files_hold_what_python_returns(data, tmp_path):
    grnfit("mrce", *data, "--graph-penalty", "0.3,0.1", "--lasso", "0.3,0.2,0.1", "-o", tmp_path)
    x, y = map(named, data)
    result = mrce.fit(x, y.iloc[::-1], lambda1=[0.3, 0.1], lambda2=[0.3, 0.2, 0.1])
    for table in ("coefficients", "precision"):
        np.testing.assert_allclose(
            named(tmp_path / f"{table}.csv"), getattr(result, table), atol=1e-9
        )
    headers = {
        "precision": "response,y1,y2,y3,y4,y5,y6",
        "graph": "source,target,weight",
        "trace": "lambda1,lambda2,criterion,converged,selected,standard_error,fitted",
        "iterations": "iteration,objective,nonzero",
        "means": "variable,role,mean",
    }
    for table, header in headers.items():
        assert (tmp_path / f"{table}.csv").read_text().splitlines()[0] == header
    np.testing.assert_allclose(named(tmp_path / "means.csv")["mean"], [*x.mean(), *y.mean()])
    record = run_record(tmp_path)
    assert record["selected"] == result.selected
    assert record["objective"] == pytest.approx(result.objective)
    assert record["converged"] and record["kkt_residual"] <= 1e-7


def test_a_runs_precision_given_as_omega_returns_its_coefficients(data, tmp_path):
    free, fixed = tmp_path / "free", tmp_path / "fixed"
    grnfit("mrce", *data, "--lambda1", 0.1, "--lambda2", 0.2, "-o", free)
    (named(free / "coefficients.csv") * 0 + 0.2).iloc[::-1].to_csv(tmp_path / "penalties.csv")
    matrices = ["--omega", free / "precision.csv", "--lambda2-matrix", tmp_path / "penalties.csv"]
    grnfit("mrce", *data, *matrices, "-o", fixed)
    np.testing.assert_allclose(
        named(fixed / "coefficients.csv"), named(free / "coefficients.csv"), atol=1e-5
    )


def test_tables_are_the_same_on_any_number_of_threads_and_from_a_fold_file(data, tmp_path):
    folds = pd.Series(np.arange(100) // 20 + 1, named(data[0]).index, name="fold")
    folds.iloc[::-1].to_csv(tmp_path / "folds.csv")
    grnfit("mrce", *data, *GRID, "-j", 1, "-o", tmp_path / "one")
    grnfit(
        "mrce", *data, *GRID, "-j", 3, "--fold-file", tmp_path / "folds.csv", "-o", tmp_path / "3"
    )
    assert table_bytes(tmp_path / "one") == table_bytes(tmp_path / "3")


def test_a_resumed_run_repeats_no_finished_work(data, tmp_path, monkeypatch):
    grnfit("mrce", *data, *GRID, "-o", tmp_path / "whole")
    fit_segment, finished, allowed = tuning._fit_segment, [], 9

    def failing(shared, task):
        if len(finished) == allowed:
            raise GrnfitError("The node was lost.")
        finished.append((task.fold, *task.points))
        return fit_segment(shared, task)

    monkeypatch.setattr(tuning, "_fit_segment", failing)
    command = ["mrce", *data, *GRID, "-j", 1, "-o", tmp_path / "resumed"]
    assert "--resume" in grnfit(*command, code=1).stderr
    allowed = None
    grnfit(*command, "--resume")
    assert len(finished) == len(set(finished)) == 15
    assert table_bytes(tmp_path / "resumed") == table_bytes(tmp_path / "whole")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--lambda2", "nan"], "--lambda2 must be a finite number"),
        (["--lambda1", "0.1;0.2"], "several with commas"),
        (["--folds", "101"], "Use fewer folds"),
        (["--max-iter", "0"], "--max-iter"),
        (["--omega", "absent.csv"], "absent.csv"),
        (["--omega", "any.csv", "--lambda1", "1"], "only one"),
        (["--fold-file", "any.csv", "--shuffle"], "only one"),
    ],
)
def test_bad_options_are_refused(data, tmp_path, arguments, message):
    assert message in refused("mrce", *data, *arguments, "-o", tmp_path)
    assert not (tmp_path / "run.json").exists()
