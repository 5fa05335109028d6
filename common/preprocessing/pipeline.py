"""From a draft to a dataset: the options that change values, in a fixed order."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .. import messages
from ..dataset import SETTLED_GENES, Dataset, Link, RawData
from ..errors import InputError
from ..reading import headings
from ..reading.formats.numbers import parse_texts
from ..reading.layout.series import apply_replicates
from ..reading.options import ReadOptions
from .duplicates import merge_genes
from .missing import drop_incomplete, fill_missing, refuse_missing

# Sums of squares of larger values overflow.
_LARGEST = 1e150
_GENES_IN_CACHE = 512


def clean(draft: RawData, options: ReadOptions) -> Dataset:
    """Merge repeated genes, take logarithms, settle replicates and gaps, then select genes."""
    if _refuse_huge(draft):
        draft = draft.decided(missing=int(np.isnan(draft.values).sum()))
    draft = merge_genes(draft, options.duplicates)
    if options.log2:
        draft = _log2(draft)
    if "missing" in draft.decisions and options.missing is None:
        refuse_missing(draft)
    if options.missing == "drop-genes":
        draft = drop_incomplete(draft, "with missing values")
    if options.replicates:
        draft = apply_replicates(draft, options.replicates)
    if options.missing in ("interpolate", "mean"):
        draft = fill_missing(draft, options.missing)
    if options.top_variable:
        draft = _most_variable(draft, options.top_variable)
    return _as_dataset(draft)


def _refuse_huge(draft: RawData) -> bool:
    """Refuse values that no method can square, and tell whether any are missing."""
    if draft.values.min() >= -_LARGEST and draft.values.max() <= _LARGEST:
        return False
    if (huge := np.abs(draft.values) > _LARGEST).any():
        raise InputError(f"{_first(draft, huge)}, too large to compute with. Rescale the data.")
    return True


def _first(draft: RawData, cells: np.ndarray) -> str:
    sample, gene = np.unravel_index(np.argmax(cells), cells.shape)
    return (
        f"{draft.label}: gene '{draft.genes[gene]}' in sample '{draft.names[sample]}' "
        f"is {draft.values[sample, gene]:g}"
    )


def looks_raw(values: np.ndarray) -> bool:
    """Whether values are never negative and have the long upper tail of counts or intensities."""
    sample = values[:: 1 + len(values) // 200, :: 1 + values.shape[1] // 200]
    sample = sample[~np.isnan(sample)]
    if not sample.size or sample.min() < 0 or sample.max() < 100:
        return False
    whole = bool((sample == np.round(sample)).all())
    return whole or bool(sample.max() > 5 * np.median(sample))


def hint_at_log2(dataset: Dataset, options: ReadOptions) -> None:
    if not options.log2 and looks_raw(values := dataset.values.to_numpy()) and values.min() >= 0:
        messages.warn(
            f"{dataset.source}: the values look like raw counts or intensities (up to "
            f"{values.max():,.6g}). The methods suit a log scale; --log2 applies log2(x + 1)."
        )


def _log2(draft: RawData) -> RawData:
    if (undefined := draft.values <= -1).any():
        raise InputError(
            f"{_first(draft, undefined)}, for which log2(x + 1) is not defined. "
            "Leave out --log2 if the values are already on a log scale."
        )
    if (draft.values < 0).any():
        messages.warn(f"{draft.label} has negative values; check that it needs --log2.")
    messages.note(f"{draft.label}: applied log2(x + 1).")
    return replace(draft, values=np.log2(draft.values + 1)).decided(log2=True)


def _most_variable(draft: RawData, number: int) -> RawData:
    if number >= len(draft.genes):
        return draft
    variance = _by_gene(draft.values).var(axis=0)
    messages.note(f"{draft.label}: kept the {number:,} most variable of {len(variance):,} genes.")
    return draft.take_genes(np.sort(np.argsort(-variance, kind="stable")[:number]))


def _by_gene(values: np.ndarray) -> np.ndarray:
    """One memory order, so that sums round alike whichever way round the file was."""
    if values.flags.f_contiguous:
        return values
    ordered = np.empty(values.shape, order="F")
    for start in range(0, values.shape[1], _GENES_IN_CACHE):
        genes = slice(start, start + _GENES_IN_CACHE)
        ordered[:, genes] = values[:, genes]
    return ordered


def _as_dataset(draft: RawData) -> Dataset:
    index = pd.Index(draft.names, name="sample")
    values = pd.DataFrame(_by_gene(draft.values), index, draft.genes, copy=False)
    if settled := headings.role_candidates(draft.genes):
        values.attrs[SETTLED_GENES] = settled
    columns: dict[str, object] = {}
    if draft.time is not None:
        columns["time"] = draft.time
    if draft.series is not None:
        columns["series"] = [label or None for label in draft.series]
    for heading, texts in draft.annotations.items():
        if heading not in ("time", "series"):
            numbers, is_text = parse_texts(texts)
            columns[heading] = texts if is_text.any() else numbers
    return Dataset(
        values=values,
        samples=pd.DataFrame(columns, index),
        links=None if draft.links is None else pd.DataFrame(draft.links, columns=Link._fields),
        named=draft.named,
        source=draft.label,
        decisions={"missing": 0} | draft.decisions,
    )
