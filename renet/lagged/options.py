"""The options of ``--rank``."""

from dataclasses import dataclass, fields
from functools import partial
from typing import Annotated

from ...common.checks import flag
from ...common.errors import InputError
from ...common.options import Checked, Option, integer, number

PERMUTATIONS = 19  # chance edges come in clumps, which fewer would miss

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
            default=f"{PERMUTATIONS}, which share out the targets if there are many",
        ),
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for each in fields(RankOptions):
            if not self.rank and getattr(self, each.name) != each.default:
                raise InputError(f"{flag(each.name)} has no effect without --rank. Add --rank.")
