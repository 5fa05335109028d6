"""Several files as one table, joined on gene names."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..blocks import Blocks
from ..dataset import RawData
from ..errors import InputError
from ..messages import count, note, quoted, warn
from ..names import near_miss, numbered, repeated, shared_start
from . import headings, limits
from .formats.table import Table
from .layout.roles import times_of_names
from .layout.timed_names import times_in_names
from .options import ReadOptions

_ENDING = re.compile(r"[._\-/ ].*", re.DOTALL)


def file_names(paths: list[str]) -> list[str]:
    """Less any ending that all share. Folders count only where the files are called alike."""
    whole = [Path(path).absolute() for path in paths]
    if twice := repeated(whole):
        raise InputError(f"{paths[whole.index(twice[0])]} is given twice. Name each file once.")
    names = [path.name for path in whole]
    if repeated(names):
        names = [path.relative_to(os.path.commonpath(whole)).as_posix() for path in whole]
    ending = _ENDING.search(shared_start(name[:0:-1] for name in names)[::-1])
    return [name.removesuffix(ending[0] if ending else "") for name in names]


def is_one_sample(table: Table, options: ReadOptions) -> bool:
    """Whether genes must be in rows, as there is one column of values, or one is chosen."""
    first = table.header[0]
    if headings.says_any(first, headings.TIME, headings.SAMPLE):
        return False
    if first in options.named_annotations() or headings.find(headings.TIME, table.header[:5]):
        return False
    if options.columns in table.header:
        return True
    return sum(not table.is_text_column(k) for k in range(1, len(table.header))) == 1


def join(parts: list[RawData], files: list[str]) -> RawData:
    label = f"{parts[0].label} and {count(len(parts) - 1, 'more file')}"
    if any(headings.find(headings.TIME, part.annotations) for part in parts):
        parts = list(map(_with_time_column, parts))
    single = [len(part.names) == 1 and part.decisions["genes_in"] == "rows" for part in parts]
    origins = [file for part, file in zip(parts, files, strict=True) for _ in part.names]
    keys = dict.fromkeys(key for part in parts for key in part.annotations)
    annotations = {
        key: [text for part in parts for text in part.annotations.get(key, [""] * len(part.names))]
        for key in keys
    }
    own = [[file] if one else p.names for p, file, one in zip(parts, files, single, strict=True)]
    names = [name for each in own for name in each]
    named = all(part.named for part in parts)
    # Names that are times stay as they are until the times have been read.
    if not named or (repeated(names) and not times_in_names(names, bare=True)):
        if len(parts[0].names) < 10 and not keys and all(p.names == parts[0].names for p in parts):
            warn(
                f"{label} all have the columns {quoted(parts[0].names)}, and each was read as a "
                "sample. If only one of them is expression, name it with --columns."
            )
        names = [f"{file}_{name}" for file, name in zip(origins, names, strict=True)]
    values, rows = _joined_values(parts, label)
    left_out = dict.fromkeys(name for part in parts for name in part.decisions["left_out"])
    note(f"Joined {quoted(files)} on the names of their genes.")
    blocks = [np.zeros(len(p.names), int) if p.blocks is None else p.blocks for p in parts]
    return replace(
        parts[0],
        label=label,
        values=values,
        genes=[gene for _, gene in rows],
        identifiers=parts[0].identifiers and [identifier for identifier, _ in rows],
        names=names,
        named=True,
        annotations=annotations if all(single) else {"file": origins} | annotations,
        files=None if all(single) else origins,
        blocks=np.concatenate(blocks),
    ).decided(left_out=list(left_out))


def _with_time_column(part: RawData) -> RawData:
    """Names that are times go where the other files have theirs."""
    timed = times_of_names(part) and not headings.find(headings.TIME, part.annotations)
    return replace(part, annotations=part.annotations | {"time": part.names}) if timed else part


def _joined_values(parts: list[RawData], label: str) -> tuple[Any, list[tuple[str, str]]]:
    """The values, and the identifier and name of each gene. Repeats of a name pair in order."""
    first = parts[0]
    places: dict[tuple[str, int], int] = {}
    rows: list[tuple[str, str]] = []
    columns = []
    for part in parts:
        if set(first.genes).isdisjoint(part.genes):
            hint = near_miss(part.genes, first.genes, exact=True)
            raise InputError(
                f"{part.label} ({quoted(part.genes, 3)}) shares no gene with {first.label} "
                f"({quoted(first.genes, 3)}).{hint or ' Use one kind of identifier in all.'}"
            )
        identifiers = part.identifiers or part.genes
        keys = numbered(identifiers if first.identifiers else part.genes)
        for key, gene in zip(keys, part.genes, strict=True):
            if places.setdefault(key, len(rows)) == len(rows):
                rows.append((key[0], gene))
        columns.append([places[key] for key in keys])
    if all(part.is_sparse and part.genes == first.genes for part in parts):
        from scipy.sparse import vstack

        entries = sum(part.values.survey.entries for part in parts)
        limits.check_entries(label, sum(len(part.names) for part in parts), len(rows), entries)
        return Blocks.of(vstack([part.values.whole() for part in parts])), rows
    ends = np.cumsum([len(part.names) for part in parts])
    limits.check_cells(label, ends[-1], len(rows))
    values = np.full((ends[-1], len(rows)), np.nan, order="F")
    for part, own, end in zip(parts, columns, ends, strict=True):
        cells = part.values.toarray() if part.is_sparse else part.values
        values[end - len(part.names) : end, own] = cells
    return values, rows
