import numpy as np
import pandas as pd
import pytest

from grnfit import renet
from grnfit.common.running import machine
from tests.helpers import ROOT, SHARED, grnfit, refused, run_record

EXAMPLE = ROOT / "data/example/expression.csv"


def table(folder, name):
    return pd.read_csv(folder / f"{name}.csv")


def test_the_example_gives_its_network_and_the_tables_of_fit(tmp_path):
    summary = grnfit("renet", EXAMPLE, "--full-trace", "-o", tmp_path).stdout
    result = renet.fit(pd.read_csv(EXAMPLE), full_trace=True)
    for name in ("edges", "intercepts", "trace", "paths"):
        pd.testing.assert_frame_equal(table(tmp_path, name), result.tables[name])
    assert ",".join(result.trace) == "lambda2,iteration,criterion,edges,selected"
    assert ",".join(result.paths) == (
        "target,lambda2,iteration,step,lambda1,df,rss,criterion,selected"
    )
    assert "60 genes, 63 samples in 3 series, 60 lagged pairs" in summary
    assert f"{len(result.edges)} edges" in summary

    truth = table(EXAMPLE.parent, "truth")
    found = truth.merge(result.edges, on=["source", "target"])
    assert len(found) > 0.85 * max(len(truth), len(result.edges))
    assert np.abs(found["weight_x"] - found["weight_y"]).mean() < 0.12

    record, chosen = run_record(tmp_path), result.trace.query("selected").iloc[0]
    assert record["objective"] == chosen["criterion"]
    assert record["selected"]["lambda2"] == chosen["lambda2"]
    assert record["selected"]["iteration"] == chosen["iteration"]


def test_every_option_reaches_the_fit(tmp_path):
    lists = {"regulators": [f"G{at}" for at in range(1, 40)], "targets": ["G17", "G36", "G50"]}
    for name, genes in lists.items():
        (tmp_path / name).write_text("\n".join(genes))
    flags = (
        "--self always --prior-weight 0.2 --gamma 0.1 --ridge 0.2,0.02 --iterations 3 "
        "--max-steps 7 --delta 0.01 --corrected --reentry"
    )
    files = ["--regulators", tmp_path / "regulators", "--targets", tmp_path / "targets"]
    prior = EXAMPLE.with_name("truth.csv")
    grnfit("renet", EXAMPLE, *files, "--prior", prior, *flags.split(), "-o", tmp_path / "out")
    options = {"self": "always", "prior_weight": 0.2, "gamma": 0.1, "lambda2": [0.2, 0.02]}
    options |= {"iterations": 3, "max_steps": 7, "delta": 0.01, "corrected": True, "reentry": True}
    result = renet.fit(pd.read_csv(EXAMPLE), prior=pd.read_csv(prior), **lists, **options)
    pd.testing.assert_frame_equal(table(tmp_path / "out", "edges"), result.edges)
    assert options.items() <= run_record(tmp_path / "out")["options"].items()
    assert table(tmp_path / "out", "coefficients").shape == (40, 4)  # G50's own past has a row


def test_a_regulator_list_shows_which_way_a_file_lies(tmp_path):
    course = pd.read_csv(EXAMPLE).query("series == 1").drop(columns=["series", "time"])
    course.set_axis([f"s{at}" for at in range(21)]).T.to_csv(tmp_path / "turned.csv")
    (tmp_path / "tfs").write_text("G8\nG9\nG23\n")
    arguments = ("--time", "order", "--regulators", tmp_path / "tfs", "-o", tmp_path / "out")
    assert "60 genes, 21 samples" in grnfit("renet", tmp_path / "turned.csv", *arguments).stdout


def test_the_summary_tells_of_an_empty_network_and_of_paths_cut_short(tmp_path):
    assert "empty" in grnfit("renet", EXAMPLE, "--gamma", 1000, "-o", tmp_path).stdout
    assert (tmp_path / "edges.csv").read_text() == "source,target,weight,strength\n"
    summary = grnfit("renet", EXAMPLE, "--max-steps", 1, "-o", tmp_path).stdout
    assert "--max-steps above 1" in summary


def test_ties_that_use_up_the_steps_are_reported(tmp_path):
    course = pd.read_csv(EXAMPLE)[["series", "time", "G23", "G17"]]
    course.assign(A=course["G23"], B=course["G23"]).to_csv(tmp_path / "copies.csv", index=False)
    summary = grnfit("renet", tmp_path / "copies.csv", "--max-steps", 2, "-o", tmp_path).stdout
    assert "'G17'" in summary and "--max-steps above 2" in summary


@pytest.mark.parametrize(
    "fault",
    [
        *("--lambda2 nan", "--lambda2 0.1,-1", "--lambda2 1e300", "--gamma inf", "--delta 0"),
        *("--prior-weight 0", "--iterations 0", "--max-steps 0", "--criterion aic", "--self yes"),
        *("--shard 0/2", "--shard 3/2", "--shard 2"),
    ],
)
def test_a_bad_option_is_refused_before_any_work(tmp_path, fault):
    flag, value = fault.split()
    assert f"{flag} must" in refused("renet", "absent.csv", flag, value, "-o", tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,A,B\n0,1,2\n1,2,1\n2,3,5\n", "at least 5"),
        ("time,A,A\n0,1,2\n1,2,1\n", "'A'"),
        ("time,A,B\n0,1,2\n1,,1\n2,3,1\n", "--missing"),
        ("sample,A,B\nx,1,2\ny,2,1\n", "--time"),
    ],
)
def test_bad_data_is_refused(tmp_path, text, message):
    (tmp_path / "data.csv").write_text(text)
    assert message in refused("renet", tmp_path / "data.csv", "-o", tmp_path / "out")


def test_a_fit_too_large_for_the_memory_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(machine, "available_memory", lambda: 5e6)
    arguments = ("--full-trace", "--reentry", "-o", tmp_path)
    assert "leave out --full-trace" in refused("renet", EXAMPLE, *arguments)


@pytest.mark.realdata
def test_the_arabidopsis_course_runs_with_no_option(tmp_path):
    finished = grnfit("renet", SHARED / "data/arth800/expression.csv", "-o", tmp_path)
    record = run_record(tmp_path)
    assert "uneven" in finished.stderr and "uneven" in record["warnings"][0]
    tables = [name for name in record["files"] if name.endswith(".csv")]
    assert tables == ["coefficients.csv", "edges.csv", "intercepts.csv", "trace.csv"]
    assert len(table(tmp_path, "edges")) == 184
    assert record["kkt_residual"] < 1e-12


@pytest.mark.realdata
def test_a_dream4_file_runs_as_it_is(tmp_path):
    data = SHARED / "data/dream4/insilico_size10_1_timeseries.tsv"
    assert "5 series, 100 lagged pairs" in grnfit("renet", data, "-o", tmp_path).stdout
