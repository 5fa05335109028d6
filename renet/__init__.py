"""The recursive elastic net for time courses, and the ranking of edges from any table."""

from typing import TYPE_CHECKING

from ..common.lazy import lazy_exports

if TYPE_CHECKING:
    from .fitting import fit
    from .ranking.fitting import rank

__all__ = ["fit", "rank"]
__getattr__ = lazy_exports(__name__, fit=".fitting", rank=".ranking.fitting")
