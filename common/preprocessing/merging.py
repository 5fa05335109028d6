"""Genes get their names; then genes or samples of one name, and replicates, are merged."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..dataset import RawData, natural, positions_by_key
from ..errors import InputError
from ..messages import count, note, quoted, warn
from ..names import numbered, repeated
from ..reading.annotations import ALWAYS_LEVELS, labels_in, merged_annotations, numbers_in
from ..reading.layout.selection import renamed, without_versions
from ..reading.options import NeedsOption, ReadOptions
from .cells import gene_means, sample_totals


def learn_gene_names(data: RawData, options: ReadOptions) -> dict[str, Any] | None:
    """The reader names the genes. This remembers how, for new samples with bare identifiers."""
    if data.identifiers is None and not options.strip_versions:
        return None
    names = dict(zip(data.identifiers or (), data.genes, strict=False))
    return {"strip_versions": options.strip_versions, "names": names}


def apply_gene_names(data: RawData, options: ReadOptions, learnt: dict[str, Any]) -> RawData:
    if learnt["strip_versions"]:
        data = without_versions(data)
    names, genes = learnt["names"], set(data.genes)
    if len(genes.intersection(names)) > len(genes.intersection(names.values())):
        return renamed(data, [names.get(gene, "") for gene in data.genes], "the run")
    return data


_KEPT = {"highest": "the one of highest mean"}


def learn_duplicates(data: RawData, options: ReadOptions) -> dict[str, Any] | None:
    if not repeated(data.genes):
        return {} if repeated(data.names) else None
    labels, learnt = data.identifiers or data.genes, dict[str, Any](how=options.duplicates)
    learnt["rows"] = labels if repeated(labels) else []  # only their places tell such rows apart
    if options.duplicates in ("first", "highest"):
        means = gene_means(data)
        learnt["means"] = means if learnt["rows"] else []
    if options.duplicates == "highest":
        groups = [group for group in positions_by_key(data.genes).values() if len(group) > 1]
        rows = numbered(labels)
        learnt["kept"] = [rows[k] for k in _highest(means, groups)]
    return learnt


def apply_duplicates(data: RawData, options: ReadOptions, learnt: dict[str, Any]) -> RawData:
    data = merge_samples(data, options.duplicates)
    how = learnt.get("how") or options.duplicates
    if (groups := _groups(data.label, "gene", data.genes, how)) is None:
        return data
    if how in ("mean", "sum"):
        if data.is_sparse:
            values = data.values.merged_genes(groups, _weights(groups, how))
        else:
            values = combined_rows(data.values.T, groups, how).T
        genes = list(dict.fromkeys(data.genes))
        return replace(data, values=values, genes=genes, identifiers=None).by_gene()
    kept = {tuple(row) for row in learnt.get("kept", ())} if how == "highest" else set()
    is_kept = [row in kept for row in numbered(data.identifiers or data.genes)]
    return data.take_genes([max(columns, key=is_kept.__getitem__) for columns in groups])


def merge_samples(data: RawData, how: str | None) -> RawData:
    if (groups := _groups(data.label, "sample", data.names, how)) is None:
        return data
    if how == "highest":
        return data.take_samples(_highest(sample_totals(data), groups))
    if how == "first":
        return data.take_samples([rows[0] for rows in groups])
    return _merged(data, groups, how)


def _merged(data: RawData, groups: list[list[int]], how: str | None) -> RawData:
    """A sample for each group, under the name of its first."""
    bare = replace(data, values=np.empty((len(data.names), 0)))
    firsts = bare.take_samples([rows[0] for rows in groups])
    if data.is_sparse:
        values = data.values.merged_rows(groups, _weights(groups, how))
    else:
        values = combined_rows(data.values, groups, how)
    return replace(firsts, values=values, annotations=merged_annotations(data.annotations, groups))


def _weights(groups: list[list[int]], how: str | None) -> np.ndarray:
    return np.array([1 / len(group) if how == "mean" else 1.0 for group in groups])


def combined_rows(values: np.ndarray, groups: list[list[int]], how: str | None) -> np.ndarray:
    """The mean of each group of rows, without gaps; or their sum, missing if a term is."""
    combined = values[[rows[0] for rows in groups]]
    for group, rows in enumerate(groups):
        if len(rows) > 1 and how == "sum":
            combined[group] = values[rows].sum(axis=0)
        elif len(rows) > 1:
            present = (~np.isnan(values[rows])).sum(axis=0)
            shares = values[rows] / np.maximum(present, 1)
            combined[group] = np.where(present > 0, np.nansum(shares, axis=0), np.nan)
    return combined


def _highest(means: np.ndarray, groups: list[list[int]]) -> list[int]:
    levels = np.nan_to_num(means, nan=-np.inf)
    return [max(group, key=levels.__getitem__) for group in groups]


def _groups(label: str, what: str, names: list[str], how: str | None) -> list[list[int]] | None:
    if not (twice := repeated(names)):
        return None
    found = f"{count(len(twice), f'{what} name')} more than once ({quoted(twice)})"
    if how is None:
        raise NeedsOption(
            f"{label} has {found}. Rename them, or give --duplicates mean, first, sum or highest.",
            "duplicates",
            "mean",
        )
    note(f"{label} has {found}; kept {_KEPT.get(how, f'the {how}')} of each.")
    return list(positions_by_key(names).values())


def learn_replicates(data: RawData, options: ReadOptions) -> dict[str, Any] | None:
    return {} if options.replicates else None


def apply_replicates(data: RawData, options: ReadOptions, learnt: dict[str, Any]) -> RawData:
    if data.time is None:
        raise InputError(
            f"--replicates needs times, and {data.label} has none. Give --time or --samples."
        )
    series = data.series or ["1"] * len(data.names)
    times = data.time.tolist()
    # A sample without a time is a group of its own.
    keys = [(s, t) if t == t else row for row, (s, t) in enumerate(zip(series, times, strict=True))]
    listed = list(positions_by_key(keys).values())
    groups = [sorted(rows, key=lambda row: natural(data.names[row])) for rows in listed]
    if options.replicates == "pair":
        if groups != listed:
            warn(
                f"{data.label}: --replicates pair went by the order of the samples' names, which "
                "is not that of the file. To pair them otherwise, name the courses with --series."
            )
        return data if len(groups) == len(keys) else _pair(data, series, groups)
    if len(groups) == len(keys) and len(set(series)) > 1:
        warn(
            f"{data.label}: no time repeats within a series, so --replicates mean averaged the "
            f"{len(set(series)):,} series into one."
        )
        return apply_replicates(replace(data, series=None), options, learnt)
    note(f"{data.label}: averaged {count(len(keys), 'sample')} into {len(groups):,}, one per time.")
    _check_shared(data, groups, options)
    return _merged(replace(data, series=series), groups, "mean")


def _check_shared(data: RawData, groups: list[list[int]], options: ReadOptions) -> None:
    """The mean of a quantity goes with the mean of the genes. Levels have no mean."""
    for name in sorted({*options.annotations, options.center_by or ""} & data.annotations.keys()):
        labels = labels_in(texts := data.annotations[name])
        mixed = next((rows for rows in groups if len({labels[row] for row in rows}) > 1), None)
        if mixed is None or name in ("time", "series"):
            continue
        found = f"'{name}' differs between replicates, as in {quoted(data.names[k] for k in mixed)}"
        if name == options.center_by or name.lower() in ALWAYS_LEVELS or numbers_in(texts) is None:
            raise InputError(
                f"{found}, so their mean has none. Keep them apart with --series or --replicates "
                f"pair, or do without '{name}'."
            )
        note(f"{found}, and was averaged too.")


def _pair(data: RawData, series: list[str], groups: list[list[int]]) -> RawData:
    """The k-th sample at each time goes to series k, which ends where a time has too few."""
    assert data.time is not None
    time = data.time
    timed = [rows for rows in groups if series[rows[0]] and not np.isnan(time[rows[0]])]
    timed.sort(key=lambda rows: time[rows[0]])
    by_series = positions_by_key([series[rows[0]] for rows in timed])
    labels = [""] * len(series)
    for name, members in by_series.items():
        prefix = f"{name}/" if len(by_series) > 1 else ""
        current: list[str] = []
        started = 0
        for rows in (timed[member] for member in members):
            while len(current) < len(rows):
                started += 1
                current.append(f"{prefix}{started}")
            current = current[: len(rows)]
            for row, label in zip(rows, current, strict=True):
                labels[row] = label
    note(f"{data.label}: paired replicates into {len(set(labels) - {''}):,} series.")
    return replace(data, series=labels).decided(series_from="--replicates pair")
