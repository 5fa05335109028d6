"""The recursive elastic net for time courses. ``rank`` is a second name of ``grnfit.rank``."""

from typing import TYPE_CHECKING

from ..common.lazy import lazy_exports

if TYPE_CHECKING:
    from ..regulons.ranking.fitting import rank
    from .fitting import fit

__all__ = ["fit", "rank"]
__getattr__, __dir__ = lazy_exports(__name__, fit=".fitting", rank="..regulons.ranking.fitting")
