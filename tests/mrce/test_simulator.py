import numpy as np
import pytest

from grnfit.common.errors import InputError
from grnfit.data.mrce import simulate
from grnfit.data.options import Chains


@pytest.mark.parametrize("responses", [1, 2, 5])
def test_the_stated_truth_is_what_made_the_data(responses):
    made = simulate(Chains(40_000, 4, responses, 0.5, 0.5, -0.8, noise=2.0))
    errors = (made.responses - made.predictors @ made.coefficients).to_numpy()
    covariance = errors.T @ errors / len(errors)
    np.testing.assert_allclose(covariance @ made.precision.to_numpy(), np.eye(responses), atol=0.06)
    np.testing.assert_allclose(covariance.diagonal(), 4.0, rtol=0.03)
    np.testing.assert_allclose(made.predictors.cov().iloc[0], 0.5 ** np.arange(4), atol=0.03)
    assert len(made.edges()) == 2 * responses


@pytest.mark.parametrize(
    "setting", [{"error_correlation": 1.0}, {"density": 2}, {"noise": 0}, {"responses": 10**6}]
)
def test_impossible_settings_are_refused(setting):
    with pytest.raises(InputError):
        Chains(**setting)
