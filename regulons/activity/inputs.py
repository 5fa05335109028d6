"""The data, prepared group by group, or a ``--signature`` in their place; and the prior."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ...common import names
from ...common.checks import column_names, flag
from ...common.dataset import Dataset, RawData, positions_by_key
from ...common.errors import InputError
from ...common.loading.datasets import ExpressionLike, set_aside
from ...common.matrices.covariates import annotations
from ...common.messages import count, note, quoted, warn
from ...common.names import case_hint, fold_case, strip_version
from ...common.preprocessing.cells import excerpt
from ...common.preprocessing.doubts import warn_of_depth, warn_of_scale
from ...common.preprocessing.pipeline import clean, scale
from ...common.reading.annotations import annotation, labels_in
from ...common.reading.expression import read_raw
from ...common.reading.formats.detect import parse_table
from ...common.reading.formats.frames import as_texts, frame_table, has_default_index
from ...common.reading.formats.source import read_source
from ...common.reading.formats.table import Table
from ...common.reading.layout.orientation import Known
from ...common.reading.options import ReadOptions, is_path
from ...common.reading.side_files.lists import read_annotation
from ..prior.inputs import check_direction

WHOLE = ""  # the one group where there is no --by
FEWEST_CELLS = 30
_REPLICATE = re.compile(r"donor|patient|subject|individual|mouse|animal|sample|rep|ident", re.I)
_FITTING = ("sheet", "gene_column", "annotation", "strip_versions", "duplicates", "annotations")
_OF_THE_PRIOR = ("edge_columns", "sources_in", "ignore_case")


class Regulons(NamedTuple):
    """Both axes are in the order of their names, so that a file's order changes nothing."""

    genes: pd.Index
    regulators: pd.Index
    weights: sparse.csr_array  # (genes, regulators)

    @property
    def sizes(self) -> np.ndarray:
        return (self.weights != 0).sum(axis=0)

    def table(self) -> pd.DataFrame:
        return pd.DataFrame({"regulator": self.regulators, "targets": self.sizes})


def load_groups(
    data: ExpressionLike, by: str | None, edges: pd.DataFrame, options: ReadOptions
) -> dict[str, Dataset]:
    """A file is read, and its cells are added, once. Each group is then scaled and filtered."""
    if isinstance(data, Dataset):
        return _split(set_aside(data, options.annotations), by)
    sources = frozenset(edges["source"])
    summed = options.pseudobulk and ",".join(column_names(by, options.pseudobulk))
    known = Known({*sources, *edges["target"]})
    whole = scale(read_raw(data, options, known), replace(options, norm=None, pseudobulk=summed))
    whole = replace(whole, regulators=sources)
    names.warn_about_dates(whole.genes, whole.label)
    raw = options.norm is None and _warn_of_counts(whole)
    if not (raw or options.norm):
        warn_of_depth(whole)
    options, groups = replace(options, pseudobulk=None), {}
    members = {WHOLE: range(len(whole.names))}
    for group, rows in (members_of(annotation(whole, by, "--by"), by) if by else members).items():
        own = replace(whole.take_samples(rows), label=f"{whole.label} ({group})") if by else whole
        groups[group] = clean(scale(own, options), options, in_blocks=True)
    if not raw:
        warn_of_scale(replace(next(iter(groups.values())), source=whole.label))
    return groups


def members_of(texts: list[str], by: str) -> dict[str, list[int]]:
    groups = dict(sorted(positions_by_key(labels_in(texts, by)).items()))
    lacking = groups.pop("", [])
    if not groups:
        raise InputError(f"--by {by}: that column is empty. Fill it in, or name another.")
    if lacking:
        warn(f"--by left out {count(len(lacking), 'row')} with no '{by}'. Fill it in to keep them.")
    return groups


def _split(dataset: Dataset, by: str | None) -> dict[str, Dataset]:
    if by is None:
        return {WHOLE: dataset}
    texts = as_texts(annotations(dataset.samples, [by], "--by")[by].astype(object))
    if dataset.learnt.keys() & {"norm", "min_mean", "top_variable"}:
        note("read() scaled and filtered all groups together; activity() on the file does each.")
    groups = {}
    for group, rows in members_of(texts, by).items():
        own = {"values": dataset.values.iloc[rows], "samples": dataset.samples.iloc[rows]}
        groups[group] = replace(dataset, **own, blocks=dataset.blocks and dataset.blocks[rows])
    return groups


def _warn_of_counts(data: RawData) -> bool:
    """Stricter than for a network: an unequal depth of two groups shifts every gene."""
    some = excerpt(data.values)
    if not some.size or some.min() < 0 or some.max() <= 20 or (some != np.round(some)).any():
        return False
    warn(
        f"{data.label} holds raw counts, which were not normalised, so the samples' depth passes "
        f"for a change. Give --norm {'cpm' if data.is_sparse else 'median-ratio'} --log2."
    )
    return True


def warn_of_cells(dataset: Dataset, samples: pd.DataFrame, column: str, by: str | None) -> None:
    """Cells are many, and hardly a gene is seen in all. ``samples`` are those of all groups."""
    size = len(dataset.values)
    if "pseudobulk" in dataset.learnt or size < FEWEST_CELLS:
        return
    some = dataset.take(np.arange(0, size, 1 + size // 100))
    at_least = (some == some.min(axis=0)).mean(axis=0)  # as scaling moves the zeros
    if (at_least[at_least < 1] < 0.1).mean() > 0.1:
        return
    others = samples.drop(columns=[column, by], errors="ignore")
    few = [str(name) for name, cells in others.items() if 1 < cells.nunique() <= len(cells) / 10]
    likely = next(filter(_REPLICATE.search, few), "DONOR")
    warn(
        "These samples look like single cells. Cells of one donor are no replicates, so the "
        f"p-values are far too small. Give the raw counts and --pseudobulk {likely},{column}."
    )


def matched_edges(edges: pd.DataFrame, genes: Iterable[str], ignore_case: bool) -> pd.DataFrame:
    """The edges to these genes. Regulators need not be measured, and keep their spelling."""
    check_direction(edges)
    present, targets = list(genes), edges["target"].unique().tolist()
    if ignore_case:
        spelling: Mapping[str, str] = names.matched_by_case(targets, present)
        edges = edges.assign(target=[spelling.get(name, name) for name in edges["target"]])
        edges = edges.drop_duplicates(["source", "target"])
    elif hint := names.refuse_other_case(targets, present, "targets of the prior"):
        note(f"Some targets of the prior were not matched.{hint}")
    named = [*edges["source"].unique(), *edges["target"].unique()]
    names.warn_of_spellings(named, "genes of the prior", set(present))
    kept = edges[edges["target"].isin(present)]
    if kept.empty:
        names.match_names(targets, present, "targets of the prior")
    note(f"{kept['target'].nunique():,} of the prior's {len(targets):,} targets are in the data.")
    return kept


def regulons_in(edges: pd.DataFrame, genes: pd.Index, min_targets: int) -> Regulons:
    genes, edges = genes.sort_values(), edges[edges["target"].isin(genes)]
    sizes = edges["source"].value_counts()
    regulators = sizes.index[sizes >= min_targets].sort_values()
    if regulators.empty:
        raise InputError(
            f"No regulator of the prior has {min_targets} targets among the "
            f"{count(len(genes), 'gene')}; the most is {max(sizes, default=0)}. Lower "
            "--min-targets, or keep more genes."
        )
    if len(genes) < 3:
        raise InputError(f"An activity needs three genes, and there are only {quoted(genes)}.")
    edges = edges[edges["source"].isin(regulators)]
    cells = genes.get_indexer(edges["target"]), regulators.get_indexer(edges["source"])
    weights, shape = edges["weight"].to_numpy(float), (len(genes), len(regulators))
    return Regulons(genes, regulators, sparse.csr_array((weights, cells), shape))


def load_signatures(
    data: Any, column: str, by: str | None, edges: pd.DataFrame, options: ReadOptions
) -> dict[str, pd.Series]:
    """``by`` is a column of the table, such as scanpy's ``group``."""
    given = (each.name for each in fields(options) if getattr(options, each.name) != each.default)
    if unfit := [flag(name) for name in given if name not in _FITTING + _OF_THE_PRIOR]:
        raise InputError(f"--signature reads a table of results; leave out {', '.join(unfit)}.")
    table = _opened(data, options)
    place = _place(table, column, "--signature")
    values, names = table.numbers[:, place], np.array(_genes(table, place, edges, options), object)
    if table.is_text[:, place].any() or np.isinf(values).any():
        row = int(np.argmax(table.is_text[:, place] | np.isinf(values)))
        raise InputError(
            f"{table.place(row)}: '{table.column(place)[row]}' in '{column}' is not a finite "
            "number. Correct it, or give --signature a column such as t or stat."
        )
    usable = ~np.isnan(values) & (names != "")
    if not usable.all():
        note(f"Left out {count((~usable).sum(), 'row')} without a gene or a value of '{column}'.")
    if len(np.unique(values[usable])) < 2:
        raise InputError(f"{table.label}: '{column}' does not vary, so there is nothing to score.")
    if values[usable].min() >= 0:
        warn(f"'{column}' is never negative. --signature needs a signed statistic, such as t.")
    members = {WHOLE: list(range(len(table)))}
    if by is not None:
        members = members_of(table.column(_place(table, by, "--by")), by)
    naming = replace(options, sheet=None, time="none", series="none", annotations=())
    naming = replace(naming, gene_column=options.gene_column if options.annotation else None)

    def named(rows: np.ndarray) -> pd.Series:
        """Genes are renamed and merged as those of expression data are."""
        frame = pd.DataFrame(values[None, rows], [column], names[rows])
        raw = read_raw(frame, naming, Known(sure_genes=names[rows].tolist()))
        raw = scale(replace(raw, label=table.label), naming)
        return pd.Series(raw.values[0], raw.genes)

    return {group: named(np.array(rows)[usable[rows]]) for group, rows in members.items()}


def _opened(data: Any, options: ReadOptions) -> Table:
    if isinstance(data, pd.DataFrame | pd.Series):
        frame = pd.DataFrame(data)
        return frame_table(frame, "the table", with_index=not has_default_index(frame))
    if not is_path(data):
        raise InputError(f"signature needs a path or a DataFrame, but got a {type(data).__name__}.")
    source = read_source(data)
    table = parse_table(source, options)
    source.record(*table.numbers.shape)
    return table


def _place(table: Table, heading: str, option: str) -> int:
    if heading not in table.header:
        raise InputError(
            f"{option}: {table.label} has no column '{heading}'. It has "
            f"{quoted(filter(None, table.header), 12)}.{case_hint([heading], table.header)}"
        )
    return table.header.index(heading)


def _genes(table: Table, values: int, edges: pd.DataFrame, options: ReadOptions) -> list[str]:
    """Unless it is named, the column that holds most of the genes that the other inputs name."""
    if options.gene_column is not None and options.annotation is None:
        return table.column(_place(table, options.gene_column, "--gene-column"))
    named = options.annotation and read_annotation(options.annotation, options.gene_column)
    known = {fold_case(strip_version(name)) for name in named or edges["target"].unique()}
    places = [at for at in range(len(table.header)) if at != values and not table.has_fractions(at)]
    if not places:
        raise InputError(f"{table.label} has no column of gene names. Add one.")
    folded = {at: map(fold_case, map(strip_version, table.column(at))) for at in places}
    return table.column(max(places, key=lambda at: len(known.intersection(folded[at]))))
