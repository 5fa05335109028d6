"""The options of mrce, with their defaults and checks."""

from dataclasses import dataclass

from ..common.checks import (
    check_integer,
    check_number,
    check_penalties,
    check_rule,
    check_seed,
    check_switches,
    set_fields,
)
from ..common.errors import InputError


@dataclass(frozen=True)
class Options:
    lambda1: tuple[float, ...] | None = None
    lambda2: tuple[float, ...] | None = None
    """None means a grid made from the data."""
    standardize: bool = False
    scale_responses: bool = False
    folds: int = 5
    fold_by: str | None = None
    choose: str = "min"
    shuffle: bool = False
    tol: float = 1e-7
    max_iter: int = 1000
    eps: float = 1e-5
    seed: int = 0

    def __post_init__(self) -> None:
        check_switches(self)
        for name in ("lambda1", "lambda2"):
            if getattr(self, name) is not None:
                set_fields(self, **{name: check_penalties(f"--{name}", getattr(self, name))})
        set_fields(
            self,
            folds=check_integer("--folds", self.folds, 2),
            choose=check_rule(self.choose),
            tol=check_number("--tol", self.tol, high=1.0, strict=True),
            max_iter=check_integer("--max-iter", self.max_iter, 1),
            eps=check_number("--eps", self.eps, high=1.0, strict=True),
            seed=check_seed(self.seed),
        )

    def check_against(self, *, lambda2_matrix: object, omega: object, fold_labels: object) -> None:
        """Refuse an option that one of the given inputs would override."""
        if omega is not None and self.lambda1 is not None:
            raise InputError(
                "--omega holds the precision matrix fixed, so --lambda1 has nothing to penalise. "
                "Give only one of them."
            )
        if lambda2_matrix is not None and self.lambda2 is not None:
            raise InputError(
                "--lambda2 and --lambda2-matrix both set the coefficients' penalty. "
                "Give only one of them."
            )
        if fold_labels is not None and self.shuffle:
            raise InputError("--fold-file and --shuffle both set the folds. Give only one of them.")
