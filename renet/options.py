"""The options of renet, with their defaults and checks."""

from dataclasses import dataclass
from typing import Literal

from ..common.checks import (
    check_choice,
    check_integer,
    check_number,
    check_penalties,
    check_seed,
    set_fields,
)
from ..common.errors import InputError
from .lagged.options import RankOptions

MOST_DEFAULT_STEPS = 40
MOST_LAGS = 100


@dataclass(frozen=True)
class Options(RankOptions):
    lags: int = 1
    self: Literal["free", "always", "never"] = "free"
    prior_weight: float = 0.5
    criterion: Literal["eaicc", "aicc", "bic"] = "eaicc"
    gamma: float = 0.5
    lambda2: tuple[float, ...] = (0.01, 0.1, 1.0)
    iterations: int = 10
    max_steps: int | None = None
    delta: float = 1e-5
    corrected: bool = False
    reentry: bool = False
    full_trace: bool = False
    seed: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("--self", self.self, ("free", "always", "never"))
        check_choice("--criterion", self.criterion, ("eaicc", "aicc", "bic"))
        grid = check_penalties("--lambda2", self.lambda2)
        set_fields(
            self,
            lags=check_integer("--lags", self.lags, 0, MOST_LAGS),
            prior_weight=check_number("--prior-weight", self.prior_weight, 1e-6, 1e6),
            gamma=check_number("--gamma", self.gamma, high=1e6),
            lambda2=tuple(check_number("--lambda2", value, high=1e6) for value in grid),
            iterations=check_integer("--iterations", self.iterations, 1, 1000),
            delta=check_number("--delta", self.delta, 1e-12, 1e6),
            seed=check_seed(self.seed),
        )
        if self.max_steps is not None:
            set_fields(self, max_steps=check_integer("--max-steps", self.max_steps, 1))
        if not self.lags and self.self == "always":
            raise InputError(
                "--self always keeps a gene's own past, and with --lags 0 there is none. "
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
