"""Figures of the evidence for a model: how it was chosen, its intervals and its q-values."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, FuncFormatter, NullLocator

from . import style
from .coefficients import ROW_HEIGHT
from .style import FAINT, INK, MUTED, POSITIVE, SERIES, count_ticks, new_figure, number

_HEIGHT = 240.0
MOST_TICKS = 6
ERROR = "cross-validated error"

LEVEL = 0.05
RANKING_LEVEL = 0.1
SMALLEST_Q = 1e-12
MOST_POINTS = 600


def draw_iterations(trace: pd.DataFrame, criterion: str) -> Figure:
    """The criterion and the size of the model, with one line for each lambda2."""
    figure = new_figure(_HEIGHT)
    chosen = trace[trace["selected"]].iloc[0]
    lines = trace.groupby("lambda2")
    colours: Any = SERIES
    if len(lines) > len(SERIES):
        colours = colormaps["cividis"](np.linspace(0, 0.9, len(lines)))
    titles = {"criterion": f"{criterion}, summed over targets", "edges": "non-zero coefficients"}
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
    figure = new_figure(_HEIGHT)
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
    figure = new_figure(_HEIGHT + 30 * (len(penalties) > 1))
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
    if finite.size < errors.size:
        blank_y, blank_x = np.nonzero(~np.isfinite(errors.to_numpy()))
        axes.plot(blank_x, blank_y, "o", color=MUTED, mfc="white", label="not fitted")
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
    look: dict[str, Any] = {"color": "white", "mec": INK, "mew": 1.1, "markersize": 13}
    axes.plot(x, y, "*", label="chosen", clip_on=False, zorder=5, **look)


def _label(axes: Axes, x: str, y: str, **limits: Any) -> None:
    axes.set(xlabel=x, ylabel=y, **limits)
    axes.grid(axis="y")


def _legend(figure: Figure, *panels: Axes) -> None:
    found = (axes.get_legend_handles_labels()[::-1] for axes in panels)
    entries = dict(entry for each in found for entry in zip(*each, strict=True))
    figure.legend(entries.values(), entries, loc="outside upper right", ncols=min(len(entries), 6))


def draw_intervals(rows: pd.DataFrame, title: str) -> Figure:
    """``rows`` has predictor, centre, lower and upper, and perhaps q_value."""
    figure = new_figure(48 + ROW_HEIGHT * len(rows))
    if "q_value" in rows:
        axes, beside = figure.subplots(1, 2, width_ratios=(2, 1), sharey=True)
        _draw_q_values(beside, rows["q_value"].to_numpy())
    else:
        axes = figure.add_subplot()
    places, colours = np.arange(len(rows)), style.sign_colours(rows["centre"])
    axes.axvline(0, color=MUTED, linewidth=0.6)
    axes.hlines(places, rows["lower"], rows["upper"], colours, linewidth=1.6, alpha=0.6)
    axes.scatter(rows["centre"], places, 22, colours, zorder=3)
    axes.set_xlabel(title)
    axes.grid(axis="y")
    style.name_rows(axes, rows["predictor"])
    return figure


def _draw_q_values(axes: Axes, q_values: np.ndarray) -> None:
    heights = -np.log10(np.maximum(q_values, SMALLEST_Q))
    colours = [INK if q_value <= LEVEL else FAINT for q_value in q_values]
    bars = axes.barh(range(len(heights)), heights, 0.6, color=colours)
    texts = [f"{q:.2g}" if q >= SMALLEST_Q else f"<{SMALLEST_Q:g}" for q in q_values]
    backing = {"facecolor": "white", "linewidth": 0, "pad": 0.5}
    axes.bar_label(bars, texts, padding=3, color=MUTED, fontsize=7.5, bbox=backing)
    axes.axvline(-np.log10(LEVEL), color=MUTED, linewidth=0.8, linestyle="--", zorder=0)
    axes.set_xlim(0, 1.3 * max(heights.max(), 1.6))
    count_ticks(axes.xaxis)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda power, _: f"{10**-power:g}"))
    axes.locator_params(axis="x", nbins=4)
    axes.set_xlabel(f"q-value (dashed: {LEVEL})")
    axes.tick_params(axis="y", length=0)


def draw_ranking(ranking: pd.DataFrame, **levels: float) -> Figure:
    """Scores down the ranking, and each column of ``levels`` that is filled, with its level."""
    figure = new_figure(_HEIGHT - 20)
    ranks = np.unique(np.geomspace(1, len(ranking), MOST_POINTS).round().astype(int))
    shown = ranking.iloc[ranks - 1]
    columns = [name for name in ("score", *levels) if name in shown and shown[name].notna().any()]
    panels = figure.subplots(1, len(columns), squeeze=False)[0]
    for axes, column in zip(panels, columns, strict=True):
        look: dict[str, Any] = {"color": POSITIVE, "marker": "o" if len(ranks) <= 40 else ""}
        axes.plot(ranks, shown[column], **look)
        _label(axes, "rank of the edge", column, ylim=(0, None))
        _rank_ticks(axes, len(ranking))
        if column in levels:
            axes.axhline(levels[column], color=MUTED, linewidth=0.8, linestyle="--")
            label = f"{column.replace('_', '-')} (dashed: {levels[column]})"
            axes.set(ylabel=label, ylim=(0, 1.03))
    return figure


def draw_precision_recall(curve: pd.DataFrame, chance: float) -> Figure:
    figure = new_figure(_HEIGHT)
    axes = figure.add_subplot(xlabel="recall", ylabel="precision", xlim=(0, 1), ylim=(0, 1.03))
    axes.plot(curve["recall"], curve["precision"], color=POSITIVE, label="these scores")
    axes.plot(curve["recall"], curve["baseline_precision"], color=INK, label="regulon size alone")
    axes.axhline(chance, color=MUTED, linewidth=0.8, linestyle="--", label="chance")
    axes.grid(axis="y")
    figure.legend(loc="outside upper right", ncols=3)
    return figure


def _rank_ticks(axes: Axes, edges: int) -> None:
    if edges < 100:
        count_ticks(axes.xaxis)
        return
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.xaxis.set_minor_locator(NullLocator())
