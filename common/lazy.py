"""Imports that wait until they are needed, so that ``grnfit --help`` loads no numeric library."""

import sys
from collections.abc import Callable
from importlib import import_module
from types import ModuleType
from typing import Any

from .errors import InputError


def lazy_exports(
    package: str, **modules: str
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """A package's ``__getattr__`` and ``__dir__``, which find its ``__all__`` on first use.

    A name given here lives in that relative module; any other is a subpackage.
    """

    def public() -> list[str]:
        return sys.modules[package].__all__

    def find(name: str) -> Any:
        if name in modules:
            return getattr(import_module(modules[name], package), name)
        if name in public():
            return import_module(f".{name}", package)
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return find, public


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say in one line how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the '{extra}' extra: run pip install '.[{extra}]' "
            f"in grnfit's source folder, or add [{extra}] to the wheel or URL that you installed."
        ) from error
