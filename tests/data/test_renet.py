import numpy as np
import pandas as pd
import pytest

from grnfit.common.errors import InputError
from grnfit.data.renet import Size, simulate
from tests.helpers import ROOT, grnfit


@pytest.mark.parametrize(("genes", "edges"), [(2, 1), (10, 0), (10, 45), (100, 150), (60, 1500)])
def test_the_network_has_the_edges_asked_for_and_the_course_is_stable(genes, edges):
    tables = simulate(Size(genes, edges, time_points=300))
    truth = tables["truth"]
    assert len(truth.drop_duplicates(["source", "target"])) == len(truth) == edges
    assert not (truth["source"] == truth["target"]).any()
    assert tables["expression"].drop(columns="time").std().max() < 30


def test_the_course_follows_the_true_coefficients():
    tables = simulate(Size(8, time_points=5000, noise=0.5), seed=1)
    course = tables["expression"].drop(columns="time")[20:]
    true = tables["truth"].pivot(index="source", columns="target", values="weight")
    true = true.reindex(index=course.columns, columns=course.columns).fillna(0).to_numpy()
    earlier, later = course.to_numpy()[:-1], course.to_numpy()[1:]
    np.testing.assert_allclose(np.linalg.lstsq(earlier, later)[0], true, atol=0.06)
    np.testing.assert_allclose((later - earlier @ true).std(axis=0), 0.5, rtol=0.05)


def test_a_few_hubs_have_many_targets():
    truth = simulate(Size(2000, time_points=2))["truth"]
    targets = truth["source"].value_counts()
    assert targets.max() > 50 * targets.median()
    assert truth["weight"].abs().between(0.5, 0.9).mean() > 0.99


def test_series_are_labelled_and_differ():
    course = simulate(Size(3, time_points=4, series=2))["expression"]
    assert course["series"].tolist() == [1] * 4 + [2] * 4
    assert course["time"].tolist() == [0, 1, 2, 3] * 2
    assert course["G1"].is_unique


@pytest.mark.parametrize(
    "fault", [{"genes": 1}, {"genes": 4, "edges": 7}, {"noise": np.nan}, {"time_points": 1}]
)
def test_impossible_sizes_are_refused(fault):
    with pytest.raises(InputError, match=list(fault)[-1].replace("_", "-")):
        Size(**fault)


@pytest.mark.parametrize("name", ["expression.csv", "truth.csv"])
def test_the_simulator_regenerates_the_shipped_example(tmp_path, name):
    grnfit("simulate", "renet", "--genes", 60, "--time-points", 21, "--series", 3, "-o", tmp_path)
    shipped = pd.read_csv(ROOT / "data/example" / name)
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / name), shipped, rtol=0, atol=2e-6)
