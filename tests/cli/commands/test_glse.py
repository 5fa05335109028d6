import numpy as np
import pandas as pd
import pytest

from grnfit import glse
from tests.helpers import SHARED, grnfit, refused, run_record, table_bytes


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulated")
    grnfit("simulate", "glse", "-o", folder)
    return folder


@pytest.fixture
def command(simulated):
    return "glse", simulated / "expression.csv", "--response", "y"


def header(path):
    return path.read_text().splitlines()[0]


def test_the_default_run_writes_what_fit_returns(simulated, command, tmp_path):
    summary = grnfit(*command, "-o", tmp_path).stdout
    assert "15 samples, 20 predictors" in summary
    assert "shrink" in summary
    assert header(tmp_path / "trace.csv") == "step,action,source,target,edges,rss,criterion"
    assert header(tmp_path / "graph.csv") == "source,target,weight"
    assert header(tmp_path / "inference.csv") == "predictor,estimate,se_formula"
    result = glse.fit(pd.read_csv(simulated / "expression.csv", index_col=0), "y")
    np.testing.assert_allclose(
        pd.read_csv(tmp_path / "coefficients.csv", index_col=0), result.coefficients, rtol=1e-9
    )
    assert run_record(tmp_path)["selected"]["edges"] == len(result.graph)


def test_everything_at_once_follows_the_seed(command, tmp_path):
    options = ["--graph-penalty", "0,0.1,1", "--bootstrap", 60, "--bootstrap-search"]
    for folder, extra in {"one": ["-j", 1], "other": ["--seed", 1]}.items():
        grnfit(*command, *options, *extra, "-o", tmp_path / folder)
    assert table_bytes(tmp_path / "one") != table_bytes(tmp_path / "other")
    assert (
        header(tmp_path / "one/penalties.csv")
        == "penalty,edges,rss,cv_error,selected,standard_error"
    )
    assert header(tmp_path / "one/inference.csv") == (
        "predictor,estimate,se_formula,se_bootstrap,lower,upper,p_value,q_value"
    )


@pytest.mark.parametrize("search", [["--score", "bic"], ["--max-edges", 0]])
def test_a_written_graph_gives_the_same_fit_again(command, search, tmp_path):
    grnfit(*command, *search, "-o", tmp_path / "first")
    again = ["--graph", tmp_path / "first/graph.csv", "--fixed-graph"]
    assert "held fixed" in grnfit(*command, *again, "-o", tmp_path / "again").stdout
    first, second = table_bytes(tmp_path / "first"), table_bytes(tmp_path / "again")
    assert first["inference.csv"] == second["inference.csv"]


def test_a_graph_with_a_hole_is_refused_or_filled(command, tmp_path):
    graph = tmp_path / "ring.csv"
    graph.write_text("source,target\nG1,G2\nG2,G3\nG3,G4\nG4,G1\nG4,nowhere\n")
    arguments = [*command, "--graph", graph, "--fixed-graph", "-o", tmp_path / "out"]
    assert "has no chord" in refused(*arguments)
    assert not (tmp_path / "out/run.json").exists()
    warnings = grnfit(*arguments, "--triangulate").stderr
    assert "'nowhere'" in warnings
    assert "added 1 fill edge" in warnings
    assert len(pd.read_csv(tmp_path / "out/graph.csv")) == 5


@pytest.mark.parametrize(
    "bad",
    [["--penalty", "nan"], ["--penalty", "-1"], ["--level", "nan"], ["--max-clique", 0]],
)
def test_bad_options_are_refused_before_the_data_are_read(bad, tmp_path):
    assert bad[0] in refused("glse", "absent.csv", "--response", "y", *bad, "-o", tmp_path)


@pytest.mark.parametrize("bad", [["--edges", 191], ["--noise", "nan"], ["--samples", 2]])
def test_the_simulator_refuses_bad_options(bad, tmp_path):
    assert bad[0] in refused("simulate", "glse", *bad, "-o", tmp_path)


@pytest.mark.realdata
def test_the_eye_data_get_inference_for_every_probe(tmp_path):
    eye = SHARED / "data/eyedata/eyedata.csv"
    grnfit("glse", eye, "--response", "TRIM32", "--bootstrap", 100, "-o", tmp_path)
    table = pd.read_csv(tmp_path / "inference.csv", dtype={"predictor": str})
    assert table["predictor"].tolist() == header(eye).split(",")[2:]
    assert (table["lower"] < table["upper"]).all()
    assert (np.diff(pd.read_csv(tmp_path / "trace.csv")["rss"]) < 0).all()
    assert run_record(tmp_path)["selected"]["r2"] > 0.8
