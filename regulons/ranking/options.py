"""The options of ``rank``."""

from dataclasses import dataclass
from typing import Annotated, Literal

from ...common.options import Checked, Seed, integer, model


@dataclass(frozen=True)
class Options(Checked):
    evidence: Annotated[
        Literal["auto", "same-time", "lagged"],
        model("What counts: same-time, lagged, or auto to weigh both.", "KIND"),
    ] = "auto"
    top: Annotated[int, model("Edges to keep; 0 for all.", "N", integer(0, 2**62), common=True)] = (
        1_000_000
    )
    seed: Seed = 0
