"""The options of ``--rank``."""

from dataclasses import dataclass, fields
from functools import partial
from typing import Annotated

from ...common.checks import flag
from ...common.errors import InputError
from ...common.options import Checked, Option, integer, number

PERMUTATIONS = 3
# No q-value can be below 1 / (permutations x edges), and a small network has few edges to offer.
SMALL_NETWORK = 200  # candidate edges
SMALL_NETWORK_PERMUTATIONS = 19

ranking = partial(Option, "Ranking")


@dataclass(frozen=True, kw_only=True)
class RankOptions(Checked):
    rank: Annotated[
        bool, ranking("Also score every edge, with a q-value, in ranking.csv.", common=True)
    ] = False
    resamples: Annotated[int, ranking("Fits averaged in a score.", "R", integer(1, 10_000))] = 60
    hub_weight: Annotated[
        float, ranking("Favour for regulators with many targets; 0 for none.", "H", number(0, 2))
    ] = 0.3
    permutations: Annotated[
        int | None,
        ranking(
            "Runs on rearranged data, for the q-values; 0 for none.",
            "P",
            integer(0, 10_000),
            default=f"{PERMUTATIONS}; {SMALL_NETWORK_PERMUTATIONS} for a tiny network",
        ),
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for each in fields(RankOptions):
            if not self.rank and getattr(self, each.name) != each.default:
                raise InputError(f"{flag(each.name)} has no effect without --rank. Add --rank.")

    def permutations_for(self, candidates: int) -> int:
        if self.permutations is not None:
            return self.permutations
        return SMALL_NETWORK_PERMUTATIONS if candidates < SMALL_NETWORK else PERMUTATIONS
