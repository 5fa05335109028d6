"""The decorator for compiled kernels: numba, released from the GIL and cached where possible.

No kernel may use ``fastmath``: each caller has its own copy of a callee, and their last digits
would differ. Sums that must be quick use ``vectors``.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast, overload

import numba
import numpy as np
from numba.core import event

from ..messages import logger

Function = TypeVar("Function", bound=Callable[..., Any])

_ALWAYS = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
# For kernels that allocate nothing. Counting references would cost more than their work, and
# would make threads contend for the arrays that they share.
NO_ALLOCATION = {"_nrt": False}
INLINE = NO_ALLOCATION | {"forceinline": True}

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
        options: Any = _ALWAYS | flags
        compiled: Any = None
        try:
            from .compiler import Kernel
            from .kernel_cache import KernelCache

            compiled = Kernel(function, options)
            compiled._cache = KernelCache(function, options)
        except RuntimeError:
            _notice.fault = NO_FOLDER
        except (ImportError, AttributeError, TypeError):  # both rest on private names
            _notice.fault = NO_CACHE
        return cast(Function, compiled or numba.jit(**options)(function))

    return decorate if function is None else decorate(function)
