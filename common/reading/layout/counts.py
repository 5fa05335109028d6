"""The files of programs that count reads: they have no header, and counters among the genes."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...messages import note, quoted, warn
from .. import headings
from ..formats.table import Table, to_number

# Of HTSeq, DEXSeq, STAR, featureCounts and Cluster. R puts an X before an underscore.
_COUNTER = re.compile(
    r"\n(X?_+[a-z][a-zA-Z_]{3,}[a-z]|EWEIGHT|\*|Unassigned_\w+|(?:N_)?(?i:no_?feature|ambiguous"
    r"|unmapped|multimapping|too_low_aqual|not_aligned|alignment_not_unique))(?=\n)"
)
_DIGITS = re.compile(r"\d+")
_STRANDS = ("unstranded", "forward", "reverse")


def counters_in(names: Sequence[str]) -> set[str]:
    return set(_COUNTER.findall("\n" + "\n".join(names) + "\n"))


def starts_with_gene(table: Table) -> bool:
    """Whether the first heading is a counter, or one more identifier, as ENSG01 above ENSG02."""
    corner, *below = (_DIGITS.sub("0", name) for name in [table.header[0], *table.column(0)[:3]])
    return bool(counters_in(table.header[:1])) or ("0" in corner and set(below) == {corner})


def with_headers(tables: list[Table], columns: str | None) -> list[Table]:
    """For files that hold a sample each. Of STAR's counts, ``columns`` or the strands choose."""
    tables = [_with_header(table, len(tables) > 1) for table in tables]
    stranded = [k for k, table in enumerate(tables) if tuple(table.header[1:]) == _STRANDS]
    if columns is not None or not stranded:
        return tables
    chosen = {k: _strand_of(tables[k]) for k in stranded}
    kinds = sorted({_STRANDS[column - 1] for column in chosen.values()})
    (warn if kinds[1:] else note)(
        f"Of STAR's three counts, took {quoted(kinds)}, going by each file's reads on the two "
        f"strands. --columns chooses one of {quoted(_STRANDS)} for all."
    )
    for k, column in chosen.items():
        unused = [other for other in (1, 2, 3) if other != column]
        tables[k] = replace(tables[k], annotation_columns=unused, genes_in="rows")
    return tables


def _with_header(table: Table, one_of_several: bool) -> Table:
    header = table.header
    if table.genes_only or not 1 < len(header) < 10 or headings.heads_names(header[0]):
        return table
    counts = [k for k in range(1, len(header)) if not table.is_text_column(k)]
    if not counts or any(to_number(header[k]) is None for k in counts):
        return table
    whole = table.without_header()
    if counts == [1, 2, 3] and len(header) == 4 and starts_with_gene(table):
        both, forward, reverse = _sums(whole)
        adds_up = one_of_several and abs(forward + reverse - both) < 0.2 * both
        if adds_up or header[0] == "N_unmapped":
            return replace(whole, header=["gene", *_STRANDS])
    if len(counts) > 1 or not one_of_several:
        return table
    names = ["gene", "symbol", *whole.header[2:]]
    names[counts[0]] = "value"
    return replace(whole, header=names, genes_in="rows")


def _sums(table: Table) -> np.ndarray:
    counters = counters_in(table.column(0))
    return np.nansum(table.numbers[[name not in counters for name in table.column(0)], 1:], axis=0)


def _strand_of(table: Table) -> int:
    """A stranded library has nearly all its reads on one strand."""
    _, forward, reverse = _sums(table)
    return 2 if forward > 3 * reverse else 3 if reverse > 3 * forward else 1
