"""The response of a regression: a gene, a sample annotation, or a file of its own.

It holds numbers, two classes, or the time and the status of a survival outcome.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...dataset import RawData
from ...errors import InputError
from ...messages import quoted, warn
from ...names import case_hint
from ..annotations import is_absent, labels_in
from ..expression import arrange
from ..formats.detect import read_side_table
from ..formats.frames import frame_table
from ..formats.source import Source
from ..formats.table import Table, is_missing, to_number
from ..layout.orientation import Known
from ..layout.times import parse_times, without_grouping
from ..options import DEFAULTS, FilePath, ReadOptions

_MOST_SURVIVAL_COLUMNS = 200  # a wider table holds genes or samples

_STATUS = re.compile(r"(.*[\W_])?(status|event)", re.IGNORECASE)
_TIME = re.compile(r"time|day|week|month|year|surv|follow", re.IGNORECASE)
_CBIOPORTAL = re.compile(r"([01]):[A-Za-z].*")  # 0:LIVING, 1:DECEASED, 1:Recurred/Progressed


def read_response_table(path: FilePath) -> tuple[Source, Table]:
    """The table of a response file, with a header supplied if it is bare values."""
    source, table = read_side_table(path, "response")
    width = len(table.header)
    number = to_number(table.header[-1])
    if width > 2 or number is None or table.header[0].lower() in ("", "sample", "id"):
        return source, table
    names = [table.header[0], *table.column(0)] if width == 2 else None
    cells = list(map(table.with_point, [table.header[-1], *table.column(width - 1)]))
    values = labels_in(without_grouping(cells, table.label))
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
    return arrange(table, plain, replace(known, sure_genes=table.header))


def _survival_response(
    table: Table, data: RawData, status: str | bool, annotations: Collection[str]
) -> RawData | None:
    """The time as the response, with the status as an annotation that ``decisions`` names."""
    places = range(int(table.counts_rows()), len(table.header))
    if not 2 <= len(places) <= _MOST_SURVIVAL_COLUMNS:
        return None
    columns = {table.header[place]: table.column(place) for place in places}
    hits = {name: len(set(data.names).intersection(cells)) for name, cells in columns.items()}
    key = max(hits, key=hits.__getitem__) if data.named else next(iter(columns))
    cells = columns[key]
    named = len(columns) > 2 or table.is_text_column(table.header.index(key))
    names = columns.pop(key) if named else [str(row + 1) for row in range(len(cells))]
    columns = {name: list(map(table.with_point, cells)) for name, cells in columns.items()}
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
    samples, heading = table.column(names), table.header[values]
    (texts,) = table.annotations([values])
    if table.header[names] in data.names:
        samples, texts, heading = [table.header[names], *samples], [heading, *texts], "response"
    data = RawData(table.label, np.empty((len(samples), 0)), [], samples, True, {heading: texts})
    return split_response(data, heading)[1]


def split_response(data: RawData, name: str) -> tuple[RawData, RawData]:
    """The predictors, and the response as data of one gene."""
    if name in data.genes:
        others = [column for column, gene in enumerate(data.genes) if gene != name]
        if not others:
            raise InputError(f"{data.label} has no predictors besides the response '{name}'.")
        return data.take_genes(others), data.take_genes([data.genes.index(name)])
    if name not in data.annotations:
        annotations = quoted(data.annotations, 12)
        also = f" and the annotations {annotations}" if data.annotations else ""
        raise InputError(
            f"The response '{name}' is not a file, nor a column or sample annotation of "
            f"{data.label}, which has {quoted(data.genes, 3)}{also}."
            f"{case_hint([name], [*data.annotations, *data.genes])}"
        )
    subject = f"{data.label}: the response '{name}'"
    values, labels = parse_labels(data.annotations[name], data.names, subject, name)
    response = replace(data, values=values[:, None], genes=[name], identifiers=None, learnt={})
    return data, response.decided(**labels, response_from=data.origins.get(name))


def parse_labels(
    texts: list[str], samples: Sequence[str], subject: str, heading: str
) -> tuple[np.ndarray, dict[str, Any]]:
    """Numbers, durations such as "12 months", or two classes coded 0 and 1.

    Two words come back as ``classes``, the lower first; ``coded`` says that they became 0 and 1.
    """
    labels = labels_in(without_grouping(texts, subject), heading)
    if all(is_missing(label) or to_number(label) is not None for label in set(labels)):
        return np.array([to_number(label) for label in labels], dtype=float), {}
    spelt = dict(sorted(zip(labels, texts, strict=True), reverse=True))  # as the file has them
    levels = sorted(set(labels) - {""})
    texts, words = labels, [level for level in levels if to_number(level) is None]
    with suppress(InputError):
        values = parse_times(texts, subject)
        levels.sort(key=lambda level: values[texts.index(level)])
        return values, {"classes": [spelt[each] for each in levels]} if len(levels) == 2 else {}
    if len(levels) == len(words) == 2:
        codes = [levels.index(text) if text in levels else np.nan for text in texts]
        return np.array(codes, float), {"classes": [spelt[each] for each in levels], "coded": True}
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
        warn(f"The response '{name}' was coded as 0 for '{low}' and 1 for '{high}'.")


def survival_columns(
    columns: Mapping[str, list[str]], label: str, status: str | bool, annotations: Collection[str]
) -> tuple[str, str] | None:
    """The names of the time and the status, where a table holds both.

    ``status`` is its name, or True to have it found, or False to have such a table refused.
    ``annotations`` are columns that have another use.
    """
    free = [name for name in columns if name == status or name not in annotations]
    levels = {name: {cell for cell in columns[name] if not is_absent(cell)} for name in free}
    coded = [name for name, own in levels.items() if own and all(map(_CBIOPORTAL.fullmatch, own))]
    named = coded or [name for name in levels if _STATUS.fullmatch(name)]
    if not status:
        for event in (name for name in named if len(levels[name]) <= 2):
            for time in _time_columns(levels, event):
                if coded or _TIME.search(time):
                    raise InputError(
                        f"{label} holds a time, '{time}', and a status, '{event}'. Fit them with "
                        "grace --family cox. For one of them alone, keep only that column."
                    )
        return None
    if len(levels) < 2 or (status is not True and status not in levels):
        return None
    binary = [name for name, own in levels.items() if None not in map(_status_value, own)]
    events = [status] if status is not True else named or binary
    times = _time_columns(levels, events[0]) if len(events) == 1 else []
    if len(times) != 1:
        raise InputError(
            f"{label}: cannot tell the time and the status (0 or 1) among {quoted(levels, 12)}. "
            "Give the file as --samples, and name them with --response and --event."
        )
    return times[0], events[0]


def _time_columns(names: Collection[str], event: str) -> list[str]:
    others = [name for name in names if name != event]
    return others if len(others) == 1 else [name for name in others if _TIME.search(name)]


def _status_value(text: str) -> float | None:
    coded = _CBIOPORTAL.fullmatch(text)
    value = {"false": 0.0, "true": 1.0}.get(text.lower(), to_number(coded[1] if coded else text))
    return value if value in (0, 1) else None


def parse_status(texts: list[str], samples: Sequence[str], subject: str) -> np.ndarray:
    """1 for an event and 0 for a censored time."""
    if lacking := [name for name, text in zip(samples, texts, strict=True) if is_absent(text)]:
        raise InputError(
            f"{subject} is missing for {quoted(lacking)}. "
            "Fill it in, or leave such samples out with --drop."
        )
    values = [_status_value(text.strip()) for text in texts]
    if None in values:
        row, held = values.index(None), quoted(sorted(set(texts)))
        raise InputError(
            f"{subject} is '{texts[row]}' for '{samples[row]}', and holds {held}. "
            "Code it 0/1, true/false or 0:LIVING/1:DECEASED, with 1 for an event and 0 for a "
            "censored time."
        )
    return np.array(values, float)
