"""The file that gives each sample its fold."""

import pandas as pd

from ... import messages
from ...errors import InputError
from ...messages import quoted
from .. import headings
from ..formats.detect import read_side_table
from ..formats.numbers import is_missing, to_number
from ..formats.table import Table
from ..options import FilePath


def read_folds(path: FilePath) -> pd.Series:
    """Labels by sample name, or in file order if the file names no samples."""
    source, table = read_side_table(path, "folds")
    source.record(*table.numbers.shape)
    header = table.header
    if len(header) == 2 and header[0] and to_number(header[1]) is not None:
        return pd.Series(_labels(table, 1, header[1]), [header[0], *table.column(0)])
    # R calls a vector x.
    folds = [k for k, own in enumerate(header) if headings.plain(own) in ("fold", "foldid", "x")]
    if len(folds) == len(header) == 1:
        messages.note(f"{table.label} names no samples, so its folds were taken in order.")
        return pd.Series(_labels(table, 0))
    samples = [k for k, own in enumerate(header) if headings.says(headings.SAMPLE, own)]
    samples += [k for k, own in enumerate(header) if headings.says(headings.NAME, own)]
    if len(folds) != 1 or not samples:
        raise InputError(
            f"{table.label} needs the columns 'sample' and 'fold', but has {quoted(header)}."
        )
    return pd.Series(_labels(table, folds[0]), table.column(samples[0]))


def _labels(table: Table, column: int, *first: str) -> list[str]:
    """Missing cells are empty, and 1.0 is 1: neither may make a fold of its own."""
    labels = []
    for text in [*first, *table.column(column)]:
        number = to_number(text)
        whole = number is not None and number.is_integer()
        labels.append("" if is_missing(text) else f"{number:.0f}" if whole else text)
    words = [label for label in labels if label and to_number(label) is None]
    if words and 2 * len(words) < len(labels):
        raise InputError(
            f"{table.place(labels.index(words[0]) - len(first))}: the fold {words[0][:60]!r} is "
            "not a number, as the others are. Correct it."
        )
    return labels
