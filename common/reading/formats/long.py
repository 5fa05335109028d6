"""Tables in long form: a row for each gene in each sample."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ...errors import InputError
from ...messages import count, note, quoted, warn
from .. import headings, limits
from ..options import NeedsOption, ReadOptions
from .table import Table

_WIDEST = 30
# What melt and pivot_longer call the column that they make of a header.
_MELTED = ("variable", "name", "key", "Var1", "Var2", "level_1")


def widened(table: Table, options: ReadOptions) -> Table:
    """The table with a column for each gene, if it is in long form; otherwise as it is."""
    header = table.header
    if table.genes_only or not 3 <= len(header) <= _WIDEST or len(table) < 2:
        return table
    # pandas' stack gives the names that it moves no heading.
    header = [
        "variable" if k and not own and table.is_text_column(k) else own
        for k, own in enumerate(header)
    ]
    given, table = table, replace(table, header=header)
    columns = [k for k, heading in enumerate(header) if heading]
    genes, samples, times = (
        [k for k in columns if headings.says(role, header[k])]
        for role in (headings.GENE, headings.SAMPLE, headings.TIME)
    )
    times = [k for k in columns if header[k] == options.time] or times
    melted = [k for k in columns if header[k] in _MELTED and table.is_text_column(k)]
    genes = [k for k in genes if not table.has_fractions(k)]
    named = [k for k in columns if header[k] == options.gene_column and not options.annotation]
    genes = genes or named or (melted if samples or times else [])
    if not genes:
        _refuse_unnamed_roles(table, columns)
        return given
    codes = {k: pd.factorize(np.array(table.column(k), dtype=object))[0] for k in columns}
    gene = max(genes, key=lambda k: codes[k].max())
    others = [k for k in columns if not _decides(codes[gene], codes[k]) and k not in genes]
    worded = [k for k in others if table.is_text_column(k)]
    first = [k for k in (*samples, *times, *melted, *worded) if k in others][:1]
    if not first or codes[first[0]].max() + 1 == len(table):
        return given
    if headings.says_any(header[first[0]], headings.SOURCE, headings.TARGET):
        return given  # a network
    roles = headings.SERIES, headings.ABOUT_SAMPLES, headings.DURATION
    series = [k for k in others if header[k] in (options.series or "").split(",")]
    known = {*worded, *times, *series}
    labels = [k for k in others if k in known or headings.says_any(header[k], *roles)]
    key, sample = _sample_key(first + labels, codes[gene], codes)
    varying = [k for k in others if not _decides(sample, codes[k]) and k not in labels]
    values = [k for k in varying if headings.says(headings.VALUE, header[k])]
    # Without telling headings, a wide table may merely have an annotation that repeats.
    complete = 2 * len(table) > (sample.max() + 1) * (codes[gene].max() + 1)
    headed = first[0] in samples and header[gene] not in _MELTED
    plain = complete and (len(varying) == 1 or (varying and headed and not times))
    if plain or (values and first[0] in samples + times):
        return _pivot(table, options, codes, gene, key, sample, varying, values)
    return given


def _refuse_unnamed_roles(table: Table, columns: list[int]) -> None:
    """Two columns of names that come in every combination, and one of values."""
    worded = [k for k in columns if table.is_text_column(k)]
    names = [table.header[k] for k in worded]
    if len(columns) != 3 or len(worded) != 2 or not headings.find(headings.VALUE, table.header):
        return
    first, second = (set(table.column(k)) for k in worded)
    crossed = len(first) * len(second) == len(table) > max(len(first), len(second))
    if crossed and first.isdisjoint(second) and not headings.find(headings.TARGET, names):
        raise NeedsOption(
            f"{table.label} is in long form, but nothing says which of {quoted(names)} holds the "
            "genes. Name it with --gene-column.",
            "gene_column",
            names[len(second) > len(first)],
        )


def _joint(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return pd.factorize(first * (second.max() + 1) + second)[0]


def _firsts(codes: np.ndarray) -> np.ndarray:
    """The first row of each code; codes count up in order of appearance."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))


def _decides(key: np.ndarray, other: np.ndarray) -> bool:
    return bool((other[_firsts(key)][key] == other).all())


def _sample_key(
    candidates: list[int], gene: np.ndarray, codes: dict[int, np.ndarray]
) -> tuple[list[int], np.ndarray]:
    """The columns that it takes to tell a gene's rows apart, and the sample of each row."""
    key, sample = candidates[:1], codes[candidates[0]]
    for column in candidates[1:]:
        if not _decides(_joint(sample, gene), codes[column]):
            key, sample = [*key, column], _joint(sample, codes[column])
    return key, sample


def _pivot(
    table: Table,
    options: ReadOptions,
    codes: dict[int, np.ndarray],
    gene_column: int,
    key: list[int],
    sample: np.ndarray,
    varying: list[int],
    values: list[int],
) -> Table:
    from .labelled import Axis, Labelled, as_table, choose_layer

    header, gene = table.header, codes[gene_column]
    main = header[values[0]] if len(values) == 1 else None
    layers = [header[k] for k in varying if header[k] != main]
    layer = choose_layer(table.label, layers, options.layer, main) or main or ""
    value = header.index(layer)
    _check_cells(table, gene_column, key[0], value)
    about_genes = [k for k in codes if _decides(gene, codes[k])]
    about_samples = [k for k in codes if k != gene_column and _decides(sample, codes[k])]
    repeat = pd.Series(gene).groupby(_joint(sample, gene)).cumcount().to_numpy()
    # A pair that comes again is a gene named twice, or, where samples have no names, a replicate.
    if headings.says(headings.SAMPLE, header[key[0]]):
        gene = _joint(gene, repeat)
    else:
        sample = _joint(sample, repeat)
    shape = int(sample.max() + 1), int(gene.max() + 1)
    limits.check_cells(table.label, *shape)
    matrix = np.full(shape, np.nan)
    matrix[sample, gene] = table.numbers[:, value]
    if not repeat.any() and (absent := matrix.size - len(table)):
        warn(
            f"{table.label} has no row for {count(absent, 'pair')} of a gene and a sample. They "
            "are missing values; if they are counts of zero, add those rows."
        )
    if unused := [header[k] for k in codes if k not in (*about_genes, *about_samples, *varying)]:
        note(f"{table.label}: left out {quoted(unused)}.")

    def texts(columns: Sequence[int], rows: np.ndarray) -> dict[str, list[str]]:
        return {header[k]: [table.column(k)[row] for row in rows.tolist()] for k in columns}

    samples, genes = texts(about_samples, _firsts(sample)), texts(about_genes, _firsts(gene))
    names = ["_".join(parts) for parts in zip(*(samples[header[k]] for k in key), strict=True)]
    if len(key) == 1 and headings.says(headings.SAMPLE, header[key[0]]):
        del samples[header[key[0]]]
    facts = table.facts | {"format": f"{table.facts.get('format', 'table')}, long"}
    axes = Axis(names, samples), Axis(genes[header[gene_column]], genes)
    labelled = Labelled(matrix, *axes, facts, options.genes_in or "columns")
    return as_table(labelled, table.label, options.layer)


def _check_cells(table: Table, gene: int, sample: int, value: int) -> None:
    for column in (gene, sample):
        if "" in (names := table.column(column)):
            raise InputError(
                f"{table.place(names.index(''))}: this row has no '{table.header[column]}'. "
                "Fill it in or remove the row."
            )
    if (bad := table.is_text[:, value] | np.isinf(table.numbers[:, value])).any():
        row = int(bad.argmax())
        raise InputError(
            f"{table.place(row)}: gene '{table.column(gene)[row]}' in sample "
            f"'{table.column(sample)[row]}' is {table.column(value)[row][:60]!r}, not a finite "
            "number. Correct it, or empty the cell and use --missing."
        )
