"""Cells to correctly rounded floats.

Arrow converts the cells where they lie in the text, a cache-sized piece at a time. That is as exact
as ``float`` and faster than a CSV parser, whatever the shape of the table.
"""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

MISSING = frozenset(("", "na", "n/a", "nan", "null", "none", "#n/a", "<na>", "-", ".", "?"))
_NUMBER = r"[-+]?(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[-+]?[0-9]+)?|inf|infinity)"
_IS_NUMBER = re.compile(_NUMBER, re.IGNORECASE | re.ASCII)
_STARTS_NUMBER = np.zeros(256, dtype=bool)
_STARTS_NUMBER[list(b"0123456789+-.")] = True
_FEW_CELLS = 1000


def is_missing(text: str) -> bool:
    return text.lower() in MISSING


def to_number(text: str) -> float | None:
    """The number in one cell, with either decimal mark, or None."""
    text = text.replace(",", ".").replace("\N{MINUS SIGN}", "-")
    return float(text) if _IS_NUMBER.fullmatch(text) else None


def parse_texts(texts: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """The number in each cell or NaN, and whether the cell holds text."""
    if len(texts) > _FEW_CELLS:
        return _parse_any(pa.array(texts, pa.large_string()))
    # Arrow takes longer to set up its patterns than Python takes for a few cells.
    cells = [text.strip().replace("\N{MINUS SIGN}", "-") for text in texts]
    numbers = np.array([float(cell) if _IS_NUMBER.fullmatch(cell) else np.nan for cell in cells])
    return numbers, np.isnan(numbers) & ~np.array([is_missing(cell) for cell in cells], dtype=bool)


def parse_cells(data: np.ndarray, ends: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray]:
    """``parse_texts`` for rows of ``width`` cells, each closed by the separator at ``ends``.

    The first cell of each row is skipped, since it is most often a name.
    """
    # Cells and separators alternate in one string array, in which the separators are null.
    offsets = np.zeros(2 * len(ends) + 1, dtype=np.int32)
    offsets[1::2] = ends
    offsets[2::2] = ends + 1
    likely = _STARTS_NUMBER.take(data.take(offsets[:-1:2], mode="clip"), mode="clip")
    others = ~likely
    likely[::width] = others[::width] = False
    valid = np.packbits(likely.astype("<u2").view(np.uint8), bitorder="little")
    strings = pa.StringArray.from_buffers(
        2 * len(ends), pa.py_buffer(offsets), pa.py_buffer(data), pa.py_buffer(valid)
    )
    try:
        numbers = np.frombuffer(strings.cast(pa.float64()).buffers()[1], count=2 * len(ends))[::2]
    except pa.ArrowInvalid:
        numbers = np.empty(len(ends))
        others |= likely
    is_text = np.zeros(len(ends), dtype=bool)
    if others.any():
        every = pa.StringArray.from_buffers(len(strings), pa.py_buffer(offsets), pa.py_buffer(data))
        numbers = numbers.copy()
        numbers[others], is_text[others] = _parse_any(every.take(2 * np.flatnonzero(others)))
    return numbers, is_text


def _parse_any(strings: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    strings = pc.ascii_lower(pc.utf8_trim_whitespace(strings))
    if not pc.all(pc.string_is_ascii(strings)).as_py():
        strings = pc.replace_substring(strings, "\N{MINUS SIGN}", "-")
    numeric = pc.match_substring_regex(strings, f"^{_NUMBER}$")
    missing = pc.is_in(strings, pa.array(MISSING, strings.type))
    numbers = np.full(len(strings), np.nan)
    numbers[np.asarray(numeric)] = strings.filter(numeric).cast(pa.float64()).to_numpy()
    return numbers, ~np.asarray(pc.or_(numeric, missing))
