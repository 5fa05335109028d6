"""The decorator for compiled kernels: numba, released from the GIL and cached where possible.

No kernel may use ``fastmath``. numba optimises a callee again inside each caller, and which copy
runs depends on what the cache held, so the last digits would differ from run to run. Sums that
must be quick use ``vectors``.
"""

import contextlib
import hashlib
import inspect
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast, overload

import numba
import numpy as np
from numba.core import caching, event

from .journal import logger

Function = TypeVar("Function", bound=Callable[..., Any])

# For kernels that allocate nothing. Counting references would cost more than their work, and
# would make threads contend for the arrays that they share.
LEAN = {"_nrt": False}
# For those that only other kernels call: without wrappers they compile much faster.
INNER = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
LEAF = LEAN | INNER
INLINE = LEAF | {"forceinline": True}

# numba compiles a callee again for each literal integer that it is given, unless it is cast.
int64: Any = np.int64


@cache
def _kernel_sources_digest(folder: Path) -> str:
    digest = hashlib.sha256()
    for path in sorted({*folder.glob("*.py"), *Path(__file__).parent.glob("*.py")}):
        source = path.read_bytes()
        if b"@kernel" in source or b"@intrinsic" in source:
            digest.update(source)
    return digest.hexdigest()


class _KernelCache(caching.FunctionCache):
    """numba's cache, made to notice edits to callees in other files and to survive a full disk."""

    def _index_key(self, sig: Any, codegen: Any) -> tuple[Any, ...]:
        folder = Path(inspect.getfile(self._py_func)).parent
        return (*super()._index_key(sig, codegen), _kernel_sources_digest(folder))

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(sig, data)


class _CompileNotice(event.Listener):
    cached = True
    shown = False

    def on_start(self, _: event.Event) -> None:
        if self.shown:
            return
        self.shown = True
        logger.info(
            "Compiling for this processor; later runs skip this step."
            if self.cached
            else "Compiling for this processor. No folder can keep the compiled code: "
            "set NUMBA_CACHE_DIR to a writable one, and later runs skip this step."
        )

    def on_end(self, _: event.Event) -> None:
        pass


_notice = _CompileNotice()
event.register("numba:compile", _notice)


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(**flags: Any) -> Callable[[Function], Function]: ...
def kernel(function: Function | None = None, /, **flags: Any) -> Any:
    """Compile a function on first use. ``flags`` go to ``numba.njit``."""

    def decorate(function: Function) -> Function:
        compiled: Any = numba.njit(nogil=True, error_model="numpy", **flags)(function)
        try:
            compiled._cache = _KernelCache(function)
        except RuntimeError:  # no writable folder
            _notice.cached = False
        return cast(Function, compiled)

    return decorate if function is None else decorate(function)
