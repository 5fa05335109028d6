"""Sizes beyond which a file is refused, before it can exhaust time or memory."""

from ..errors import InputError

MAX_BYTES = 2 * 2**30
MAX_LINE_BYTES = 32 * 2**20
MAX_LINES = 50_000_000
MAX_CELLS = 250_000_000


def check_bytes(label: str, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{label} holds more than the limit of {MAX_BYTES / 2**30:g} GiB, uncompressed. "
            "Save only the genes and samples that you need."
        )


def check_cells(label: str, rows: int, columns: int) -> None:
    if max(rows, 1) * max(columns, 1) > MAX_CELLS:
        raise InputError(
            f"{label} has {rows:,} x {columns:,} cells, more than the limit of {MAX_CELLS:,}. "
            "Save only the genes and samples that you need."
        )


def long_line(place: str) -> InputError:
    return InputError(
        f"{place}: a line is longer than the limit of {MAX_LINE_BYTES / 2**20:g} MiB. "
        "Check that this is a table with one row a line."
    )
