"""From named inputs to arrays: the checks of the data, a penalty matrix and a precision matrix."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..common.errors import InputError
from ..common.loading.regression import DataLike, Regression, as_two_tables
from ..common.loading.side_inputs import load, respelt
from ..common.matrices import scaling
from ..common.matrices.covariates import Covariates
from ..common.matrices.scaling import Centred, centre
from ..common.messages import count, quoted, warn
from ..common.names import match_names
from ..common.reading.options import ReadOptions
from ..common.reading.side_files.networks import read_matrix
from ..common.reading.side_files.sheets import read_folds
from ..common.running.machine import require_memory
from .options import Options
from .problem import Problem, UnscaledProblem, first_copies, make_problem
from .solver.coefficients import MOST_GRAM_PREDICTORS

SAFE_SIZES = 1e-60, 1e60  # products of four such numbers stay within float64
SYMMETRY_TOLERANCE = 1e-3  # of sqrt(Q_jj Q_kk): what R's glasso or a few printed digits leave
LEAST_EIGENVALUE = 1e-13
UNLIKE_SCALES = 100.0  # the ratio of two responses' standard deviations that draws a warning


class NamedProblem(NamedTuple):
    """All the samples: as given, as the solver takes them, and their names."""

    unscaled: UnscaledProblem
    problem: Problem
    predictors: pd.Index
    responses: pd.Index
    response_units: np.ndarray  # what each response was divided by


def load_inputs(
    X: DataLike, Y: DataLike, reading: ReadOptions, lambda2_matrix: Any, omega: Any, folds: Any
) -> tuple[Regression, dict[str, Any]]:
    """The two tables, and the other inputs by keyword, each from a path or an object."""
    data = as_two_tables(X, Y, reading)
    genes = [gene for each in data for gene in each.values.columns]
    matrices = {"lambda2_matrix": lambda2_matrix, "omega": omega}
    side = {k: respelt(load(v, read_matrix, reading), genes, reading) for k, v in matrices.items()}
    return data, side | {"fold_labels": load(folds, read_folds)}


def prepare(
    data: Regression, covariates: Covariates, lambda2_matrix: Any, omega: Any, options: Options
) -> NamedProblem:
    x, y = (each.values for each in data)
    if lambda2_matrix is not None:
        lambda2_matrix = penalty_matrix(lambda2_matrix, x.columns, y.columns)
    if omega is not None:
        omega = precision_matrix(omega, y.columns)
    arrays = x.to_numpy(), y.to_numpy(), covariates.values
    unscaled = UnscaledProblem(*arrays, lambda2_matrix, omega, options.standardize)
    check_memory(unscaled, folds=0, solvers=1)
    scaling.require_samples(x)
    responses = _check_data(x, y, covariates.values, one_penalty=lambda2_matrix is None)
    units = np.ones(y.shape[1])
    if options.scale_responses:
        units = np.where(responses.constant, 1.0, responses.lengths / np.sqrt(len(y)))
        omega = None if omega is None else omega * np.outer(units, units)
        unscaled = replace(unscaled, responses=unscaled.responses / units, omega=omega)
    else:
        _check_scales(pd.Series(responses.lengths, y.columns)[~responses.constant])
    return NamedProblem(unscaled, make_problem(unscaled), x.columns, y.columns, units)


def check_memory(unscaled: UnscaledProblem, folds: int, solvers: int) -> None:
    (n, p), q = unscaled.predictors.shape, unscaled.responses.shape[1]
    m = min(n, 2 * p)
    stored = (p + q) * m + q * q + (unscaled.lambda2_matrix is not None) * p * q
    working = 11 * p * q + 18 * q * q + 2 * min(p, MOST_GRAM_PREDICTORS) ** 2 + 3 * (p + q) * m
    require_memory(
        8 * (5 * n * (p + q) + (folds + 1) * stored + solvers * working),
        f"mrce with {count(p, 'predictor')} and {count(q, 'response')}",
        "Keep fewer genes, as with --top-variable, or lower --jobs or --folds.",
    )


def penalty_matrix(given: Any, predictors: pd.Index, responses: pd.Index) -> np.ndarray:
    values = _aligned(given, "--lambda2-matrix", predictors, responses)
    if (values < 0).any():
        row, column = np.argwhere(values < 0)[0]
        raise InputError(
            f"--lambda2-matrix is {values[row, column]:g} for '{predictors[row]}' and "
            f"'{responses[column]}', but a penalty must be at least 0."
        )
    return values


def precision_matrix(given: Any, responses: pd.Index) -> np.ndarray:
    """Checked to be positive definite, and made exactly symmetric."""
    values = _aligned(given, "--omega", responses, responses)
    diagonal = values.diagonal()
    if not (usable := (diagonal > 1e-200) & (diagonal < 1e200)).all():
        at = np.argmin(usable)
        raise InputError(
            f"--omega must be positive definite, but its diagonal is {diagonal[at]:g} for "
            f"'{responses[at]}'. Give the inverse of the errors' covariance."
        )
    scaled = values / np.outer(np.sqrt(diagonal), np.sqrt(diagonal))
    gaps = np.abs(scaled - scaled.T)
    if gaps.max() > SYMMETRY_TOLERANCE:
        row, column = np.argwhere(gaps == gaps.max())[0]
        raise InputError(
            f"--omega must be symmetric, but has {values[row, column]:g} for '{responses[row]}' "
            f"and '{responses[column]}', and {values[column, row]:g} the other way round. "
            "Correct it, or average it with its transpose."
        )
    smallest = np.linalg.eigvalsh((scaled + scaled.T) / 2)[0]
    if smallest < LEAST_EIGENVALUE * len(values):
        raise InputError(
            f"--omega must be positive definite, but scaled to a unit diagonal it has the "
            f"eigenvalue {smallest:.3g}. Give the inverse of the errors' covariance."
        )
    return (values + values.T) / 2


def _aligned(given: Any, flag: str, rows: pd.Index, columns: pd.Index) -> np.ndarray:
    """A frame's values by name, or an array's by position."""
    if isinstance(given, pd.DataFrame) and not isinstance(given.columns, pd.RangeIndex):
        given = _by_name(given, flag, rows, columns)
    try:
        values = np.array(given, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{flag} must be a DataFrame or an array of numbers.") from None
    if values.shape != (len(rows), len(columns)):
        raise InputError(
            f"{flag} must have the shape {len(rows), len(columns)}, but has {values.shape}."
        )
    if not np.isfinite(values).all():
        row, column = np.argwhere(~np.isfinite(values))[0]
        raise InputError(
            f"{flag} is {values[row, column]} for '{rows[row]}' and '{columns[column]}', "
            "but a finite number is needed."
        )
    return values


def _by_name(frame: pd.DataFrame, flag: str, rows: pd.Index, columns: pd.Index) -> pd.DataFrame:
    if isinstance(frame.index, pd.RangeIndex) and len(frame) == len(rows):
        frame = frame.set_axis(frame.columns if rows is columns else rows)
    frame = frame.rename(index=str, columns=str)
    fits = rows.isin(frame.index).all() and columns.isin(frame.columns).all()
    if not fits and rows.isin(frame.columns).all() and columns.isin(frame.index).all():
        frame = frame.T
    for axis, names, needed in (("row", frame.index, rows), ("column", frame.columns, columns)):
        if names.has_duplicates:
            twice = names[names.duplicated()].unique()
            raise InputError(f"{flag} has more than one {axis} for {quoted(twice)}. Keep one.")
        found = match_names(names, needed, f"{axis}s of {flag}")
        if len(found) < len(needed):
            absent = needed.difference(found, sort=False)
            raise InputError(f"{flag} has no {axis} for {quoted(absent)}. Add what is missing.")
    return frame.loc[rows, columns]


def _centred(table: pd.DataFrame, covariates: np.ndarray, role: str) -> Centred:
    """Refuses numbers too extreme to compute with."""
    centred = centre(table.to_numpy(), covariates)
    extreme = ~((centred.lengths > SAFE_SIZES[0]) & (centred.lengths < SAFE_SIZES[1]))
    if extreme.any():
        raise InputError(
            f"The values of the {role} {quoted(table.columns[extreme])} vary by less than "
            f"{SAFE_SIZES[0]:g} or more than {SAFE_SIZES[1]:g}. Change their units."
        )
    return centred


def _check_scales(spreads: pd.Series) -> None:
    if (ratio := spreads.max() / spreads.min()) >= UNLIKE_SCALES:
        warn(
            f"The response '{spreads.idxmax()}' varies {ratio:,.0f} times as much as "
            f"'{spreads.idxmin()}', yet they share the penalties, so the widest decide the fit. "
            "Give --scale-responses to weigh them alike."
        )


def _check_data(
    predictors: pd.DataFrame, responses: pd.DataFrame, covariates: np.ndarray, one_penalty: bool
) -> Centred:
    """``one_penalty`` says that all predictors have the same penalty. Returns the responses."""
    flat_x = _centred(predictors, covariates, "predictor").constant
    centred = _centred(responses, covariates, "response")
    flat_y = centred.constant
    scaling.require_variation(responses.columns, flat_y, "response", adjusted=centred.rank > 0)
    scaling.warn_of_constant(predictors.columns[flat_x], "predictor")
    if flat_y.any():
        explained = ", or those that --covariates explains," if centred.rank else ""
        warn(
            f"Constant responses{explained} are left out of the fit, and get zero coefficients "
            f"and the identity's row in the precision matrix: {quoted(responses.columns[flat_y])}."
        )
    if copies := _copies(predictors.loc[:, ~flat_x]):
        effect = "The first gets" if one_penalty else "Any of them may get"
        warn(f"The data cannot tell identical predictors apart: {copies}. {effect} the effect.")
    if copies := _copies(responses.loc[:, ~flat_y]):
        warn(f"Identical responses make a trivial edge in the graph: {copies}. Keep one of each.")
    namesakes = responses.columns.intersection(predictors.columns, sort=False)
    if shared := [name for name in namesakes if predictors[name].equals(responses[name])]:
        warn(f"{quoted(shared)} are in both X and Y, so they predict themselves. Keep each in one.")
    return centred


def _copies(table: pd.DataFrame, most: int = 3) -> str:
    firsts, names = first_copies(table.to_numpy()), table.columns
    repeats = np.flatnonzero(firsts != np.arange(len(firsts)))
    pairs = [f"'{names[at]}' repeats '{names[firsts[at]]}'" for at in repeats[:most]]
    if len(repeats) > most:
        pairs.append(f"and {len(repeats) - most:,} more")
    return ", ".join(pairs)
