"""Predictors with one response or a table of them, matched by sample.

Each is arranged and scaled, the two are matched, samples that lack a response are left out, and
then each is cleaned. An input that is a Dataset already only loses samples.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..checks import column_names
from ..dataset import Dataset, RawData
from ..errors import InputError
from ..messages import count, note, quoted, warn
from ..names import strip_version
from ..preprocessing.cells import dense
from ..preprocessing.merging import merge_samples
from ..preprocessing.pipeline import clean, scale
from ..preprocessing.response import FEWEST_GENES, GENES_ONLY, set_response_aside
from ..reading.expression import Opened, are_files, arrange_opened, open_data, optional_sheet
from ..reading.formats.detect import parse_table
from ..reading.formats.frames import as_texts, has_default_index
from ..reading.formats.long import widened
from ..reading.formats.source import read_source
from ..reading.formats.table import Table
from ..reading.layout.orientation import Known, axis_names
from ..reading.layout.selection import matching
from ..reading.options import DEFAULTS, ReadOptions, is_path
from ..reading.side_files.responses import arrange_response, read_response_table, split_response
from ..reading.side_files.sheets import Samples, match_samples
from .datasets import ExpressionLike, scaled, set_aside, with_doubts

DataLike: TypeAlias = ExpressionLike | ArrayLike
"""Samples by genes. The columns of an array are named x1, x2, ..."""
_Data: TypeAlias = RawData | Dataset


class Regression(NamedTuple):
    """Both have the same samples, in the same order."""

    predictors: Dataset
    responses: Dataset

    @property
    def response(self) -> pd.Series:
        return self.responses.values.iloc[:, 0]


class _Input(NamedTuple):
    """One side of a regression, before it is known which way round its tables lie."""

    content: Opened | Dataset
    genes: Sequence[str] = ()  # never annotations, whatever they are called

    @property
    def tables(self) -> list[Table]:
        return [] if isinstance(self.content, Dataset) else [table for _, table in self.content]

    def names(self) -> list[str]:
        if isinstance(self.content, Dataset):
            return [*self.content.values, *self.content.samples]
        axes = ((t.header, axis_names(t)["rows"], t.sample_annotations) for t in self.tables)
        return [name for each in axes for axis in each for name in axis]

    def arranged(self, options: ReadOptions, known: Known) -> _Data:
        if isinstance(self.content, Dataset):
            return _finite(set_aside(self.content, options.annotations))
        return arrange_opened(self.content, options, replace(known, sure_genes=self.genes))


def as_regression(
    data: DataLike,
    response: str | int | DataLike,
    options: ReadOptions = DEFAULTS,
    *,
    known_genes: Iterable[str] = (),
    regulators: Iterable[str] = (),
    status: str | bool = False,
) -> Regression:
    """``response`` is a gene, a sample annotation, a file, or one value for each sample.

    Only a gene is normalised, logged and centred. ``top_variable`` never counts the response.
    ``status`` names the status of a survival time, or is True to have a response file show it.
    """
    name = str(response) if is_path(response) or isinstance(response, int) else None
    apart = data.responses if isinstance(data, Dataset) else None
    if apart is not None and name in (apart.source, *apart.values):
        response, name = apart, None
    named = _default_index_names_samples(data, response)
    given, sheet = _open(data, options, "x", "the data", named), optional_sheet(options)
    known, listed = {*known_genes, *regulators}, sheet.header if sheet else ()
    if name is not None and (name in given.names() or name in listed or not _is_file(name)):
        x = given.arranged(options, Known({*known, name}, sheet=sheet))
        del given  # with the matrix of the cells
        name = strip_version(name) if options.strip_versions else name
        if isinstance(x, RawData):
            x = scaled(set_response_aside(x, name, options, bool(status)), options, regulators)
        elif status:
            x = set_aside(x, [name])
        elif "norm" in x.learnt and name in (*x.values.columns[:2], *x.values.columns[-2:]):
            warn(
                f"read() normalised the response '{name}' as a gene. If it describes the samples, "
                f"give read() response='{name}' too."
            )
        is_gene = name in _genes(x)
        x, y = _split(x, name)
        rows = others = list(range(len(_samples(x).names)))
    else:
        if name is None:
            x = given.arranged(options, Known(known, sheet=sheet))
            y = _open(response, DEFAULTS, "y", "the response", named).arranged(DEFAULTS, Known())
        else:
            source, table = read_response_table(name)
            x = given.arranged(options, Known(known, _samples_of([table]), sheet=sheet))
            y = arrange_response(table, _annotations(x), status, set(options.annotations))
            source.record(*y.values.shape)
        del given
        x, is_gene = _scaled(_without_response(x, y), options, regulators), False
        if isinstance(y, RawData):
            y = scale(merge_samples(y, options.duplicates), DEFAULTS)
        rows, others = _match(x, y)
    x, y = _measured(x, y, rows, others, options)
    own = ReadOptions(replicates=options.replicates)
    if is_gene and isinstance(y, RawData):
        y = dense(y)
        own = replace(own, log2=options.log2 and y.values.min() >= 0, center_by=options.center_by)
    if status and isinstance(y, Dataset) and y.learnt.keys() & set(GENES_ONLY):
        set_aside(y, _genes(y))  # which refuses
    if options.log2:
        done = "was also applied to" if own.log2 else "was not applied to"
        note(f"--log2 {done} the response '{_genes(y)[0]}'.")
    return _with_times(_cleaned(x, options), clean(y, own) if isinstance(y, RawData) else y)


def as_two_tables(X: DataLike, Y: DataLike, options: ReadOptions = DEFAULTS) -> Regression:
    """The steps apply to each table. An option that names something applies to Y if Y has it."""
    named = _default_index_names_samples(X, Y)
    first = _open(X, options, "x", "X", named)
    if is_path(Y):  # which need not have the sheet or the layer
        source = read_source(Y)
        second = _Input(Opened([(source, widened(parse_table(source, options), options))]))
    else:
        second = _open(Y, options if are_files(Y) else DEFAULTS, "y", "Y", named)
    y_names = [*second.names(), "none"]
    y_header = [heading for table in second.tables for heading in table.header]
    x_options = replace(options, drop=_found(options.drop, first.names(), y_names))
    known = Known(samples=_samples_of(second.tables), sheet=optional_sheet(options))
    x = _scaled(first.arranged(x_options, known), options)
    y_options = ReadOptions(
        time=options.time if options.time in y_names else None,
        series=options.series if options.series in y_names else None,
        replicates=options.replicates,
        pseudobulk=options.pseudobulk,
        columns=_found(options.columns, y_header),
        drop=_found(options.drop, y_names),
        gene_column=options.gene_column if options.gene_column in y_header else None,
        strip_versions=options.strip_versions,
        annotations=[*options.annotations, *filter(None, [options.center_by])],
    )
    samples = _samples(x)
    known = Known(samples=samples.names if samples.named else (), fallback=options.genes_in)
    y = _scaled(second.arranged(y_options, known), options)
    del first, second
    if options.norm and isinstance(y, RawData) and len(y.genes) < FEWEST_GENES:
        warn(
            f"--norm also scaled {y.label}, by only {count(len(y.genes), 'column')}, which cannot "
            "show a sample's depth. To normalise X alone, use grnfit prepare first."
        )
    x, y = _measured(x, y, *_match(x, y), options)
    return _with_times(_cleaned(x, options), _cleaned(y, options))


def _open(data: Any, options: ReadOptions, prefix: str, label: str, named: bool) -> _Input:
    if isinstance(data, Dataset):
        return _Input(data)
    genes = []
    if isinstance(data, pd.Series):
        data = data.to_frame(prefix if data.name is None else data.name)
        genes = [str(data.columns[0])]
    elif not (isinstance(data, pd.DataFrame) or are_files(data)):
        data = _array_as_frame(data, prefix, label)
    return _Input(open_data(data, options, label, named=named), genes)


def _array_as_frame(data: Any, prefix: str, label: str) -> pd.DataFrame:
    try:
        values = np.asarray(data, dtype=float)
    except (TypeError, ValueError):
        values = np.empty(())
    if values.ndim not in (1, 2):
        raise InputError(
            "Expected a path, an AnnData object, a DataFrame or an array of numbers with one row "
            f"per sample for {label}, but got a {type(data).__name__}."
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


def _found(
    globs: str | None, names: Sequence[str], others: Sequence[str] | None = None
) -> str | None:
    """The globs that match some name. Given ``others``, also those that match nothing anywhere."""
    listed = column_names(globs)
    unknown = [glob for glob in listed if others is not None and not matching(glob, others)]
    return ",".join(glob for glob in listed if glob in unknown or matching(glob, names)) or None


def _samples_of(tables: list[Table]) -> list[str]:
    """The names in the tables that may be those of samples."""
    names = []
    for table in tables:
        rows, columns = axis_names(table).values()
        names += rows + columns if rows and len(columns) > 1 else rows
    return [name for name in names if name.lower() not in ("time", "series")]


def _is_file(path: str) -> bool:
    try:
        return path == "-" or Path(path).exists()
    except OSError:
        return False


def _finite(dataset: Dataset) -> Dataset:
    if not np.isfinite(dataset.values.to_numpy(float).sum()):
        raise InputError(
            f"{dataset.source} has gained missing or infinite values since it was read. "
            "Pass its values through read() again."
        )
    return dataset


def _scaled(data: _Data, options: ReadOptions, regulators: Iterable[str] = ()) -> _Data:
    return data if isinstance(data, Dataset) else scaled(data, options, regulators)


def _cleaned(data: _Data, options: ReadOptions) -> Dataset:
    return data if isinstance(data, Dataset) else with_doubts(clean(data, options), options)


def _genes(data: _Data) -> list[str]:
    return data.values.columns.tolist() if isinstance(data, Dataset) else data.genes


def _samples(data: _Data) -> Samples:
    if isinstance(data, Dataset):
        return Samples(data.source, data.values.index.tolist(), data.named)
    return Samples(data.label, data.names, data.named, data.unchosen)


def _annotations(data: _Data) -> RawData:
    """The names and the annotations, from which a response is made. A Dataset gives no values."""
    if isinstance(data, RawData):
        return data
    label, names, named, _ = _samples(data)
    texts = {str(heading): as_texts(cells) for heading, cells in data.samples.items()}
    return RawData(label, np.empty((len(names), 0)), _genes(data), names, named, texts)


def _split(data: _Data, name: str) -> tuple[_Data, _Data]:
    """The predictors, and the gene or annotation that is the response."""
    if isinstance(data, RawData):
        return split_response(data, name)
    if name not in data.values or data.values.shape[1] == 1:  # a lone gene is refused there
        return data, split_response(_annotations(data), name)[1]
    predictors, response = data.values.drop(columns=name), data.values[[name]]
    return replace(data, values=predictors), replace(data, values=response)


def _without_response(x: _Data, y: _Data) -> _Data:
    """A response from elsewhere that is also a column of the data must not predict itself."""
    if len(names := _genes(y)) != 1:
        raise InputError(
            f"One response is needed, but {_samples(y).label} has {len(names):,}: {quoted(names)}. "
            "Keep one, or give the file as --samples and name its column with --response."
        )
    if names[0] not in _genes(x):
        return x
    warn(f"'{names[0]}' is the response, so it was left out of the predictors.")
    return _split(x, names[0])[0]


def _match(x: _Data, y: _Data) -> tuple[list[int], list[int]]:
    first, second = _samples(x), _samples(y)
    if isinstance(x, Dataset) and isinstance(y, Dataset) and first.names == second.names:
        return (rows := list(range(len(first.names)))), rows
    return match_samples(first, second)


def _measured(
    x: _Data, y: _Data, rows: list[int], others: list[int], options: ReadOptions
) -> tuple[_Data, _Data]:
    """Of the matched ``rows`` of x and ``others`` of y, those that have every response."""
    first, second, genes = _samples(x), _samples(y), _genes(y)
    names = [first.names[row] for row in rows]
    if second.named and not first.named:
        names = [second.names[row] for row in others]
    how = options.missing or _learnt(y, "missing", "how") or _learnt(x, "missing", "how")
    gaps: Any = _gaps(y)[others]
    if gaps.any() and not (how == "drop-genes" and len(genes) > 1):
        absent = gaps.any(axis=1)
        problem = (
            f"The response {quoted(compress(genes, gaps.any(axis=0)))} is missing in "
            f"{count(int(absent.sum()), 'sample')} ({quoted(compress(names, absent))})"
        )
        hint = " --missing drop-genes leaves out such responses instead." if genes[1:] else ""
        if absent.all():
            raise InputError(f"{problem}, which leaves none. Fill it in.{hint}")
        if how is None:
            raise InputError(
                f"{problem}. Fill it in, or give --missing mean to leave such samples out.{hint}"
            )
        warn(f"{problem}, which were left out.{hint}")
        rows, others = list(compress(rows, ~absent)), list(compress(others, ~absent))
        names = list(compress(names, ~absent))
    x, y = _take(x, rows, names), _take(y, others, names)
    return _sharing(x, y, options) if isinstance(x, RawData) and isinstance(y, RawData) else (x, y)


def _learnt(data: _Data, step: str, key: str) -> Any:
    return data.learnt.get(step, {}).get(key)


def _gaps(data: _Data) -> np.ndarray:
    """Samples by genes. A response that was filled in counts as missing."""
    if isinstance(data, Dataset):
        samples, genes = data.values.axes
        return np.column_stack([samples.isin(data.filled.get(gene, ())) for gene in genes])
    return np.zeros((len(data.names), 0), bool) if data.is_sparse else np.isnan(data.values)


def _take(data: _Data, rows: list[int], names: list[str]) -> _Data:
    """These samples, under these names."""
    if isinstance(data, RawData):
        return replace(data.take_samples(rows), names=names)
    values, links = data.values, data.links
    if rows == list(range(len(values))) and names == values.index.tolist():
        return data
    kept = values.index[rows]
    if len(rows) < len(values) and (again := _cleaned_again(data, rows)):
        values, data = again.values, replace(data, learnt=data.learnt | again.learnt)
    if links is not None:
        links = links[links["earlier"].isin(kept) & links["later"].isin(kept)]
    index = pd.Index(names, name="sample")
    values, samples = (each.loc[kept].set_axis(index) for each in (values, data.samples))
    return replace(data, values=values, samples=samples, links=links, unfilled=None)


def _cleaned_again(data: Dataset, rows: list[int]) -> Dataset | None:
    """Filled and centred among these samples, so that those left out change nothing in them."""
    if data.unfilled is None:
        return None
    (raw, sums), values = data.unfilled, data.values
    edited = not np.allclose(values.sum(), sums.reindex(values.columns), rtol=1e-12, atol=1e-9)
    if edited or values.index.tolist() != raw.names:
        return None
    how, column = _learnt(data, "missing", "how"), _learnt(data, "center_by", "column")
    steps = ReadOptions(missing=how, center_by=column)
    return clean(raw.only_genes(values.columns).take_samples(rows), steps)


def _sharing(x: RawData, y: RawData, options: ReadOptions) -> tuple[RawData, RawData]:
    """Both with the times, and the annotations that an option names, that either has."""
    timed, asked = y if x.time is None else x, options.named_annotations()
    shared: dict[str, Any] = {"time": timed.time, "series": timed.series, "links": timed.links}
    x = x.decided(**{k: v for k, v in timed.decisions.items() if k in ("time_unit", "series_from")})
    named = {key: texts for key, texts in (y.annotations | x.annotations).items() if key in asked}
    x, y = (replace(each, annotations=each.annotations | named, **shared) for each in (x, y))
    return x, y


def _with_times(x: Dataset, y: Dataset) -> Regression:
    """Predictors that were read without times take those of the responses."""
    if "time" in y.samples and "time" not in x.samples:
        course = y.samples.filter(["time", "series"])
        x = replace(x, samples=x.samples.assign(**course.to_dict("series")), links=y.links)
    return Regression(x, y)
