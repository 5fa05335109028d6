"""One BLAS thread: sums then round the same everywhere, and ``jobs`` bounds all threads."""

from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController


@cache
def _controller() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  # loads the BLAS that kernels call, so that it is found

    return ThreadpoolController()


def one_blas_thread() -> Any:
    """Set the limit at once. As a context manager, lift it again on exit."""
    return _controller().limit(limits=1)
