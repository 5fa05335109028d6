"""Tables that give identifiers their gene names: GEO platforms, BioMart exports and the like."""

import re

from ... import messages
from ...errors import InputError
from ...messages import quoted
from .. import headings
from ..formats import geo
from ..formats.detect import is_text, parse_table
from ..formats.source import Source, read_source
from ..formats.table import Table
from ..formats.text.decoding import decode
from ..formats.text.delimited import parse_delimited
from ..options import FilePath

_SYMBOL = re.compile(r"(?:official|approved)?(?:gene|hgnc|hugo|mgi)?symbols?")
_NO_NAME = ("NA", "N/A", "#N/A", "NaN", "null", "NULL")  # na and nan are genes of the fly
_NAME = re.compile(r"(?:external)?genenames?|genes?|identifier")


def read_annotation(path: FilePath, column: str | None) -> dict[str, str]:
    """The gene of each identifier in the first column; "" if it has none, or several."""
    source = read_source(path)
    table = _parse(source)
    first = int(table.counts_rows() and len(table.header) > 2)
    chosen = _choose_column(table, first, column)
    # Without a header, the first row is one more pair; a heading matches no identifier.
    identifiers, cells = ([table.header[k], *table.column(k)] for k in (first, chosen))
    genes: dict[str, set[str]] = {}
    for identifier, cell in zip(identifiers, cells, strict=True):
        names = (name.strip() for name in cell.split("///"))
        genes.setdefault(identifier, set()).update(
            name for name in names if name.strip("-") and name not in _NO_NAME
        )
    if column is not None or len(table.header) > 2 or headings.heads_names(cells[0]):
        del genes[identifiers[0]]
    source.record(len(table), len(table.header))
    return {identifier: min(own) if len(own) == 1 else "" for identifier, own in genes.items()}


def _parse(source: Source) -> Table:
    if not is_text(source):
        return parse_table(source, usual_sheets=("annotation", "platform"))
    text = decode(source)
    if geo.has_platform(text):
        return geo.parse_platform(text)
    return geo.parse_soft(text) if geo.is_soft(text) else parse_delimited(text)


def _choose_column(table: Table, first: int, given: str | None) -> int:
    offered = table.header[first + 1 :]
    if not offered or not len(table):
        raise InputError(
            f"{table.label} must have identifiers in its first column, and gene names in another."
        )
    if given is None:
        found = headings.find(_SYMBOL, offered) or headings.find(_NAME, offered)
        found = offered if len(offered) == 1 else found
    else:
        # GEO writes both "Gene symbol" and "Gene Symbol".
        alike = [own for own in offered if headings.plain(own) == headings.plain(given)]
        found = [given] if given in offered else alike
    if not found:
        cause = f"there is no column '{given}'" if given else "nothing says which names the genes"
        raise InputError(
            f"{table.label}: {cause}. Give --gene-column one of {quoted(offered, 30)}."
        )
    if given is None and len(offered) > 1:
        messages.note(f"{table.label}: '{found[0]}' names the genes.")
    return table.header.index(found[0], first + 1)
