"""Figures of how far the data support the results: intervals and q-values."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullLocator

from .choice import HEIGHT
from .coefficients import ROW_HEIGHT
from .style import (
    FAINT,
    INK,
    MUTED,
    POSITIVE,
    count_ticks,
    name_rows,
    new_figure,
    number,
    sign_colours,
)

LEVEL = 0.05
RANKING_LEVEL = 0.1
SMALLEST_Q = 1e-12
MOST_POINTS = 600


def draw_intervals(rows: pd.DataFrame, title: str) -> Figure:
    """``rows`` has predictor, centre, lower and upper, and perhaps q_value."""
    figure = new_figure(48 + ROW_HEIGHT * len(rows))
    if "q_value" in rows:
        axes, beside = figure.subplots(1, 2, width_ratios=(2, 1), sharey=True)
        _draw_q_values(beside, rows["q_value"].to_numpy())
    else:
        axes = figure.add_subplot()
    places, colours = np.arange(len(rows)), sign_colours(rows["centre"])
    axes.axvline(0, color=MUTED, linewidth=0.6)
    axes.hlines(places, rows["lower"], rows["upper"], colours, linewidth=1.6, alpha=0.6)
    axes.scatter(rows["centre"], places, 22, colours, zorder=3)
    axes.set_xlabel(title)
    axes.grid(axis="y")
    name_rows(axes, rows["predictor"])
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


def draw_ranking(ranking: pd.DataFrame) -> Figure:
    """Scores, and q-values if there are any, down the ranking."""
    figure = new_figure(HEIGHT - 20)
    ranks = np.unique(np.geomspace(1, len(ranking), MOST_POINTS).round().astype(int))
    shown = ranking.iloc[ranks - 1]
    titles = {"score": "score"}
    if "q_value" in ranking and ranking["q_value"].notna().any():
        titles["q_value"] = f"q-value (dashed: {RANKING_LEVEL})"
    panels = figure.subplots(1, len(titles), squeeze=False)[0]
    for axes, (column, title) in zip(panels, titles.items(), strict=True):
        style: dict[str, Any] = {"color": POSITIVE, "marker": "o" if len(ranks) <= 40 else ""}
        axes.plot(ranks, shown[column], **style)
        axes.set(xlabel="rank of the edge", ylabel=title, ylim=(0, None))
        axes.grid(axis="y")
        _rank_ticks(axes, len(ranking))
    if "q_value" in titles:
        axes.axhline(RANKING_LEVEL, color=MUTED, linewidth=0.8, linestyle="--")
        axes.set_ylim(0, 1.03)
    return figure


def draw_precision_recall(curve: pd.DataFrame, chance: float) -> Figure:
    figure = new_figure(HEIGHT)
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
    axes.xaxis.set_major_formatter(FuncFormatter(lambda rank, _: number(rank)))
    axes.xaxis.set_minor_locator(NullLocator())
