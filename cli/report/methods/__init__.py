"""What each method's report holds: a module of the method's name, which defines ``REPORT``."""

from importlib import import_module
from pkgutil import iter_modules

from ....common.errors import InputError
from ..parts import MethodReport


def report_of(method: str) -> MethodReport:
    if method not in {module.name for module in iter_modules(__path__)}:
        raise InputError(f"This grnfit has no report for '{method}'. Upgrade grnfit.")
    return import_module(f".{method}", __name__).REPORT
