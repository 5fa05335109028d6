"""Predictors with one response or a table of them, matched by sample."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .. import messages
from ..dataset import SETTLED_GENES, Dataset, RawData
from ..errors import InputError
from ..messages import count, quoted
from ..preprocessing.duplicates import merge_genes
from ..preprocessing.pipeline import clean
from ..reading.expression import arrange, as_draft, finish, optional_sheet, parse_data
from ..reading.formats.detect import parse_table
from ..reading.formats.frames import has_default_index
from ..reading.formats.source import read_source
from ..reading.formats.table import Table
from ..reading.layout.orientation import Known, axis_names
from ..reading.options import DEFAULTS, FilePath, ReadOptions
from ..reading.side_files.matching import Samples, match_samples
from ..reading.side_files.responses import read_response_table, response_draft, split_response


def read_regression(
    data_path: FilePath,
    response: FilePath,
    options: ReadOptions = DEFAULTS,
    *,
    known_genes: Iterable[str] = (),
) -> tuple[pd.DataFrame, pd.Series]:
    """Predictors (samples by genes) and a named response, with the same index.

    ``response`` is a gene, a sample annotation (in the file or the sample sheet), or a file.
    ``log2`` applies to it only if it is among the genes, ``top_variable`` never counts it, and
    it is never filled in: with ``missing``, samples that lack it are left out.
    """
    source = read_source(data_path)
    table, sheet = parse_data(source, options), optional_sheet(options)
    name, axes = str(response), axis_names(table)
    inside = (table.header, axes["rows"], table.sample_annotations, sheet.header if sheet else ())
    if any(name in names for names in inside) or not (name == "-" or _exists(name)):
        draft = arrange(table, options, Known({*known_genes, name}), sheet)
        source.record(*draft.values.shape)
        is_gene = name in draft.genes
        x, y = split_response(merge_genes(draft, options.duplicates), name)
    else:
        response_source, response_table = read_response_table(response)
        x = arrange(table, options, Known(set(known_genes), _samples_of(response_table)), sheet)
        y, is_gene = response_draft(response_table, x, options), False
        source.record(*x.values.shape)
        response_source.record(*y.values.shape)
        x, y = _match(x, _one_response(y))
        x = _without_response(x, y)
    x, y = _drop_unmeasured(x, y, allowed=options.missing is not None)
    log2 = options.log2 and is_gene and bool(y.values.min() >= 0)
    if options.log2:
        done = "was also applied to" if log2 else "was not applied to"
        messages.note(f"--log2 {done} the response '{y.genes[0]}'.")
    predictors = finish(x, options)
    responses = clean(y, ReadOptions(log2=log2, replicates=options.replicates))
    return predictors.values, responses.values.iloc[:, 0]


def read_two_tables(
    x_path: FilePath, y_path: FilePath, options: ReadOptions = DEFAULTS
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Predictors and responses, each samples by variables, with the same index.

    The options apply to each table, but the names that they share outrank ``genes_in`` for Y.
    """
    x_source, y_source = read_source(x_path), read_source(y_path)
    x_table, y_table = parse_data(x_source, options), parse_table(y_source, options.sheet)
    x = arrange(x_table, options, Known(samples=_samples_of(y_table)), optional_sheet(options))
    y_names = (*y_table.header, *axis_names(y_table)["rows"], "none")
    y_options = replace(
        options,
        genes_in=None,
        time=options.time if options.time in y_names else None,
        series=options.series if options.series in y_names else None,
    )
    known = Known(samples=x.names if x.named else (), fallback=options.genes_in)
    y = arrange(y_table, y_options, known)
    x_source.record(*x.values.shape)
    y_source.record(*y.values.shape)
    x, y = _match(x, y)
    return finish(x, options).values, finish(y, options).values


def as_regression(data: Any, response: Any) -> tuple[pd.DataFrame, pd.Series]:
    """Validate predictors and a response from Python, and match them as ``read_regression`` does.

    ``data`` is a DataFrame, a Dataset or an array, whose columns become x1, x2, ... ``response``
    is the name of a column or annotation, a Series, a one-column frame or an array.
    """
    data = _as_frame(data, "x", "the data")
    if isinstance(response, str | int):
        x, y = split_response(merge_genes(as_draft(data, "the data"), None), str(response))
    else:
        x, y = _as_matched(
            data, _as_frame(response, "y", "the response"), "the data", "the response"
        )
        x = _without_response(x, _one_response(y))
    x, y = _drop_unmeasured(x, y, allowed=False)
    return clean(x, DEFAULTS).values, clean(y, DEFAULTS).values.iloc[:, 0]


def as_two_tables(X: Any, Y: Any) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Validate two frames, datasets or arrays from Python, and match them by sample."""
    x, y = _as_matched(_as_frame(X, "x", "X"), _as_frame(Y, "y", "Y"), "X", "Y")
    return clean(x, DEFAULTS).values, clean(y, DEFAULTS).values


def _samples_of(table: Table) -> list[str]:
    """The names in a table that may be those of samples."""
    rows, columns = axis_names(table).values()
    names = rows + columns if rows and len(columns) > 1 else rows
    return [name for name in names if name.lower() not in ("time", "series")]


def _exists(path: str) -> bool:
    try:
        return Path(path).exists()
    except OSError:
        return False


def _as_frame(data: Any, prefix: str, label: str) -> pd.DataFrame | Dataset:
    if isinstance(data, pd.DataFrame | Dataset):
        return data
    if isinstance(data, pd.Series):
        frame = data.to_frame(prefix if data.name is None else data.name)
        frame.attrs = {SETTLED_GENES: [str(frame.columns[0])]}
        return frame
    try:
        values = np.asarray(data, dtype=float)
    except (TypeError, ValueError):
        values = np.empty(())
    if values.ndim not in (1, 2):
        raise InputError(
            f"Expected a DataFrame or an array of numbers with one row per sample for {label}, "
            f"but got a {type(data).__name__}. To read a file, pass it through read() first."
        )
    if values.ndim == 1:
        return pd.DataFrame({prefix: values})
    return pd.DataFrame(values, columns=[f"{prefix}{k + 1}" for k in range(values.shape[1])])


def _as_matched(x: Any, y: Any, x_label: str, y_label: str) -> tuple[RawData, RawData]:
    # Beside a shuffled or filtered copy of itself, pandas' default index does name the samples.
    frames = [frame for frame in (x, y) if isinstance(frame, pd.DataFrame)]
    named = len(frames) == 2 and has_default_index(x) != has_default_index(y)
    named = named and all(frame.index.dtype.kind in "iu" for frame in frames)
    if named:  # unless the other numbers have nothing to do with it, or count from 1
        other = y.index if has_default_index(x) else x.index
        from_one = len(x) == len(y) and other.equals(pd.RangeIndex(1, len(x) + 1))
        named = x.index.isin(y.index).any() and not from_one
    return _match(as_draft(x, x_label, named=named), as_draft(y, y_label, named=named))


def _match(x: RawData, y: RawData) -> tuple[RawData, RawData]:
    """Both drafts with the same samples, and with the times and names that either has."""
    rows, others = match_samples(*(Samples(d.label, d.names, d.named) for d in (x, y)))
    x, y = x.take_samples(rows), y.take_samples(others)
    timed = y if x.time is None else x
    shared: dict[str, Any] = {
        "names": y.names if y.named and not x.named else x.names,
        "time": timed.time,
        "series": timed.series,
        "links": timed.links,
    }
    return replace(x, **shared), replace(y, **shared)


def _one_response(y: RawData) -> RawData:
    if len(y.genes) != 1:
        raise InputError(
            f"One response is needed, but {y.label} has {len(y.genes):,}: {quoted(y.genes)}. "
            "Keep one, or give the file as --samples and name its column with --response."
        )
    return y


def _without_response(x: RawData, y: RawData) -> RawData:
    """A response from elsewhere that is also a column of the data must not predict itself."""
    if y.genes[0] not in x.genes:
        return x
    messages.warn(f"'{y.genes[0]}' is the response, so it was left out of the predictors.")
    return split_response(x, y.genes[0])[0]


def _drop_unmeasured(x: RawData, y: RawData, *, allowed: bool) -> tuple[RawData, RawData]:
    absent = np.isnan(y.values[:, 0])
    if not absent.any():
        return x, y
    names = [y.names[row] for row in np.flatnonzero(absent)]
    problem = (
        f"The response '{y.genes[0]}' is missing in {count(len(names), 'sample')} ({quoted(names)})"
    )
    if not allowed or absent.all():
        raise InputError(f"{problem}. Fill it in, or give --missing to leave such samples out.")
    messages.warn(f"{problem}, which were left out.")
    rows = np.flatnonzero(~absent).tolist()
    return x.take_samples(rows), y.take_samples(rows)
