"""predict applies what the run learnt, or says that it cannot."""

import numpy as np
import pandas as pd
import pytest

from grnfit import load, read
from tests.helpers import grnfit, refused

RIDGE = "--lambda-l", 0, "--lambda2", 0.1, "-j", 1, "-o", "run"
NAMES = pd.Index([f"s{k}" for k in range(40)], name="sample")


@pytest.fixture
def logs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    random = np.random.default_rng(0)
    logs = pd.DataFrame(random.normal([5, 8, 8, 11], 1, (40, 4)), NAMES, list("ABCD")).round(2)
    (2 * logs["A"] + logs["B"] + random.normal(0, 0.5, 40)).rename("y").to_csv("y.csv")
    return logs


def predict(table, *options):
    table.to_csv("new.csv")
    warnings = grnfit("predict", "run", "new.csv", *options, "-o", "out.csv").stderr
    return pd.read_csv("out.csv", index_col=0), warnings


def refusal(table, *options):
    table.to_csv("new.csv")
    return refused("predict", "run", "new.csv", *options, "-o", "out.csv")


def fit(table, *options):
    table.to_csv("x.csv")
    grnfit("grace", "x.csv", "--response", "y.csv", *options, *RIDGE)


def by_hand(values):
    run = load("run")
    return values @ run.coefficients["y"] + run.intercepts["intercept"].item()


@pytest.mark.parametrize("annotated_again", [False, True])
@pytest.mark.parametrize(
    ("how", "factor"), [("first", 1), ("highest", 2), ("mean", 1.5), ("sum", 3)]
)
def test_a_gene_is_made_of_the_probes_that_made_it(logs, how, factor, annotated_again):
    probes = pd.concat([logs.add_suffix("1_at").T, 2 * logs.add_suffix("2_at").T])
    names = [*probes.index, "A3_at"]
    pd.DataFrame({"ID": names, "symbol": [name[0] for name in names]}).to_csv("a.csv", index=False)
    fit(probes.rename_axis("probe"), "--annotation", "a.csv", "--duplicates", how)
    again = ["--annotation", "a.csv", "--duplicates", "first"] if annotated_again else []
    probes.loc["A3_at"] = 99.0
    found, warnings = predict(probes[::-1], *again)
    np.testing.assert_allclose(found["y"], by_hand(factor * logs))
    assert not warnings
    used = "A2_at" if how == "highest" else "A1_at"
    assert f"'{used}' for 'A'" in refusal(probes.drop(used), *again)
    assert "probes that new.csv does not name" in predict(factor * logs)[1]


@pytest.mark.parametrize("how", ["first", "highest"])
def test_rows_of_one_name_are_known_only_by_their_places(logs, how):
    rows = pd.concat([logs.T, logs.T[:1] / 2]).rename_axis("gene")
    fit(rows, "--duplicates", how)
    found, warnings = predict(rows[["s3"]])
    assert (found["y"].item(), warnings) == (pytest.approx(by_hand(logs)["s3"]), "")
    assert not predict(pd.concat([rows, rows[1:2].rename({"B": "y"})]))[1]
    for other in rows[::-1], rows.iloc[[4, 1, 2, 3, 0]], pd.concat([rows[:4], rows[1:2]]):
        assert "nothing tells which" in refusal(other)
    assert "has one for each" in predict(rows[:4])[1]


@pytest.mark.parametrize(
    ("fitted", "options", "given", "warning"),
    [
        ("logs", [], "raw", "raw counts"),
        ("logs", [], "thousands", "far outside"),
        ("raw", [], "logs", "once more"),
        ("raw", ["--log2"], "logs", "once more"),
        ("raw", ["--log2", "--center-by", "batch"], "logs", "once more"),
        ("raw", ["--log2", "--norm", "median-ratio"], "logs", "hold logarithms"),
    ],
)
def test_values_on_another_scale_get_a_warning(logs, fitted, options, given, warning):
    tables = {"logs": logs, "raw": (2**logs).round(), "thousands": logs / 1000 - 1}
    tables = {name: table.assign(batch=["a", "b"] * 20) for name, table in tables.items()}
    fit(tables[fitted], *options)
    assert warning in predict(tables[given])[1]
    for rows in slice(None), slice(1), slice(5, 8):
        assert not predict(tables[fitted][rows])[1]


def test_samples_like_those_of_the_run_get_no_warning(logs, caplog):
    fit(logs)
    run, random = load("run"), np.random.default_rng(1)
    for size in [1, 2, 5, 50] * 10:
        run.predict(random.normal([5.5, 8, 7.5, 11], 1, (size, 4)))
    assert not caplog.text
    run.predict(2**logs)
    assert "raw counts" in caplog.text


def course(logs, heading="time", unit="min", step=60):
    steps = np.arange(40) % 10
    values = logs.add(steps, axis=0).add(np.arange(40) // 10 * 3, axis=0)
    return values.assign(**{heading: [f"{step * k}{unit}" for k in steps]})


def test_times_are_put_in_the_unit_of_the_run(logs):
    course(logs).to_csv("x.csv")
    grnfit("renet", "x.csv", "--covariates", "time", "-j", 1, "-o", "run")
    expected, warnings = predict(course(logs), "--steps", 2)
    assert not warnings
    for hours in course(logs, "time", "h", 1), course(logs, "time (h)", "", 1):
        found, warnings = predict(hours, "--steps", 2)
        np.testing.assert_allclose(found, expected)
        assert not warnings
        for data in hours, read("new.csv"):
            np.testing.assert_allclose(load("run").predict(data, steps=2), expected)
    assert "have no unit" in predict(course(logs, unit=""))[1]
    assert (
        "step of new.csv is 180, and that of the run was 60" in predict(course(logs, step=180))[1]
    )


@pytest.mark.parametrize("flag", ["--covariates", "--center-by"])
def test_a_series_that_is_only_counted_is_not_the_first_of_the_run(logs, flag):
    table = course(logs)
    table.to_csv("x.csv")
    grnfit("renet", "x.csv", flag, "series", "-j", 1, "-o", "run")
    expected = predict(table.assign(series=np.arange(40) // 10 + 1))[0]
    for rows in table, table[30:], pd.concat([table[20:], table[:20]]):
        found, warnings = predict(rows)
        np.testing.assert_allclose(found, expected.loc[rows.index])
        assert not warnings
    other = table[30:].assign(**{gene: table[gene] + 0.1 for gene in "ABCD"})
    if flag == "--covariates":
        assert "Add a column 'series'" in refusal(other)
    else:
        assert "centred on the mean of all" in predict(other)[1]
