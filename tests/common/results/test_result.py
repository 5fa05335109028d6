import json
import pickle
from dataclasses import FrozenInstanceError, dataclass

import numpy as np
import pandas as pd
import pytest
import scipy.io
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy import sparse

from grnfit.common import GrnfitError, InputError, load
from grnfit.common.running.fitting import Model, Outcome, start_fit
from grnfit.common.storage.folder import Style
from grnfit.common.storage.matrix import write_coefficients
from tests.helpers import run_record, table_bytes

AWKWARD = ["NA", "nan", "007", "2310009E13", 'a,"b"', "é\tß", "=1+1", "'=x", "#5", "predictor"]


@dataclass(frozen=True)
class Options:
    penalty: float = 1.0


def make_result(names=AWKWARD, coefficients=None, **keywords):
    size, random = len(names), np.random.default_rng(0)
    if coefficients is None:
        coefficients = random.normal(size=(size, size)) * (random.random((size, size)) < 0.4)
    scales = np.arange(1.0, size + 1)
    model = Model(names, names, coefficients, random.normal(size=size), scales, scales)
    trace = pd.DataFrame(
        {"step": [0, 1], "source": [None, names[0]], "q": [np.nan, np.inf], "kept": [True, False]}
    )
    precision = pd.DataFrame(np.eye(size), pd.Index(names, name="response"), names)
    with start_fit("test", Options, keywords) as fitting:
        outcome = Outcome({"penalty": np.float64(1)}, np.inf)
        return fitting.finish(model, outcome, {}, trace=trace, precision=precision, graph=None)


def assert_same_tables(found, expected):
    assert found.predictors == expected.predictors
    assert found.tables.keys() == expected.tables.keys()
    for name in ("coefficients", *expected.tables):
        pd.testing.assert_frame_equal(
            getattr(found, name), getattr(expected, name), check_exact=True
        )


def test_edges_are_ordered_by_their_standardised_size():
    edges = make_result(["a", "b"], np.array([[0.0, 3.0], [-1.0, 0.0]])).edges
    assert edges.to_numpy().tolist() == [["b", "a", -1.0, 2.0], ["a", "b", 3.0, 1.5]]


@pytest.mark.parametrize("format", ["csv", "tsv", "parquet"])
@pytest.mark.parametrize("matrix", ["dense", "sparse"])
@pytest.mark.parametrize("escape", [True, False])
def test_a_saved_run_loads_unchanged(tmp_path, format, matrix, escape):
    result = make_result()
    result.save(tmp_path / "a", format=format, matrix=matrix, escape=escape)
    loaded = load(tmp_path / "a")
    assert_same_tables(loaded, result)
    assert (loaded.selected, loaded.options) == ({"penalty": 1.0}, {"penalty": 1.0})
    loaded.save(tmp_path / "b", format=format, matrix=matrix, escape=escape)
    assert table_bytes(tmp_path / "a") == table_bytes(tmp_path / "b")


@settings(max_examples=25, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.lists(
        st.text("aN1 '\",\t\n=-#é.", min_size=1, max_size=4), min_size=2, max_size=2, unique=True
    ),
    st.floats(-1e300, 1e300).filter(bool),
)
def test_any_names_and_numbers_survive(tmp_path, names, weight):
    result = make_result(names, np.array([[0.0, weight], [1 / 3, 0.0]]))
    result.save(tmp_path)
    assert_same_tables(load(tmp_path), result)


@pytest.mark.filterwarnings("ignore:The default value for `spmatrix`")
def test_other_programs_read_the_matrix(tmp_path):
    result = make_result(list("abcdef"))
    for form, format in [("dense", "csv"), ("dense", "parquet"), ("sparse", "csv")]:
        result.save(tmp_path / form / format, format=format, matrix=form)
    text = pd.read_csv(tmp_path / "dense/csv/coefficients.csv", dtype=str)
    for table in (text, pd.read_parquet(tmp_path / "dense/parquet/coefficients.parquet")):
        assert table.set_index("predictor").astype(float).equals(result.coefficients)
    market = scipy.io.mmread(tmp_path / "sparse/csv/coefficients.mtx")
    assert np.array_equal(market.toarray(), result.coefficients)


def test_a_large_matrix_stays_sparse(tmp_path, monkeypatch):
    dense = make_result().coefficients
    for module in ("results.result", "storage.folder"):
        monkeypatch.setattr(f"grnfit.common.{module}.MOST_DENSE_CELLS", 99)
    result = make_result()
    result.save(tmp_path)
    assert "coefficients.mtx" in run_record(tmp_path)["files"]
    assert result.coefficients.sparse.to_dense().equals(dense)


def test_formulas_are_escaped_with_a_warning(tmp_path):
    make_result(["=1+1", "b"], -np.eye(2)).save(tmp_path)
    assert (
        tmp_path / "coefficients.csv"
    ).read_text() == "predictor,'=1+1,b\n'=1+1,-1.0,0\nb,0,-1.0\n"
    assert len(run_record(tmp_path)["warnings"]) == 1
    make_result(["=a", "-b"], np.diag([1.0, 0.0])).save(tmp_path)  # one table has only the first
    assert ["'-b', '=a'" in warning for warning in run_record(tmp_path)["warnings"]] == [True]


def test_a_run_with_no_edges_loads(tmp_path):
    make_result(["a", "b"], np.zeros((2, 2))).save(tmp_path)
    assert load(tmp_path).coefficients.to_numpy().tolist() == [[0, 0], [0, 0]]


def test_a_truncated_or_newer_run_is_refused(tmp_path):
    make_result(list("abcdef")).save(tmp_path)
    edges = tmp_path / "edges.csv"
    edges.write_text("".join(edges.read_text().splitlines(keepends=True)[:-1]))
    with pytest.raises(InputError, match=r"damaged: edges\.csv has"):
        load(tmp_path)
    (tmp_path / "run.json").write_text(json.dumps({"format_version": 2}))
    with pytest.raises(InputError, match="Upgrade"):
        load(tmp_path)


def test_a_result_is_frozen_and_names_its_tables():
    result = make_result()
    with pytest.raises(FrozenInstanceError):
        result.converged = False
    with pytest.raises(AttributeError, match="edges, intercepts, trace, precision"):
        _ = result.graph
    assert_same_tables(pickle.loads(pickle.dumps(result)), result)


def test_a_coefficient_that_is_not_finite_is_never_written():
    with pytest.raises(GrnfitError, match="'b' overflowed"):
        make_result(["a", "b"], np.array([[0.0, np.nan], [0.0, 0.0]]))


def test_parquet_headings_are_distinct(tmp_path):
    make_result(["response", "predictor"]).save(tmp_path, format="parquet")
    assert list(pd.read_parquet(tmp_path / "precision.parquet")) == [
        "response_",
        "response",
        "predictor",
    ]
    assert list(pd.read_parquet(tmp_path / "coefficients.parquet")) == [
        "predictor_",
        "response",
        "predictor",
    ]
    assert load(tmp_path).precision["response"].tolist() == [1.0, 0.0]


def test_a_matrix_with_unsorted_indices_is_written_in_order(tmp_path):
    matrix = sparse.csr_array(([3.0, 1.0], [2, 0], [0, 2]), shape=(1, 3))
    path = write_coefficients(
        matrix, pd.Index(["x"], name="predictor"), ["a", "b", "c"], tmp_path, Style()
    )
    assert path.read_text() == "predictor,a,b,c\nx,1.0,0,3.0\n"
