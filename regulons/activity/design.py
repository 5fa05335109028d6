"""From ``--contrast`` and the covariates to the columns of a linear model."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...common.dataset import Dataset
from ...common.errors import InputError
from ...common.matrices.covariates import CovariatesLike, annotations, as_covariates, labels
from ...common.matrices.scaling import centre
from ...common.messages import count, quoted
from ...common.reading.annotations import levels_named, numbers_in, split_condition
from ...common.results.result import Result

_CONTROL = re.compile(
    r"(^|[\W_])(control|ctrl|ctl|wt|wild.?type|un(treated|trt|stim\w*|infected)|mock|vehicle|dmso"
    r"|normal|healthy|baseline|none|before|pre)($|[\W_])",
    re.IGNORECASE,
)


class Contrast(NamedTuple):
    column: str
    level: str | None = None  # None for a slope
    reference: str | None = None


class Design(NamedTuple):
    columns: np.ndarray  # without the intercept; the contrast is last
    unreplicated: str  # why there can be no honest p-value, if so


def parse_contrast(text: str, samples: pd.DataFrame, summed: bool) -> Contrast:
    """``summed`` says that the samples are those of ``--pseudobulk``."""
    column, listed = split_condition(text, samples.columns.map(str).tolist())
    cells = annotations(samples, [column], "--contrast")[column]
    if summed and (cells.isna() | (cells == "")).any():
        raise InputError(
            f"--pseudobulk added up cells that differ in '{column}', or have none. Name that "
            "column in --pseudobulk too."
        )
    texts = labels(column, cells)
    levels = sorted(set(texts))
    numbers = numbers_in(levels)
    named = levels_named(listed, texts, f"--contrast {text}", column) if listed else []
    if len(levels) == 1:
        raise InputError(
            f"--contrast {text}: every sample has {quoted(levels)}. Add another level."
        )
    if not named and len(levels) > 2 and numbers is not None:
        return Contrast(column)
    if len(levels) == 2 and len(named) < 2:
        if numbers is not None:
            levels = [levels[at] for at in np.argsort(numbers)]
        unnamed = [level for level in levels[::-1] if level not in named]
        named += sorted(unnamed, key=lambda level: bool(_CONTROL.search(level)))
    if len(named) != 2 or named[0] == named[1]:
        raise InputError(
            f"--contrast {text}: name two levels, as in {column}={levels[1]},{levels[0]}, where "
            f"the second is the reference. '{column}' has {quoted(levels, 20)}."
        )
    return Contrast(column, *named)


def describe_contrast(result: Result) -> str:
    if signature := result.options.get("signature"):
        return f"the table's column '{signature}'"
    column, level, reference = (result.selected[name] for name in Contrast._fields)
    if level is None:
        return f"the slope on '{column}'"
    return f"'{level}' against the reference '{reference}', in '{column}'"


def design_of(dataset: Dataset, contrast: Contrast, covariates: CovariatesLike | None) -> Design:
    """Each other level has a column of its own, so its samples tell only of the variances."""
    column, level, reference = contrast
    texts = labels(column, dataset.samples[column])
    sizes, cells = Counter(texts), np.array(texts)
    compared = [] if level is None or reference is None else [level, reference]
    if absent := [each for each in compared if not sizes[each]]:
        raise InputError(f"No sample has {quoted(absent)} for '{column}'.")
    if len(sizes) == 1:
        raise InputError(f"Every sample has {quoted(sizes)} for '{column}'.")
    own = (cells == level if compared else cells).astype(float)[:, None]
    others = cells[:, None] == np.array(sorted(sizes.keys() - compared) if compared else [], str)
    adjusted = as_covariates(dataset, covariates)

    def explains(chosen: np.ndarray) -> bool:
        return bool(centre(own, np.column_stack([others, adjusted.values[:, chosen]])).constant[0])

    owners = np.array([split_condition(n, [*adjusted.coding])[0] for n in adjusted.names], str)
    if explains(owners != ""):
        culprits = [name for name in adjusted.coding if explains(owners == name)]
        raise InputError(
            f"The contrast '{column}' is wholly explained by --covariates "
            f"{quoted(culprits or adjusted.coding)}, so their effects cannot be told apart. "
            "Leave that out of --covariates, or add samples in which they differ."
        )
    columns = np.column_stack([others, adjusted.values, own])
    if single := [each for each in compared if sizes[each] == 1]:
        return Design(columns, f"'{column}' has only one sample of {quoted(single)}")
    if centre(own, columns).rank == len(texts) - 1:
        return Design(columns, f"the model leaves no replicate among {count(len(texts), 'sample')}")
    return Design(columns, "")
