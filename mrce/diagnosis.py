"""What to tell the user about the data, the grid and the way a fit ended."""

import numpy as np
import pandas as pd

from ..common.errors import InputError
from ..common.messages import count, quoted, warn
from ..common.numerics.statistics import centre
from .alternation import Ending, Solution
from .grids import Grid
from .options import Options
from .problem import first_copies
from .validation import Validation

SAFE_SIZES = 1e-60, 1e60  # products of four such numbers stay within float64

GRID_FAULTS = {
    Ending.ROUND_LIMIT: "reached --max-iter before --tol",
    Ending.STALLED: "could not reach --tol, as the problem is too ill-conditioned",
    Ending.EXACT_FIT: "fitted a response exactly, so that the objective has no minimum",
    Ending.SINGULAR: "had a singular residual covariance, and too small a lambda1 to mend it",
}


def examine(table: pd.DataFrame, role: str) -> np.ndarray:
    """Refuse numbers too extreme to compute with. Returns which columns are constant."""
    centred = centre(table.to_numpy())
    extreme = ~((centred.lengths > SAFE_SIZES[0]) & (centred.lengths < SAFE_SIZES[1]))
    if extreme.any():
        raise InputError(
            f"The values of the {role} {quoted(table.columns[extreme])} vary by less than "
            f"{SAFE_SIZES[0]:g} or more than {SAFE_SIZES[1]:g}. Change their units."
        )
    return centred.constant


def check_data(predictors: pd.DataFrame, responses: pd.DataFrame, one_penalty: bool) -> None:
    """``one_penalty`` says that all predictors have the same penalty."""
    if len(predictors) < 3:
        raise InputError(f"mrce needs at least 3 samples, but there are {len(predictors)}.")
    flat_x, flat_y = examine(predictors, "predictor"), examine(responses, "response")
    if flat_y.all():
        raise InputError(
            f"Every response is constant ({quoted(responses.columns)}), so there is nothing to fit."
        )
    if flat_x.any():
        warn(f"Constant predictors get zero coefficients: {quoted(predictors.columns[flat_x])}.")
    if flat_y.any():
        warn(
            "Constant responses are left out of the fit, and get zero coefficients and the "
            f"identity's row in the precision matrix: {quoted(responses.columns[flat_y])}."
        )
    if copies := _copies(predictors.loc[:, ~flat_x]):
        effect = "The first gets" if one_penalty else "Any of them may get"
        warn(f"The data cannot tell identical predictors apart: {copies}. {effect} the effect.")
    if copies := _copies(responses.loc[:, ~flat_y]):
        warn(f"Identical responses make a trivial edge in the graph: {copies}. Keep one of each.")
    if shared := _same_variables(predictors, responses):
        warn(f"{quoted(shared)} are in both X and Y, so they predict themselves. Keep each in one.")


def _copies(table: pd.DataFrame, most: int = 3) -> str:
    firsts, names = first_copies(table.to_numpy()), table.columns
    repeats = np.flatnonzero(firsts != np.arange(len(firsts)))
    pairs = [f"'{names[at]}' repeats '{names[firsts[at]]}'" for at in repeats[:most]]
    return ", ".join(pairs + [f"and {len(repeats) - most:,} more"] * (len(repeats) > most))


def _same_variables(predictors: pd.DataFrame, responses: pd.DataFrame) -> list[str]:
    names = responses.columns.intersection(predictors.columns, sort=False)
    return [name for name in names if predictors[name].equals(responses[name])]


def report_constant_in_folds(names: list[str]) -> None:
    if names:
        warn(
            f"Constant in the training samples of some fold, and given zero coefficients there: "
            f"{quoted(names)}."
        )


def report_grid(grid: Grid, validation: Validation, best: tuple[int, int]) -> None:
    endings = validation.endings
    for ending, fault in GRID_FAULTS.items():
        if points := int((endings == ending).sum()):
            barred = ending >= Ending.EXACT_FIT and endings[best] < Ending.EXACT_FIT
            warn(
                f"At {points:,} of {count(endings.size, 'grid point')} a fold {fault}. "
                f"The trace marks them as not converged{', and none was chosen' if barred else ''}."
            )
    if endings[best] != Ending.CONVERGED:
        remedy = "--max-iter" if endings[best] == Ending.ROUND_LIMIT else "the penalties"
        warn(f"The chosen grid point did not converge in every fold. Raise {remedy}.")
    for name, values, at in zip(Grid._fields, grid, best, strict=True):
        if 0 < at == len(values) - 1 and values[at] > 0:
            warn(
                f"The chosen {name}, {values[at]:.3g}, is the smallest of its grid. "
                f"A smaller --{name} may predict better."
            )


def report_ending(solution: Solution, responses: pd.Index, options: Options) -> None:
    """``responses`` names those in the fit. Raises if there is no result at all."""
    ending = solution.ending
    shortfall = f"kkt_residual is {solution.kkt_residual:.2g}, and --tol is {options.tol:g}"
    if ending == Ending.ROUND_LIMIT:
        rounds = count(options.max_iter, "round")
        warn(f"The fit did not converge in {rounds}: {shortfall}. Raise --max-iter.")
    elif ending == Ending.STALLED:
        warn(
            f"The fit did not converge, as rounding error or near-dependent variables stall it: "
            f"{shortfall}. Raise the penalties or --tol."
        )
    elif ending == Ending.EXACT_FIT:
        warn(
            f"The predictors fit {quoted(responses[solution.unexplained <= options.eps])} almost "
            f"exactly (the residual variance fell below --eps {options.eps:g} of the variance), so "
            "the objective has no minimum and the fit stopped unconverged. Raise --lambda2, use "
            "fewer predictors or fix the precision matrix with --omega."
        )
    elif ending == Ending.SINGULAR:
        cause = (
            "The residuals' covariance is singular (some responses depend linearly on others, or "
            "there are too few samples), and lambda1 is too small to give it an inverse."
        )
        if solution.precision is None:
            raise InputError(f"{cause} Raise --lambda1.")
        closest = responses[np.argmin(solution.unexplained)]
        warn(
            f"{cause} The fit stopped unconverged, with '{closest}' the nearest to an exact fit. "
            "Raise --lambda1 or --lambda2."
        )
