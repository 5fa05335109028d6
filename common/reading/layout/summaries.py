"""Rows that sum up a table, and are neither genes nor samples."""

from ... import messages
from ...dataset import RawData
from ...messages import quoted
from .. import headings

# Written among the genes by HTSeq, STAR and Cluster.
BOOKKEEPING = frozenset(
    (
        *("__no_feature", "__ambiguous", "__too_low_aQual", "__not_aligned"),
        *("__alignment_not_unique", "N_unmapped", "N_multimapping", "N_noFeature", "N_ambiguous"),
        "EWEIGHT",
    )
)


def without_summaries(data: RawData) -> RawData:
    return _without_total(_without_bookkeeping(data))


def _without_bookkeeping(data: RawData) -> RawData:
    found = BOOKKEEPING.intersection(data.genes)
    if not found or found.issuperset(data.genes):
        return data
    messages.warn(f"{data.label}: left out {quoted(sorted(found))}: bookkeeping, not genes.")
    return data.take_genes([k for k, gene in enumerate(data.genes) if gene not in found])


def _without_total(data: RawData) -> RawData:
    """Leave out the last row if it is a spreadsheet's total or average."""
    in_rows = data.decisions["genes_in"] == "rows"
    names = data.genes if in_rows else data.names
    if len(names) < 2 or not headings.says(headings.TOTAL, names[-1]):
        return data
    messages.warn(f"{data.label}: the last row, '{names[-1]}', was left out as a summary.")
    others = list(range(len(names) - 1))
    return data.take_genes(others) if in_rows else data.take_samples(others)
