"""Any input, as the table that ``prepare`` writes."""

from pathlib import Path

import pandas as pd

from ..common.dataset import Dataset
from ..common.errors import InputError
from ..common.loading.datasets import as_dataset
from ..common.loading.regression import as_regression
from ..common.loading.side_inputs import check_listed, genes_before_filters
from ..common.messages import count, quoted, warn
from ..common.reading import headings
from ..common.reading.expression import Opened, open_data, parse_data
from ..common.reading.formats.source import Source, read_source
from ..common.reading.layout.timed_names import times_in_names
from ..common.reading.options import ReadOptions
from ..common.reading.side_files.lists import every_name, genes_of, read_gene_list
from ..common.reading.side_files.networks import is_network_format, network_of
from .inspection import EXPRESSION, GENE_LIST, NETWORK, kind_of

Prepared = tuple[pd.DataFrame, str]
"""The table, and a few words on what it holds."""


def prepare(
    paths: list[Path], options: ReadOptions, regulators_path: Path | None, response: str | None
) -> Prepared:
    regulators = [] if regulators_path is None else read_gene_list(regulators_path, options)
    if len(paths) > 1:
        return _expression(open_data(paths, options), options, regulators, response)
    source = read_source(paths[0])
    if is_network_format(source):
        return _network(source, options, regulators)
    table = parse_data(source, options)
    kind = EXPRESSION if response else kind_of(table, options)
    if kind == EXPRESSION:
        return _expression(Opened([(source, table)]), options, regulators, response)
    if kind == NETWORK:
        return _network(source, options, regulators)
    if kind == GENE_LIST:
        genes = genes_of(source, options)
        return pd.DataFrame({"gene": genes}), f"a list of {count(len(genes), 'gene')}"
    raise InputError(
        f"{source.label} is a {kind}. Give it as --samples, beside the data. "
        "If it is expression, give --genes-in."
    )


def _network(source: Source, options: ReadOptions, regulators: list[str]) -> Prepared:
    edges, genes = network_of(source, options, directed=True, regulators=every_name(regulators))[0]
    check_listed(regulators, genes, options)
    edges = edges.loc[edges["weight"] != 0, ["source", "target", "weight"]]
    return edges, f"a network of {count(len(edges), 'edge')}"


def _expression(
    opened: Opened, options: ReadOptions, regulators: list[str], response: str | None
) -> Prepared:
    if response is None:
        dataset = as_dataset(opened, options, regulators=regulators)
        values = dataset.values
    else:
        dataset, outcome = as_regression(opened, response, options, regulators=regulators)
        name = outcome.values.columns[0]
        # The fit to come finds a response of a file or a sample sheet where it is.
        is_role = name in ("time", "series") and name in dataset.samples
        listed = is_role or outcome.decisions.get("response_from")
        elsewhere = listed or outcome.source != dataset.source
        values = dataset.values if elsewhere else dataset.values.join(outcome.values)
    check_listed(regulators, [*genes_before_filters(dataset), *filter(None, [response])], options)
    _warn_of_rereading(dataset)
    content = f"{count(len(values), 'sample')} x {count(values.shape[1], 'gene')}"
    if "time" not in dataset.samples:
        return values, content
    course = dataset.samples.reindex(columns=["series", "time"]).astype({"series": object})
    series = course["series"].nunique()
    content += f", at {count(course['time'].nunique(), 'time')}"
    if series > 1:
        content += f" in {series:,} series"
    return pd.concat([course, values], axis=1), content


def _warn_of_rereading(dataset: Dataset) -> None:
    """The clean form cannot say that a name is only a name."""
    genes = headings.role_candidates(dataset.values.columns.tolist())
    roles = (headings.TIME, headings.SERIES, headings.DURATION)
    if namesakes := [gene for role in roles for gene in headings.find(role, genes)]:
        warn(
            f"A fit on this table would take the gene {quoted(namesakes)} for an annotation. "
            "Give that fit --time and --series, or rename the gene."
        )
    if "time" not in dataset.samples and times_in_names(dataset.values.index.tolist(), bare=False):
        warn("A fit on this table would read the sample names as times. Give it --time none too.")
