"""Grace: regression whose coefficients are smoothed over a known gene network."""

from typing import TYPE_CHECKING

from ..common.lazy import lazy_exports

if TYPE_CHECKING:
    from .fitting import fit

__all__ = ["fit"]
__getattr__, __dir__ = lazy_exports(__name__, fit=".fitting")
