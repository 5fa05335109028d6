"""The options of ``rank``, with their defaults and checks."""

from dataclasses import dataclass
from typing import Literal

from ...common.checks import check_choice, check_integer, check_seed, set_fields


@dataclass(frozen=True)
class Options:
    evidence: Literal["auto", "same-time", "lagged"] = "auto"
    top: int = 1_000_000
    seed: int = 0

    def __post_init__(self) -> None:
        check_choice("--evidence", self.evidence, ("auto", "same-time", "lagged"))
        set_fields(self, top=check_integer("--top", self.top, 0, 2**62), seed=check_seed(self.seed))
