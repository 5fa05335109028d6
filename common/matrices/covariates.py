"""Sample annotations that enter every equation without a penalty.

For least squares it is exact to regress them out of both sides and fit the rest (Frisch, Waugh and
Lovell). ``scaling.centre`` does that; this module makes their columns.
"""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ..checks import column_names
from ..dataset import Dataset, Learnt
from ..errors import InputError
from ..messages import count, note, quoted, warn
from ..reading.annotations import ALWAYS_LEVELS, complete_labels, label_of, require_annotations
from ..reading.formats.frames import as_texts, has_default_index
from ..reading.formats.table import parse_texts
from .scaling import EXPLAINED, FEWEST_SAMPLES, centre

NAME, SERIES = "covariates", "series"
_QUANTITY = re.compile(r"\W*\d[\d., ]*\D*")  # 45 years, 12%, <0.5

CovariatesLike: TypeAlias = str | Sequence[str] | pd.DataFrame
"""Names of sample annotations, or a table with a row for each sample."""
Coding: TypeAlias = dict[str, list[str] | None]
"""Each annotation's levels, the first of which has no column; None for a slope."""


class Covariates(NamedTuple):
    values: np.ndarray  # samples by independent columns, without the intercept. There may be none.
    names: list[str]  # of the columns: `age` for a slope, `batch=b2` for an indicator
    coding: Coding
    series: dict[str, Any] | None = None
    """Where series were only counted, their genes' means, by which they are known again."""

    @property
    def learnt(self) -> Learnt:
        return {key: own for key, own in ((NAME, self.coding), (SERIES, self.series)) if own}


def as_covariates(
    dataset: Dataset, given: CovariatesLike | None, rows: np.ndarray | slice = slice(None)
) -> Covariates:
    if given is None:
        return Covariates(np.empty((len(dataset.values.index[rows]), 0)), [], {})
    if isinstance(given, pd.DataFrame | pd.Series):
        table = aligned(pd.DataFrame(given).rename(columns=str), dataset).iloc[rows]
    else:
        table = annotations(dataset.samples, column_names(given), "--covariates").iloc[rows]
    coding = {name: _levels(name, cells) for name, cells in table.items()}
    columns = encode(table, coding)
    kept = _independent(columns.to_numpy())
    if len(kept) > len(table) - FEWEST_SAMPLES:
        raise InputError(
            f"--covariates makes {count(len(kept), 'column')}, which leaves too little of "
            f"{count(len(table), 'sample')} to fit. Adjust for fewer, or with fewer levels."
        )
    kinds = [
        f"'{name}' ({'a slope' if levels is None else count(len(levels), 'level')})"
        for name, levels in coding.items()
    ]
    note(f"Adjusted for {', '.join(kinds) or 'nothing'}.")
    if len(redundant := columns.columns.delete(kept)):
        note(f"{quoted(redundant)}: constant, or given by the other covariates, so not estimated.")
    series, counted = None, dataset.learnt.get("course", {}).get("counted")
    if "series" in coding and counted and not dataset.blocks:
        means = dataset.values.groupby(dataset.samples["series"]).mean()
        by_series = dict(zip(means.index, means.to_numpy(), strict=True))
        series = {"genes": means.columns, "means": by_series}
    return Covariates(columns.to_numpy()[:, kept], columns.columns[kept].tolist(), coding, series)


def annotations(samples: pd.DataFrame, names: Sequence[str], flag: str) -> pd.DataFrame:
    require_annotations(names, samples.columns.map(str).tolist(), flag)
    return samples[list(names)]


def labels(name: str, cells: pd.Series) -> list[str]:
    """An annotation as text, in which 1, 1.0 and 01 are the same. None may be missing."""
    return complete_labels(as_texts(cells.astype(object)), name, cells.index.tolist())


def encode(samples: pd.DataFrame, coding: Coding) -> pd.DataFrame:
    """A column for each slope, and for each level but the first."""
    columns = {}
    for name, cells in annotations(samples, list(coding), "--covariates").items():
        texts, levels = np.array(labels(name, cells)), coding[name]
        if levels is None:
            columns[name], _ = parse_texts(texts.tolist())
            _refuse(name, cells, ~np.isfinite(columns[name]), "a finite number")
        else:
            known = np.isin(texts, list(map(label_of, levels)))  # 0.2.0 kept a file's spelling
            _refuse(name, cells, ~known, f"a level of the fit ({quoted(levels)})")
            columns |= {f"{name}={level}": texts == label_of(level) for level in levels[1:]}
    return pd.DataFrame(columns, samples.index, dtype=float)


def _refuse(name: str, cells: pd.Series, unfit: np.ndarray, wanted: str) -> None:
    if unfit.any():
        row = int(np.argmax(unfit))
        raise InputError(
            f"The covariate '{name}' is '{cells.iloc[row]}' for '{cells.index[row]}', which is not "
            f"{wanted}. Correct it, or leave the sample out with --drop."
        )


def _levels(name: str, cells: pd.Series) -> list[str] | None:
    texts = labels(name, cells)
    levels = sorted(set(texts))
    numbers, is_text = parse_texts(levels)
    if name.lower() not in ALWAYS_LEVELS and cells.dtype != "category":
        mistyped = len(levels) > max(5 * is_text.sum(), len(texts) / 4)  # encode names the cell
        if mistyped or not is_text.any():
            return None
    if len(levels) > max(5, len(texts) / 4) and all(map(_QUANTITY.fullmatch, levels)):
        warn(
            f"The covariate '{name}' got a level for each of {quoted(levels, 3)}. "
            "If it is a quantity, write plain numbers, and it gets one slope."
        )
    return levels if is_text.any() else [levels[at] for at in np.argsort(numbers)]


def _independent(columns: np.ndarray) -> list[int]:
    """The columns that the intercept and those before them do not explain."""
    if not columns.size:
        return []
    rest, kept = centre(columns).unit, []
    for at in range(rest.shape[1]):
        if (length := np.linalg.norm(rest[:, at])) > 100 * EXPLAINED:
            kept.append(at)
            rest -= np.outer(rest[:, at], rest[:, at] @ rest / length**2)
    return kept


def aligned(table: pd.DataFrame, dataset: Dataset, what: str = NAME) -> pd.DataFrame:
    """By sample name, or by position where the table or the data have no names."""
    samples, named = dataset.values.index, table.set_axis(table.index.map(str))
    if has_default_index(table) and not dataset.named and samples.str.isdecimal().all():
        named = table.set_axis((table.index + 1).map(str))  # such samples are numbered from 1
    elif len(table) == len(samples) and not samples.isin(named.index).any():
        named = table.set_axis(samples) if has_default_index(table) or not dataset.named else named
    if named.index.has_duplicates or table.columns.has_duplicates:
        raise InputError(f"The {what} repeat a sample or a column. Keep one of each.")
    if len(absent := samples.difference(named.index, sort=False)):
        raise InputError(f"The {what} have no row for {quoted(absent)}. Add one for each.")
    return named.loc[samples]
