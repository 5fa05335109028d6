import numpy as np
import pandas as pd
import pytest

from grnfit import glse
from grnfit.common import load, read
from tests.helpers import grnfit, refused, table_bytes
from tests.results import linear_result, simulated_run


@pytest.fixture
def run(tmp_path):
    """a becomes 1 + 2a - b, b becomes 2 + 3b, and c becomes 3."""
    linear_result([[2, 0, 0], [-1, 3, 0], [0, 0, 0]], ["a", "b", "c"]).save(tmp_path / "run")
    return tmp_path / "run"


def predict(run, text, *options):
    (run.parent / "new.csv").write_text(text)
    grnfit("predict", run, run.parent / "new.csv", *options, "-o", run.parent / "out.csv")
    return (run.parent / "out.csv").read_text().splitlines()


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("renet", []),
        ("glse", []),
        ("mrce", ["--lambda1", 0.1, "--lambda2", 0.1]),
        ("grace", ["--lambda-l", 1, "--lambda1", 5]),
    ],
)
def test_predictions_follow_from_the_files_of_the_run(tmp_path, method, options):
    run, data = simulated_run(tmp_path, method, *options)
    grnfit("predict", run, data, "-o", tmp_path / "out.csv")
    found = pd.read_csv(tmp_path / "out.csv")
    coefficients = pd.read_csv(run / "coefficients.csv", index_col=0)
    intercepts = pd.read_csv(run / "intercepts.csv")["intercept"].to_numpy()
    assert found.columns.tolist() == ["sample", *coefficients.columns]
    expected = pd.read_csv(data)[coefficients.index] @ coefficients + intercepts
    np.testing.assert_allclose(found.iloc[:, 1:], expected, atol=1e-10)


@pytest.mark.parametrize(
    "text",
    [
        "sample,b,a\ns1,1,4\n",
        ",b,a\ns1,1,4\n",
        "name\ts1\na\t4\nb\t1\n",
        ",s1\nb,1\nunused,NA\nunused,2\na,4\n",
        "sample,time,b,a,c\ns1,0,1,4,\n",
    ],
)
def test_one_new_sample_either_way_round(run, text):
    assert predict(run, text) == ["sample,a,b,c", "s1,8.0,5.0,3.0"]


def test_rows_keep_the_order_of_the_file_and_steps_iterate(run):
    rows = predict(run, "time,a,b\n5,4,1\n0,0,0\n0,0,0\n", "--steps", 2)
    assert rows[1:] == ["1,12.0,17.0,3.0", "2,1.0,8.0,3.0", "3,1.0,8.0,3.0"]


def test_reading_options_apply_but_no_gene_is_filtered_out(run):
    text = "sample,time,a,b,z\ns1,0,4,1,90\ns2,1,,1,0\ns3,2,6,1,0\n"
    rows = predict(run, text, "--missing", "interpolate", "--top-variable", 1)
    assert rows[1:] == ["s1,8.0,5.0,3.0", "s2,10.0,5.0,3.0", "s3,12.0,5.0,3.0"]
    arguments = "predict", run, run.parent / "new.csv", "-o", run.parent / "out.csv"
    assert "--missing" in refused(*arguments)
    assert "dropped 'a', which the model needs" in refused(*arguments, "--missing", "drop-genes")


@pytest.mark.parametrize("again", [[], ["--log2"]])
def test_the_logarithm_of_the_run_is_taken_once(tmp_path, again):
    logs = pd.DataFrame(np.random.default_rng(0).uniform(2, 12, (20, 2)), columns=["a", "b"])
    logs = logs.assign(y=logs["a"] / 2 + 1, flat=5 + 1e-3 * logs["b"] ** 2)
    (2**logs - 1).to_csv(tmp_path / "raw.csv", index=False)
    fit = "--response", "y", "--log2", "--top-variable", 2
    grnfit("glse", tmp_path / "raw.csv", *fit, "-o", tmp_path / "run")
    out = tmp_path / "out.csv"
    done = grnfit("predict", tmp_path / "run", tmp_path / "raw.csv", *again, "-o", out)
    assert "fitted with --log2" in done.stdout
    np.testing.assert_allclose(pd.read_csv(out)["y"], logs["y"])


def test_the_suffix_gives_the_format(run, tmp_path):
    data = tmp_path / "new.csv"
    data.write_text("sample,a,b\n=s,4,1\n")
    grnfit("predict", run, data, "-o", tmp_path / "out.tsv")
    assert (tmp_path / "out.tsv").read_text() == "sample\ta\tb\tc\n'=s\t8.0\t5.0\t3.0\n"
    assert grnfit("predict", run, data, "-q", "-o", tmp_path / "deep/out.parquet").stdout == ""
    assert pd.read_parquet(tmp_path / "deep/out.parquet").to_numpy().tolist() == [["=s", 8, 5, 3]]
    assert ".csv, .tsv or .parquet" in refused("predict", run, data, "-o", tmp_path / "out.xlsx")


def test_no_input_and_no_file_of_the_run_is_overwritten(tmp_path):
    run, data = simulated_run(tmp_path, "glse")
    new, link = tmp_path / "new.csv", tmp_path / "link.csv"
    new.write_bytes(data.read_bytes())
    link.symlink_to(run / "edges.csv")
    before = table_bytes(run), data.read_bytes()
    for target in (run / "intercepts.csv", link, data, new):
        assert "would be overwritten" in refused("predict", run, new, "-o", target)
    assert (table_bytes(run), new.read_bytes()) == before
    assert "models of a time course" in refused(
        "predict", run, new, "--steps", 1, "-o", tmp_path / "out.csv"
    )


def test_a_refusal_leaves_the_earlier_predictions(run, tmp_path):
    earlier = predict(run, "sample,a,b\ns1,4,1\n")
    (tmp_path / "new.csv").write_text("sample,a,c\ns1,4,1\n")
    message = refused("predict", run, tmp_path / "new.csv", "-o", tmp_path / "out.csv")
    assert "new.csv lacks 1 of the 2 predictors that the model uses: 'b'" in message
    assert (tmp_path / "out.csv").read_text().splitlines() == earlier


def test_a_fit_from_python_remembers_its_logarithms(tmp_path):
    counts = np.random.default_rng(0).integers(1, 1000, (12, 3))
    pd.DataFrame(counts, columns=["a", "b", "y"]).to_csv(tmp_path / "raw.csv", index=False)
    data = read(tmp_path / "raw.csv", log2=True)
    result = glse.fit(data, "y")
    result.save(tmp_path / "run")
    grnfit("predict", tmp_path / "run", tmp_path / "raw.csv", "-o", tmp_path / "out.csv")
    np.testing.assert_allclose(pd.read_csv(tmp_path / "out.csv")["y"], result.predict(data)["y"])


@pytest.mark.parametrize("method", ["renet", "glse", "mrce", "grace"])
def test_a_gap_is_filled_from_the_training_data(tmp_path, method):
    a = np.random.default_rng(0).normal(8, 1, 30)
    data = pd.DataFrame({"time": range(30), "a": a, "y": 2 * a + np.roll(a, 1) + np.sin(a) / 9})
    data.to_csv(tmp_path / "train.csv", index=False)
    data[["time", "a"]].to_csv(tmp_path / "x.csv", index=False)
    data[["y"]].to_csv(tmp_path / "y.csv", index=False)
    arguments = {
        "renet": [tmp_path / "train.csv", "--self", "never"],
        "glse": [tmp_path / "train.csv", "--response", "y"],
        "mrce": [tmp_path / "x.csv", tmp_path / "y.csv", "--lambda1", 0, "--lambda2", 0],
        "grace": [tmp_path / "train.csv", "--response", "y", "--lambda-l", 0, "--lambda2", 1],
    }
    run = tmp_path / "run"
    grnfit(method, *arguments[method], "-o", run)
    assert "a" in load(run).edges["source"].tolist()
    expected = load(run).predict(pd.DataFrame({"a": [a.mean()], "y": [1.0]}))["y"].item()
    for other in (1, 100):
        rows = predict(run, f"sample,a,y\ns1,,1\ns2,{other},1\n", "--missing", "mean")
        assert float(rows[1].split(",")[-1]) == pytest.approx(expected)


def test_a_run_without_stored_means_says_where_it_filled_from_the_new_data(run):
    (run.parent / "new.csv").write_text("sample,a,b\ns1,4,1\ns2,,1\n")
    arguments = run, run.parent / "new.csv", "--missing", "mean", "-o", run.parent / "out.csv"
    assert "'a' in 's2' had to be filled from the other" in grnfit("predict", *arguments).stderr
