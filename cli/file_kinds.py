"""Whether a table is expression data, a network, a gene list or a sample sheet."""

import re
from dataclasses import replace

import numpy as np

from ..common.reading import headings
from ..common.reading.formats.table import Table, to_number
from ..common.reading.headings import SOURCE, TARGET
from ..common.reading.layout.orientation import SAMPLE_NAME
from ..common.reading.options import DEFAULTS, ReadOptions
from ..common.reading.side_files.edges import find_edge_columns, motif_column
from ..common.reading.side_files.lists import BELONGS, is_yes_or_no
from ..common.reading.side_files.weights import has_signs, identifies

EXPRESSION, NETWORK, GENE_LIST, SAMPLE_SHEET = "expression", "network", "gene list", "sample sheet"
_WIDEST_SHEET = 200
_OF_SAMPLES = (
    *(headings.SAMPLE, headings.TIME, headings.DURATION, headings.SERIES, headings.ABOUT_SAMPLES),
    re.compile(r"age|sex|dose|rin|bmi|lane|passage|lib(?:rary)?size|(?:size|norm)factors?"),
)


def kind_of(table: Table, options: ReadOptions) -> str:
    """An option that is for one kind of file settles it."""
    if options.edge_columns:
        return NETWORK
    of_any = replace(options, sheet=None, sources_in=None, strip_versions=False, ignore_case=False)
    if table.genes_in or table.genes_only or not len(table):
        return EXPRESSION
    if replace(of_any, gene_column=None) != DEFAULTS:
        return EXPRESSION
    if _marks_genes(table):
        return GENE_LIST
    if _is_gene_list(table) and not (len(table.header) > 1 and _is_edge_list(table)):
        return GENE_LIST
    if len(table.header) == 1 or options.gene_column:
        return EXPRESSION
    if _is_sample_sheet(table):
        return SAMPLE_SHEET
    linked = options.sources_in or _is_edge_list(table) or _is_adjacency(table)
    if linked and "sheet" not in table.facts:
        return NETWORK
    return SAMPLE_SHEET if _describes_samples(table) else EXPRESSION


def _marks_genes(table: Table) -> bool:
    """Whether a table of words has a column of yes and no such as "Is TF?"."""
    marks = [table.header.index(own) for own in headings.find(BELONGS, table.header[:50])]
    others = [k for k in range(int(table.counts_rows()), len(table.header)) if k not in marks]
    answers = any(is_yes_or_no(table.column(k)) for k in marks)
    return answers and 2 * sum(map(table.is_text_column, others)) >= len(others)


def _is_gene_list(table: Table) -> bool:
    columns = range(int(table.counts_rows()), len(table.header))
    of_samples = headings.says(headings.SAMPLE, table.header[columns[0]])
    of_genes = bool(headings.find(headings.GENE, table.header[:50])) and not of_samples
    numeric = (k for k in columns if not table.is_text_column(k))
    ids = (headings.says(headings.GENE, table.header[k]) and identifies(table, k) for k in numeric)
    return (len(columns) == 1 or of_genes) and all(ids)


def _has_few_numbers(table: Table) -> bool:
    return sum(not table.is_text_column(k) for k in range(len(table.header))) < 3


def _is_adjacency(table: Table) -> bool:
    """Whether the same names, and not mere numbers, are on both axes."""
    columns = set(table.header[1:])
    return len(columns) > 1 and table.is_text_column(0) and columns <= set(table.column(0))


def _is_sample_sheet(table: Table) -> bool:
    of_samples = all(headings.says_any(heading, *_OF_SAMPLES) for heading in table.header)
    return of_samples or "prevCol" in table.header


def _describes_samples(table: Table) -> bool:
    """Whether the rows are samples, and words outnumber the columns that could be genes."""
    header = table.header
    if len(header) > _WIDEST_SHEET or headings.find(headings.GENE, header[:2]):
        return False
    words = [k for k in range(len(header)) if table.is_text_column(k)]
    by_names = any(all(map(SAMPLE_NAME.match, table.column(k)[:20])) for k in words)
    named = by_names or headings.find(headings.SAMPLE, header)
    numbers = [k for k in range(len(header)) if k not in words and any(table.column(k)[:100])]
    others = [k for k in numbers if not headings.says_any(header[k], *_OF_SAMPLES)]
    could_be_genes = len(others) + sum(map(table.has_fractions, others))
    return bool(named) and (not others or len(words) > could_be_genes + 2)


def _is_edge_list(table: Table) -> bool:
    if motif_column(table) is not None:
        return True
    if (columns := find_edge_columns(table)) is None:
        return False
    worded = table.is_text_column(columns.source) and table.is_text_column(columns.target)
    if columns.named and worded and not headings.find(headings.SAMPLE, table.header[:50]):
        return True
    first, second = (table.header[k] for k in columns[:2])
    if worded and _are_linked(*(table.column(k) for k in columns[:2])):
        return True
    if headings.says_any(first, headings.SAMPLE, headings.TIME, headings.NAME):
        return False
    # Data may have one column called source or response, beside the values.
    named = headings.says(SOURCE, first) + headings.says(TARGET, second)
    signed = any(has_signs(table, k) for k in range(min(len(table.header), 8)))
    if named == 2 or (named and len(table.header) < 4) or (signed and _has_few_numbers(table)):
        return table.is_text_column(columns.source) == table.is_text_column(columns.target)
    if any(headings.says(headings.GENE, own) for own in (first, second)):
        return False
    # Genes recur in an edge list, but not in a table of genes with a column of symbols.
    sources, targets = ([table.header[k], *table.column(k)] for k in columns[:2])
    chained = {s for s, t in zip(sources, targets, strict=True) if s != t}.intersection(targets)
    recurs = len(set(sources)) < len(sources) or bool(chained)
    width = len(table.header)
    numeric = [k for k in range(min(width, 50)) if not np.isnan(table.numbers[:, k]).all()]
    numeric = [
        k for k in numeric if k not in columns[:2] and not (width < 5 and identifies(table, k))
    ]
    has_values = width > 3 and (len(numeric) > 1 or 2 in numeric)
    if has_values and len(table.header) < 6 and (to_number(table.header[2]) or 0) % 1:
        return recurs  # a weight, so there is no header
    return recurs and (not has_values or first[-1] == "1" or headings.says(SOURCE, first))


def _are_linked(sources: list[str], targets: list[str]) -> bool:
    """Sources recur, each time with another target, and some targets are sources too."""
    pairs = {pair for pair in zip(sources, targets, strict=True) if pair[0] != pair[1]}
    hubs = {source for source, _ in pairs}
    chained = not hubs.isdisjoint(target for _, target in pairs)
    return chained and 2 * len(hubs) <= len(pairs) > 0.8 * len(sources)
