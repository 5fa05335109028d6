"""What to tell the user about a fit and its refits."""

from typing import Any

import numpy as np
import pandas as pd

from ..common.matrices.scaling import warn_of_constant
from ..common.messages import count, note, warn
from .problem import Problem

FEWEST_GROUPS = 10  # with fewer, resamples of whole groups vary much too little


def warn_if_worse_than_mean(selected: dict[str, Any], adjusted: bool) -> None:
    baseline = "the covariates alone" if adjusted else "the response's mean"
    advice = "Graphical least squares estimates effects; do not use this fit to predict."
    if selected["r2"] < -1e-9:
        warn(f"The fit is worse than {baseline}: R^2 is {selected['r2']:,.2f}. {advice}")
    elif selected.get("cv_r2", 0) < 0:
        warn(
            f"On held-out samples the fit is worse than {baseline}: cross-validated R^2 "
            f"is {selected['cv_r2']:,.2f}. {advice}"
        )


def warn_if_constant(names: pd.Index, data: Problem, constant: np.ndarray, subsets: str) -> None:
    warn_of_constant(names[(constant & ~data.constant)[:-1]], "predictor", f"in some {subsets}")
    if constant[-1]:
        warn(f"The response is constant in some {subsets}, and every coefficient is 0 there.")


def report_resamples(kept: int, redrawn: int, groups: np.ndarray | None) -> None:
    if groups is not None and groups.max() + 1 < FEWEST_GROUPS:
        warn(
            f"--fold-by gives the bootstrap only {groups.max() + 1} groups to draw from, so its "
            "intervals are too short. If they are batches, give them to --covariates instead."
        )
    failed = f"{count(redrawn, 'resample')} could not support the graph"
    if redrawn > kept:
        warn(
            f"{failed}, more than the {kept:,} that were kept. Those kept are not "
            "typical, so the intervals are in doubt; a graph with smaller cliques avoids this."
        )
    elif redrawn:
        note(f"{failed}; others were drawn instead.")
