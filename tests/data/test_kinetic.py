import numpy as np
import pandas as pd
import pytest

from grnfit.data import kinetic
from grnfit.data.renet import Size


def logs(size, seed=0):
    return np.log(kinetic.simulate(size, seed)["expression"].filter(like="G"))


def test_the_seed_decides_everything():
    first, again, other = (kinetic.simulate(Size(genes=10), seed) for seed in (1, 1, 2))
    for name in first:
        pd.testing.assert_frame_equal(first[name], again[name])
        assert not first[name].equals(other[name])


@pytest.mark.parametrize(
    "size", [Size(2, 0, 2), Size(40, 780, 30, 3), Size(20, noise=1000), Size(20, noise=0.001)]
)
def test_levels_stay_finite_and_are_never_negative(size):
    tables = kinetic.simulate(size)
    values = tables["expression"].filter(like="G").to_numpy()
    assert values.shape == (size.series * size.time_points, size.genes)
    assert np.isfinite(values).all() and values.min() >= 0
    assert len(tables["truth"]) == size.edges


def test_targets_follow_the_signs_of_their_regulators():
    size = Size(genes=20, edges=12, time_points=2000)
    levels, truth = logs(size), kinetic.simulate(size)["truth"]
    effects = [levels[edge.target].corr(levels[edge.source].shift()) for edge in truth.itertuples()]
    assert set(truth["weight"]) == {-1, 1}
    assert (effects * truth["weight"]).min() > 0


@pytest.mark.parametrize("sign", [1, -1])
def test_regulation_is_a_leaky_hill_function(sign):
    levels, threshold = np.logspace(-3, 3, 13), 1.5
    edge = np.array([0]), np.array([[3.0 * sign]]), np.log([[threshold]]), np.ones((1, 1))
    synthesis = np.exp(kinetic._Regulation(*edge).log_synthesis(levels[None]))[0]
    bound = levels**3 / (levels**3 + threshold**3)
    assert synthesis == pytest.approx(kinetic.LEAK + (bound if sign > 0 else 1 - bound))


def test_series_start_at_rest_and_some_genes_are_then_perturbed():
    levels = logs(Size(genes=2000, edges=0, time_points=30))
    assert (levels.iloc[0].abs() > 1).mean() == 0
    assert 0.05 < (levels.iloc[8].abs() > 1).mean() < 0.15


def test_noise_is_measurement_error_alone():
    error = logs(Size(noise=4)) - logs(Size(noise=0.001))
    assert error.to_numpy().std() == pytest.approx(0.2, rel=0.05)
