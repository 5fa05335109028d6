"""From a table of cells to samples by genes, with everything that is not expression set aside."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...blocks import Blocks
from ...dataset import RawData
from ...errors import InputError
from ...messages import note, quoted, warn
from ...names import case_hint, repeated
from .. import headings, limits
from ..formats.table import Table, is_count, to_number
from ..options import ReadOptions, parts_of
from .orientation import name_column
from .selection import matching, renamed, sample_names

# Numbers that the reader does not accept must be refused, not taken for annotation.
_NEARLY_NUMBER = re.compile(
    r"[-+(<>'=$]*\s*(?:\d{1,3}(?:[,.'\s]\d{3})+|\d*)(?:[.,]\d+)?(?<=\d)\s*[%)*]?-?"
)
_MOST_OTHER_COLUMNS = 100


@dataclass(frozen=True)
class _View:
    """Part of a table as samples by variables, whichever way round the file has them."""

    table: Table
    transposed: bool
    columns: np.ndarray  # of the table
    variables: list[str]
    names: list[str] | None

    def of(self, cells: np.ndarray) -> np.ndarray:
        chosen = _take_columns(cells, self.columns)
        return chosen.T if self.transposed else chosen

    numbers = cached_property(lambda self: self.of(self.table.numbers))
    is_text = cached_property(lambda self: self.of(self.table.is_text))

    def texts(self, variables: Sequence[int]) -> list[list[str]]:
        if not self.transposed:
            return self.table.cells.columns(self.columns[list(variables)].tolist())
        rows = map(self.table.cells.row, variables)
        return [[cells[column] for column in self.columns] for cells in rows]

    def place(self, sample: int, variable: int) -> str:
        return self.table.place(variable if self.transposed else sample)


def _take_columns(cells: np.ndarray, columns: np.ndarray) -> np.ndarray:
    if len(columns) and columns[-1] - columns[0] == len(columns) - 1:
        return cells[:, columns[0] : columns[-1] + 1]
    return cells[:, columns]


def lay_out(
    table: Table, genes_in: str, options: ReadOptions, genes: Collection[str] = ()
) -> RawData:
    """Split a table into values and sample annotations; ``genes`` are never annotations."""
    if table.sparse is not None:
        return _lay_out_sparse(table, genes_in, options, _gene_names(table, genes_in, options))
    view, left_out = (_genes_in_rows if genes_in == "rows" else _genes_in_columns)(table, options)
    if dropped := [table.header[k] for k in matching(options.drop, table.header)]:
        note(f"{table.label}: --drop left out {quoted(dropped)}.")
    numbers, is_text = view.numbers, view.is_text
    aside = [] if table.genes_only else _sample_annotations(view, options, genes)
    if options.columns is not None and not view.transposed:
        chosen = matching(options.columns, view.variables)
        aside = [k for k in aside if view.variables[k] not in parts_of(options.columns)]
        aside = sorted({*aside, *(k for k in range(len(view.variables)) if k not in chosen)})
    annotations = _format_annotations(view) | {
        view.variables[k]: list(map(table.with_point, texts))
        for k, texts in zip(aside, view.texts(aside), strict=True)
    }
    names = view.names or [str(sample + 1) for sample in range(len(numbers))]
    kept = np.delete(np.arange(len(view.variables)), aside)
    if not len(kept) or not names:
        raise InputError(
            f"{table.label}: found no columns of numbers under the headings "
            f"{quoted(table.header, 3)}, apart from times and annotations. Check that this is "
            "a table of expression values; --time and --series tell those from genes."
        )
    bad = np.isinf(numbers)
    bad |= is_text
    bad[list(matching(options.drop, names) if view.names else ())] = False
    _refuse_text(view, kept, names, bad)
    variables = [view.variables[k] for k in kept] if aside else view.variables
    gene_names = _gene_names(table, genes_in, options)
    if gene_names is not None:
        variables = [view.variables[k] or gene_names[k] or "?" for k in kept]
    _refuse_blank_names(view, kept, variables)
    symbols = _symbols(table, view.variables, left_out)
    left_out += [view.variables[k] for k in aside]
    values, blocks = _take_columns(numbers, kept), None if view.transposed else table.blocks
    data = RawData(table.label, values, variables, names, view.names is not None, annotations)
    data = replace(data, blocks=blocks, other_names=symbols)
    data = data.decided(**table.facts, genes_in=genes_in, left_out=left_out)
    if gene_names is None:
        return data
    return renamed(data, [gene_names[k] for k in kept], f"the column '{options.gene_column}'")


def _gene_names(table: Table, genes_in: str, options: ReadOptions) -> list[str] | None:
    """The column that ``--gene-column`` names, unless it is of another table."""
    heading = options.gene_column
    if heading is None or options.annotation is not None:
        return None
    if table.gene_annotations or table.sparse is not None:
        offered = table.gene_annotations if genes_in == (table.genes_in or "rows") else {}
        if heading in offered:
            return offered[heading]
        raise InputError(
            f"--gene-column {heading}: the genes of {table.label} have no such annotation. They "
            f"have {quoted(offered, 30) or 'none'}.{case_hint([heading], offered)}"
        )
    if genes_in != "rows" or heading not in table.header:
        hint = case_hint([heading], table.header) or " --annotation takes them from another file."
        raise InputError(
            f"--gene-column {heading}: {table.label} has no such column of gene names. Its genes "
            f"are in {genes_in}, and its columns are "
            f"{quoted(table.header, 8)}.{hint}"
        )
    return table.column(table.header.index(heading))


def _symbols(table: Table, genes: list[str], columns: Sequence[str] = ()) -> dict[str, str]:
    """The genes' symbols, or else identifiers, where the file gives them beside other names."""
    offered = [*table.gene_annotations, *columns]
    for heading in *headings.find(headings.SYMBOL, offered), *headings.find(headings.GENE, offered):
        cells = table.gene_annotations.get(heading) or table.column(table.header.index(heading))
        if len(cells) == len(genes) and list(cells) != genes:
            return {gene: cell for gene, cell in zip(genes, cells, strict=True) if cell}
    return {}


def _filled_columns(table: Table, skip: Collection[int]) -> np.ndarray:
    """All columns but those to skip, and those with neither a heading nor a value."""
    blank = [k for k, own in enumerate(table.header) if not (own or table.is_text_column(k))]
    empty = [k for k in blank if np.isnan(table.numbers[:, k]).all()]
    return np.delete(np.arange(len(table.header)), [*skip, *empty])


def _genes_in_columns(table: Table, options: ReadOptions) -> tuple[_View, list[str]]:
    column = _sample_name_column(table, options)
    skip = [] if column is None else [column]
    if table.counts_rows() or name_column(table):
        skip.append(0)
    columns = _filled_columns(table, [*skip, *matching(options.drop, table.header)])
    if options.columns is not None and len(columns) > _MOST_OTHER_COLUMNS:
        chosen = matching(options.columns, table.header)
        others = [k for k in columns.tolist() if k not in chosen]
        if len(others) > _MOST_OTHER_COLUMNS:  # they are other genes, not annotations
            roles = {*headings.role_candidates(table.header), *options.named_annotations()}
            wordy = _mostly_text(table.numbers, table.is_text)
            others = [k for k in others if table.header[k] not in roles]
            columns = np.setdiff1d(columns, np.setdiff1d(others, wordy))
    names = None if column is None else table.column(column)
    return _View(table, False, columns, [table.header[k] for k in columns.tolist()], names), []


def _sample_name_column(table: Table, options: ReadOptions) -> int | None:
    column = name_column(table)
    heading = table.header[column]
    has_role = heading in options.named_annotations() - {options.name_from} or headings.says_any(
        heading, headings.TIME, headings.SERIES
    )
    if not has_role:
        if headings.says(headings.SAMPLE, heading) or (not heading and any(table.column(column))):
            return column
        if heading and headings.heads_names(heading) and not table.has_fractions(column):
            return column
        if table.is_text_column(column) and not repeated(table.column(column)):
            return column
    later = headings.find(headings.SAMPLE, headings.role_candidates(table.header))
    later = [name for name in later if name not in (options.time, options.series)]
    return table.header.index(later[0]) if later else None


def _genes_in_rows(table: Table, options: ReadOptions) -> tuple[_View, list[str]]:
    column = name_column(table)
    skip, aside = {0, column}, list(table.annotation_columns)
    if options.annotation is None and options.gene_column in table.header:
        named = table.header.index(options.gene_column)
        skip = {*skip, named}
        if not (table.is_text_column(0) or headings.heads_names(table.header[0])):
            column, skip = named, {named}  # the first column is a sample
    dropped = matching(options.drop, table.header)
    columns = _filled_columns(table, {*skip, *aside, *dropped})
    names = table.header
    if options.columns is not None:
        chosen = matching(options.columns, table.header)
        # A second line of headings may say what each column measures.
        chosen = chosen or {k: names[k] for k in matching(options.columns, table.cells.row(0))}
        aside += [k for k in columns if k not in chosen]
        columns = columns[np.isin(columns, list(chosen))]
    if not table.genes_only:
        numbers, is_text = (_take_columns(a, columns) for a in (table.numbers, table.is_text))
        wordy = columns[_mostly_text(numbers, is_text)].tolist()
        texts = table.cells.columns(wordy)
        aside += [k for k, cells in zip(wordy, texts, strict=True) if not _nearly_numbers(cells)]
        asked = parts_of(options.columns)
        aside += [k for k in columns if names[k] not in asked and _describes_genes(table, k)]
    columns = columns[~np.isin(columns, aside)]
    samples = [names[k] for k in columns]
    if options.columns is not None:
        samples = sample_names({k: chosen[k] for k in columns.tolist()}, table.header)
    view = _View(table, True, columns, table.column(column), samples)
    return view, [names[k] for k in sorted(set(aside) - skip)]


def _describes_genes(table: Table, column: int) -> bool:
    """Whether a column of numbers is identifiers, positions or the results of a test."""
    heading = table.header[column]
    if headings.says(headings.STATISTIC, heading):
        return True
    if heading == "stat":  # DESeq2's, or else a sample in stationary phase
        return table.header[column - 1] == "lfcSE"
    return headings.says(headings.ABOUT_GENES, heading) and not table.has_fractions(column)


def _mostly_text(numbers: np.ndarray, is_text: np.ndarray) -> np.ndarray:
    if not is_text.any():
        return np.empty(0, dtype=int)
    return np.flatnonzero(is_text.sum(axis=0) > (~np.isnan(numbers)).sum(axis=0))


def _nearly_numbers(cells: list[str]) -> bool:
    sample = [cell[:50] for cell in cells[:200] if cell]
    close = [c for c in sample if _NEARLY_NUMBER.fullmatch(c) or to_number(c) is not None]
    return 2 * len(close) > len(sample)


def _sample_annotations(view: _View, options: ReadOptions, genes: Collection[str]) -> list[int]:
    """The variables that describe samples: times, series, text, and codes such as a batch."""
    numbers, is_text = view.numbers, view.is_text
    candidates = [name for name in headings.role_candidates(view.variables) if name not in genes]
    roles = options.named_annotations()
    roles.update(view.table.header[k] for k in view.table.annotation_columns if not view.transposed)
    for pattern, given in ((headings.TIME, options.time), (headings.SERIES, options.series)):
        if given is None:
            roles.update(headings.find(pattern, candidates))
    roles.update(headings.find(headings.DURATION, candidates))
    codes = set(headings.find(headings.ABOUT_SAMPLES, candidates))
    firsts = [k for k, own in enumerate(view.variables[:3]) if headings.ROW_NUMBERS.fullmatch(own)]
    aside = {k for k in firsts if is_count(numbers[:, k])}
    if roles or codes:
        for k, name in enumerate(view.variables):
            if name in roles or (name in codes and np.isin(numbers[:, k], range(1000)).all()):
                aside.add(k)
    if twice := repeated([view.variables[k] for k in aside]):
        raise InputError(f"{view.table.label}: '{twice[0]}' occurs twice. Rename one of them.")
    wordy = [k for k in _mostly_text(numbers, is_text).tolist() if k not in aside]
    for k, cells in zip(wordy, view.texts(wordy), strict=True):
        if _nearly_numbers(cells):
            continue
        aside.add(k)
        if not np.isnan(numbers[:, k]).all():
            warn(
                f"{view.table.label}: '{view.variables[k]}' has some numbers but more text, "
                "so it was left out as an annotation."
            )
    return sorted(aside)


def _format_annotations(view: _View) -> dict[str, list[str]]:
    table = view.table
    if view.transposed != (table.genes_in == "rows"):
        return {}
    own = table.sample_annotations
    return {key: [own[key][k] for k in view.columns] for key in own} if view.transposed else own


def _refuse_text(view: _View, kept: np.ndarray, names: list[str], bad: np.ndarray) -> None:
    bad = _take_columns(bad, kept)
    if not bad.any():
        return
    sample, position = np.unravel_index(np.argmax(bad), bad.shape)
    variable = int(kept[position])
    text = view.texts([variable])[0][sample]
    others = f" ({bad.sum():,} such cells in all)" if bad.sum() > 1 else ""
    plain = "Write numbers with one kind of decimal mark, and no thousands separators or symbols."
    is_near = _NEARLY_NUMBER.fullmatch(text[:50])
    remedy = plain if is_near else "Correct it, or empty the cell and use --missing."
    raise InputError(
        f"{view.place(int(sample), variable)}: gene '{view.variables[variable]}' in sample "
        f"'{names[sample]}' is {text[:60]!r}, not a finite number{others}. {remedy}"
    )


def _refuse_blank_names(view: _View, kept: np.ndarray, genes: list[str]) -> None:
    table = view.table
    for what, names in (("gene", genes), ("sample", view.names or [])):
        if "" in names:
            position = int(kept[names.index("")]) if what == "gene" else names.index("")
            if view.transposed == (what == "gene"):
                place = table.place(position)
            else:
                place = f"{table.label}, column {view.columns[position] + 1}"
            raise InputError(f"{place}: this {what} has no name. Name it or remove it.")


def _lay_out_sparse(
    table: Table, genes_in: str, options: ReadOptions, gene_names: list[str] | None
) -> RawData:
    """A sparse table's format leaves little to decide. It shares the values."""
    genes, names, values = table.header[1:], table.column(0), table.sparse
    if genes_in == "rows":
        genes, names = names, genes
    if genes_in != (table.genes_in or "rows"):
        limits.check_entries(table.label, len(genes), len(names), values.survey.entries)
        values = Blocks.of(values.whole().T)
    named = any(names)
    names = names if named else [str(sample + 1) for sample in range(len(names))]
    for what, own in (("gene", genes), ("sample", names)):
        if not own or "" in own:
            fault = f"{what} {own.index('') + 1:,} has no name" if own else f"it has no {what}s"
            raise InputError(f"{table.label}: {fault}. Check the step that wrote it.")
    described = table.sample_annotations if genes_in == (table.genes_in or "rows") else {}
    annotations = {key: texts[-len(names) :] for key, texts in described.items()}
    symbols = _symbols(table, genes)
    data = RawData(table.label, values, genes, names, named, annotations, other_names=symbols)
    data = data.decided(**table.facts, genes_in=genes_in, left_out=[])
    if genes_in == "rows" and (chosen := matching(options.columns, names)):
        data = replace(data.take_samples(list(chosen)), names=sample_names(chosen, names))
    if gene_names is None or gene_names == genes:
        return data
    return renamed(data, gene_names, f"the column '{options.gene_column}'")
