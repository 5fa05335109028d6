import difflib
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from ...common.dataset import Dataset
from ...common.errors import InputError
from ...common.loading.datasets import ExpressionLike
from ...common.loading.side_inputs import load_network
from ...common.matrices.covariates import CovariatesLike, as_covariates
from ...common.messages import count, note, warn
from ...common.numerics.statistics import benjamini_hochberg
from ...common.preprocessing.pipeline import as_table
from ...common.reading.options import SIDE_OPTIONS, FilePath, ReadOptions
from ...common.reading.side_files.networks import NetworkLike
from ...common.results.result import Result
from ...common.running.fitting import Fit, Outcome, start_fit
from ...common.running.machine import require_memory
from ...common.running.parallel import Progress
from ..prior.activities import measure, sample_table
from ..prior.inputs import distinct_edges
from . import inputs
from .design import Contrast, Design, design_of, parse_contrast
from .inputs import WHOLE, Regulons
from .moderation import fit_genes
from .options import Options
from .significance import regulon_p_values
from .tables import Tables, annotation_table, change_tables, joined, largest_first, scores_of

FEW_RESIDUALS = 3  # as with two samples a group

Groups = dict[str, Dataset]


def activity(
    data: ExpressionLike | pd.Series,
    prior: FilePath | NetworkLike,
    *,
    contrast: str | tuple[str, str, str] | None = None,
    covariates: CovariatesLike | None = None,
    by: str | None = None,
    signature: str | None = None,
    min_targets: int = Options.min_targets,
    seed: int = Options.seed,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **reading: Any,
) -> Result:
    """How active each regulator of a known network is in each sample, and which changed.

    Args:
        data: Samples by genes; a path, an AnnData object, or what ``read`` returns.
        prior: The known edges, with signs or weights where they are known.
        contrast: "dex=treated,control", or an annotation of two levels or of numbers.
        covariates: Sample annotations to adjust for, such as the donor: their names, or a table.
        by: An annotation whose groups are each analysed by themselves, such as the cell type.
        signature: ``data`` is a table with a row for each gene, and this column is scored.
        min_targets: Regulators with fewer targets in the data are left out.
        seed: Changes nothing, as nothing is drawn at random.
        jobs: The most threads; by default the CPUs that the process may use.
        scheduler: The address of a Dask scheduler, to score many cells on its cluster.
        progress: Is called with a stage's label, how much of it is done, and its total.
        reading: Any reading option of ``read``, such as ``samples``, ``pseudobulk`` or ``norm``.

    Returns:
        A result with the tables ``activities``, ``annotations`` and ``regulators``; with a
        contrast, also ``changes``, ``genes`` and ``drivers``.
    """
    with start_fit("activity", Options, locals()) as fitting:
        options = fitting.options
        if signature is not None and (contrast is not None or covariates is not None):
            raise InputError("--signature has no samples; leave out --contrast and --covariates.")
        named = [name.partition("=")[0].strip() for name in (options.contrast, options.by) if name]
        how = _reading_options(data, reading).with_annotations(covariates, named)
        if (network := load_network(prior, how, directed=True)) is None:
            raise InputError("activity needs a prior: the known edges, as a path or a table.")
        edges = distinct_edges(network)
        if options.signature is None:
            groups = inputs.load_groups(data, options.by, edges, how)
            return _of_samples(fitting, groups, edges, covariates, how)
        signatures = inputs.load_signatures(data, options.signature, options.by, edges, how)
        return _of_signatures(fitting, signatures, edges, how)


def _reading_options(data: object, given: dict[str, Any]) -> ReadOptions:
    known = [each.name for each in fields(ReadOptions)]
    for keyword in given.keys() - known:
        own = [*(each.name for each in fields(Options)), "covariates", "jobs", "progress"]
        close = difflib.get_close_matches(keyword, known + own, n=1, cutoff=0)
        raise InputError(f"activity has no option '{keyword}'. Did you mean '{close[0]}'?")
    if not isinstance(data, Dataset):
        return ReadOptions(**given)
    if late := sorted(given.keys() - SIDE_OPTIONS):
        raise InputError(f"{data.source} has been read already. Give {', '.join(late)} to read().")
    return ReadOptions(**{**data.side_options, **given})


def _of_samples(
    fitting: Fit[Options], groups: Groups, edges: pd.DataFrame, covariates: Any, how: ReadOptions
) -> Result:
    options, first = fitting.options, next(iter(groups.values()))
    genes = pd.Index(np.concatenate([own.values.columns for own in groups.values()])).unique()
    edges, contrast = inputs.matched_edges(edges, genes, how.ignore_case), None
    if options.contrast is not None:
        samples = pd.concat([own.samples for own in groups.values()])
        contrast = parse_contrast(options.contrast, samples, "pseudobulk" in first.learnt)
        largest = max(groups.values(), key=lambda own: len(own.values))
        inputs.warn_of_cells(largest, samples, contrast.column, options.by)
    results, plans = {}, _plans(groups, edges, contrast, covariates, options.min_targets)
    for group, (regulons, design) in plans.items():
        dataset = groups[group]
        measures = measure(dataset, covariates, regulons.genes, regulons.weights, fitting.runtime)
        results[group] = {
            **({} if design is None else _tested(dataset, design, regulons)),
            "activities": sample_table(measures.samples, regulons.regulators, measures.activities),
            "annotations": annotation_table(dataset),
            "regulators": regulons.table(),
        }
    selected = {"genes": len(genes), **(contrast._asdict() if contrast else {})}
    learnt = first.learnt if WHOLE in groups else {}
    return fitting.finish(None, Outcome(selected, None), learnt, None, **joined(results))


def _plans(
    groups: Groups, edges: pd.DataFrame, contrast: Contrast | None, covariates: Any, least: int
) -> dict[str, tuple[Regulons, Design | None]]:
    """For the groups that can be analysed. The others are named, unless that leaves none."""
    plans, causes = {}, {}
    for group, dataset in groups.items():
        try:
            if len(dataset.values) < 2:
                raise InputError("There is only one sample, and an activity is relative to others.")
            design = None if contrast is None else design_of(dataset, contrast, covariates)
            as_covariates(dataset, covariates)
            plans[group] = inputs.regulons_in(edges, dataset.values.columns, least), design
        except InputError as error:
            causes[group] = str(error)
    if not plans:
        group, cause = next(iter(causes.items()))
        raise InputError(f"No group can be analysed. In '{group}': {cause}" if group else cause)
    lacking = {g: own.unreplicated for g, (_, own) in plans.items() if own and own.unreplicated}
    if len(lacking) == len(plans):
        warn(
            f"There are no p-values, as {next(iter(lacking.values()))}. gene_p_value takes the "
            "genes for replicates, and is far too small. Add samples."
        )
    else:
        causes |= {group: f"{cause}." for group, cause in lacking.items()}
    for group, cause in causes.items():
        warn(f"--by left out '{group}', of {count(len(groups[group].values), 'sample')}: {cause}")
    return {group: plan for group, plan in plans.items() if group not in causes}


def _tested(dataset: Dataset, design: Design, regulons: Regulons) -> Tables:
    remedy = "Add up the cells with --pseudobulk, or keep fewer genes with --top-variable."
    require_memory(48 * dataset.values.size, "A contrast on these samples", remedy)
    values = as_table(dataset, "a contrast").values
    columns = values.columns.get_indexer(regulons.genes)
    fit = fit_genes(values.to_numpy()[:, columns], design.columns)
    tested = not np.isnan(fit.t_values).any()
    if not (tested or design.unreplicated):
        raise InputError(f"{dataset.source}: the replicates are exact copies. Check the samples.")
    genes = pd.DataFrame({"gene": regulons.genes, "change": fit.changes, "t": fit.t_values})
    genes = genes.assign(p_value=fit.p_values, q_value=benjamini_hochberg(fit.p_values))
    signature = fit.t_values if tested else fit.changes
    scores, p_values = scores_of(signature, regulons), None
    if not design.unreplicated:
        p_values = regulon_p_values(fit, regulons.weights, np.where(scores < 0, -1, 1))
        if fit.freedom < FEW_RESIDUALS:
            note("With so few replicates, q-values are too small. Trust those far below 0.05.")
    tables = change_tables(regulons, genes, scores, p_values)
    return tables | {"genes": genes.iloc[largest_first(signature)].reset_index(drop=True)}


def _of_signatures(
    fitting: Fit[Options], signatures: dict[str, pd.Series], edges: pd.DataFrame, how: ReadOptions
) -> Result:
    genes = pd.concat(signatures.values()).index.unique()
    edges, results = inputs.matched_edges(edges, genes, how.ignore_case), {}
    for group, signature in signatures.items():
        regulons = inputs.regulons_in(edges, signature.index, fitting.options.min_targets)
        table = pd.DataFrame({"change": np.nan, "t": signature[regulons.genes]})
        tables = change_tables(regulons, table, scores_of(table["t"].to_numpy(), regulons), None)
        results[group] = tables | {"regulators": regulons.table()}
    return fitting.finish(None, Outcome({"genes": len(genes)}, None), {}, None, **joined(results))
