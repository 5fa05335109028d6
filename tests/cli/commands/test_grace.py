import numpy as np
import pandas as pd
import pytest

from grnfit import grace
from tests.helpers import SHARED, grnfit, refused, run_record, table_bytes

FIXED = ["--lambda-l", 50, "--lambda1", 20]


@pytest.fixture(scope="module")
def sim(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sim")
    grnfit("simulate", "grace", "--samples", 40, "--genes", 45, "--drivers", 2, "-o", folder)
    return folder


def command(sim, out, *more, network="network.csv"):
    inputs = [sim / "expression.csv", "--response", sim / "response.csv"]
    return ["grace", *inputs, *(["--network", sim / network] if network else []), "-o", out, *more]


def test_the_simulator_writes_its_truth(tmp_path):
    grnfit("simulate", "grace", "--samples", 2000, "--genes", 45, "--noise", 0, "-o", tmp_path)
    data, truth = (
        pd.read_csv(tmp_path / "expression.csv", index_col=0),
        pd.read_csv(tmp_path / "truth.csv"),
    )
    response = pd.read_csv(tmp_path / "response.csv", index_col=0)["y"]
    np.testing.assert_allclose(data[truth["source"]] @ truth["weight"].to_numpy(), response)
    edges = pd.read_csv(tmp_path / "network.csv")
    assert (len(truth), len(edges)) == (40, 40)
    for hub, target in edges.to_numpy():
        assert data[hub].corr(data[target]) == pytest.approx(0.7, abs=0.05)
    assert "--drivers" in refused("simulate", "grace", "--genes", 20, "-o", tmp_path)


def test_the_default_run_writes_what_python_returns(sim, tmp_path):
    summary = grnfit(*command(sim, tmp_path, "--folds", 3)).stdout
    data, response = (
        pd.read_csv(sim / f"{name}.csv", index_col=0) for name in ("expression", "response")
    )
    result = grace.fit(data, response, network=pd.read_csv(sim / "network.csv"), folds=3)
    for name in ("trace", "graph", "edges"):
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / f"{name}.csv"), result.tables[name])
    columns = "lambda_l,lambda1,lambda2,criterion,standard_error,nonzero,selected"
    assert ",".join(result.trace.columns) == columns
    assert run_record(tmp_path)["selected"] == pytest.approx(result.selected)
    assert "40 samples of 45 genes" in summary


def test_sif_string_and_aliases_give_the_same_run(sim, tmp_path):
    pairs = pd.read_csv(sim / "network.csv").to_numpy()
    (tmp_path / "net.sif").write_text("".join(f"{b} pp {a}\n" for a, b in pairs))
    lines = "".join(f"{a}\t{b}\t0.2\t1\n{b}\t{a}\t0.2\t1\n" for a, b in pairs)
    (tmp_path / "net.tsv").write_text("#node1\tnode2\tcoexpression\tcombined_score\n" + lines)
    grnfit(*command(sim, tmp_path / "plain", *FIXED, "--lambda2", 1))
    for name in ("net.sif", "net.tsv"):
        aliases = ["--graph-penalty", 50, "--lasso", 20, "--ridge", 1]
        grnfit(*command(sim, tmp_path / "other", *aliases, network=tmp_path / name))
        assert table_bytes(tmp_path / "other") == table_bytes(tmp_path / "plain")


def test_the_network_shows_that_genes_are_in_rows(sim, tmp_path):
    data = pd.read_csv(sim / "expression.csv", index_col=0, dtype=str).rename_axis(None)
    data.T.to_csv(tmp_path / "turned.csv")
    for name, path in {"a": tmp_path / "turned.csv", "b": sim / "expression.csv"}.items():
        inputs = [path, "--response", "H1", "--network", sim / "network.csv"]
        grnfit("grace", *inputs, *FIXED, "-o", tmp_path / name)
    assert table_bytes(tmp_path / "a") == table_bytes(tmp_path / "b")


def test_a_fold_file_is_matched_by_name_and_replaces_the_seed(sim, tmp_path):
    folds = pd.DataFrame({"sample": [f"s{k + 1}" for k in range(40)], "fold": np.arange(40) % 3})
    for seed, table in enumerate([folds, folds[::-1]]):
        table.to_csv(tmp_path / "folds.csv", index=False)
        options = ["--lambda1", 20, "--fold-file", tmp_path / "folds.csv", "--seed", seed]
        grnfit(*command(sim, tmp_path / str(seed), *options))
    assert table_bytes(tmp_path / "0") == table_bytes(tmp_path / "1")


def test_gene_sets(sim, tmp_path):
    (tmp_path / "sets.gmt").write_text("idle\t\tH4\tH4_T1\ndriver\tabout\tH1\tH1_T1\n")
    options = ["--test", "--normalize", "--groups", tmp_path / "sets.gmt"]
    summary = grnfit(*command(sim, tmp_path / "out", *options)).stdout
    assert pd.read_csv(tmp_path / "out" / "groups.csv")["group"].tolist() == ["driver", "idle"]
    assert "1 set of 2 at q <= 0.05" in summary


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "needs a gene network"),
        (["--lambda-l", 0], "Raise --lambda2"),
        (["--lambda-l", 0, "--lambda2", "nan"], "--lambda2 must be"),
        (["--lambda-l", 0, "--lambda1", 1, "--test"], "Leave out --lambda1"),
        (["--lambda-l", 0, "--lambda1", "1,2", "--folds", 41], "fewer folds"),
        (["--network", "absent.csv"], "absent.csv"),
    ],
)
def test_refusals_leave_no_run(sim, tmp_path, options, message):
    assert message in refused(*command(sim, tmp_path, *options, network=None))
    assert not (tmp_path / "run.json").exists()


def test_edges_given_as_a_laplacian_point_to_the_right_option(sim, tmp_path):
    options = ["--laplacian", sim / "network.csv"]
    assert "use --network" in refused(*command(sim, tmp_path, *options, network=None))


@pytest.mark.realdata
def test_riboflavin_needs_no_tuning(tmp_path):
    folder = SHARED / "data" / "riboflavin"
    inputs = ["--response", "q_RIBFLV", "--network", folder / "network.csv"]
    grnfit("grace", folder / "riboflavin.csv.gz", *inputs, "-o", tmp_path)
    record, trace = run_record(tmp_path), pd.read_csv(tmp_path / "trace.csv")
    assert record["kkt_residual"] <= 1e-9
    assert ["--fold-by" in each for each in record["warnings"]] == [True]  # it has replicates
    assert trace["criterion"].min() < trace["criterion"].max() / 3


def test_survival_from_a_response_file_or_a_sheet(tmp_path):
    grnfit("simulate", "grace", "--family", "cox", "--samples", 40, "--genes", 45, "-o", tmp_path)
    penalties, cox = ["--lambda-l", 5, "--lambda1", 4], ["--family", "cox"]
    assert "--family cox" in refused(*command(tmp_path, tmp_path / "out", *penalties))
    assert "Events" in grnfit(*command(tmp_path, tmp_path / "out", *penalties, *cox)).stdout
    expected = pd.read_csv(tmp_path / "out/edges.csv")["weight"]
    table = pd.read_csv(tmp_path / "response.csv")
    portal = table.set_axis(["PATIENT_ID", "OS_MONTHS", "OS_STATUS"], axis=1).iloc[::-1, [0, 2, 1]]
    portal["OS_STATUS"] = portal["OS_STATUS"].map({0: "0:LIVING", 1: "1:DECEASED"})
    path, data = tmp_path / "other.csv", pd.read_csv(tmp_path / "expression.csv")
    data.merge(table).to_csv(tmp_path / "joined.csv", index=False)
    named = ["--response", "time", "--event", "status"]
    for source, saved, options in (
        ("expression", portal, ["--response", path]),
        ("expression", table[["time", "status"]], ["--response", path]),
        (
            "expression",
            table.assign(age=1).rename(columns={"status": "dead"}),
            ["--response", path, "--event", "dead"],
        ),
        ("expression", table, ["--samples", path, *named]),
        ("joined", table, named),
    ):
        saved.to_csv(path, index=False)
        inputs = [tmp_path / f"{source}.csv", "--network", tmp_path / "network.csv", *options]
        grnfit("grace", *inputs, *penalties, *cox, "-o", tmp_path / "again")
        np.testing.assert_allclose(pd.read_csv(tmp_path / "again/edges.csv")["weight"], expected)


def test_two_labels_with_covariates_and_patients(sim, tmp_path):
    sheet = pd.read_csv(sim / "response.csv")
    sheet["state"] = np.where(sheet.pop("y") > 0, "case", "control")
    sheet["batch"], sheet["patient"] = sheet.index % 2, sheet.index // 2
    sheet.to_csv(tmp_path / "sheet.csv", index=False)
    data = [sim / "expression.csv", "--samples", tmp_path / "sheet.csv"]
    model = ["--response", "state", "--family", "binomial", "--positive", "case"]
    study = ["--covariates", "batch", "--fold-by", "patient", "--choose", "1se", "--folds", 4]
    tuning = ["--lambda-l", 0, "--lambda1", "2,4,100"]
    summary = grnfit("grace", *data, *model, *study, *tuning, "-o", tmp_path / "out").stdout
    assert "'case' counts as 1" in summary
    assert "AUC" in summary
    assert not run_record(tmp_path / "out")["warnings"]
    grnfit("predict", tmp_path / "out", *data, "-o", tmp_path / "p.csv")
    probability = pd.read_csv(tmp_path / "p.csv")["state"]
    residual = (sheet["state"] == "case") - probability
    np.testing.assert_allclose(residual.groupby(sheet["batch"]).sum(), 0, atol=1e-8)
