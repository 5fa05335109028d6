"""Compiled code on disk, in files named by a digest of all that went into them.

numba's own cache misses edits to callees in other files, and its index can point at code from
another source or processor. Here there is no index, so a file is either the right one or absent.
"""

import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, serialize
from numba.core.runtime import rtsys

from . import compiler

CHECKSUM_BYTES = 32
LIBRARIES = {"numba", "llvmlite", "numpy", "scipy", *sys.stdlib_module_names}
CONSTANTS = (bool, int, float, str, bytes, np.generic, np.dtype, type(None))


class KernelCache(caching.NullCache):
    """Raises ``RuntimeError`` where no folder is writable."""

    def __init__(self, function: Callable[..., Any], flags: dict[str, Any]) -> None:
        self._function, self._flags = function, flags
        self._format = caching.CompileResultCacheImpl(function)
        self._folder = Path(self._format.locator.get_cache_path())
        if (chosen := os.environ.get("NUMBA_CACHE_DIR")) and self._folder.parent == Path(chosen):
            self._folder = self._folder.parent / "grnfit"  # one for all installs of this source

    # Neither method may fail: a full disk, or a change in numba, costs time and nothing else.
    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):
            rtsys.initialize(target_context)  # a whole refresh would import most of numba
            content = self._path(sig, target_context.codegen()).read_bytes()
            checksum, payload = content[:CHECKSUM_BYTES], content[CHECKSUM_BYTES:]
            if hashlib.sha256(payload).digest() == checksum:
                return self._format.rebuild(target_context, pickle.loads(payload))
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        draft = self._folder / f".{uuid.uuid4().hex}"
        with suppress(Exception):
            try:
                if self._format.check_cachable(data):
                    payload = serialize.dumps(self._format.reduce(data))
                    self._folder.mkdir(exist_ok=True)
                    draft.write_bytes(hashlib.sha256(payload).digest() + payload)
                    draft.replace(self._path(sig, data.codegen))
            finally:
                draft.unlink(missing_ok=True)

    def _path(self, sig: Any, codegen: Any) -> Path:
        function, seen = self._function, set[int]()
        name = f"{function.__module__}.{function.__qualname__}"
        parts = [
            *(sys.implementation.cache_tag, numba.__version__, llvmlite.__version__),
            *(np.__version__, codegen.magic_tuple(), sorted(self._flags.items())),
            *(os.environ.get(f"NUMBA_{setting}") for setting in ("BOUNDSCHECK", "OPT")),
            _source_digest(compiler.__name__),
            *_argument_types(getattr(sig, "args", sig), seen),
            *_reachable(function, seen),
        ]
        digest = hashlib.sha256(repr(parts).encode()).hexdigest()[:32]
        return self._folder / f"{name}-{digest}.kernel"


def _argument_types(types: Any, seen: set[int]) -> Iterator[object]:
    """A named tuple's type is printed without its fields, though their order matters."""
    for each in types:
        yield str(each), getattr(each, "fields", None)
        yield from _reachable(getattr(each, "instance_class", None), seen)
        yield from _argument_types(getattr(each, "types", ()), seen)


def _reachable(value: Any, seen: set[int]) -> Iterator[object]:
    """The source files and constants that compiling ``value`` can read."""
    value = getattr(value, "py_func", getattr(value, "_defn", value))  # a kernel, an intrinsic
    if isinstance(value, CONSTANTS):
        yield repr(value)
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    elif isinstance(value, tuple | list):
        for item in value:
            yield from _reachable(item, seen)
    elif id(value) not in seen and _is_ours(module := getattr(value, "__module__", "builtins")):
        seen.add(id(value))
        yield _source_digest(module)
        if isinstance(value, FunctionType):
            for used in _values_used(value):
                yield from _reachable(used, seen)


def _values_used(function: FunctionType) -> Iterator[Any]:
    codes = list(_codes_in(function.__code__))
    names = [name for code in codes for name in code.co_names]
    # The file may have been replaced since it was imported, so the loaded code counts too.
    yield [(code.co_code, code.co_consts) for code in codes], function.__defaults__
    yield from (cell.cell_contents for cell in function.__closure__ or ())
    for value in (function.__globals__[name] for name in names if name in function.__globals__):
        if not isinstance(value, ModuleType):
            yield value
        elif _is_ours(value.__name__):
            yield from (vars(value)[name] for name in names if name in vars(value))


def _codes_in(code: CodeType) -> Iterator[CodeType]:
    yield code
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _codes_in(inner)


def _is_ours(module: str) -> bool:
    return module.partition(".")[0] not in LIBRARIES


@cache
def _source_digest(module: str) -> str:
    return hashlib.sha256(Path(sys.modules[module].__file__ or "").read_bytes()).hexdigest()
