"""Figures of the regulators that changed: scores, samples, drivers, and what those share."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .coefficients import ROW_HEIGHT, alike_together, draw_heat_map, signed_bars
from .style import FAINT, INK, MUTED, SERIES, new_figure, short_name, sign_colours

PANELS_ACROSS = 4
MOST_DOTS = 300  # in a panel


def draw_scores(changes: pd.DataFrame) -> Figure:
    """``changes`` also has ``called``."""
    figure = new_figure(44 + ROW_HEIGHT * len(changes))
    axes = figure.add_subplot(xlabel="score")
    tested = changes["q_value"].notna().any()
    colours = np.where(changes["called"] | (not tested), sign_colours(changes["score"]), FAINT)
    bars = signed_bars(axes, changes["regulator"], changes["score"], colours)
    if tested:
        axes.bar_label(bars, [f"q {q:.2g}" for q in changes["q_value"]], padding=3, color=MUTED)
    axes.margins(x=0.1)
    return figure


def draw_map(scores: pd.DataFrame, called: pd.DataFrame, across: str) -> Figure:
    """Both are groups by regulators."""
    figure = draw_heat_map(scores, (across, "regulator"), "score")
    rows, columns = np.nonzero(called.to_numpy())
    figure.axes[0].scatter(columns, rows, s=22, c="white", edgecolors=INK, linewidths=0.8)
    return figure


def draw_sharing(shares: pd.DataFrame) -> Figure:
    order = alike_together((shares + shares.T).to_numpy())
    figure = draw_heat_map(shares.iloc[order, order], ("regulator", "shares with"), "share")
    figure.axes[1].set_ylim(0, 1)  # the colour bar
    return figure


def draw_samples(
    activities: Mapping[str, pd.Series], conditions: pd.Series, levels: list[str]
) -> Figure:
    """A panel for each title. Without ``levels``, the ``conditions`` are numbers."""
    figure, panels = _panels(list(activities), 140, "activity")
    colours = [MUTED, SERIES[2], *[FAINT] * len(levels)]
    for axes, values in zip(panels, activities.values(), strict=True):
        own = conditions[values.index]
        shown = slice(None, None, 1 + len(values) // MOST_DOTS)
        if not levels:
            axes.plot(own.iloc[shown], values.iloc[shown], "o", color=SERIES[2], alpha=0.8)
            axes.set_xlabel(short_name(str(own.name)))
            continue
        for at, level in enumerate(levels):
            dots = values[own == level].iloc[shown]
            spread = np.linspace(-0.2, 0.2, len(dots) + 2)[1:-1]
            axes.plot(at + spread, dots, "o", color=colours[at], alpha=0.8)
            axes.hlines(values[own == level].mean(), at - 0.3, at + 0.3, INK, linewidth=1)
        axes.set_xticks(range(len(levels)), list(map(short_name, levels)))
        if sum(map(len, levels)) > 22:
            axes.tick_params(axis="x", labelrotation=30)
        axes.set_xlim(-0.6, len(levels) - 0.4)
    return figure


def draw_drivers(drivers: Mapping[str, pd.DataFrame], column: str, label: str) -> Figure:
    rows = max(map(len, drivers.values()))
    figure, panels = _panels(list(drivers), 50 + 12 * rows)
    for axes, own in zip(panels, drivers.values(), strict=True):
        marks = np.where(own["weight"] < 0, "\N{LEFT TACK} ", "")
        signed_bars(axes, map(str.__add__, marks, own["target"]), own[column])
        axes.set(xlabel=label, ylim=(rows - 0.5, -0.5))
    return figure


def _panels(titles: list[str], height: float, ylabel: str = "") -> tuple[Figure, Iterator[Axes]]:
    rows = -(-len(titles) // PANELS_ACROSS)
    figure = new_figure(height * rows)
    for at, title in enumerate(titles):
        axes = figure.add_subplot(rows, PANELS_ACROSS, at + 1)
        axes.set_title(title, fontsize="medium", fontweight="bold")
        axes.set_ylabel("" if at % PANELS_ACROSS else ylabel)
    return figure, iter(figure.axes)
