import pytest
from hypothesis import settings

from grnfit.common.running.machine import one_blas_thread
from tests.helpers import SHARED

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
one_blas_thread()


def pytest_runtest_setup(item):
    if item.get_closest_marker("realdata") and not SHARED.is_dir():
        pytest.skip("the public data sets are not in ../shared")


def pytest_make_parametrize_id(val, argname):
    """Archives hold the time of day, and every worker must collect the same names."""
    return argname if isinstance(val, bytes) else None
