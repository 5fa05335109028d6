"""What to tell the user about the grid and the way a fit ended."""

import numpy as np
import pandas as pd

from ..common.errors import InputError
from ..common.messages import count, note, quoted, warn
from .options import Options
from .solver.alternation import Solution, StopReason
from .tuning import Choice, Grid, GridErrors

GRID_FAILURES = {
    StopReason.ROUND_LIMIT: "reached --max-iter before --tol",
    StopReason.STALLED: "could not reach --tol, as the problem is too ill-conditioned",
    StopReason.EXACT_FIT: "fitted a response exactly, so that the objective has no minimum",
    StopReason.SINGULAR: "had a singular residual covariance, and too small a lambda1 to mend it",
}


def report_grid(grid: Grid, validation: GridErrors, choice: Choice) -> None:
    stop_reasons, best = validation.stop_reasons, choice.point
    has_predictors = bool(choice.solution.coefficients.any())
    for stop_reason, fault in GRID_FAILURES.items():
        if points := int((stop_reasons == stop_reason).sum()):
            barred = stop_reasons[best] < StopReason.EXACT_FIT <= stop_reason
            warn(
                f"At {points:,} of {count(stop_reasons.size, 'grid point')} a fold {fault}. "
                f"The trace marks them as not converged{', and none was chosen' if barred else ''}."
            )
    if stop_reasons[best] != StopReason.CONVERGED:
        remedy = " Raise the penalties." if has_predictors else ""
        if stop_reasons[best] == StopReason.ROUND_LIMIT:
            remedy = " Raise --max-iter."
        warn(f"The chosen grid point did not converge in every fold.{remedy}")
    if choice.passed_over:
        (point, stop_reason), *others = choice.passed_over.items()
        lambda1, lambda2 = (each[point] for each in grid.points())
        warn(
            f"Cross-validation preferred lambda1 {lambda1:.3g} with lambda2 {lambda2:.3g}, but on "
            f"all the samples that fit {GRID_FAILURES[stop_reason]}. "
            + (f"{count(len(others), 'other point')} failed too. " if others else "")
            + "The next best was taken."
        )
    for name, values, at in zip(Grid._fields, grid, divmod(best, grid.shape[1]), strict=True):
        if 0 < at == len(values) - 1 and values[at] > 0 and has_predictors:
            warn(
                f"The chosen {name}, {values[at]:.3g}, is the smallest of its grid. "
                f"A smaller --{name} may predict better."
            )


def report_empty_graph(precision: np.ndarray, grid: Grid) -> None:
    if len(precision) > 1 and len(grid.lambda1) > 1 and not np.triu(precision, 1).any():
        note(
            "The graph is empty because edges did not help to predict, which does not show that "
            "the errors are independent. For a graph, give a smaller --lambda1."
        )


def report_stop_reason(solution: Solution, responses: pd.Index, options: Options) -> None:
    """``responses`` names those in the fit. Raises if there is no result at all."""
    stop_reason = solution.stop_reason
    shortfall = f"kkt_residual is {solution.kkt_residual:.2g}, and --tol is {options.tol:g}"
    if stop_reason == StopReason.ROUND_LIMIT:
        rounds = count(options.max_iter, "round")
        warn(f"The fit did not converge in {rounds}: {shortfall}. Raise --max-iter.")
    elif stop_reason == StopReason.STALLED:
        warn(
            f"The fit did not converge, as rounding error or near-dependent variables stall it: "
            f"{shortfall}. Raise the penalties or --tol."
        )
    elif stop_reason == StopReason.EXACT_FIT:
        warn(
            f"The predictors fit {quoted(responses[solution.unexplained <= options.eps])} almost "
            f"exactly (the residual variance fell below --eps {options.eps:g} of the variance), so "
            "the objective has no minimum and the fit stopped unconverged. Raise --lambda2, use "
            "fewer predictors or fix the precision matrix with --omega."
        )
    elif stop_reason == StopReason.SINGULAR:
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
