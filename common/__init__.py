"""What the methods share. Its public part: reading data, loading runs, results and errors."""

from typing import TYPE_CHECKING

from .errors import GrnfitError, InputError
from .lazy import lazy_exports

if TYPE_CHECKING:
    from .loading.read import read
    from .results.result import Result, load

__all__ = ["GrnfitError", "InputError", "Result", "load", "read"]
__getattr__, __dir__ = lazy_exports(
    __name__, load=".results.result", read=".loading.read", Result=".results.result"
)
