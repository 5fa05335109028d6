from dataclasses import dataclass, fields
from functools import partial
from typing import Annotated, Literal

from ..common.checks import Penalties, Penalty, check_number, check_penalties, flag
from ..common.errors import InputError
from ..common.options import Checked, Option, Seed, integer, model, number, tuning

MOST_DEFAULT_STEPS = 40
MOST_LAGS = 100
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


def _check_ridge(flag: str, value: Penalty) -> Penalties:
    return tuple(check_number(flag, each, high=1e6) for each in check_penalties(flag, value))


@dataclass(frozen=True)
class Options(RankOptions):
    lags: Annotated[
        int,
        model(
            "Earlier time points that may act; 0 needs no times.",
            "K",
            integer(0, MOST_LAGS),
            common=True,
        ),
    ] = 1
    self: Annotated[
        Literal["free", "always", "never"],
        model("A gene's earlier value: free (a candidate), always or never.", "HOW"),
    ] = "free"
    prior_weight: Annotated[
        float, model("Multiplies the penalty of the prior's edges.", "W", number(1e-6, 1e6))
    ] = 0.5
    criterion: Annotated[
        Literal["eaicc", "aicc", "bic"], tuning("What chooses a model: eaicc, aicc or bic.", "NAME")
    ] = "eaicc"
    gamma: Annotated[
        float, tuning("Strictness of eaicc: more gives fewer edges.", "G", number(0, 1e6))
    ] = 0.5
    lambda2: Annotated[
        Penalties, tuning("Ridge penalties to choose from.", "LIST", _check_ridge, alias="--ridge")
    ] = (0.01, 0.1, 1.0)
    iterations: Annotated[
        int, tuning("Most iterations; 1 gives the plain elastic net.", "M", integer(1, 1000))
    ] = 10
    max_steps: Annotated[
        int | None,
        tuning(
            "Most steps of a path.",
            "U",
            integer(1),
            default=f"half the pairs, up to {MOST_DEFAULT_STEPS}",
        ),
    ] = None
    delta: Annotated[
        float, tuning("The next weight is 1 / (|b| + delta).", "D", number(1e-12, 1e6))
    ] = 1e-5
    corrected: Annotated[bool, tuning("Multiply solutions by 1 + lambda2.")] = False
    reentry: Annotated[bool, tuning("Offer dropped regulators again, as the paper does.")] = False
    full_trace: Annotated[bool, tuning("Also write every knot of every path, to paths.csv.")] = (
        False
    )
    seed: Seed = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.lags and self.self == "always":
            raise InputError(
                "--self always keeps a gene's earlier value, and with --lags 0 there is none. "
                "Leave out one of them."
            )
        if not self.lags and self.rank:
            raise InputError(
                "--rank scores the evidence of time, and --lags 0 uses none. To rank edges "
                "without times, use grnfit rank."
            )

    @property
    def offers_own_past(self) -> bool:
        return self.lags > 0 and self.self != "never"

    def steps_for(self, pairs: int) -> int:
        """Longer paths than the default approach a perfect fit, where BIC has no minimum."""
        return self.max_steps or min(pairs // 2, MOST_DEFAULT_STEPS)
