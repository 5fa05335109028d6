"""Imports that wait until they are needed, so that ``grnfit --help`` loads no numeric library."""

from collections.abc import Callable
from importlib import import_module
from types import ModuleType
from typing import Any

from .errors import InputError


def lazy_exports(package: str, **modules: str) -> Callable[[str], Any]:
    """A module ``__getattr__`` that finds each given name in its relative module on first use."""

    def find(name: str) -> Any:
        if name not in modules:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(modules[name], package), name)

    return find


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say in one line how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the '{extra}' extra: run pip install '.[{extra}]' "
            f"in grnfit's source folder, or add [{extra}] to the wheel or URL that you installed."
        ) from error
