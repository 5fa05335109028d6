from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from grnfit.common import GrnfitError, InputError, read
from tests.results import linear_result, random_network

# u = 1 + 2a - b, and v = 2 + 3b; c plays no part.
MODEL = linear_result([[2, 0], [-1, 3], [0, 0]], ["a", "b", "c"], ["u", "v"], "mrce")
DATA = pd.DataFrame({"b": [1.0, 0.5], "other": ["x", "y"], "a": [4, -1]}, index=["s1", "s2"])
EXPECTED = [[8.0, 5.0], [-1.5, 3.5]]


def test_predictors_match_by_name_and_unused_ones_may_be_absent():
    predicted = MODEL.predict(DATA)
    expected = pd.DataFrame(EXPECTED, DATA.index.rename("sample"), ["u", "v"])
    pd.testing.assert_frame_equal(predicted, expected)


def test_gaps_matter_only_in_the_predictors_that_are_used():
    assert MODEL.predict(DATA.assign(c=np.nan)).to_numpy().tolist() == EXPECTED
    with pytest.raises(InputError, match="gene 'a' in sample 's2'"):
        MODEL.predict(DATA.assign(a=[1, np.nan]))


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(2),
        pd.Index([7, 7]),
        pd.Index([0.5, 0.25], name="time"),
        pd.MultiIndex.from_tuples([(1, 0), (1, 1)], names=["series", "time"]),
    ],
)
def test_the_index_of_a_frame_comes_back(index):
    data = DATA.set_axis(index)
    predicted = MODEL.predict(data)
    assert predicted.index.tolist() == index.tolist()
    assert predicted.to_numpy().tolist() == EXPECTED
    assert data.attrs == {}


def test_a_series_an_array_a_sample_column_and_a_dataset(tmp_path):
    assert MODEL.predict(DATA.loc["s2"]).loc["s2"].tolist() == EXPECTED[1]
    assert MODEL.predict(np.array([[4, 1, 9], [-1, 0.5, 9]])).to_numpy().tolist() == EXPECTED
    assert MODEL.predict(DATA.reset_index(names="sample")).index.tolist() == ["s1", "s2"]
    DATA.to_csv(tmp_path / "new.csv", index_label="sample")
    assert MODEL.predict(read(tmp_path / "new.csv")).to_numpy().tolist() == EXPECTED


def test_predictors_may_be_called_time_or_be_numbers():
    model = linear_result([[1], [10], [100]], ["Time", "batch", "1377"], ["y"], "glse")
    data = pd.DataFrame({1377: [3], "batch": [2], "Time": [1]})
    assert model.predict(data)["y"].tolist() == [322]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (DATA.drop(columns="a"), "lacks 1 of the 2 predictors that the model uses: 'a'"),
        (DATA.rename(columns=str.upper), "Letter case differs"),
        (DATA.assign(a=["low", "high"]), "'a' is there, but"),
        (DATA.assign(a=[1, np.inf]), "not a finite number"),
        (np.ones((2, 2)), "each of the 3 predictors, but got an array of shape"),
        ("new.csv", "no such file"),
    ],
)
def test_unfit_data_are_refused(data, message):
    with pytest.raises(InputError, match=message):
        MODEL.predict(data)


@pytest.mark.parametrize("steps", [1, 2, 5])
def test_a_forecast_is_a_power_of_the_model(steps):
    names = [f"g{number}" for number in range(12)]
    model = random_network(names, 30)
    data = pd.DataFrame(np.random.default_rng(1).normal(size=(4, 12)), columns=names)
    affine = np.eye(13)
    affine[:, :12] = np.vstack([model.coefficients, model.intercepts["intercept"]])
    expected = data.assign(one=1).to_numpy() @ np.linalg.matrix_power(affine, steps)
    np.testing.assert_allclose(model.predict(data[names[::-1]], steps), expected[:, :12])


def test_steps_need_renet_and_a_forecast_of_every_regulator():
    with pytest.raises(InputError, match="for models of a time course"):
        MODEL.predict(DATA, steps=2)
    partial = linear_result([[1], [1]], ["a", "b"], ["a"])
    assert partial.predict(DATA)["a"].tolist() == [6, 0.5]
    with pytest.raises(InputError, match="leave out 1 regulator: 'b'"):
        partial.predict(DATA, steps=2)
    with pytest.raises(InputError, match="--steps must be a whole number"):
        partial.predict(DATA, steps=0)


def test_an_unstable_forecast_is_an_error_and_not_infinite():
    with pytest.raises(GrnfitError, match=r"'a' overflowed.*lower --steps"):
        linear_result([[10]], ["a"]).predict(DATA, steps=400)


def test_a_model_without_edges_predicts_its_intercepts(caplog):
    predicted = linear_result(np.zeros((2, 2)), ["p", "q"]).predict(DATA, steps=3)
    assert predicted.to_numpy().tolist() == [[1, 2], [1, 2]]
    assert "no edges" in caplog.text


def test_raw_values_for_a_run_on_logarithms_get_a_warning(caplog):
    logged = replace(MODEL, options={"log2": True})
    logged.predict(DATA)
    assert not caplog.text
    logged.predict(DATA.assign(a=[5000, 12], b=[300, 0]))
    assert "fitted with --log2" in caplog.text
