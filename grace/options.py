import math
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Literal

from ..common.checks import Penalties, flag, set_fields
from ..common.errors import InputError
from ..common.options import Checked, Choose, FoldBy, Folds, Option, Seed, model, number, penalty

FamilyName = Literal["gaussian", "binomial", "cox"]
Bound = Literal["none", "scaled", "published"]

PUBLISHED = {"test_c": 4 * math.sqrt(3), "test_eta": 0.05}

testing = partial(Option, "Test")
above_zero = number(strict=True)


@dataclass(frozen=True)
class Options(Checked):
    """A penalty of None is left to the rules of ``tuning.make_grid``."""

    lambda_l: Annotated[
        Penalties | None,
        penalty("Pull between linked genes.", alias="--graph-penalty", default="searched"),
    ] = None
    lambda1: Annotated[
        Penalties | None,
        penalty("Lasso penalty.", alias="--lasso", default="searched; 0 once a penalty is given"),
    ] = None
    lambda2: Annotated[
        Penalties | None,
        penalty("Ridge penalty.", alias="--ridge", default="small; 0 once a penalty is given"),
    ] = None
    normalize: Annotated[
        bool, model("Scale the network by its degrees, so hubs may have larger effects.")
    ] = False
    folds: Folds = 10
    test: Annotated[bool, testing("Give each gene a p-value; lambda1 is 0.", common=True)] = False
    test_bound: Annotated[
        Bound | None,
        testing("none, or the paper's liberal test: scaled or published.", "KIND", default="none"),
    ] = None
    test_c: Annotated[
        float | None,
        testing("Lasso penalty factor in the paper's test.", "C", above_zero, default="4 sqrt 3"),
    ] = None
    test_eta: Annotated[
        float | None,
        testing("Sparsity in the paper's test, 0 to 0.5.", "E", number(0, 0.5), default="0.05"),
    ] = None
    sigma: Annotated[
        float | None,
        testing("Standard deviation of the noise.", "S", above_zero, default="estimated"),
    ] = None
    seed: Seed = 0
    family: Annotated[
        FamilyName,
        model(
            "gaussian (a number), binomial (two classes) or cox (survival).", "KIND", common=True
        ),
    ] = "gaussian"
    positive: Annotated[
        str | None,
        model(
            "The class that counts as 1.", "LABEL", lambda _, label: str(label), default="the last"
        ),
    ] = None
    fold_by: FoldBy = None
    choose: Choose = "min"

    def __post_init__(self) -> None:
        super().__post_init__()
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
        self._settle_test()

    def _settle_test(self) -> None:
        """A setting of the paper's test chooses that test."""
        harmless = {"test_bound": "scaled", **PUBLISHED, "sigma": None}  # the defaults of 0.2.0
        for name, value in harmless.items():
            if not self.test and getattr(self, name) not in (None, "none", value):
                raise InputError(f"{flag(name)} is a setting of the test. Add --test.")
        given = [flag(name) for name in PUBLISHED if getattr(self, name) is not None]
        if given and self.test_bound == "none":
            raise InputError(f"{given[0]} has no effect with --test-bound none. Leave one out.")
        set_fields(self, test_bound=self.test_bound or ("scaled" if given else "none"))
        if self.test_bound != "none":
            set_fields(self, **{k: v for k, v in PUBLISHED.items() if getattr(self, k) is None})

    def check_inputs(self, network: bool, laplacian: bool, groups: bool, event: bool) -> None:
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
