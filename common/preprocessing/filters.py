"""``--min-mean`` and ``--top-variable``: genes that are faint, or vary little, are dropped."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..dataset import RawData
from ..errors import InputError
from ..messages import count, note, quoted
from ..reading.annotations import groups_of
from ..reading.options import ReadOptions
from .cells import gene_means, gene_variances


def learn_min_mean(data: RawData, options: ReadOptions) -> dict[str, Any] | None:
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
        which = "regulators" if faint[1:] else "regulator"
        note(
            f"--min-mean {options.min_mean:g} drops the {which} {quoted(faint)}. "
            "A lower value keeps more."
        )
    return {"least": options.min_mean, "dropped": dropped}


def apply_min_mean(data: RawData, options: ReadOptions, learnt: dict[str, Any]) -> RawData:
    kept = data.only_genes(set(data.genes).difference(learnt["dropped"]))
    note(
        f"{data.label}: dropped {len(data.genes) - len(kept.genes):,} of {len(data.genes):,} "
        f"genes, whose mean is under {learnt['least']:g}."
    )
    return kept


def learn_top_variable(data: RawData, options: ReadOptions) -> dict[str, Any] | None:
    if not options.top_variable or options.top_variable >= len(data.genes):
        return None
    if options.center_by is None:
        spread = gene_variances(data)
    else:  # the variance that centring leaves
        groups = groups_of(data, options.center_by, "--center-by").values()
        spread = np.sum([len(rows) * gene_variances(data.take_samples(rows)) for rows in groups], 0)
    top = set(np.argsort(-spread, kind="stable")[: options.top_variable].tolist())
    return {"genes": [g for k, g in enumerate(data.genes) if k in top or g in data.regulators]}


def apply_top_variable(data: RawData, options: ReadOptions, learnt: dict[str, Any]) -> RawData:
    kept = set(learnt["genes"])
    top = options.top_variable or len(kept)
    besides = f", and {count(len(kept) - top, 'further regulator')}" if len(kept) > top else ""
    note(f"{data.label}: kept the {top:,} most variable of {len(data.genes):,} genes{besides}.")
    return replace(data.only_genes(kept), least_variable=frozenset(data.genes) - kept)
