"""How a file is read, and which options it still needs."""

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
from ..common.reading.expression import arrange, optional_sheet, parse_data
from ..common.reading.formats.source import Source, read_source
from ..common.reading.formats.table import Table
from ..common.reading.layout.orientation import Known
from ..common.reading.options import FilePath, NeedsOption, ReadOptions, collecting_advice
from ..common.reading.side_files.lists import genes_of
from ..common.reading.side_files.networks import is_network_format, network_of
from .file_kinds import GENE_LIST, NETWORK, SAMPLE_SHEET, kind_of

_CHANGE_COUNTS = ("missing", "duplicates", "replicates", "top_variable")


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
