"""Rows that sum up a table, and are neither genes nor samples."""

from ... import messages
from ...dataset import RawData
from ...messages import quoted
from .. import headings

# Written among the genes by HTSeq, STAR and Cluster.
_BOOKKEEPING = frozenset(
    (
        *("__no_feature", "__ambiguous", "__too_low_aQual", "__not_aligned"),
        *("__alignment_not_unique", "N_unmapped", "N_multimapping", "N_noFeature", "N_ambiguous"),
        "EWEIGHT",
    )
)


def without_summaries(draft: RawData) -> RawData:
    return _without_total(_without_bookkeeping(draft))


def _without_bookkeeping(draft: RawData) -> RawData:
    found = _BOOKKEEPING.intersection(draft.genes)
    if not found or found.issuperset(draft.genes):
        return draft
    messages.warn(f"{draft.label}: left out {quoted(sorted(found))}: bookkeeping, not genes.")
    return draft.take_genes([k for k, gene in enumerate(draft.genes) if gene not in found])


def _without_total(draft: RawData) -> RawData:
    """Leave out the last row if it is a spreadsheet's total or average."""
    in_rows = draft.decisions["genes_in"] == "rows"
    names = draft.genes if in_rows else draft.names
    if len(names) < 2 or not headings.says(headings.TOTAL, names[-1]):
        return draft
    messages.warn(f"{draft.label}: the last row, '{names[-1]}', was left out as a summary.")
    others = list(range(len(names) - 1))
    return draft.take_genes(others) if in_rows else draft.take_samples(others)
