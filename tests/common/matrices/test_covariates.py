from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from grnfit.common import InputError, load, read
from grnfit.common.loading.datasets import as_dataset
from grnfit.common.loading.regression import as_regression
from grnfit.common.matrices.covariates import as_covariates
from grnfit.common.matrices.folds import choose_folds, sample_groups
from grnfit.common.matrices.scaling import centre
from grnfit.common.reading.options import ReadOptions
from tests.helpers import grnfit, refused
from tests.results import linear_result

RANDOM = np.random.default_rng(0)
FRAME = pd.DataFrame(
    {
        "patient": np.repeat(list("pqrs"), 3),
        "batch": np.repeat([10, 2], 6),
        "age": RANDOM.integers(20, 80, 12),
        "A": RANDOM.random(12),
        "y": RANDOM.random(12),
    },
    [f"s{number}" for number in range(12)],
)


def test_centring_is_least_squares_even_with_dependent_covariates():
    covariates = RANDOM.normal(size=(20, 3)) * [1, 1e6, 1e-6]
    covariates = np.column_stack([covariates, covariates[:, 0] * 2, np.ones(20)])
    matrix = np.column_stack([RANDOM.normal(size=(20, 2)), 5 + covariates[:, 1]])
    found = centre(matrix[:15], covariates[:15])
    design = np.column_stack([np.ones(20), covariates[:, :3] / [1, 1e6, 1e-6]])
    expected = matrix - design @ np.linalg.lstsq(design[:15], matrix[:15])[0]
    np.testing.assert_allclose(found.values[:, :2], expected[:15, :2], atol=1e-12)
    np.testing.assert_allclose(found.residuals(matrix, covariates), expected, atol=1e-7)
    assert (found.rank, found.constant.tolist()) == (3, [False, False, True])


def test_text_and_batches_are_levels_and_other_numbers_slopes(said):
    data = as_regression(FRAME, "y", ReadOptions(annotations=["age", "batch"])).predictors
    found = as_covariates(data, "age,batch,patient")
    assert list(data.values) == ["A"]
    assert found.names == ["age", "batch=10", "patient=q", "patient=r"]
    assert "'age' (a slope), 'batch' (2 levels)" in said.notes[-2]
    assert "'patient=s'" in said.notes[-1]


def test_a_table_is_matched_by_name_or_by_position():
    table = FRAME[["age"]]
    for data, given in [
        (FRAME[["A"]], table[::-1]),
        (FRAME[["A"]], table.reset_index(drop=True)),
        (FRAME[["A"]].reset_index(drop=True), table.reset_index(drop=True)),
    ]:
        assert as_covariates(as_dataset(data), given).values[:, 0].tolist() == table["age"].tolist()
    with pytest.raises(InputError, match="no row for 's0'"):
        as_covariates(as_dataset(FRAME), table[1:])


@pytest.mark.parametrize(
    ("change", "names", "message"),
    [
        ({}, "Age", "Letter case"),
        ({"age": [np.nan, *range(11)]}, "age", "missing for 's0'"),
        ({"age": ["4o", *range(11)]}, "age", "'4o' for 's0', which is not a finite number"),
        ({"tube": list("abcdefghijkk")}, "tube", "leaves too little"),
    ],
)
def test_unfit_covariates_are_refused(change, names, message):
    with pytest.raises(InputError, match=message):
        as_covariates(as_dataset(FRAME.assign(**change), ReadOptions(annotations=["age"])), names)


def test_a_column_that_was_logged_as_a_gene_is_no_covariate(write):
    path = write(FRAME.to_csv(index_label="sample"))
    assert (
        as_dataset(read(path), ReadOptions(annotations=["age"])).samples["age"].tolist()
        == FRAME["age"].tolist()
    )
    with pytest.raises(InputError, match="annotations="):
        as_dataset(read(path, log2=True), ReadOptions(annotations=["age"]))
    assert read(path, log2=True, annotations=["age"]).samples["age"].equals(FRAME["age"] * 1.0)


def test_predict_takes_the_covariates_of_the_new_samples(tmp_path):
    effects = {"covariate": ["age", "batch=10"], "response": "y", "estimate": [0.5, 100.0]}
    table = pd.DataFrame(effects)
    result = linear_result([[2]], ["A"], ["y"], "glse", covariates=table)
    result = replace(result, _learnt={"covariates": {"age": None, "batch": ["2", "10"]}})
    result.save(tmp_path / "run")
    expected = 1 + 2 * FRAME["A"] + FRAME["age"] / 2 + 100 * (FRAME["batch"] == 10)
    np.testing.assert_allclose(load(tmp_path / "run").predict(FRAME)["y"], expected)
    command = "predict", tmp_path / "run", tmp_path / "new.csv", "-o", tmp_path / "out.csv"
    FRAME.to_csv(tmp_path / "new.csv", index_label="sample")
    np.testing.assert_allclose(result.predict(read(tmp_path / "new.csv"))["y"], expected)
    grnfit(*command)
    np.testing.assert_allclose(pd.read_csv(tmp_path / "out.csv")["y"], expected)
    FRAME.assign(batch=7).to_csv(tmp_path / "new.csv", index_label="sample")
    assert "not a level of the fit ('2', '10')" in refused(*command)
    FRAME.drop(columns="age").to_csv(tmp_path / "new.csv", index_label="sample")
    assert "no annotation 'age'" in refused(*command)


def test_groups_stay_whole_and_strata_are_spread(write):
    data = read(write(FRAME.to_csv(index=False)), annotations=["patient"], genes_in="columns")
    groups = sample_groups(data, "patient")
    folds = choose_folds(FRAME.index, 2, None, 0, groups)
    assert (folds.reshape(4, 3) == folds[::3, None]).all()
    assert np.bincount(folds).tolist() == [6, 6]
    assert choose_folds(FRAME.index, 10, None, 0, groups).max() == 3
    strata = np.arange(12) < 4
    assert sorted(choose_folds(FRAME.index, 4, None, 1, strata=strata)[strata]) == [0, 1, 2, 3]
