"""GCT 1.2 and 1.3."""

import re
from dataclasses import replace

from ....errors import InputError
from ..table import Table
from ..text.decoding import Text
from ..text.delimited import parse_body
from ..text.dialect import SEPARATORS, resaved_separator, split_rows

_VERSION = re.compile(rb'"?#(1\.[23])"?[\s,;]*')


def is_gct(text: Text) -> bool:
    return _VERSION.fullmatch(text.lines[0]) is not None


def parse_gct(text: Text) -> Table:
    version = text.lines[0].lstrip(b'"#')[:3].decode()
    separator = resaved_separator(text.lines[1]) if len(text.lines) > 1 else b"\t"
    rows = split_rows(text, separator)
    sizes = " ".join(rows.cells(1)).split() if len(rows.lines) > 2 else []
    if version == "1.2":
        sizes = [*sizes, "1", "0"]
    if len(sizes) != 4 or not all(size.isdecimal() and len(size) < 12 for size in sizes):
        raise InputError(
            f"{text.label}, line 2: a GCT {version} file gives its numbers of rows and columns "
            "here, with the table below. The file is truncated or damaged."
        )
    genes, samples, about_genes, about_samples = map(int, sizes)
    header = rows.cells(2)
    while len(header) > 1 and not header[-1]:
        header.pop()
    facts = {
        "format": f"GCT {version}",
        "encoding": text.encoding,
        "separator": SEPARATORS[separator],
    }
    table = parse_body(rows.below(2 + about_samples), header, facts, separator)
    found = len(table), len(header) - 1 - about_genes
    if found != (genes, samples) or not genes:
        raise InputError(
            f"{text.label}, line 2: {genes:,} genes and {samples:,} samples are announced, but the "
            f"table has {found[0]:,} and {found[1]:,}. The file is truncated, or line 2 is wrong."
        )
    described = [rows.cells(3 + row) + [""] * len(header) for row in range(about_samples)]
    return replace(
        table,
        genes_in="rows",
        genes_only=True,
        annotation_columns=range(1, 1 + about_genes),
        sample_annotations={
            # -666 is the format's mark for an absent annotation.
            cells[0]: ["" if cell == "-666" else cell for cell in cells[: len(header)]]
            for cells in described
        },
    )
