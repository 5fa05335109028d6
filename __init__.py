"""Gene networks from expression data.

``read`` opens an expression file, ``rank`` orders the edges that it supports, ``activity`` finds
the regulators that changed, and ``load`` opens a saved run. ``renet``, ``glse``, ``mrce`` and
``grace`` each have one function, ``fit``.
"""

from typing import TYPE_CHECKING

from .common.errors import GrnfitError, InputError
from .common.lazy import lazy_exports
from .common.version import VERSION as __version__

if TYPE_CHECKING:
    from . import glse, grace, mrce, renet
    from .common import Result, load, read
    from .regulons.activity.fitting import activity
    from .regulons.ranking.fitting import rank

__all__ = [
    "GrnfitError",
    "InputError",
    "Result",
    "__version__",
    "activity",
    "glse",
    "grace",
    "load",
    "mrce",
    "rank",
    "read",
    "renet",
]
__getattr__, __dir__ = lazy_exports(
    __name__,
    Result=".common",
    load=".common",
    read=".common",
    rank=".regulons.ranking.fitting",
    activity=".regulons.activity.fitting",
)
