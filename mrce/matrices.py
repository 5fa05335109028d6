"""The matrices that a user may give: a penalty for each coefficient, and a fixed precision."""

from typing import Any

import numpy as np
import pandas as pd

from ..common.errors import InputError
from ..common.messages import quoted
from ..common.names import match_names

ASYMMETRY = 1e-3  # of sqrt(Q_jj Q_kk): what R's glasso or a few printed digits leave
SINGULAR = 1e-13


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
    if gaps.max() > ASYMMETRY:
        row, column = np.argwhere(gaps == gaps.max())[0]
        raise InputError(
            f"--omega must be symmetric, but has {values[row, column]:g} for '{responses[row]}' "
            f"and '{responses[column]}', and {values[column, row]:g} the other way round. "
            "Correct it, or average it with its transpose."
        )
    smallest = np.linalg.eigvalsh((scaled + scaled.T) / 2)[0]
    if smallest < SINGULAR * len(values):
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
