"""Where a table's header is, below any titles and comments, and how wide the table is."""

from collections import Counter
from itertools import islice

from .... import messages
from ....errors import InputError
from ....messages import count
from ..numbers import is_missing, to_number
from .dialect import Rows, split

_SAMPLE_LINES = 40
_SAMPLE_CELLS = 50


def find_header(rows: Rows) -> tuple[int, list[str]]:
    """The header's row, and a heading for every column of the body."""
    blank = rows.separator + b" \t"
    filled = (row for row, line in enumerate(rows.lines) if line.strip(blank))
    comments, sample = [], []
    for row in filled:
        if not rows.lines[row].lstrip().startswith((b"#", b"sep=")):
            sample = [row, *islice(filled, _SAMPLE_LINES)]
            break
        comments.append(row)
    if not sample and not comments:
        raise InputError(f"{rows.label} is empty: it has only blank lines.")
    if comments and (not sample or _is_commented_header(rows, comments[-1], sample)):
        header = rows.cells(comments[-1])
        header[0] = header[0].lstrip("# ")
        return comments[-1], _fit_to_body(rows, header, comments[-1], sample)
    titles = 0
    while titles < len(sample) - 1 and _is_title(rows, sample[titles], sample[titles + 1 :]):
        titles += 1
    row = sample[titles]
    if titles:
        messages.note(
            f"{rows.label}: skipped {count(titles, 'title line')} above line {rows.numbers[row]}."
        )
    return row, _fit_to_body(rows, rows.cells(row), row, sample[titles + 1 :])


def _width(rows: Rows, row: int) -> int:
    """The number of cells, not counting empty ones at the end."""
    return rows.lines[row].rstrip(rows.separator + b" ").count(rows.separator) + 1


def _full_width(rows: Rows, row: int) -> int:
    return rows.lines[row].count(rows.separator) + 1


def _usual(widths: list[int]) -> int:
    return Counter(widths).most_common(1)[0][0]


def _start(rows: Rows, row: int) -> list[str]:
    cells = rows.lines[row].split(rows.separator, _SAMPLE_CELLS)[:_SAMPLE_CELLS]
    return split(rows.separator.join(cells), rows.separator)


def _has_numbers(rows: Rows, row: int) -> bool:
    return any(to_number(cell) is not None for cell in _start(rows, row))


def _heads_numbers(rows: Rows, below: list[int]) -> bool:
    """Whether the first of these rows is all words, and the second is not."""
    if len(below) < 2 or _has_numbers(rows, below[0]):
        return False
    cells = _start(rows, below[0])[1:]
    return not any(cell and is_missing(cell) for cell in cells) and _has_numbers(rows, below[1])


def _is_commented_header(rows: Rows, row: int, below: list[int]) -> bool:
    """STRING and numpy put a # before the header; so does a first column called #."""
    width = _width(rows, row)
    if width < 2 or _full_width(rows, row) != _full_width(rows, below[0]):
        return False
    if width < _width(rows, below[0]) or _heads_numbers(rows, below):
        return False
    # A comment may happen to have as many cells as a header of times, which starts with a heading.
    from_header = _start(rows, below[0])[0].lower() in ("", "id", "gene", "sample")
    return _has_numbers(rows, below[0]) and not from_header


def _is_title(rows: Rows, row: int, below: list[int]) -> bool:
    width = _width(rows, row)
    usual = _usual([_width(rows, other) for other in below[len(below) // 3 :]])
    if rows.lines[row].startswith(b"#") or (width < usual - 1 and 2 * width <= usual):
        return True
    if width == 1 and usual == 2 and not _has_numbers(rows, below[0]):
        return not rows.lines[below[0]].startswith(b"NA")
    if width != usual and _width(rows, below[0]) >= usual - 1:
        return _heads_numbers(rows, below) and _width(rows, below[0]) > 1
    return False


def _fit_to_body(rows: Rows, header: list[str], row: int, body: list[int]) -> list[str]:
    named = _width(rows, row)
    if not body:
        return header[:named]
    widths = [_width(rows, other) for other in body]
    longer = _usual([_full_width(rows, other) for other in body]) == len(header) + 1
    if longer and header[0] and 2 * widths.count(named + 1) > len(body):
        return ["", *header[:named]]  # R leaves out the heading of the row names
    return header[: max(named, *widths)]
