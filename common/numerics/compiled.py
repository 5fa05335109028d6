"""The decorator for compiled kernels: numba, released from the GIL and cached where possible.

No kernel may use ``fastmath``. numba optimises a callee again inside each caller, and which copy
runs depends on what the cache held, so the last digits would differ from run to run. Sums that
must be quick use ``vectors``.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast, overload

import numba
import numpy as np
from numba.core import event

from ..messages import logger

Function = TypeVar("Function", bound=Callable[..., Any])

# For kernels that allocate nothing. Counting references would cost more than their work, and
# would make threads contend for the arrays that they share.
NO_ALLOCATION = {"_nrt": False}
# For those that only other kernels call: without wrappers they compile much faster.
INNER = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
LEAF = NO_ALLOCATION | INNER
INLINE = LEAF | {"forceinline": True}

# numba compiles a callee again for each literal integer that it is given, unless it is cast.
int64: Any = np.int64
uint: Any = np.uint64  # an unsigned index spares the test for a negative one, so loops vectorise
int32: Any = np.int32
float32: Any = np.float32
float64: Any = np.float64

NO_FOLDER = (
    "No folder can keep the compiled code: "
    "set NUMBA_CACHE_DIR to a writable one, and later runs skip this step."
)
NO_CACHE = f"With numba {numba.__version__} the code cannot be kept: upgrade grnfit."


class _CompileNotice(event.Listener):
    fault: str | None = None
    shown = False

    def on_start(self, _: event.Event) -> None:
        if self.shown:
            return
        self.shown = True
        logger.info(f"Compiling for this processor. {self.fault or 'Later runs skip this step.'}")

    def on_end(self, _: event.Event) -> None:
        pass


_notice = _CompileNotice()
event.register("numba:compile", _notice)


def cache_fault() -> str | None:
    """Why compiled code cannot be kept, if it cannot."""
    return _notice.fault


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(**flags: Any) -> Callable[[Function], Function]: ...
def kernel(function: Function | None = None, /, **flags: Any) -> Any:
    """Compile a function on first use. ``flags`` go to ``numba.njit``."""

    def decorate(function: Function) -> Function:
        compiled: Any = numba.njit(nogil=True, error_model="numpy", **flags)(function)
        try:
            from .kernel_cache import KernelCache

            compiled._cache = KernelCache(function, flags)
        except RuntimeError:
            _notice.fault = NO_FOLDER
        except (ImportError, AttributeError, TypeError):  # the cache rests on private names
            _notice.fault = NO_CACHE
        return cast(Function, compiled)

    return decorate if function is None else decorate(function)
