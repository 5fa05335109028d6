"""``--min-mean``: genes that are hardly expressed are dropped."""

from typing import Any

import numpy as np

from ..dataset import RawData
from ..errors import InputError
from ..messages import note, quoted
from ..reading.options import ReadOptions
from .cells import gene_means

NAME = "min_mean"


def learn(data: RawData, options: ReadOptions) -> dict[str, Any] | None:
    if options.min_mean is None:
        return None
    means = gene_means(data)
    if (low := means < options.min_mean).all():
        raise InputError(
            f"--min-mean {options.min_mean:g} would drop every gene of {data.label}: the largest "
            f"mean is {means.max():g}. Lower it."
        )
    dropped = [data.genes[k] for k in np.flatnonzero(low)]
    if faint := [gene for gene in dropped if gene in data.regulators]:
        note(
            f"--min-mean {options.min_mean:g} drops the regulator{'s' * (len(faint) > 1)} "
            f"{quoted(faint)}. A lower value keeps more."
        )
    return {"least": options.min_mean, "dropped": dropped}


def apply(data: RawData, options: ReadOptions, learnt: dict[str, Any]) -> RawData:
    dropped = set(learnt["dropped"])
    kept = data.take_genes([k for k, gene in enumerate(data.genes) if gene not in dropped])
    note(
        f"{data.label}: dropped {len(data.genes) - len(kept.genes):,} of {len(data.genes):,} "
        f"genes, whose mean is under {learnt['least']:g}."
    )
    return kept
