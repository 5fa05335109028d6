"""An annotation is not a gene, and means the same to every option."""

import numpy as np
import pandas as pd
import pytest

from grnfit import InputError, grace, load, read
from tests.helpers import grnfit, refused

TABLE = """sample,tissue,plate,A,B
s1,liver,1,1,2
s2,"T cell, CD4",1.0,3,4
s3,lung,2,5,7
s4,liver,02,8,9
s5,none,2,9,1
"""


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ("tissue=liver,lung", "s1 s3 s4"),
        ("tissue=none,T cell, CD4", "s2 s5"),
        ("plate=1", "s1 s2"),
        (["tissue=liver", "plate=2"], "s4"),
        ({"tissue": ["liver", "lung"], "plate": 2}, "s3 s4"),
    ],
)
def test_where_keeps_the_samples_that_meet_every_condition(write, where, kept):
    assert read(write(TABLE), where=where).values.index.tolist() == kept.split()


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("tissue=Liver", "no level 'Liver'.*Letter case"),
        ("organ=liver", "no annotation 'organ'"),
        (["tissue=lung", "plate=1"], "No sample"),
        ("liver", "COL=VALUE"),
    ],
)
def test_a_condition_that_nothing_meets_is_refused(write, where, message):
    with pytest.raises(InputError, match=message):
        read(write(TABLE), where=where)


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("inside", [True, False])
@pytest.mark.parametrize("method", ["mrce", "glse"])
def test_where_equals_files_of_those_samples(tmp_path, monkeypatch, method, inside, named):
    monkeypatch.chdir(tmp_path)
    names = pd.Index([f"s{k}" for k in range(40)], name="sample")
    x = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 3)), names, list("ABC"))
    y = (x["A"] + np.sin(np.arange(40))).to_frame("y")
    sheet = pd.DataFrame({"sex": ["f", "m"] * 20, "site": [1, 2, 3, 3, 1] * 8}, names)
    kept = (sheet["sex"] == "f") & (sheet["site"] != 2)
    tables = {"x": x.join(sheet) if inside else x, "y": y, "s": sheet, "kx": x[kept], "ky": y[kept]}
    for name, table in tables.items():
        table.to_csv(f"{name}.csv", index=named)
    words = ["--lambda1", 0, "--lambda2", 0] if method == "mrce" else ["--response"]
    where = ["--where", "sex=f", "--where", "site=1,3", *["--samples", "s.csv"] * (not inside)]
    assert not grnfit(method, "x.csv", *words, "y.csv", *where, "-o", "all").stderr
    grnfit(method, "kx.csv", *words, "ky.csv", "-o", "some")
    pd.testing.assert_frame_equal(load("all").coefficients, load("some").coefficients)


@pytest.mark.parametrize(
    ("separator", "cells", "numbers"),
    [
        (";", ["1,125", "2,5", "3"], [1.125, 2.5, 3]),
        (";", ["1,125", "2,250", "3,375"], [1.125, 2.25, 3.375]),
        (";", ["0,5", "980,25", "1.200"], [0.5, 980.25, 1200]),
        (",", ["950", '"1,200"', '"2,400.5"'], [950, 1200, 2400.5]),
    ],
)
@pytest.mark.parametrize("role", ["time", "age", "y"])
def test_a_number_is_read_with_the_marks_of_its_file(write, separator, cells, numbers, role):
    rows = [f"sample{separator}{role}", *(f"s{k}{separator}{cell}" for k, cell in enumerate(cells))]
    path, sheet = write("sample,A,B\ns0,1,2\ns1,3,5\ns2,4,4\n"), write("\n".join(rows), "sheet.csv")
    data = read(path, samples=sheet, annotations=["age"], response="y" if role == "y" else None)
    assert (data.responses.values if role == "y" else data.samples)[role].tolist() == numbers


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["none", "drug", "none"], [1, 0, 1]),
        (["TRUE", "false", "True"], [1, 0, 1]),
        (["é", "e\N{COMBINING ACUTE ACCENT}", "a"], [1, 1, 0]),
        (["1.5", "-666.0", "2"], [1.5, 2]),
    ],
)
def test_a_response_has_the_levels_that_a_covariate_would(write, cells, numbers):
    sheet = write("sample,y\n" + "".join(f"s{k},{c}\n" for k, c in enumerate(cells)), "sheet.csv")
    path = write("sample,A,B\ns0,1,2\ns1,3,5\ns2,4,4\n")
    data = read(path, samples=sheet, response="y", missing="mean")
    assert data.responses.values["y"].tolist() == numbers


@pytest.fixture
def counts():
    random = np.random.default_rng(0)
    depths = random.uniform(0.3, 3, (40, 1))
    return pd.DataFrame(random.poisson(200 * depths, (40, 20))).add_prefix("g")


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        (np.arange(40) % 2, "two values"),
        (np.arange(40) ** 2 - 9, "negative"),
        (1.3 ** np.arange(40), "fractions"),
        (30 + np.arange(40), "does not rise"),
    ],
)
def test_a_response_unlike_the_genes_is_left_as_it_is(counts, said, values, reason):
    data = read(counts.assign(y=values), response="y", norm="cpm", log2=True)
    assert data.responses.values["y"].tolist() == values.tolist()
    pd.testing.assert_frame_equal(data.values, read(counts, norm="cpm", log2=True).values)
    assert reason in " ".join(said.notes)


def test_a_gene_is_normalised_and_a_doubt_is_voiced(counts, said):
    expected = read(counts, norm="cpm", log2=True).values["g3"]
    data = read(counts, response="g3", norm="cpm", log2=True)
    np.testing.assert_allclose(data.responses.values["g3"], expected)
    assert not said.warnings
    read(counts.assign(y=2 ** (np.arange(40) % 13)), response="y", norm="cpm", log2=True)
    assert "taken for a gene" in said.warnings[0]


def test_a_survival_time_that_was_normalised_is_refused(counts):
    table = counts.assign(os=counts["g0"] + 1, dead=np.arange(40) % 2)
    for response in None, "os":
        data = read(table, norm="cpm", annotations=["dead"], response=response)
        with pytest.raises(InputError, match="'os' went through preprocessing as a gene"):
            grace.fit(data, "os", family="cox", event="dead", lambda_l=0, lambda1=1)


@pytest.mark.parametrize("heading", ["batch", "sex"])
def test_replicates_of_different_levels_are_not_averaged(write, tmp_path, heading):
    levels = [1, 3] if heading == "batch" else ["f", "m"]
    rows = [f"{k // 2},{levels[k % 2]},{k % 7},{k % 5}\n" for k in range(20)]
    path = write(f"time,{heading},A,B\n" + "".join(rows))
    options = "--replicates", "mean", "--covariates", heading, "-o", tmp_path / "out"
    assert f"'{heading}' differs between replicates" in refused("renet", path, *options)


def test_a_quantity_with_its_unit_is_not_taken_for_levels_in_silence(counts):
    table = counts.assign(age=[f"{30 + k % 15} years" for k in range(40)])
    result = grace.fit(table, "g0", covariates="age", lambda_l=0, lambda2=1)
    assert any("If it is a quantity" in warning for warning in result.warnings)


def test_codes_that_are_one_number_get_a_warning(write, said):
    read(write("sample,plate,A\ns1,1.1,1\ns2,1.10,2\ns3,2,4\ns4,2.0,3\n"), center_by="plate")
    assert ["'1.1', '1.10' were read as one number" in each for each in said.warnings] == [True]


def test_a_few_responses_are_not_normalised_in_silence(counts, tmp_path):
    counts.to_csv(x := tmp_path / "x.csv", index=False)
    counts[["g0", "g1"]].add_prefix("y").to_csv(y := tmp_path / "y.csv", index=False)
    options = "--norm", "median-ratio", "--lambda1", 1, "--lambda2", 1, "-o", tmp_path / "out"
    assert "by only 2 columns" in grnfit("mrce", x, y, *options).stderr
    result = grace.fit(read(counts, norm="cpm"), "g19", lambda_l=0, lambda2=1)
    assert any("normalised the response 'g19'" in warning for warning in result.warnings)
