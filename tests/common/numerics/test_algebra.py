import numpy as np
import pytest

from grnfit.common.numerics.algebra import invert


@pytest.mark.parametrize(("precision", "error"), [(np.float32, 1e-3), (np.float64, 1e-11)])
def test_the_inverse_of_a_kernel_with_one_large_eigenvalue(precision, error):
    rows = np.random.default_rng(0).normal(size=(600, 40))
    matrix = rows @ rows.T / 40 + 5 + np.eye(600)
    np.testing.assert_allclose(invert(matrix.astype(precision)) @ matrix, np.eye(600), atol=error)
    with pytest.raises(np.linalg.LinAlgError):
        invert(-matrix.astype(precision))
