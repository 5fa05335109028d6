"""Lists of genes, and gene sets."""

import re

from ... import messages
from ...errors import InputError
from ...messages import quoted
from ...names import unescape, warn_about_dates
from .. import headings
from ..formats.detect import is_text, parse_table
from ..formats.source import Source, read_source
from ..formats.text.decoding import decode
from ..formats.text.dialect import find_separator, split_rows
from ..options import FilePath

_HEADING = re.compile(
    r"(?:regulator|target|source|tf|transcriptionfactor|predictor)(?:s|ids?|names?|genes?)?"
    r"|ids?|names?|genelist|" + headings.GENE.pattern
)
_R_HEADINGS = ("x", "V1")
_TITLE_LINES = 5


def read_gene_list(path: FilePath) -> list[str]:
    """The distinct names of a list: one a line, all on one line, or a table's column of genes."""
    return genes_of(read_source(path))


def genes_of(source: Source) -> list[str]:
    rows = _list_rows(source)
    names = _column_of_names(rows, source.label) if rows else []
    genes = list(dict.fromkeys(unescape(name) for name in names if name))
    if not genes:
        raise InputError(f"{source.label} names no genes. List one on each line.")
    warn_about_dates(genes, source.label)
    source.record(len(genes))
    return genes


def _list_rows(source: Source) -> list[list[str]]:
    if not is_text(source):
        table = parse_table(source, usual_sheets=("genes", "regulators", "targets"))
        return [table.header, *map(table.cells.row, range(len(table)))]
    text = decode(source)
    separator = find_separator(text.lines)
    if separator == b"|" or (separator == b" " and not text.has_quotes):
        separator = None  # both occur within names
    rows = split_rows(text, separator)
    cells = map(rows.cells, range(len(rows.lines)))
    return [row for row in cells if any(row) and not row[0].startswith(("#", "sep="))]


def _column_of_names(rows: list[list[str]], label: str) -> list[str]:
    if len(rows) == 1:
        return [] if len(rows[0]) == 1 and headings.says(_HEADING, rows[0][0]) else rows[0]
    # pandas and R number the rows, under a heading that is empty or absent.
    numbered = all(len(row) > 1 and row[0].isdecimal() and row[1] for row in rows[1:])
    if numbered and (not rows[0][0] or len(rows[0]) < len(rows[1])):
        return [row[1] for row in rows[1:]]
    if [row[0] for row in rows] == [str(k + 1) for k in range(len(rows))] and numbered:
        return [row[1] for row in rows if len(row) > 1]
    if rows[0] == ["0"] and not rows[1][0].isdecimal():
        return [row[0] for row in rows[1:]]  # pandas' heading for a Series without a name
    for line, row in enumerate(rows[:_TITLE_LINES]):
        for column, cell in enumerate(row):
            # TF is also a gene, so a heading has only titles above it.
            if headings.says(_HEADING, cell) or (cell in _R_HEADINGS and line == 0):
                messages.note(f"{label}: '{cell}' was read as the heading of the list.")
                return [row[column] for row in rows[line + 1 :] if column < len(row)]
        if " " not in row[0]:
            break
    if unread := [cell for row in rows for cell in row[1:] if cell]:
        messages.warn(
            f"{label}: only the first column was read as genes, and not {quoted(unread, 3)}. "
            "List one gene on each line, or head the column of genes 'gene'."
        )
    return [row[0] for row in rows]


def read_gene_sets(path: FilePath) -> dict[str, list[str]]:
    """The sets of a GMT file, whose lines are a name, a description and genes, between tabs."""
    source = read_source(path)
    rows = split_rows(decode(source), b"\t")
    sets: dict[str, list[str]] = {}
    for row, number in enumerate(rows.numbers):
        name, *rest = rows.cells(row)
        if name.startswith("#") or not (name or any(rest)):
            continue
        place = f"{source.label}, line {number}"
        genes = list(dict.fromkeys(unescape(gene) for gene in rest[1:] if gene))
        if not name or not genes:
            raise InputError(
                f"{place}: a GMT line needs a name, a description and at least one gene, "
                "with tabs between them."
            )
        if name in sets:
            raise InputError(f"{place}: the set '{name}' is listed twice. Rename or remove one.")
        sets[name] = genes
    if not sets:
        raise InputError(f"{source.label} has no gene sets.")
    source.record(len(sets))
    return sets
