"""RES: a description and an accession, then a value and a call for each sample."""

from dataclasses import replace

import numpy as np

from ....errors import InputError
from ..table import Table
from ..text.decoding import Text
from ..text.delimited import parse_body
from ..text.dialect import SEPARATORS, resaved_separator, split_rows
from ..text.lines import Lines


def is_res(text: Text) -> bool:
    """The third line is the number of genes, and only every other column has a heading."""
    if len(text.lines) < 3 or not text.lines[2].strip(b'\t,; "').isdigit():
        return False
    header = split_rows(text.part(0, 1), resaved_separator(text.lines[0])).cells(0)
    return len(header) > 2 and all(header[:3]) and not any(header[3::2])


def parse_res(text: Text) -> Table:
    separator = resaved_separator(text.lines[0])
    rows = split_rows(text, separator)
    description, accession, *headings = rows.cells(0)
    samples = headings[::2]
    while not samples[-1]:
        samples.pop()
    body, lines = rows.below(2), []
    filled = np.array([bool(line.strip(body.separator + b" ")) for line in body.lines], dtype=bool)
    body = body.take(filled)
    for line in body.lines:
        cells = line.split(body.separator)
        lines.append(body.separator.join([*cells[1::-1], *cells[2::2]]))
    announced = int(rows.cells(2)[0] or 0)
    if announced != len(lines):
        raise InputError(
            f"{text.label}, line 3: {announced:,} genes are announced, but the table has "
            f"{len(lines):,}. The file is truncated, or line 3 is wrong."
        )
    facts = {"format": "RES", "encoding": text.encoding, "separator": SEPARATORS[separator]}
    header = [accession, description, *samples]
    table = parse_body(replace(body, lines=Lines.join(lines)), header, facts, separator)
    return replace(table, genes_in="rows", genes_only=True, annotation_columns=[1])
