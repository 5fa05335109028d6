"""The options of ``--rank``, with their defaults and checks."""

from dataclasses import dataclass, fields

from ...common.checks import check_integer, check_number, check_switches, flag, set_fields
from ...common.errors import InputError

PERMUTATIONS = 3
# No q-value can be below 1 / (permutations x edges), and a small network has few edges to offer.
SMALL_NETWORK = 200  # candidate edges
SMALL_NETWORK_PERMUTATIONS = 19


@dataclass(frozen=True, kw_only=True)
class RankOptions:
    rank: bool = False
    resamples: int = 60
    hub_weight: float = 0.3
    permutations: int | None = None

    def __post_init__(self) -> None:
        check_switches(self)
        set_fields(
            self,
            resamples=check_integer("--resamples", self.resamples, 1, 10_000),
            hub_weight=check_number("--hub-weight", self.hub_weight, high=2),
        )
        if self.permutations is not None:
            set_fields(
                self, permutations=check_integer("--permutations", self.permutations, 0, 10_000)
            )
        for each in fields(RankOptions):
            if not self.rank and getattr(self, each.name) != each.default:
                raise InputError(f"{flag(each.name)} has no effect without --rank. Add --rank.")

    def permutations_for(self, candidates: int) -> int:
        if self.permutations is not None:
            return self.permutations
        return SMALL_NETWORK_PERMUTATIONS if candidates < SMALL_NETWORK else PERMUTATIONS
