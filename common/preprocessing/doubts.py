"""What the values say about the steps that they still need."""

import numpy as np

from ..dataset import Dataset, RawData, positions_by_key
from ..reading.options import note_and_advise, warn_and_advise
from . import cells

NOTABLE_DEPTH, UNEVEN_DEPTH = 1.25, 2.5  # ratios of the largest total to the smallest
SHARE_BETWEEN_SERIES = 0.75


def warn_of_depth(data: RawData) -> None:
    """Counts whose totals differ make all genes rise and fall together."""
    if "norm" in data.learnt or len(data.genes) < 5:
        return
    if not (some := cells.excerpt(data.values)).size:
        return
    whole = bool((some == np.round(some)).all())
    # Estimated counts have fractions, but unlike intensities they have zeros too.
    counted = some.max() > 20 or some.min() == 0 if whole else some.min() == 0 and some.max() > 500
    if some.min() < 0 or not counted or len(np.unique(some)) <= 3:  # genotypes are 0, 1 and 2
        return
    totals = cells.sample_totals(data)
    least, most = int(totals.argmin()), int(totals.argmax())
    found = (
        f"{data.label}: the samples' totals run from {totals[least]:,.0f} ('{data.names[least]}') "
        f"to {totals[most]:,.0f} ('{data.names[most]}')"
    )
    norm = "cpm" if data.is_sparse or (some == 0).mean() > 0.5 else "median-ratio"
    if totals[most] >= UNEVEN_DEPTH * totals[least]:
        warn_and_advise(
            f"{found}. Uneven depth gives false edges, also under --log2; give --norm {norm}.",
            norm=norm,
            log2=True,
        )
    elif totals[most] >= NOTABLE_DEPTH * totals[least] and len(data.genes) >= 100:
        note_and_advise(f"{found}; --norm {norm} evens them out.", norm=norm, log2=True)


def warn_of_scale(dataset: Dataset) -> None:
    if "log2" in dataset.learnt:
        return
    values = dataset.values.to_numpy() if dataset.blocks is None else cells.excerpt(dataset.blocks)
    if looks_raw(values) and values.min() >= 0:
        warn_and_advise(
            f"{dataset.source}: the values look like raw counts or intensities (up to "
            f"{values.max():,.10g}). The methods suit a log scale; --log2 applies log2(x + 1).",
            log2=True,
        )


def looks_raw(values: np.ndarray) -> bool:
    """Whether values are never negative and have the long upper tail of counts or intensities."""
    sample = cells.excerpt(values) if values.ndim == 2 else values
    if not sample.size or sample.min() < 0 or sample.max() < 100:
        return False
    whole = bool((sample == np.round(sample)).all())
    return whole or bool(sample.max() > 5 * np.median(sample))


def warn_of_levels(dataset: Dataset) -> None:
    """Genes that differ between series seem to predict one another, whatever happens in time."""
    if "series" not in dataset.samples or "center_by" in dataset.learnt or dataset.blocks:
        return
    labels = dataset.samples["series"].fillna("").tolist()
    groups = [rows for label, rows in positions_by_key(labels).items() if label and len(rows) > 2]
    if len(groups) < 2:
        return
    values = dataset.values.to_numpy()[:, :: 1 + dataset.values.shape[1] // 1000]
    within = np.mean([values[rows].var(axis=0, ddof=1) for rows in groups], axis=0)
    total = values[np.concatenate(groups)].var(axis=0, ddof=1)
    apart = within[total > 0] < (1 - SHARE_BETWEEN_SERIES) * total[total > 0]
    if apart.sum() > max(1, len(apart) / 3):
        warn_and_advise(
            f"{dataset.source}: the series lie at different levels, in {apart.mean():.0%} of the "
            "genes. If that is an effect of batch it gives false edges; --center-by series "
            "removes it.",
            center_by="series",
        )
