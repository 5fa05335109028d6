"""``--pseudobulk``: the counts of the cells that share some annotations become one sample."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..checks import column_names
from ..dataset import RawData, positions_by_key
from ..errors import InputError
from ..messages import count, note, quoted, warn
from ..names import numbered
from ..reading.annotations import annotation, labels_in, merged_annotations
from ..reading.options import ReadOptions
from .cells import dense, describe_first

FEWEST_CELLS = 10


def learn(data: RawData, options: ReadOptions) -> dict[str, Any] | None:
    return None if options.pseudobulk is None else {"columns": column_names(options.pseudobulk)}


def apply(data: RawData, options: ReadOptions, learnt: dict[str, Any]) -> RawData:
    columns = learnt["columns"]
    groups = _groups(data, columns)
    rows = list(groups.values())

    def require_counts(part: slice, block: Any) -> None:
        if cell := describe_first(data, lambda x: (x < 0) | (x != np.floor(x)), part, block):
            raise InputError(
                f"{cell}, but --pseudobulk adds raw counts. Give those; in an h5ad or loom file, "
                "--layer may name them."
            )

    if data.is_sparse:
        sums = data.values.merged_rows(rows, np.ones(len(rows)), require_counts)
    else:
        require_counts(slice(0, None), data.values)
        sums = np.array([data.values[own].sum(axis=0) for own in rows])
    note(
        f"{data.label}: added {count(sum(map(len, rows)), 'cell')} into "
        f"{count(len(rows), 'sample')}, by {quoted(columns)}."
    )
    names = [f"{own}_{k + 1}" if k else own for own, k in numbered(map("_".join, groups))]
    summed = replace(
        data,
        values=sums,
        names=names,
        named=True,
        annotations=merged_annotations(data.annotations, rows),
        time=None if data.time is None else _shared(data.time, rows, np.nan),
        series=data.series and _shared(np.array(data.series, object), rows, "").tolist(),
        blocks=None,
        files=None,
        links=None,
    )
    return dense(summed, "--pseudobulk").by_gene()


def _groups(data: RawData, columns: list[str]) -> dict[tuple[str, ...], list[int]]:
    labels = [labels_in(annotation(data, name, "--pseudobulk"), name) for name in columns]
    groups = dict(sorted(positions_by_key(list(zip(*labels, strict=True))).items()))
    if lacking := sum(len(rows) for key, rows in groups.items() if not all(key)):
        warn(
            f"--pseudobulk left out {count(lacking, 'cell')} with no value for one of "
            f"{quoted(columns)}. Fill those in to keep them."
        )
    groups = {key: rows for key, rows in groups.items() if all(key)}
    small = ["_".join(key) for key, rows in groups.items() if len(rows) < FEWEST_CELLS]
    if len(small) == len(groups):
        raise InputError(
            f"--pseudobulk {','.join(columns)}: no group of {data.label} has {FEWEST_CELLS} cells. "
            "It is for single cells; name fewer annotations, such as the donor and the condition."
        )
    if small:
        warn(
            f"--pseudobulk left out {count(len(small), 'sum')} of under {FEWEST_CELLS} cells: "
            f"{quoted(small, 10)}. Coarser annotations would keep those cells."
        )
    return {key: rows for key, rows in groups.items() if len(rows) >= FEWEST_CELLS}


def _shared(cells: np.ndarray, groups: list[list[int]], otherwise: Any) -> np.ndarray:
    parts = (cells[rows] for rows in groups)
    own = [part[0] if (part == part[0]).all() else otherwise for part in parts]
    return np.array(own, cells.dtype)
