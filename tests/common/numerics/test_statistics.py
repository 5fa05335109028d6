import numpy as np
import pytest
from scipy.stats import false_discovery_control

from grnfit.common.matrices.scaling import centre
from grnfit.common.numerics.statistics import benjamini_hochberg


def test_q_values_match_scipy_with_ties():
    p_values = np.random.default_rng(0).random(200).round(2) ** 3
    np.testing.assert_allclose(benjamini_hochberg(p_values), false_discovery_control(p_values))


@pytest.mark.parametrize("unit", [1e-200, 1e-8, 1.0, 1e200])
def test_centring_is_free_of_units(unit):
    centred = centre(unit * np.array([[0.1, 1.0, 0.3], [0.1, 2.0, 0.1 + 0.2], [0.1, 3.0, 0.3]]))
    assert centred.constant.tolist() == [True, False, True]
    assert not centred.values[:, [0, 2]].any()
    np.testing.assert_allclose(centred.lengths, [1.0, unit * 2**0.5, 1.0])
