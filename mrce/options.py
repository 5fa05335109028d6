from dataclasses import dataclass
from functools import partial
from typing import Annotated

from ..common import options
from ..common.checks import Penalties
from ..common.errors import InputError
from ..common.options import Checked, Option, integer, model, number, penalty, tuning

stopping = partial(Option, "Stopping")
from_grid = partial(penalty, default="a grid from the data", common=True)
share = number(0, 1, strict=True)


@dataclass(frozen=True)
class Options(Checked):
    lambda1: Annotated[
        Penalties | None, from_grid("Penalty on the errors' graph.", alias="--graph-penalty")
    ] = None
    lambda2: Annotated[
        Penalties | None, from_grid("Penalty on the coefficients.", alias="--lasso")
    ] = None
    standardize: Annotated[
        bool, model("Penalise the predictors as if each had variance 1.", common=True)
    ] = False
    scale_responses: Annotated[
        bool, model("Fit on responses of variance 1; report in their units.", common=True)
    ] = False
    folds: options.Folds = 5
    fold_by: options.FoldBy = None
    choose: options.Choose = "min"
    shuffle: Annotated[bool, tuning("Shuffle the samples into folds.")] = False
    tol: Annotated[
        float, stopping("Largest violation of the optimality conditions.", "T", share)
    ] = 1e-7
    max_iter: Annotated[int, stopping("Most rounds of one fit.", "N", integer(1))] = 1000
    eps: Annotated[
        float, stopping("Share of unexplained variance that counts as an exact fit.", "E", share)
    ] = 1e-5
    seed: options.Seed = 0

    def check_against(self, lambda2_matrix: object, omega: object, fold_labels: object) -> None:
        """Refuse an option that one of the given inputs would override."""
        if omega is not None and any(self.lambda1 or ()):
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
