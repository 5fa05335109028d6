"""Checks of the data, and of a given penalty matrix or precision matrix, by name."""

from typing import Any

import numpy as np
import pandas as pd

from ..common.errors import InputError
from ..common.matrices.scaling import centre, require_samples, require_variation, warn_of_constant
from ..common.messages import quoted, warn
from ..common.names import match_names
from .problem import first_copies

SAFE_SIZES = 1e-60, 1e60  # products of four such numbers stay within float64
SYMMETRY_TOLERANCE = 1e-3  # of sqrt(Q_jj Q_kk): what R's glasso or a few printed digits leave
LEAST_EIGENVALUE = 1e-13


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
    if not ((diagonal > 1e-200) & (diagonal < 1e200)).all():
        at = np.argmin((diagonal > 1e-200) & (diagonal < 1e200))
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


def _constant_columns(table: pd.DataFrame, role: str) -> np.ndarray:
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
    require_samples(predictors)
    flat_x, flat_y = (
        _constant_columns(predictors, "predictor"),
        _constant_columns(responses, "response"),
    )
    require_variation(responses.columns, flat_y, "response")
    warn_of_constant(predictors.columns[flat_x], "predictor")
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
