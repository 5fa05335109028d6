"""A fitted model applied to new samples."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..checks import check_integer
from ..dataset import SETTLED_GENES, Dataset, RawData
from ..errors import GrnfitError, InputError
from ..messages import count, quoted, warn
from ..names import case_hint
from ..preprocessing.pipeline import clean, looks_raw
from ..reading.expression import arrange, as_draft, optional_sheet, parse_data
from ..reading.formats.source import read_source
from ..reading.layout.orientation import Known
from ..reading.options import FilePath, ReadOptions
from .result import Result

MOST_STEPS = 10_000
TIMELESS = ReadOptions(time="none", series="none")


def predict(result: Result, data: Any, steps: int = 1) -> pd.DataFrame:
    """``intercepts + data @ coefficients``, samples by responses, applied ``steps`` times over.

    ``data`` is on the scale that was fitted: a DataFrame of samples by genes, a Dataset, a Series
    for one sample, or an array whose columns are ``result.predictors``. Only predictors with a
    non-zero coefficient need to be there.
    """
    if steps != 1:
        check_steps(result, steps)
    frame = _as_frame(data, result)
    values = _needed_values(_draft_of(frame, result), result, TIMELESS)
    if result.options.get("log2") and looks_raw(values.to_numpy()):
        warn(
            "The run was fitted with --log2, but these values look like raw counts or "
            "intensities. Take log2(x + 1) first, as read(path, log2=True) does."
        )
    return apply_model(result, values.set_axis(frame.index), steps)


def read_predictors(path: FilePath, result: Result, options: ReadOptions) -> pd.DataFrame:
    """Samples by the predictors that the model uses. Gaps in other genes do no harm."""
    source = read_source(path)
    genes = set(result.predictors)
    table = parse_data(source, options)
    draft = arrange(table, options, Known(genes), optional_sheet(options), genes)
    return _needed_values(draft, result, options)


def check_steps(result: Result, steps: int) -> None:
    if result.method != "renet":
        raise InputError(
            f"--steps is for the time courses of renet, and this is a run of {result.method}. "
            "Leave it out."
        )
    check_integer("--steps", steps, 1, MOST_STEPS)
    targets = set(result.responses)
    unknown = [name for name in _needed(result) if name not in targets]
    if steps > 1 and unknown:
        raise InputError(
            f"--steps {steps} needs a forecast of every regulator, but the run's targets leave out "
            f"{count(len(unknown), 'regulator')}: {quoted(unknown)}. Forecast one step, or fit "
            "again with these among the --targets."
        )


def apply_model(result: Result, values: pd.DataFrame, steps: int) -> pd.DataFrame:
    """``values`` are validated samples of exactly the predictors that the model uses."""
    weights = result._matrix[pd.Index(result.predictors).get_indexer(values.columns)]
    intercepts = result.intercepts["intercept"].to_numpy(float)
    responses = pd.Index(result.responses)
    if values.columns.empty:
        warn("The model has no edges, so every sample gets the same prediction: the intercepts.")
    regulators = responses.get_indexer(values.columns)
    with np.errstate(over="ignore", invalid="ignore"):
        predicted = values.to_numpy() @ weights + intercepts
        for _ in range(steps - 1):
            predicted = predicted[:, regulators] @ weights + intercepts
    overflowed = ~np.isfinite(predicted).all(axis=0)
    if overflowed.any():
        remedy = "The model is unstable: lower --steps." if steps > 1 else "Check the data's scale."
        raise GrnfitError(f"The prediction of {quoted(responses[overflowed])} overflowed. {remedy}")
    index = values.index.rename("sample") if values.index.names == [None] else values.index
    return pd.DataFrame(predicted, index, responses)


def _needed(result: Result) -> list[str]:
    sources = set(result.edges["source"])
    return [name for name in result.predictors if name in sources]


def _as_frame(data: Any, result: Result) -> pd.DataFrame:
    if isinstance(data, Dataset):
        return data.values
    if isinstance(data, pd.Series):
        return data.to_frame().T.infer_objects()
    if isinstance(data, pd.DataFrame):
        named = "sample" in data.columns and "sample" not in result.predictors
        return data.set_index("sample") if named else data
    if isinstance(data, np.ndarray) and data.shape[1:] == (len(result.predictors),):
        return pd.DataFrame(data, columns=list(result.predictors))
    got = f"an array of shape {data.shape}" if hasattr(data, "shape") else type(data).__name__
    raise InputError(
        "predict needs a DataFrame of samples by genes, or an array with a column for each of the "
        f"{len(result.predictors):,} predictors, but got {got}. To read a file, pass it through "
        "read() first."
    )


def _draft_of(frame: pd.DataFrame, result: Result) -> RawData:
    # Each row is predicted on its own, so the index need not name the samples.
    names_samples = frame.index.is_unique and frame.index.nlevels == 1
    frame = frame.rename_axis(None) if names_samples else frame.reset_index(drop=True)
    frame.attrs = {SETTLED_GENES: set(result.predictors)}
    return as_draft(frame, "the data", TIMELESS)


def _needed_values(draft: RawData, result: Result, options: ReadOptions) -> pd.DataFrame:
    needed = _needed(result)
    _require(needed, draft)
    wanted = set(needed)
    kept = draft.take_genes([at for at, gene in enumerate(draft.genes) if gene in wanted])
    if not needed:  # the reader settles samples only beside at least one gene
        kept = replace(draft, genes=draft.genes[:1], values=np.zeros((len(draft.names), 1)))
    values = clean(kept, options).values
    if dropped := [name for name in needed if name not in values.columns]:
        raise InputError(
            f"{draft.label}: --missing {options.missing} dropped {quoted(dropped)}, which the "
            "model needs. Fill in their values, or remove the samples that lack them."
        )
    return values[needed]


def _require(needed: list[str], draft: RawData) -> None:
    present = set(draft.genes)
    if absent := [name for name in needed if name not in present]:
        hint = case_hint(absent, present) or " Add them under the names that the run had."
        if wordy := [name for name in absent if name in draft.annotations]:
            hint = f" '{wordy[0]}' is there, but was not read as a column of measurements."
        raise InputError(
            f"{draft.label} lacks {len(absent):,} of the {count(len(needed), 'predictor')} that "
            f"the model uses: {quoted(absent, 10)}. It has {quoted(draft.genes, 3)}.{hint}"
        )
