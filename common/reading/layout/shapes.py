"""Tables that parse, but would be misread for lack of a header."""

import re

from ... import messages
from ...errors import InputError
from ...messages import quoted
from .. import headings
from ..formats.numbers import to_number
from ..formats.table import Table
from .summaries import BOOKKEEPING

_DIGITS = re.compile(r"\d+")


def require_header(table: Table) -> None:
    """Refuse a first line of measurements, as against names, whole-number identifiers or times."""
    if table.lines is None or table.genes_only or headings.heads_names(table.header[0]):
        return
    cells = [to_number(cell) for cell in table.header[:200]]
    numbers = [number for number in cells if number is not None]
    if not numbers or 2 * len(numbers) < len(cells):
        return
    named = cells[0] is None
    if all(number.is_integer() for number in numbers):
        lacks_header = table.header[0] in BOOKKEEPING
    else:
        in_order = numbers == sorted(numbers) or numbers.count(numbers[0]) > 1
        looks_timed = named and len(numbers) > 2 and numbers[0] == min(numbers) >= 0 and in_order
        lacks_header = not looks_timed
    if lacks_header or (named and _is_like_the_names_below(table)):
        raise InputError(
            f"{table.label}: the first row holds values ({quoted(table.header, 3)}), not names. "
            "Add a header that names the columns."
        )
    could_be_symbol = named and table.header[0].isalnum() and not table.header[0].islower()
    has_role = headings.role_candidates(table.header[:1])
    if could_be_symbol and not has_role and numbers != sorted(numbers):
        messages.warn(
            f"{table.label}: the first row ({quoted(table.header, 3)}) was read as the header. "
            "If it holds counts, add a header that names the columns."
        )


def _is_like_the_names_below(table: Table) -> bool:
    """Whether the first heading is one more identifier, such as ENSG01 above ENSG02."""
    corner, *below = (_DIGITS.sub("0", name) for name in [table.header[0], *table.column(0)[:3]])
    return "0" in corner and set(below) == {corner}
