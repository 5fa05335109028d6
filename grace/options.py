"""The options of ``grace.fit``, with their defaults and checks."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

from ..common.checks import (
    check_choice,
    check_integer,
    check_number,
    check_penalties,
    check_rule,
    check_seed,
    check_switches,
    flag,
    set_fields,
)
from ..common.errors import InputError

FamilyName = Literal["gaussian", "binomial", "cox"]
Bound = Literal["scaled", "published"]


@dataclass(frozen=True)
class Options:
    """A penalty is one number or several; None leaves it to the rules of ``tuning.make_grid``."""

    lambda_l: tuple[float, ...] | None = None
    lambda1: tuple[float, ...] | None = None
    lambda2: tuple[float, ...] | None = None
    normalize: bool = False
    folds: int = 10
    test: bool = False
    test_bound: Bound = "scaled"
    test_c: float = 4 * math.sqrt(3)
    test_eta: float = 0.05
    sigma: float | None = None
    seed: int = 0
    family: FamilyName = "gaussian"
    positive: str | None = None
    fold_by: str | None = None
    choose: str = "min"

    def __post_init__(self) -> None:
        check_switches(self)
        for name in ("lambda_l", "lambda1", "lambda2"):
            if (value := getattr(self, name)) is not None:
                set_fields(self, **{name: check_penalties(flag(name), value)})
        if self.sigma is not None:
            set_fields(self, sigma=check_number("--sigma", self.sigma, strict=True))
        set_fields(
            self,
            folds=check_integer("--folds", self.folds, 2),
            test_bound=check_choice("--test-bound", self.test_bound, get_args(Bound)),
            test_c=check_number("--test-c", self.test_c, strict=True),
            test_eta=check_number("--test-eta", self.test_eta, high=0.5),
            seed=check_seed(self.seed),
            family=check_choice("--family", self.family, get_args(FamilyName)),
            positive=None if self.positive is None else str(self.positive),
            choose=check_rule(self.choose),
        )
        if self.test and self.family != "gaussian":
            raise InputError(
                f"--test is for --family gaussian alone, not {self.family}. Leave out one of them."
            )
        if self.positive is not None and self.family == "cox":
            raise InputError(
                "--positive names one of two classes, and --family cox has none. Leave it out, "
                "and code the status as 1 for an event and 0 for a censored time."
            )
        if self.test and any(self.lambda1 or ()):
            raise InputError(
                "--test is built on the estimate with lambda1 = 0, but --lambda1 is "
                f"{max(self.lambda1 or ()):g}. Leave out --lambda1, or --test."
            )
        for name in ("test_bound", "test_c", "test_eta", "sigma"):
            if not self.test and getattr(self, name) != getattr(Options, name):
                raise InputError(f"{flag(name)} is a setting of the test. Add --test.")

    def check_inputs(self, network: bool, laplacian: bool, groups: bool, event: bool) -> None:
        """Check which of the optional inputs are present."""
        if network and laplacian:
            raise InputError("Give either --network or --laplacian, not both.")
        if not (network or laplacian) and self.lambda_l != (0.0,):
            raise InputError(
                "grace needs a gene network: give --network (edges) or --laplacian (a matrix). "
                "To fit without one, give --lambda-l 0 with --lambda1, --lambda2 or both."
            )
        if event and self.family != "cox":
            raise InputError("--event gives the status of a survival time. Add --family cox.")
        if groups and not self.test:
            raise InputError("--groups gives gene sets for the test. Add --test.")
