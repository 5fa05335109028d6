"""Gene lists, networks and the like, each given as a path or as an object.

They are loaded before the data, since the genes that they name show which way round the data lie,
and which must be kept.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias, TypeVar, cast

import numpy as np
import pandas as pd

from ..dataset import Dataset
from ..errors import InputError
from ..messages import count, note, quoted, warn
from ..names import match_names, matched_by_case, near_miss, refuse_other_case, warn_of_spellings
from ..reading.options import DEFAULTS, FilePath, ReadOptions, is_path
from ..reading.side_files.lists import GeneList, best_names, every_name, read_gene_list
from ..reading.side_files.networks import Network, NetworkLike, as_network, read_network, renamed
from .datasets import ExpressionLike, as_dataset

GenesLike: TypeAlias = FilePath | Iterable[str]
Named = TypeVar("Named")


class GeneInputs(NamedTuple):
    """What a fit of regulators against targets works on. The names are those of its keywords."""

    data: Dataset
    regulators: list[str] | None = None
    targets: list[str] | None = None
    prior: Network | None = None
    covariates: Any = None


def load(given: Any, reader: Callable[..., Any], *arguments: Any) -> Any:
    """What ``reader`` makes of a path. Anything else is taken to be loaded."""
    return reader(given, *arguments) if is_path(given) else given


def load_genes(given: GenesLike | None, options: ReadOptions, what: str) -> list[str] | None:
    genes = load(given, read_gene_list, options)
    if isinstance(genes, pd.DataFrame) or not isinstance(genes, Iterable | None):
        raise InputError(
            f"{what} must be a list of gene names or a path, but got a {type(genes).__name__}."
        )
    return genes if genes is None or isinstance(genes, GeneList) else list(map(str, genes))


def load_network(
    given: FilePath | NetworkLike | None,
    options: ReadOptions,
    *,
    directed: bool,
    regulators: Iterable[str] = (),
) -> Network | None:
    if is_path(given):
        return read_network(given, options, directed=directed, regulators=regulators)
    return None if given is None else as_network(given, directed=directed)


def respelt(given: Named, genes: Iterable[str], options: ReadOptions) -> Named:
    """With ``ignore_case``, a list, network, matrix or gene sets, spelt as ``genes`` are."""
    if not options.ignore_case:
        return given
    new: Any = given
    if isinstance(given, Network):
        new = renamed(given, matched_by_case(given.genes, genes))
    elif isinstance(given, pd.DataFrame):
        names = matched_by_case(map(str, [*given.index, *given.columns]), genes)
        new = given.rename(index=names, columns=names)
    elif isinstance(given, list) and all(isinstance(name, str) for name in given):
        names = matched_by_case(given, genes)
        new = [names.get(name, name) for name in given]
    elif isinstance(given, Mapping) and all(map(pd.api.types.is_list_like, given.values())):
        sets = {key: list(map(str, own)) for key, own in given.items()}
        names = matched_by_case((name for own in sets.values() for name in own), genes)
        new = {key: [names.get(name, name) for name in own] for key, own in sets.items()}
    return cast(Named, new)


def load_gene_inputs(
    data: ExpressionLike,
    regulators: GenesLike | None = None,
    targets: GenesLike | None = None,
    prior: FilePath | NetworkLike | None = None,
    covariates: Any = None,
    options: ReadOptions = DEFAULTS,
    *,
    prior_gives_regulators: bool = False,
    in_blocks: bool = False,
) -> GeneInputs:
    """``prior_gives_regulators`` says that its sources are the regulators, if none are listed."""
    options = options.with_annotations(covariates)
    regulators = load_genes(regulators, options, "regulators")
    targets = load_genes(targets, options, "targets")
    kept = regulators or []
    known = [*every_name(kept), *every_name(targets or ())]
    if network := load_network(prior, options, directed=True, regulators=every_name(kept)):
        known += network.genes
        if prior_gives_regulators and not kept:
            kept = network.edges["source"].unique().tolist()
    dataset = as_dataset(data, options, known_genes=known, regulators=kept, in_blocks=in_blocks)
    genes = dict.fromkeys(genes_before_filters(dataset))
    if network := respelt(network, genes, options):
        sources = network.edges["source"].unique().tolist()
        _check_sources(sources, genes)
        warn_of_spellings(network.genes, "genes of the prior", genes)
        genes |= dict.fromkeys(sources)
        kept = sources if prior_gives_regulators else []
    regulators, targets = (
        own and respelt(best_names(own, genes), genes, options) for own in (regulators, targets)
    )
    if lost := [gene for gene in regulators or kept if gene in dataset.least_variable]:
        warn(
            f"read() dropped {count(len(lost), 'regulator')} for top_variable: {quoted(lost)}. "
            "Give it regulators= too, and it keeps them as the command does."
        )
        if regulators and not (prior_gives_regulators and network):  # those need no values
            regulators = [gene for gene in regulators if gene not in lost] or regulators
    return GeneInputs(dataset, regulators, targets, network, covariates)


def _check_sources(sources: list[str], genes: Collection[str]) -> None:
    """A regulator need not be measured, so nothing else would tell of one that is misspelt."""
    absent = [name for name in sources if name not in genes]
    hint = refuse_other_case(sources, genes, "regulators of the prior")
    if 2 * len(absent) > len(sources):
        hint = near_miss(absent, sorted(set(genes).difference(sources)))
    if absent:
        (warn if hint else note)(
            f"Not in the data: {len(absent):,} of the {count(len(sources), 'regulator')} of the "
            f"prior, {quoted(absent, 3)}.{hint}"
        )


def check_listed(regulators: list[str], genes: Collection[str], options: ReadOptions) -> None:
    """For a list that only says what to keep, and that no fit will match."""
    if regulators:
        match_names(respelt(best_names(regulators, genes), genes, options), genes, "regulators")


def genes_before_filters(dataset: Dataset) -> list[str]:
    dropped = dataset.learnt.get("min_mean", {}).get("dropped", ())
    responses = () if dataset.responses is None else dataset.responses.values.columns
    return [*dataset.values.columns.tolist(), *sorted(dataset.least_variable), *dropped, *responses]


def gene_positions(names: Iterable[str] | None, genes: pd.Index, what: str) -> np.ndarray:
    """Where the listed genes are, in ascending order. None lists all."""
    if names is None:
        return np.arange(len(genes))
    return np.sort(genes.get_indexer(match_names(names, genes.tolist(), what)))
