import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Lasso

from grnfit import renet
from grnfit.common import InputError, load, read
from grnfit.common.loading.side_inputs import load_gene_inputs
from grnfit.data.renet import Size, simulate
from grnfit.renet.diagnosis import find_drift
from grnfit.renet.inputs import lagged_course
from tests.helpers import grnfit, table_bytes
from tests.renet import drifting

GENES = [f"G{number}" for number in range(1, 9)]
ADJUSTED = ["series", "time", "dose"]


@pytest.fixture
def course():
    """A network under levels, a trend and a dose, with two hours between samples."""
    table, random = (
        simulate(Size(8, time_points=14, series=3))["expression"],
        np.random.default_rng(0),
    )
    table = table.assign(time=2 * table["time"], dose=random.normal(size=len(table)))
    table[GENES] += table[ADJUSTED].to_numpy() @ random.normal(size=(3, 8)) / 3
    return table


def columns_of(table):
    return np.column_stack([table["series"] == 2, table["series"] == 3, table[["time", "dose"]]])


def effects_of(result):
    return result.covariates["estimate"].to_numpy().reshape(4, len(GENES))


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")  # as tol is 0
@pytest.mark.parametrize("lags", [0, 1, 2])
def test_the_fit_equals_a_lasso_with_unpenalised_columns(course, lags):
    options = {"lambda2": 0, "iterations": 1, "full_trace": True, "criterion": "aicc"}
    result = renet.fit(course, covariates=ADJUSTED, lags=lags, **options)
    assert list(result.covariates["covariate"].unique()) == ["series=2", "series=3", "time", "dose"]
    later = course[course["time"] >= 2 * lags]
    pasts = [course.loc[later.index - lag, GENES] for lag in range(min(lags, 1), lags + 1)]
    x, free = np.stack(pasts, axis=2).reshape(len(later), -1), columns_of(later)

    def lengths(values):
        return np.sqrt(np.linalg.lstsq(np.c_[free, np.ones(len(free))], values)[1])

    chosen = result.paths.query("selected")["lambda1"].to_numpy()
    for at, target in enumerate(GENES):
        y, scales = later[target].to_numpy(), 1 / lengths(x)
        scales[at] *= lags > 0
        scales = np.r_[scales, np.full(4, 1e8)]  # so large a column has no penalty to speak of
        penalty = chosen[at] * lengths(y)[0] / (2 * len(y))
        peer = Lasso(penalty, tol=0, max_iter=3000).fit(np.c_[x, free] * scales, y)
        found = np.r_[result.coefficients[target], effects_of(result)[:, at]]
        np.testing.assert_allclose(found, peer.coef_ * scales, atol=1e-6)
        assert result.intercepts["intercept"][at] == pytest.approx(peer.intercept_, abs=1e-6)
    assert len(result.edges) > 5


@pytest.mark.parametrize("own", ["free", "always"])
def test_a_covariate_for_one_pair_is_the_same_as_leaving_it_out(course, own):
    course = course.drop(columns="dose")
    marked = course.assign(last=(course.index == len(course) - 1) * 1.0)
    got, expected = renet.fit(marked, covariates="last", self=own), renet.fit(course[:-1], self=own)
    for name in ("edges", "intercepts", "trace"):
        pd.testing.assert_frame_equal(got.tables[name], expected.tables[name])
    assert got.selected == expected.selected


def test_a_forecast_takes_the_next_samples_covariates_and_then_extends_the_time(course):
    result = renet.fit(course, covariates=ADJUSTED)

    def ahead(values, row, hours=0):
        coming = columns_of(course.loc[[row]])[0] + [0, 0, hours, 0]
        constant = result.intercepts["intercept"].to_numpy() + coming @ effects_of(result)
        return np.asarray(values) @ result.coefficients.to_numpy() + constant

    one, three = result.predict(course), result.predict(course[::-1], steps=3)
    errors = (course[GENES].shift(-1) - one)[course["time"] < 26]
    np.testing.assert_allclose(errors.T @ columns_of(course.loc[errors.index + 1]), 0, atol=1e-9)
    np.testing.assert_allclose(one.loc[27], ahead(course.loc[27, GENES], 27, 2))
    np.testing.assert_allclose(three.loc[26], ahead(ahead(one.loc[26], 27, 2), 27, 4))
    np.testing.assert_allclose(result.predict(course.loc[[27]]), one.loc[[27]])
    slower = course.loc[[20, 27]]
    np.testing.assert_allclose(result.predict(slower).loc[27], ahead(course.loc[27, GENES], 27, 14))
    with pytest.raises(InputError, match="'dose'"):
        result.predict(course.drop(columns="dose"))
    with pytest.raises(InputError, match="not a level"):
        result.predict(course.assign(series=course["series"] + 1))


def test_covariates_pass_through_shards_and_the_commands(course, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    course.to_csv("data.csv", index=False)
    fit = ("renet", "data.csv", "--lags", 2, "--covariates", "series,time,dose")
    assert "'series' (3 levels)" in grnfit(*fit, "-o", "out").stdout
    for number in "12":
        grnfit(*fit, "--shard", f"{number}/2", "-o", number)
    grnfit("merge", "1", "2", "-o", "merged")
    assert table_bytes("merged") == table_bytes("out")
    result = renet.fit(course, lags=2, covariates=ADJUSTED)
    pd.testing.assert_frame_equal(load("out").covariates, result.covariates)
    grnfit("predict", "out", "data.csv", "--steps", 2, "-o", "next.csv")
    np.testing.assert_allclose(pd.read_csv("next.csv", index_col=0), result.predict(course, 2))


def test_the_time_is_extended_under_any_name(course, tmp_path):
    course.rename(columns={"time": "hour"}).to_csv(tmp_path / "data.csv", index=False)
    data = read(tmp_path / "data.csv", time="hour", annotations=["hour", "dose"])
    got = renet.fit(data, covariates="series,hour,dose").predict(data, steps=2)
    np.testing.assert_allclose(got, renet.fit(course, covariates=ADJUSTED).predict(course, steps=2))


def test_what_the_covariates_explain_fully_is_constant(course):
    course["clock"] = 3 * course["time"] + course["series"]
    assert "--covariates: 'clock'" in renet.fit(course, covariates=ADJUSTED).warnings[0]
    with pytest.raises(InputError, match="Every target"):
        renet.fit(course, covariates=ADJUSTED, targets=["clock"])
    with pytest.raises(InputError, match="too little"):
        renet.fit(course.query("time < 7 and series < 3"), covariates=ADJUSTED)


@pytest.mark.parametrize("seed", range(3))
def test_trends_and_levels_get_a_warning_whose_remedy_works(seed):
    table, random = simulate(Size(60, 0, 25, 4), seed)["expression"], np.random.default_rng(seed)
    table.iloc[:, 2:] += 2 * random.normal(size=(4, 60))[table["series"] - 1]
    table.iloc[:, 2:] += np.outer(table["time"], random.normal(0, 0.25, 60))
    plain, adjusted = renet.fit(table), renet.fit(table, covariates="series,time")
    assert "--covariates series,time" in plain.warnings[0] and not adjusted.warnings
    before, after = (len(each.edges.query("source != target")) for each in (plain, adjusted))
    assert before > 100 and after <= 8


@pytest.mark.parametrize(("flaw", "sign"), [(None, None), ("trend", "time"), ("levels", "series")])
def test_the_warning_is_rare_on_clean_courses_and_sure_on_drifting_ones(flaw, sign):
    courses = (
        lagged_course(load_gene_inputs(drifting.course(seed, flaw)))[1] for seed in range(40)
    )
    found = [find_drift(course) for course in courses]
    assert sum(sign in each for each in found) >= 36 if flaw else sum(map(bool, found)) <= 2
