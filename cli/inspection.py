"""What kind of table a file is, how it is read, and which options it still needs."""

import re
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..common.dataset import Dataset, RawData
from ..common.errors import InputError
from ..common.loading.datasets import scaled, with_doubts
from ..common.matrices.pairs import lagged_pairs
from ..common.messages import open_journal, silenced
from ..common.preprocessing.cells import gene_sums
from ..common.preprocessing.pipeline import clean
from ..common.reading import headings
from ..common.reading.expression import arrange, optional_sheet, parse_data
from ..common.reading.formats.source import Source, read_source
from ..common.reading.formats.table import Table, to_number
from ..common.reading.headings import SOURCE, TARGET
from ..common.reading.layout.orientation import SAMPLE_NAME, Known
from ..common.reading.options import DEFAULTS, FilePath, NeedsOption, ReadOptions, collecting_advice
from ..common.reading.side_files.edges import find_edge_columns, motif_column
from ..common.reading.side_files.lists import BELONGS, genes_of, is_yes_or_no
from ..common.reading.side_files.networks import is_network_format, network_of
from ..common.reading.side_files.weights import has_signs, identifies

_CHANGE_COUNTS = ("missing", "duplicates", "replicates", "top_variable")
EXPRESSION, NETWORK, GENE_LIST, SAMPLE_SHEET = "expression", "network", "gene list", "sample sheet"
_WIDEST_SHEET = 200
_OF_SAMPLES = (
    *(headings.SAMPLE, headings.TIME, headings.DURATION, headings.SERIES, headings.ABOUT_SAMPLES),
    re.compile(r"age|sex|dose|rin|bmi|lane|passage|lib(?:rary)?size|(?:size|norm)factors?"),
)


@dataclass(frozen=True)
class Inspection:
    facts: dict[str, Any]  # plain values, ready for JSON
    assumed: dict[str, Any]
    """The options that the file needs and was not given, each with the value tried."""
    proposal: "Proposal | None"  # none if a fit would be refused whatever the options


class Proposal(NamedTuple):
    """The options that seem to read a file rightly, and what a fit would then get."""

    options: ReadOptions
    dataset: Dataset
    pairs: int | None


class _Attempts:
    """Reads a file again and again, each time with the option that the last refusal asked for."""

    def __init__(self, source: Source, options: ReadOptions) -> None:
        self.source, self.options = source, options
        self.sheet = optional_sheet(options)
        self.assumed: dict[str, Any] = {}
        self.problems: list[str] = []
        self.table: Table | None = None
        self.raw: RawData | None = None
        self.dataset: Dataset | None = None
        self.pairs: int | None = None

    def parse(self) -> Table:
        try:
            self.table = parse_data(self.source, self.options)
        except NeedsOption as need:
            self._assume(need)
            self.table = parse_data(self.source, self.options)
        return self.table

    def read(self, table: Table) -> None:
        while True:
            try:
                self.dataset = self.pairs = None
                self.raw = arrange(table, self.options, Known(sheet=self.sheet))
                cleaned = clean(scaled(self.raw, self.options), self.options, in_blocks=True)
                self.dataset = with_doubts(cleaned, self.options)
                if self.raw.time is not None:
                    self.pairs = len(lagged_pairs(self.dataset, fewest=0)[0])
                    lagged_pairs(self.dataset)
                return
            except InputError as error:
                if isinstance(error, NeedsOption) and getattr(self.options, error.option) is None:
                    self._assume(error)
                elif self.raw is None:
                    raise
                else:
                    self.problems.append(str(error))
                    return

    def proposal(self) -> Proposal | None:
        return None if self.dataset is None else Proposal(self.options, self.dataset, self.pairs)

    def _assume(self, need: NeedsOption) -> None:
        self.problems.append(str(need))
        self.assumed[need.option] = need.suggestion
        change: dict[str, Any] = {need.option: need.suggestion}
        self.options = replace(self.options, **change)


def _advised(first: _Attempts, given: ReadOptions, advice: list[dict[str, Any]]) -> Proposal | None:
    """Follow one piece of advice at a time, since each may change what else the file needs."""
    assert first.table is not None
    best, tried = first.proposal(), []
    while True:
        fresh = (each for each in advice if each and each not in tried)
        change = next((each for each in fresh if not getattr(given, next(iter(each)))), None)
        if change is None:
            return best
        tried.append(change)
        options = replace(given, **{k: v for k, v in change.items() if not getattr(given, k)})
        trial = copy(first)
        trial.options, trial.assumed, trial.problems = options, {}, []
        with silenced(), collecting_advice() as further, suppress(InputError):
            trial.read(first.table)
        if proposal := trial.proposal():
            best, given, advice = proposal, options, further


def inspect_file(path: FilePath, options: ReadOptions) -> Inspection:
    """Describe a file. Only one that no option could make readable is refused."""
    source = read_source(path)
    attempts = _Attempts(source, options)
    proposal = None
    with open_journal() as said, collecting_advice() as advice:
        facts = _side_file(attempts)
        if facts is None:
            assert attempts.table is not None
            parsed_with = attempts.options
            attempts.read(attempts.table)
            facts = _expression_facts(attempts)
            proposal = _advised(attempts, parsed_with, advice)
    told = {"problems": attempts.problems, "warnings": said.warnings, "notes": said.notes}
    blank = {"path": source.path, "kind": None, "genes": 0, "samples": 0, "missing": 0}
    return Inspection(blank | {"series": None} | facts | told, attempts.assumed, proposal)


def _side_file(attempts: _Attempts) -> dict[str, Any] | None:
    """The facts of a network, gene list or sample sheet, or None for expression data."""
    source = attempts.source
    if is_network_format(source):
        form = "SIF" if source.is_called("sif") else "GMT"
        return _network_facts(source, attempts.options) | {"format": form}
    table = attempts.parse()
    kind = kind_of(table, attempts.options)
    if kind == GENE_LIST:
        return table.facts | {"kind": kind, "genes": len(genes_of(source, attempts.options))}
    if kind == SAMPLE_SHEET:
        return table.facts | {"kind": kind, "samples": len(table)}
    return table.facts | _network_facts(source, attempts.options) if kind == NETWORK else None


def _network_facts(source: Source, options: ReadOptions) -> dict[str, Any]:
    (edges, genes), columns = network_of(source, options, directed=False)
    listed = int(np.count_nonzero(edges["weight"]))
    return {"kind": "network", "genes": len(genes), "edges": listed, "columns": columns}


def _expression_facts(attempts: _Attempts) -> dict[str, Any]:
    raw, dataset, assumed = attempts.raw, attempts.dataset, attempts.assumed
    assert raw is not None
    # Options that were only assumed must not change the counts.
    settled = dataset is not None and set(assumed).isdisjoint(_CHANGE_COUNTS)
    genes = dataset.values.columns.tolist() if dataset and settled else raw.genes
    samples = dataset.values.index.tolist() if dataset and settled else raw.names
    facts = dict(dataset.decisions if dataset and settled else raw.decisions) | {
        "kind": "expression",
        "genes": len(genes),
        "samples": len(samples),
        "missing": int(gene_sums(raw, np.isnan).sum()),
        "first_genes": genes[:5],
        "first_samples": samples[:5],
        "annotations": list(raw.annotations),
        "times": None,
        "pairs": attempts.pairs,
    }
    if "genes_in" in assumed:
        facts["genes_in_from"] = None
    if raw.time is not None:
        labels = raw.series or ["1"]
        if dataset is not None and "series" in dataset.samples:
            labels = dataset.samples["series"].dropna().tolist()
        facts["series"] = len(set(labels) - {""})
        facts["times"] = np.unique(raw.time[~np.isnan(raw.time)]).tolist()
    return facts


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
