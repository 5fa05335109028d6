"""What several methods report: sizes, cross-validation, coefficients and inference."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...common.messages import count
from ...common.results.networks import strongest_lags
from ...common.results.result import Result
from .figures.choice import draw_validation, searched_penalties
from .figures.coefficients import MOST_ROWS, draw_bars, draw_heat_map, strongest_block
from .figures.evidence import LEVEL, draw_intervals
from .figures.style import number
from .parts import Listing, Part, Picture

MOST_INTERVALS = 25


def model_sizes(result: Result) -> dict[str, int | str]:
    sizes: dict[str, int | str] = {"edges": len(result.edges), "predictors": len(result.predictors)}
    if len(result.responses) == 1:
        return sizes | {"response": result.responses[0]}
    return sizes | {"responses": len(result.responses)}


def is_flat(values: pd.Series) -> bool:
    return bool(np.allclose(values, values.iloc[0], rtol=1e-7, atol=0))


def validation_part(trace: pd.DataFrame, columns: Sequence[str], name: str) -> Part:
    """The cross-validated error over the penalties in ``columns``, as the figure ``name``."""
    penalties = searched_penalties(trace, columns)
    if not penalties:
        return "Each penalty had one value, so nothing was cross-validated."
    chosen = trace[trace["selected"]].iloc[0]
    held = [f"{penalty} {number(chosen[penalty])}" for penalty in penalties[1:]]
    caption = f"Cross-validated error at {count(len(trace), 'grid point')}."
    if held:
        third = f", at {held[1]}" if len(held) > 1 else ""
        caption += f" Left: the surface{third}; lighter is better. Right: its row at {held[0]}."
    return Picture(name, draw_validation(trace, penalties), caption)


def coefficient_parts(
    result: Result, roles: tuple[str, str] = ("predictor", "response")
) -> list[Part]:
    edges = strongest_lags(result.edges)
    if edges.empty:
        return []
    if len(result.responses) == 1:
        shown = edges.head(MOST_ROWS)
        caption = f"The {len(shown)} strongest of {len(edges):,}" * (len(shown) < len(edges))
        caption = f"{caption or 'The'} non-zero coefficients."
        return [Picture("coefficients", draw_bars(shown), caption)]
    block = strongest_block(edges, result.responses)
    caption = "All the non-zero coefficients, on standardised data."
    if block.count().sum() < len(edges):
        caption = (
            f"Coefficients on standardised data, for {len(block):,} of "
            f"{count(len(result.predictors), roles[0])} and {block.shape[1]:,} of "
            f"{count(len(result.responses), roles[1])}: those with most strength in all."
        )
    caption += " Each pair is shown at its strongest lag." * (len(edges) < len(result.edges))
    return [Picture("coefficients", draw_heat_map(block, roles), caption)]


def inference_parts(result: Result, intervals: pd.DataFrame, title: str, caveat: str) -> list[Part]:
    """``intervals`` has centre, lower and upper for each row of the inference table."""
    table = result.inference
    if "p_value" in table:
        table = table.sort_values("p_value", kind="stable")
        passing = int((table["q_value"] <= LEVEL).sum())
        verdict = f"{passing:,} of {count(len(table), 'predictor')} with a q-value up to {LEVEL}."
        shown = f"{verdict} Those with the least p-values are drawn."
    else:
        order = pd.Index(result.edges["source"]).get_indexer(table["predictor"])
        table = table.iloc[(order % (len(table) + 1)).argsort(kind="stable")]  # absent ones last
        shown = "The strongest predictors."
    rows = table.head(MOST_INTERVALS).assign(**intervals)
    return [
        Picture("inference", draw_intervals(rows, title), f"{shown} {caveat}"),
        Listing("inference", table, "Estimates are in the data's units."),
    ]


def error_bars(centre: pd.Series, error: pd.Series, name: str) -> tuple[pd.DataFrame, str]:
    """The intervals and the title for ``inference_parts``."""
    intervals = pd.DataFrame({"centre": centre, "lower": centre - error, "upper": centre + error})
    return intervals, f"{name} \N{PLUS-MINUS SIGN} one standard error"
