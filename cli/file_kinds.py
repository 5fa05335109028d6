"""Whether a table is expression data, a network, a gene list or a sample sheet."""

from dataclasses import replace

from ..common.reading import headings
from ..common.reading.formats.table import Table, to_number
from ..common.reading.headings import SOURCE, TARGET
from ..common.reading.options import DEFAULTS, ReadOptions
from ..common.reading.side_files.edges import find_edge_columns
from ..common.reading.side_files.lists import BELONGS, is_yes_or_no
from ..common.reading.side_files.weights import has_signs

EXPRESSION, NETWORK, GENE_LIST, SAMPLE_SHEET = "expression", "network", "gene list", "sample sheet"


def kind_of(table: Table, options: ReadOptions) -> str:
    """An option that is for one kind of file settles it."""
    if options.edge_columns:
        return NETWORK
    of_data = (
        replace(options, sheet=None, sources_in=None, strip_versions=False, ignore_case=False)
        != DEFAULTS
    )
    if table.genes_in or table.genes_only or of_data or not len(table):
        return EXPRESSION
    if _marks_genes(table):
        return GENE_LIST
    if _is_gene_list(table) and not (len(table.header) > 1 and _is_edge_list(table)):
        return GENE_LIST
    if len(table.header) == 1:
        return EXPRESSION
    if _is_sample_sheet(table):
        return SAMPLE_SHEET
    linked = options.sources_in or _is_edge_list(table) or _is_adjacency(table)
    return NETWORK if linked and "sheet" not in table.facts else EXPRESSION


def _marks_genes(table: Table) -> bool:
    """Whether a table of words has a column of yes and no such as "Is TF?"."""
    marks = [table.header.index(own) for own in headings.find(BELONGS, table.header[:50])]
    others = [k for k in range(int(table.counts_rows()), len(table.header)) if k not in marks]
    answers = any(is_yes_or_no(table.column(k)) for k in marks)
    return answers and 2 * sum(map(table.is_text_column, others)) >= len(others)


def _is_gene_list(table: Table) -> bool:
    columns = range(int(table.counts_rows()), len(table.header))
    of_samples = headings.says(headings.SAMPLE, table.header[columns[0]])
    headed = len(columns) == 1 or (
        bool(headings.find(headings.GENE, table.header[:50])) and not of_samples
    )
    return headed and all(map(table.is_text_column, columns))


def _has_few_numbers(table: Table) -> bool:
    return sum(not table.is_text_column(k) for k in range(len(table.header))) < 3


def _is_adjacency(table: Table) -> bool:
    """Whether the same names, and not mere numbers, are on both axes."""
    columns = set(table.header[1:])
    return len(columns) > 1 and table.is_text_column(0) and columns <= set(table.column(0))


def _is_sample_sheet(table: Table) -> bool:
    roles = (
        headings.SAMPLE,
        headings.TIME,
        headings.DURATION,
        headings.SERIES,
        headings.ABOUT_SAMPLES,
    )
    return "prevCol" in table.header or all(
        any(headings.says(role, heading) for role in roles) for heading in table.header
    )


def _is_edge_list(table: Table) -> bool:
    if (columns := find_edge_columns(table)) is None:
        return False
    first, second = (table.header[k] for k in columns[:2])
    if any(headings.says(role, first) for role in (headings.SAMPLE, headings.TIME, headings.NAME)):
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
    has_values = len(table.header) > 3 and not table.is_text_column(2)
    if has_values and len(table.header) < 6 and (to_number(table.header[2]) or 0) % 1:
        return recurs  # a weight, so there is no header
    return recurs and (not has_values or first[-1] == "1" or headings.says(SOURCE, first))
