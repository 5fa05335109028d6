"""Figures of how the model was chosen."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .style import INK, POSITIVE, SERIES, count_ticks, new_figure, number

HEIGHT = 240.0
MOST_TICKS = 6
ERROR = "cross-validated error"


def draw_iterations(trace: pd.DataFrame, criterion: str) -> Figure:
    """The criterion and the number of edges, with one line for each lambda2."""
    figure = new_figure(HEIGHT)
    chosen = trace[trace["selected"]].iloc[0]
    lines = trace.groupby("lambda2")
    colours: Any = SERIES
    if len(lines) > len(SERIES):
        colours = colormaps["cividis"](np.linspace(0, 0.9, len(lines)))
    titles = {"criterion": f"{criterion}, summed over targets", "edges": "edges"}
    for axes, (column, title) in zip(figure.subplots(1, 2), titles.items(), strict=True):
        for (penalty, rows), colour in zip(lines, colours, strict=False):
            label = f"lambda2 {number(penalty)}"
            axes.plot(rows["iteration"], rows[column], "o-", color=colour, label=label)
        _mark_choice(axes, chosen["iteration"], chosen[column])
        _label(axes, "iteration", title)
        count_ticks(axes.xaxis)
    count_ticks(axes.yaxis)
    _legend(figure, axes)
    return figure


def draw_descent(table: pd.DataFrame, step: str, titles: dict[str, str]) -> Figure:
    """A search or alternation that ends at its choice: one panel for each column of ``titles``."""
    figure = new_figure(HEIGHT)
    for axes, (column, title) in zip(figure.subplots(1, 2), titles.items(), strict=True):
        axes.plot(table[step], table[column], "o-" if len(table) <= 40 else "-", color=POSITIVE)
        _mark_choice(axes, table[step].iloc[-1], table[column].iloc[-1])
        _label(axes, step, title)
        count_ticks(axes.xaxis)
        if table[column].dtype.kind == "i":
            count_ticks(axes.yaxis)
    _legend(figure, axes)
    return figure


def searched_penalties(trace: pd.DataFrame, penalties: Sequence[str]) -> list[str]:
    """The penalties that took several values, the one with most first."""
    counts = trace[list(penalties)].nunique().sort_values(ascending=False, kind="stable")
    return counts.index[counts > 1].tolist()


def draw_validation(trace: pd.DataFrame, penalties: Sequence[str]) -> Figure:
    """The error over the first two ``penalties`` and along the first; others are as chosen."""
    figure = new_figure(HEIGHT + 30 * (len(penalties) > 1))
    if len(penalties) == 1:
        profile = figure.add_subplot()
    else:
        surface, profile = figure.subplots(1, 2, width_ratios=(5, 4))
        _draw_surface(surface, _at_choice(trace, penalties[2:]), *penalties[:2])
    _draw_profile(profile, _at_choice(trace, penalties[1:]), penalties[0])
    _legend(figure, *figure.axes)
    return figure


def _at_choice(trace: pd.DataFrame, penalties: Sequence[str]) -> pd.DataFrame:
    chosen = trace[trace["selected"]].iloc[0]
    for penalty in penalties:
        trace = trace[trace[penalty] == chosen[penalty]]
    return trace


def _draw_surface(axes: Axes, trace: pd.DataFrame, across: str, up: str) -> None:
    errors = trace.pivot(index=up, columns=across, values="criterion")
    x, y = errors.columns.get_indexer(trace[across]), errors.index.get_indexer(trace[up])
    finite = errors.to_numpy()[np.isfinite(errors.to_numpy())]
    # The worst fits would otherwise flatten the region that matters into one colour.
    ceiling = np.quantile(finite, 0.8, method="higher")
    corners = (np.arange(size + 1) - 0.5 for size in errors.shape[::-1])
    cells = axes.pcolormesh(
        *corners, errors, cmap="cividis_r", vmax=ceiling, edgecolors="face", linewidth=0.3
    )
    extend = "max" if ceiling < finite.max() else "neither"
    axes.figure.colorbar(cells, pad=0.03, extend=extend).outline.set_visible(False)
    if "converged" in trace and not trace["converged"].all():
        failed = ~trace["converged"].to_numpy(bool)
        axes.plot(x[failed], y[failed], "X", color=INK, mec="white", ms=7, label="not converged")
    best = trace["selected"].to_numpy().argmax()
    _mark_choice(axes, x[best], y[best])
    _grid_ticks(axes.xaxis, errors.columns, MOST_TICKS)
    _grid_ticks(axes.yaxis, errors.index, 2 * MOST_TICKS)
    axes.set(xlabel=across, ylabel=up)
    axes.spines[:].set_visible(False)


def _draw_profile(axes: Axes, trace: pd.DataFrame, penalty: str) -> None:
    trace = trace.sort_values(penalty)
    places, errors = np.arange(len(trace)), trace["criterion"].to_numpy()
    if "standard_error" in trace:
        spread = trace["standard_error"].to_numpy()
        band: dict[str, Any] = {"color": POSITIVE, "alpha": 0.15, "linewidth": 0}
        axes.fill_between(places, errors - spread, errors + spread, label="standard error", **band)
    axes.plot(places, errors, "o-", color=POSITIVE)
    best = trace["selected"].to_numpy().argmax()
    _mark_choice(axes, best, errors[best])
    _grid_ticks(axes.xaxis, pd.Index(trace[penalty]), MOST_TICKS)
    _label(axes, penalty, ERROR)


def _grid_ticks(axis: Any, values: pd.Index, most: int) -> None:
    """Grid values stand evenly spaced, as a grid may hold 0 beside powers of ten."""
    places = range(0, len(values), -(-len(values) // most))
    axis.set_ticks(places, [number(values[place]) for place in places])


def _mark_choice(axes: Axes, x: float, y: float) -> None:
    style: dict[str, Any] = {"color": "white", "mec": INK, "mew": 1.1, "markersize": 13}
    axes.plot(x, y, "*", label="chosen", clip_on=False, zorder=5, **style)


def _label(axes: Axes, x: str, y: str) -> None:
    axes.set(xlabel=x, ylabel=y)
    axes.grid(axis="y")


def _legend(figure: Figure, *panels: Axes) -> None:
    entries = {
        label: handle
        for axes in panels
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(entries.values(), entries, loc="outside upper right", ncols=min(len(entries), 6))
