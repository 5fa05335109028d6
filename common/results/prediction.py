"""A fitted model applied to new samples."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import islice, repeat
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ..checks import check_integer, flag
from ..dataset import Dataset, Learnt, RawData
from ..errors import GrnfitError, InputError
from ..matrices import covariates
from ..messages import count, note, quoted, warn
from ..names import matched_by_case, near_miss
from ..preprocessing.merging import apply_gene_names
from ..preprocessing.pipeline import clean, scale
from ..reading.expression import Files, are_files, read_raw
from ..reading.layout.orientation import Known
from ..reading.options import ReadOptions
from ..storage import record
from . import new_samples

MOST_STEPS = 10_000
TIMELESS = ReadOptions(time="none", series="none")


class LinearModel(NamedTuple):
    """responses = intercepts + predictors @ coefficients + the covariates' effects"""

    predictors: pd.Index
    responses: pd.Index
    coefficients: sparse.csr_array
    intercepts: np.ndarray
    lags: int
    """The time points between predictors and responses; 0 if they are of one sample.
    Above 1, each predictor has a row of coefficients for each lag."""
    learnt: Learnt
    covariates: pd.DataFrame | None = None
    """Their effects, as covariates by responses."""
    logistic: bool = False
    """Whether that sum is the log odds of a probability."""

    def needed(self) -> list[str]:
        """The predictors with a non-zero coefficient."""
        return self.predictors[np.diff(self.coefficients.indptr[:: max(self.lags, 1)]) > 0].tolist()

    def needs_times(self) -> bool:
        """Whether a forecast uses the samples before its own, or the covariates of the next."""
        return self.lags > 1 or (self.lags == 1 and self.covariates is not None)


def predict(model: LinearModel, data: Any, steps: int, layer: str | None) -> pd.DataFrame:
    """Samples by responses. Files get the run's preprocessing; other data must have had it."""
    if steps != 1:
        check_steps(model, steps)
    if are_files(data):
        return apply_model(model, read_predictors(data, model, ReadOptions(layer=layer)), steps)
    if layer is not None:
        raise InputError(
            f"layer is for AnnData objects and files, but got a {type(data).__name__}."
        )
    frame = _as_frame(data, model)
    # The index need not name the samples.
    names_samples = frame.index.is_unique and frame.index.nlevels == 1
    plain = frame.rename_axis(None) if names_samples else frame.reset_index(drop=True)
    options = TIMELESS
    if model.needs_times() and not isinstance(data, Dataset):
        options = ReadOptions(annotations=model.learnt.get(covariates.NAME, ()))
        plain = plain if frame.index.names in ([None], ["sample"]) else frame  # it may hold times
    raw = read_raw(plain, options, Known(sure_genes=set(model.predictors)))
    dataset = _needed_values(raw, model, options, {})
    samples = frame.rename(columns=str)
    if isinstance(data, Dataset):
        samples = data.samples.join(samples.drop(columns=data.samples.columns, errors="ignore"))
        dataset = replace(dataset, samples=samples, links=data.links, learnt=data.learnt)
        _warn_of_steps(model, data)
    elif options is TIMELESS:
        dataset = replace(dataset, samples=samples)
    return apply_model(model, dataset, steps, frame.index)


def _warn_of_steps(model: LinearModel, data: Dataset) -> None:
    """The steps of ``read`` have learnt from these samples, and not from the run's."""
    chose = data.learnt.get("duplicates", {}).get("how") in ("first", "highest")
    for name in sorted(model.learnt.keys() & {"norm", "center_by", "duplicates" * chose}):
        if record.plain(model.learnt[name]) != record.plain(data.learnt.get(name)):
            warn(
                f"These samples did not get the run's own {flag(name)}, so their scale may differ. "
                "Give predict their file, as grnfit predict takes it, to apply what the run learnt."
            )


def read_predictors(path: Files, model: LinearModel, options: ReadOptions) -> Dataset:
    """The predictors that the model uses, treated as the run's own samples were."""
    options = _as_fitted(options, model.learnt)
    chosen = "min_mean", "top_variable"  # the run has chosen its genes
    stored = {name: each for name, each in model.learnt.items() if name not in chosen}
    centred = [stored["center_by"]["column"]] if "center_by" in stored else []
    options = replace(options, annotations=[*stored.get(covariates.NAME, ()), *centred])
    genes, names = set(model.predictors), stored.pop("gene_names", None)
    identifiers = names["names"] if names else ()
    data = read_raw(path, options, Known({*genes, *identifiers}, sure_genes=genes))
    data = apply_gene_names(data, options, names) if names else data
    if options.ignore_case:
        spelling = matched_by_case(data.genes, genes.difference(data.genes))
        data = replace(data, genes=[spelling.get(gene, gene) for gene in data.genes])
    if needed := model.needed():
        _require(needed, data)
        data = new_samples.rows_of_run(data, model.learnt, set(needed))
    return _needed_values(data, model, options, stored)


def _as_fitted(options: ReadOptions, learnt: Learnt) -> ReadOptions:
    """The new samples must be on the run's scale, and keep the run's genes."""
    for name in ("top_variable", "min_mean"):
        if getattr(options, name) is not None:
            note(f"{flag(name)} was not applied, as the run has chosen its genes.")
    for name, key in (("norm", "how"), ("center_by", "column")):
        given = getattr(options, name)
        if name in learnt:
            note(f"The run's {flag(name)} {learnt[name][key]} was applied, with what it learnt.")
        elif given not in (None, "cpm"):
            warn(
                f"The run was fitted without {flag(name)}, so {flag(name)} {given} had to learn "
                "from the new samples, and each prediction depends on the others in the file."
            )
    # The run's means fill a gap without regard to the other new samples.
    filled = learnt.get("missing", {}).get("how") in ("mean", "interpolate")
    gaps = options.missing or ("mean" if filled else None)
    logged = "log2" in learnt
    if logged:
        note(
            "The run was fitted with --log2, so the new samples get it too. Predictions are on "
            "the scale that was fitted, and are not transformed back."
        )
    elif options.log2:
        note("The run was fitted without --log2; its data must have been on that scale already.")
    log2 = options.log2 or logged
    # Given again, these would tell the steps that the samples are the run's own.
    again: dict[str, Any] = dict.fromkeys(learnt.keys() & {"norm", "center_by"})
    return replace(options, log2=log2, missing=gaps, top_variable=None, min_mean=None, **again)


def _needed_values(
    data: RawData, model: LinearModel, options: ReadOptions, stored: Learnt
) -> Dataset:
    """Gaps and repeats among other genes do no harm."""
    needed = model.needed()
    _require(needed, data)
    if not needed and covariates.SERIES in model.learnt:  # a gene to know the series by
        needed = [gene for gene in data.genes if gene in model.predictors][:1]
    if not needed:  # the steps want at least one gene
        blank = np.zeros((len(data.names), 1))
        data = replace(data, genes=["none"], values=blank, identifiers=None)
        options, stored = replace(options, norm=None, center_by=None), {}
    elif "norm" in stored:
        data = data.only_genes(stored["norm"]["genes"])
    elif options.norm is None:
        data = data.only_genes(needed)
    dataset = clean(scale(data, options, stored).only_genes(needed or ["none"]), options, stored)
    if dropped := [name for name in needed if name not in dataset.values.columns]:
        raise InputError(
            f"{data.label}: --missing {options.missing} dropped {quoted(dropped)}, which the "
            "model needs. Fill in their values, or remove the samples that lack them."
        )
    if options.missing == "mean" and dataset.filled and "missing" not in stored:
        cells = [f"{gene}' in '{name}" for gene, names in dataset.filled.items() for name in names]
        warn(
            f"This run stores no means, so {quoted(cells)} had to be filled from the other new "
            "samples. Fit it again, and gaps are filled from the training data."
        )
    return replace(dataset, values=dataset.values[needed])


def check_steps(model: LinearModel, steps: int) -> None:
    if not model.lags:
        raise InputError("--steps is for models of a time course, and this is none. Leave it out.")
    check_integer("--steps", steps, 1, MOST_STEPS)
    unknown = [name for name in model.needed() if name not in model.responses]
    if steps > 1 and unknown:
        raise InputError(
            f"--steps {steps} needs a forecast of every regulator, but the run's targets leave out "
            f"{count(len(unknown), 'regulator')}: {quoted(unknown)}. Forecast one step, or fit "
            "again with these among the --targets."
        )


def apply_model(
    model: LinearModel, dataset: Dataset, steps: int, index: pd.Index | None = None
) -> pd.DataFrame:
    """``dataset`` has exactly the predictors that the model uses; ``index`` renames its samples."""
    new_samples.check_scale(dataset, model.learnt)
    dataset = new_samples.in_run_time(dataset, model.learnt, model.lags)
    dataset = new_samples.in_run_series(dataset, model.learnt)
    values, responses = dataset.values, model.responses
    if values.columns.empty and model.covariates is None:
        warn("The model has no edges, so every sample gets the same prediction: the intercepts.")
    rows = new_samples.histories(dataset, model.lags)
    lags, places = rows.shape[1], model.predictors.get_indexer(values.columns)
    weights = model.coefficients[(places * lags + np.arange(lags)[:, None]).ravel()]
    past = values.to_numpy()[rows].reshape(len(rows), -1)  # the latest sample first
    regulators = responses.get_indexer(values.columns)
    with np.errstate(over="ignore", invalid="ignore"):
        for intercepts in islice(_intercepts(model, dataset, rows[:, 0]), steps):
            predicted = past @ weights + intercepts
            past = np.hstack([predicted[:, regulators], past])[:, : past.shape[1]]
    overflowed = ~np.isfinite(predicted).all(axis=0)
    if overflowed.any():
        remedy = "The model is unstable: lower --steps." if steps > 1 else "Check the data's scale."
        raise GrnfitError(f"The prediction of {quoted(responses[overflowed])} overflowed. {remedy}")
    index = (values.index if index is None else index)[rows[:, 0]]
    index = index.rename("sample") if index.names == [None] else index
    from scipy.special import expit  # slow to import, and every fit loads this module

    return pd.DataFrame(expit(predicted) if model.logistic else predicted, index, responses)


def _intercepts(model: LinearModel, dataset: Dataset, rows: np.ndarray) -> Iterable[np.ndarray]:
    """With the covariates' effects, for each step of a forecast from ``rows``."""
    effects = model.covariates
    if effects is None:
        return repeat(model.intercepts)
    if model.lags:
        tables: Iterable[pd.DataFrame] = new_samples.coming_covariates(dataset, rows, model.learnt)
    else:
        tables = [covariates.encode(dataset.samples, model.learnt[covariates.NAME])]
    columns = (each[effects.index].to_numpy() for each in tables)
    return (model.intercepts + each @ effects.to_numpy() for each in columns)


def _as_frame(data: Any, model: LinearModel) -> pd.DataFrame:
    if isinstance(data, Dataset):
        return data.values
    if isinstance(data, pd.Series):
        return data.to_frame().T.infer_objects()
    if isinstance(data, pd.DataFrame):
        named = "sample" in data.columns and "sample" not in model.predictors
        return data.set_index("sample") if named else data
    if isinstance(data, np.ndarray) and data.shape[1:] == (len(model.predictors),):
        return pd.DataFrame(data, columns=list(model.predictors))
    got = f"an array of shape {data.shape}" if hasattr(data, "shape") else type(data).__name__
    raise InputError(
        "predict needs a path, an AnnData object, a DataFrame of samples by genes, or an array "
        f"with a column for each of the {len(model.predictors):,} predictors, but got {got}."
    )


def _require(needed: list[str], data: RawData) -> None:
    present = set(data.genes)
    if absent := [name for name in needed if name not in present]:
        hint = near_miss(absent, present) or " Add them under the names that the run had."
        if wordy := [name for name in absent if name in data.annotations]:
            hint = f" '{wordy[0]}' is there, but was not read as a column of measurements."
        raise InputError(
            f"{data.label} lacks {len(absent):,} of the {count(len(needed), 'predictor')} that "
            f"the model uses: {quoted(absent, 10)}. It has {quoted(data.genes, 3)}.{hint}"
        )
