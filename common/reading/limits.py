"""Sizes beyond which a file is refused, before it can exhaust time or memory."""

from ..errors import InputError

MAX_BYTES = 2 * 2**30
MAX_LINE_BYTES = 32 * 2**20
MAX_LINES = 50_000_000
MAX_CELLS = 250_000_000  # of a sparse matrix, the stored entries
MAX_SCANNED_CELLS = 10**11  # of a dense matrix of which only the non-zeros are kept
_SAVE_LESS = "Save only the genes and samples that you need."


def check_bytes(label: str, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{label} holds more than the limit of {MAX_BYTES / 2**30:g} GiB, uncompressed. "
            + _SAVE_LESS
        )


def check_cells(label: str, rows: int, columns: int, remedy: str = _SAVE_LESS) -> None:
    if max(rows, 1) * max(columns, 1) > MAX_CELLS:
        raise _too_many(label, f"{rows:,} x {columns:,} cells", MAX_CELLS, remedy)


def check_scanned(label: str, rows: int, columns: int) -> None:
    if rows * columns > MAX_SCANNED_CELLS:
        raise _too_many(label, f"{rows:,} x {columns:,} cells", MAX_SCANNED_CELLS)


def check_entries(label: str, rows: int, columns: int, entries: int) -> None:
    check_lines(label, max(rows, columns))
    if entries > MAX_CELLS:
        raise _too_many(label, f"{entries:,} stored entries", MAX_CELLS)


def check_lines(label: str, lines: int) -> None:
    if lines > MAX_LINES:
        raise _too_many(label, f"{lines:,} rows or columns", MAX_LINES)


def _too_many(label: str, found: str, limit: int, remedy: str = _SAVE_LESS) -> InputError:
    return InputError(f"{label} has {found}, more than the limit of {limit:,}. {remedy}")


def long_line(place: str) -> InputError:
    return InputError(
        f"{place}: a line is longer than the limit of {MAX_LINE_BYTES / 2**20:g} MiB. "
        "Check that this is a table with one row a line."
    )
