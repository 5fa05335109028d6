import numpy as np
import pytest
from scipy import sparse

from grnfit.common.errors import InputError
from grnfit.grace.laplacian import MOST_DENSE_GENES, as_semidefinite, from_edges, normalized


def test_laplacian_of_signed_repeated_and_self_edges():
    sources, targets = np.array([0, 1, 2, 1, 3, 0]), np.array([1, 0, 1, 2, 3, 2])
    found = from_edges(sources, targets, np.array([2.0, 2, -3, 1, 5, 0]), 4)
    expected = [[2, -2, 0, 0], [-2, 5, 3, 0], [0, 3, 3, 0], [0, 0, 0, 0]]
    np.testing.assert_array_equal(found.toarray(), expected)


def test_normalising_gives_isolated_genes_a_unit_diagonal():
    star = from_edges(np.zeros(4, int), np.arange(1, 5), np.ones(4), 6)
    expected = np.eye(6)
    expected[0, 1:5] = expected[1:5, 0] = -0.5
    np.testing.assert_allclose(normalized(star).toarray(), expected)


@pytest.mark.parametrize("genes", [200, 2 * MOST_DENSE_GENES])
def test_semidefiniteness_allows_rounding_and_no_more(genes):
    random = np.random.default_rng(0)
    ends = random.integers(genes, size=(2, 3 * genes))
    matrix = normalized(from_edges(*ends, np.ones(3 * genes), genes))
    names = list(map(str, range(genes)))
    assert abs(as_semidefinite(matrix, names) - matrix).max() < 1e-9
    mended = as_semidefinite(matrix - 1e-6 * sparse.eye_array(genes), names)
    assert abs(mended - matrix).max() < 1e-9
    with pytest.raises(InputError, match=r"eigenvalue -0\.001"):
        as_semidefinite(matrix - 1e-3 * sparse.eye_array(genes), names)
