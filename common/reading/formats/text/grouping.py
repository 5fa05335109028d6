"""Digits in groups of three: 2,103.6, 2.103,6, 2 103,6, 2'103.6 and India's 1,02,103.6."""

import re
from dataclasses import replace

import numpy as np

from .dialect import Rows, split
from .lines import Lines

_SAMPLE_ROWS, _SAMPLE_CELLS = 200, 500
_SPACERS = " '\N{RIGHT SINGLE QUOTATION MARK}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}"
_OTHER = {".": ",", ",": "."}
_SIGN = "[-+\N{MINUS SIGN}]?"
_DIGITS = re.compile(rf"{_SIGN}\d[\d.,{_SPACERS}]*")
_EITHER = re.compile(rf"{_SIGN}[1-9]\d{{0,2}}[.,]\d{{3}}")  # a thousand and more, or a decimal
_PLAIN = {mark: re.compile(rf"{_SIGN}\d+(?:[{mark}]\d*)?") for mark in _OTHER}
_GROUPED = {
    mark: re.compile(
        rf"{_SIGN}[1-9]\d{{0,2}}([{other}{_SPACERS}])(?:\d{{3}}\1|(?<=,)\d\d,)*\d{{3}}(?:[{mark}]\d+)?"
    )
    for mark, other in _OTHER.items()
}


def grouping_mark(body: Rows, is_text: np.ndarray) -> str | None:
    """The decimal mark, if some numbers are in groups and only one mark makes sense of them all."""
    if not is_text[:, 1:].any():
        return None
    rows = np.argsort(-is_text.sum(axis=1), kind="stable")[:_SAMPLE_ROWS]
    wordy = np.argsort(~is_text[rows, 1:].any(axis=0), kind="stable")[:_SAMPLE_CELLS] + 1
    sample = [body.cells(row) for row in rows.tolist()]
    columns = [[cells[k] for cells in sample if k < len(cells)] for k in wordy.tolist()]
    columns = [list(filter(_DIGITS.fullmatch, cells)) for cells in columns if _is_numeric(cells)]
    marks = [mark for mark in _OTHER if _explains(mark, columns)]
    return marks[0] if marks and not (marks[1:] and _has_marks(columns)) else None


def _is_numeric(cells: list[str]) -> bool:
    """A column of lists, such as 12345,678, is annotation, and says nothing."""
    patterns = (*_PLAIN.values(), *_GROUPED.values())
    worded = [cell for cell in cells if len(cell) > 4 or _DIGITS.fullmatch(cell)]
    numbers = sum(any(pattern.fullmatch(cell) for pattern in patterns) for cell in worded)
    return 10 * numbers > 8 * len(worded)


def _has_marks(columns: list[list[str]]) -> bool:
    return any("." in cell or "," in cell for cells in columns for cell in cells)


def _explains(mark: str, columns: list[list[str]]) -> bool:
    grouped = [[cell for cell in cells if not _PLAIN[mark].fullmatch(cell)] for cells in columns]
    every = [cell for cells in grouped for cell in cells]
    if not every or not all(map(_GROUPED[mark].fullmatch, every)):
        return False
    if not all(map(_EITHER.fullmatch, every)):
        return True
    # 1,234 beside 0.5 may be a slip of the pen. It is a count only in columns of whole numbers.
    counts = [cell for cells, own in zip(columns, grouped, strict=True) if own for cell in cells]
    decimals = [cell for cells in columns for cell in cells if mark in cell]
    whole = len(counts) > len(every) and not any(mark in cell for cell in counts)
    return whole and not all(map(_EITHER.fullmatch, decimals))


def without_groups(body: Rows, mark: str, first: int) -> Rows:
    """The rows with plain numbers, from the column ``first`` on."""
    is_grouped, separator = _GROUPED[mark].fullmatch, body.separator
    lines = []
    for line in body.lines:
        cells = split(line, separator)
        cells[first:] = [
            cell.replace(found[1], "") if (found := is_grouped(cell)) else cell
            for cell in cells[first:]
        ]
        lines.append(separator.join(map(str.encode, cells)))
    return replace(body, lines=Lines.join(lines))


def point_among_counts(body: Rows, numbers: np.ndarray) -> str | None:
    """A cell such as 1.647, if counts stop short of 1000 and every fraction is like it."""
    sample = numbers[:_SAMPLE_ROWS, 1:_SAMPLE_CELLS]
    is_fraction = sample > np.floor(sample)
    if not is_fraction.any() or not 100 <= sample[sample == np.floor(sample)].max(initial=0) < 1000:
        return None
    if 2 * is_fraction.sum() > sample.size:
        return None
    cells = []
    for row in np.flatnonzero(is_fraction.any(axis=1)).tolist():
        own = body.cells(row)
        cells += [own[column + 1] for column in np.flatnonzero(is_fraction[row]).tolist()]
    return cells[0] if all(map(_EITHER.fullmatch, cells)) else None
