"""Predictors with one response or a table of them, matched by sample.

Files and Python objects take one route: each is arranged, the two are matched, samples that lack a
response are left out, and then each is preprocessed.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .. import messages
from ..checks import column_names
from ..dataset import Dataset, RawData
from ..errors import InputError
from ..messages import count, quoted
from ..names import strip_version
from ..preprocessing.cells import dense, stored
from ..preprocessing.datasets import scale_file, set_aside, with_doubts
from ..preprocessing.duplicates import merge_samples
from ..preprocessing.pipeline import clean, preprocess, scale, with_gaps
from ..reading.expression import (
    Files,
    arrange,
    arrange_files,
    frame_as_raw,
    open_files,
    optional_sheet,
    parse_data,
)
from ..reading.formats.detect import parse_table
from ..reading.formats.frames import has_default_index
from ..reading.formats.long import widened
from ..reading.formats.source import read_source
from ..reading.formats.table import Table
from ..reading.layout.orientation import Known, axis_names
from ..reading.layout.selection import matching
from ..reading.options import DEFAULTS, FilePath, ReadOptions
from ..reading.side_files.responses import arrange_response, read_response_table, split_response
from ..reading.side_files.sheets import Samples, match_samples

DataLike: TypeAlias = pd.DataFrame | Dataset | ArrayLike
"""Samples by genes. The columns of an array are named x1, x2, ..."""


class Regression(NamedTuple):
    """Both have the same samples, in the same order."""

    predictors: Dataset
    responses: Dataset

    @property
    def response(self) -> pd.Series:
        return self.responses.values.iloc[:, 0]


def read_regression(
    data_path: Files,
    response: FilePath,
    options: ReadOptions = DEFAULTS,
    *,
    known_genes: Iterable[str] = (),
    regulators: Iterable[str] = (),
    status: str | bool = False,
) -> Regression:
    """``response`` is a gene, a sample annotation (in the file or the sample sheet), or a file.

    Only a gene is normalised, logged and centred. ``top_variable`` never counts the response.
    ``status`` names the status of a survival time, or is True to have a response file show it.
    """
    opened, sheet = open_files(data_path, options), optional_sheet(options)
    name, known = str(response), {*known_genes, *regulators}
    inside = [sheet.header if sheet else (), *(_names_in(table) for _, table in opened)]
    if any(name in names for names in inside) or not (name == "-" or _exists(name)):
        data = scale_file(arrange_files(opened, options, Known({*known, name}), sheet), options)
        name = strip_version(name) if options.strip_versions else name
        (x, y), is_gene = split_response(data, name), name in data.genes
        del data
    else:
        response_source, response_table = read_response_table(response)
        x = arrange_files(opened, options, Known(known, _samples_of(response_table)), sheet)
        y, is_gene = arrange_response(response_table, x, status, set(options.annotations)), False
        response_source.record(*y.values.shape)
        x, y = _match(scale_file(x, options), _one_response(y), options)
        x, y = _without_response(x, y), scale(y, DEFAULTS)
    del opened, inside  # with the matrix of the cells
    x, y = _measured(replace(x, regulators=frozenset(regulators)), dense(y), options)
    log2 = options.log2 and is_gene and bool(y.values.min() >= 0)
    if options.log2:
        done = "was also applied to" if log2 else "was not applied to"
        messages.note(f"--log2 {done} the response '{y.genes[0]}'.")
    center_by = options.center_by if is_gene else None
    response_options = ReadOptions(log2=log2, replicates=options.replicates, center_by=center_by)
    return Regression(with_doubts(clean(x, options), options), clean(y, response_options))


def read_two_tables(
    x_path: FilePath, y_path: FilePath, options: ReadOptions = DEFAULTS
) -> Regression:
    """The steps apply to each table. An option that names something applies to Y if Y has it."""
    x_source, y_source = read_source(x_path), read_source(y_path)
    x_table, y_table = (
        parse_data(x_source, options),
        widened(parse_table(y_source, options), options),
    )
    y_names = (*y_table.header, *axis_names(y_table)["rows"], "none")
    x_options = replace(options, drop=_found(options.drop, _names_in(x_table), y_names))
    x = arrange(x_table, x_options, Known(samples=_samples_of(y_table)), optional_sheet(options))
    y_options = ReadOptions(
        time=options.time if options.time in y_names else None,
        series=options.series if options.series in y_names else None,
        replicates=options.replicates,
        columns=_found(options.columns, y_table.header),
        drop=_found(options.drop, y_names),
        gene_column=options.gene_column if options.gene_column in y_table.header else None,
        strip_versions=options.strip_versions,
        annotations=[*options.annotations, *filter(None, [options.center_by])],
    )
    known = Known(samples=x.names if x.named else (), fallback=options.genes_in)
    y = arrange(y_table, y_options, known)
    x_source.record(*x.values.shape)
    y_source.record(*y.values.shape)
    x, y = _match(scale_file(x, options), scale_file(y, options), options)
    x, y = _measured(x, y, options)
    return Regression(*(with_doubts(clean(each, options), options) for each in (x, y)))


def _found(
    globs: str | None, names: Sequence[str], others: Sequence[str] | None = None
) -> str | None:
    """The globs that match some name. Given ``others``, also those that match nothing anywhere."""
    kept = [
        glob
        for glob in column_names(globs)
        if matching(glob, names) or (others is not None and not matching(glob, others))
    ]
    return ",".join(kept) or None


def _names_in(table: Table) -> list[str]:
    return [*table.header, *axis_names(table)["rows"], *table.sample_annotations]


def as_regression(
    data: DataLike, response: str | int | DataLike, annotations: Iterable[str] = ()
) -> Regression:
    """``response`` is the name of a column or annotation, or one value for each sample.

    ``annotations`` are columns of ``data`` that are no genes.
    """
    if isinstance(response, str | int):
        x, options = _as_raw(data, "x", "the data", False, annotations)
        center_by = options.center_by if str(response) in x.genes else None
        x, y = _measured(*split_response(scale(x, options), str(response)), options)
        return Regression(clean(x, options), preprocess(y, ReadOptions(center_by=center_by)))
    return _as_matched(data, response, ("the data", "the response"), annotations, one_response=True)


def as_two_tables(X: DataLike, Y: DataLike, annotations: Iterable[str] = ()) -> Regression:
    return _as_matched(X, Y, ("X", "Y"), annotations, one_response=False)


def _as_matched(
    X: Any, Y: Any, labels: tuple[str, str], annotations: Iterable[str], *, one_response: bool
) -> Regression:
    if _are_matched(X, Y, one_response):
        return Regression(set_aside(X, annotations), Y)
    named = _default_index_names_samples(X, Y)
    x, x_options = _as_raw(X, "x", labels[0], named, annotations)
    y, y_options = _as_raw(Y, "y", labels[1], named)
    x, y = _match(x, y, DEFAULTS)
    if one_response:
        x = _without_response(x, _one_response(y))
    x, y = _measured(x, y, y_options if y_options.missing else x_options)
    return Regression(preprocess(x, x_options), preprocess(y, y_options))


def _are_matched(x: Any, y: Any, one_response: bool) -> bool:
    """Whether they are as a reader of this module returns them."""
    if not (isinstance(x, Dataset) and isinstance(y, Dataset)) or y.filled:
        return False
    names = y.values.columns
    if one_response and (len(names) != 1 or names[0] in x.values.columns):
        return False
    return x.values.index.equals(y.values.index) and all(
        np.isfinite(each.values.to_numpy().sum()) for each in (x, y)
    )


def _as_raw(
    data: Any, prefix: str, label: str, named: bool, annotations: Iterable[str] = ()
) -> tuple[RawData, ReadOptions]:
    """The data, and the options that are still to be applied."""
    if isinstance(data, Dataset):
        return with_gaps(set_aside(data, annotations))
    genes = []
    if isinstance(data, pd.Series):
        data = data.to_frame(prefix if data.name is None else data.name)
        genes = [str(data.columns[0])]
    elif not isinstance(data, pd.DataFrame):
        data = _array_as_frame(data, prefix, label)
    return frame_as_raw(
        data, label, ReadOptions(annotations=annotations), named=named, genes=genes
    ), DEFAULTS


def _array_as_frame(data: Any, prefix: str, label: str) -> pd.DataFrame:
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


def _default_index_names_samples(x: Any, y: Any) -> bool:
    """It does beside a shuffled or filtered copy of itself, but not beside a count from 1."""
    for each in (x, y):
        if not isinstance(each, pd.DataFrame | pd.Series) or each.index.dtype.kind not in "iu":
            return False
    if has_default_index(x) == has_default_index(y):
        return False
    other = y.index if has_default_index(x) else x.index
    from_one = len(x) == len(y) and other.equals(pd.RangeIndex(1, len(x) + 1))
    return bool(x.index.isin(y.index).any()) and not from_one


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


def _match(x: RawData, y: RawData, options: ReadOptions) -> tuple[RawData, RawData]:
    """Both with the same samples, and with the times and names that either has."""
    x, y = merge_samples(x, options.duplicates), merge_samples(y, options.duplicates)
    rows, others = match_samples(*(Samples(d.label, d.names, d.named) for d in (x, y)))
    x, y = x.take_samples(rows), y.take_samples(others)
    timed = y if x.time is None else x
    shared: dict[str, Any] = {
        "names": y.names if y.named and not x.named else x.names,
        "time": timed.time,
        "series": timed.series,
        "links": timed.links,
    }
    asked = options.named_annotations()
    named = {
        key: texts for each in (y, x) for key, texts in each.annotations.items() if key in asked
    }
    return (
        replace(x, annotations=x.annotations | named, **shared),
        replace(y, annotations=y.annotations | named, **shared),
    )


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


def _measured(x: RawData, y: RawData, options: ReadOptions) -> tuple[RawData, RawData]:
    """The samples that have every response. No response is ever filled in."""
    gaps = np.isnan(stored(y))
    if not gaps.any() or (options.missing == "drop-genes" and len(y.genes) > 1):
        return x, y
    absent = gaps.any(axis=1)
    names = [y.names[row] for row in np.flatnonzero(absent)]
    lacking = quoted(y.genes[column] for column in np.flatnonzero(gaps.any(axis=0)))
    problem = (
        f"The response {lacking} is missing in {count(len(names), 'sample')} ({quoted(names)})"
    )
    others = " --missing drop-genes leaves out such responses instead." * (len(y.genes) > 1)
    if absent.all():
        raise InputError(f"{problem}, which leaves none. Fill it in.{others}")
    if options.missing is None:
        raise InputError(
            f"{problem}. Fill it in, or give --missing mean to leave such samples out.{others}"
        )
    messages.warn(f"{problem}, which were left out.{others}")
    rows = np.flatnonzero(~absent).tolist()
    return x.take_samples(rows), y.take_samples(rows)
