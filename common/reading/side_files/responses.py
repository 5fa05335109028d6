"""The response of a regression: a gene, a sample annotation, or a file of its own."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ... import messages
from ...dataset import RawData
from ...errors import InputError
from ...messages import quoted
from ...names import case_hint
from ..expression import arrange
from ..formats.detect import read_side_table
from ..formats.frames import frame_table
from ..formats.numbers import is_missing, to_number
from ..formats.source import Source
from ..formats.table import Table
from ..layout.courses.times import parse_times
from ..layout.orientation import Known
from ..options import DEFAULTS, FilePath, ReadOptions
from .survival import survival_columns

MOST_SURVIVAL_COLUMNS = 200  # a wider table holds genes or samples


def read_response_table(path: FilePath) -> tuple[Source, Table]:
    """The table of a response file, with a header supplied if it is bare values."""
    source, table = read_side_table(path, "response")
    width = len(table.header)
    number = to_number(table.header[-1])
    if width > 2 or number is None or table.header[0].lower() in ("", "sample", "id"):
        return source, table
    names = [table.header[0], *table.column(0)] if width == 2 else None
    cells = [table.header[-1], *table.column(width - 1)]
    values = [cell if (value := to_number(cell)) is None else repr(value) for cell in cells]
    frame = pd.DataFrame({"response": values}, index=names)
    return source, frame_table(frame, table.label, with_index=names is not None)


def arrange_response(
    table: Table, data: RawData, status: str | bool = False, annotations: Collection[str] = ()
) -> RawData:
    """``status`` and ``annotations`` are as for ``survival_columns``."""
    if survival := _survival_response(table, data, status, annotations):
        return survival
    if annotated := _annotated_response(table, data):
        return annotated
    known = Known(samples=data.names if data.named else (), fallback="columns")
    if len(table.header) > 2:
        return arrange(table, DEFAULTS, known)
    # The one column of values is the response whatever it is called, "time" included.
    plain = ReadOptions(genes_in="columns", time="none", series="none")
    if len(table.header) == 2:
        table = replace(table, header=["sample", table.header[1]])
    return arrange(table, plain, known, genes=table.header)


def _survival_response(
    table: Table, data: RawData, status: str | bool, annotations: Collection[str]
) -> RawData | None:
    """The time as the response, with the status as an annotation that ``decisions`` names."""
    places = range(int(table.counts_rows()), len(table.header))
    if not 2 <= len(places) <= MOST_SURVIVAL_COLUMNS:
        return None
    columns = {table.header[place]: table.column(place) for place in places}
    hits = {name: len(set(data.names).intersection(cells)) for name, cells in columns.items()}
    key = max(hits, key=hits.__getitem__) if data.named else next(iter(columns))
    cells = columns[key]
    named = len(columns) > 2 or table.is_text_column(table.header.index(key))
    names = columns.pop(key) if named else [str(row + 1) for row in range(len(cells))]
    if (found := survival_columns(columns, table.label, status, annotations)) is None:
        return None
    raw = RawData(table.label, np.empty((len(names), 0)), [], names, named, columns)
    return split_response(raw, found[0])[1].decided(event=found[1])


def _annotated_response(table: Table, data: RawData) -> RawData | None:
    """The response beside a column of sample names, if it is words or comes before the names."""
    columns = list(range(int(table.counts_rows()), len(table.header)))
    if len(columns) != 2 or not data.named:
        return None
    hits = [len(set(data.names).intersection(table.column(k))) for k in columns]
    names, values = columns if hits[0] >= hits[1] else columns[::-1]
    plain = names < values and not table.is_text_column(values) and len(table.header) == 2
    if plain or not any(hits) or (names > values and not table.is_text_column(names)):
        return None
    samples, texts, heading = table.column(names), table.column(values), table.header[values]
    if table.header[names] in data.names:
        samples, texts, heading = [table.header[names], *samples], [heading, *texts], "response"
    data = RawData(
        label=table.label,
        values=np.empty((len(samples), 0)),
        genes=[],
        names=samples,
        named=True,
        annotations={heading: texts},
    )
    return split_response(data, heading)[1]


def split_response(data: RawData, name: str) -> tuple[RawData, RawData]:
    """The predictors, and the response as data of one gene."""
    if name in data.genes:
        others = [column for column, gene in enumerate(data.genes) if gene != name]
        if not others:
            raise InputError(f"{data.label} has no predictors besides the response '{name}'.")
        return data.take_genes(others), data.take_genes([data.genes.index(name)])
    if name not in data.annotations:
        annotations = f" and the annotations {quoted(data.annotations, 12)}" * bool(
            data.annotations
        )
        raise InputError(
            f"The response '{name}' is not a file, nor a column or sample annotation of "
            f"{data.label}, which has {quoted(data.genes, 3)}{annotations}."
            f"{case_hint([name], [*data.annotations, *data.genes])}"
        )
    subject = f"{data.label}: the response '{name}'"
    values, labels = parse_labels(data.annotations[name], data.names, subject)
    return data, replace(data, values=values[:, None], genes=[name]).decided(**labels)


def parse_labels(
    texts: list[str], samples: Sequence[str], subject: str
) -> tuple[np.ndarray, dict[str, Any]]:
    """Numbers, durations such as "12 months", or two classes coded 0 and 1.

    Two words come back as ``classes``, the lower first; ``coded`` says that they became 0 and 1.
    """
    levels = sorted({text for text in texts if not is_missing(text)})
    words = [text for text in levels if to_number(text) is None]
    if not words:
        return np.array([to_number(text) for text in texts], dtype=float), {}
    try:
        values = parse_times(texts, subject)
    except InputError:
        pass
    else:
        levels.sort(key=lambda level: values[texts.index(level)])
        return values, {"classes": levels} if len(levels) == 2 else {}
    if len(levels) == len(words) == 2:
        codes = [levels.index(text) if text in levels else np.nan for text in texts]
        return np.array(codes, float), {"classes": levels, "coded": True}
    if len(levels) > len(words):
        fault = f"is '{words[0]}' in sample '{samples[texts.index(words[0])]}'."
    elif len(levels) == 1:
        fault = f"all samples are in one class, '{words[0]}'. Add the other."
    else:
        fault = f"has {len(words):,} labels: {quoted(words)}. Merge some, or keep two with --drop."
    raise InputError(f"{subject} must hold numbers or two classes, but {fault}")


def warn_of_coding(name: str, labels: Mapping[str, Any]) -> None:
    """For a fit that takes two classes as numbers. ``labels`` are the response's decisions."""
    if labels.get("coded"):
        low, high = labels["classes"]
        messages.warn(f"The response '{name}' was coded as 0 for '{low}' and 1 for '{high}'.")
