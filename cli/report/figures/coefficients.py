"""Figures of the coefficients and activities: heat maps, a response's bars, and the hubs."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from ....common.results.networks import signs
from . import style
from .network import degrees
from .style import MUTED, NEGATIVE, POSITIVE, SIGNED, WIDTH, name_rows, new_figure, short_name

MOST_ROWS, MOST_COLUMNS = 30, 44
MOST_HUBS = 12
ROW_HEIGHT = 14.0
_LETTER_WIDTH = 6.0
STANDARDISED = "coefficient on standardised data"


def strongest_block(edges: pd.DataFrame, responses: tuple[str, ...]) -> pd.DataFrame:
    """Signed strengths of the predictors with most strength in all, by their chief responses."""
    edges = edges.assign(value=edges["strength"] * signs(edges))
    rows = _strongest(edges, "source", MOST_ROWS)
    edges = edges[edges["source"].isin(rows)]
    columns = _strongest(edges, "target", MOST_COLUMNS)
    edges = edges[edges["target"].isin(columns)]
    block = edges.pivot(index="source", columns="target", values="value")
    block = block.loc[[name for name in rows if name in block.index]]
    if len(responses) <= MOST_COLUMNS:  # their order may mean something, such as time
        return block.reindex(columns=list(responses))
    sizes = block.abs().fillna(0).to_numpy()
    return block.iloc[:, np.lexsort((-sizes.max(axis=0), sizes.argmax(axis=0)))]


def _strongest(edges: pd.DataFrame, end: str, most: int) -> pd.Index:
    return edges.groupby(end, sort=False)["strength"].sum().nlargest(most).index


def draw_heat_map(
    block: pd.DataFrame, roles: tuple[str, str], label: str = "signed strength"
) -> Figure:
    rows, columns = block.shape
    labels = [short_name(name) for name in block.columns]
    longest = _LETTER_WIDTH * max(map(len, labels))
    cell = float(np.clip(520 / max(rows, columns), ROW_HEIGHT, 34))
    horizontal = longest < cell
    figure = new_figure(max(rows * cell + 46 + (0 if horizontal else longest), 190))
    figure.set_layout_engine("compressed")
    aspect = "auto" if columns * cell > 0.6 * WIDTH else "equal"
    axes = figure.add_subplot(aspect=aspect, xlabel=roles[1], ylabel=roles[0])
    limit = np.nanmax(np.abs(block.to_numpy()))
    corners = np.arange(columns + 1) - 0.5, np.arange(rows + 1) - 0.5
    colours = SIGNED.with_extremes(bad=SIGNED(0.5))
    cells = axes.pcolormesh(
        *corners, block, cmap=colours, vmin=-limit, vmax=limit, edgecolors="white", linewidth=0.8
    )
    name_rows(axes, block.index)
    axes.set_xticks(range(columns), labels, rotation=0 if horizontal else 90)
    _finish_heat_map(axes, cells, rows * cell, label)
    return figure


def _finish_heat_map(axes: Axes, cells: ScalarMappable, height: float, label: str) -> None:
    """No frame, and a colour bar that stays short beside a map of this ``height``."""
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    shrink = min(1, 200 / height)
    bar = axes.figure.colorbar(cells, shrink=shrink, aspect=18, pad=12 / WIDTH, label=label)
    bar.outline.set_visible(False)


def signed_bars(axes: Axes, names: Iterable[str], values: pd.Series, colours: Any = None) -> Any:
    """A bar a row, from a line at zero; by default in the colour of its sign."""
    colours = style.sign_colours(values) if colours is None else colours
    bars = axes.barh(range(len(values)), values, 0.7, color=colours)
    axes.axvline(0, color=MUTED, linewidth=0.6)
    name_rows(axes, names)
    return bars


def draw_bars(edges: pd.DataFrame) -> Figure:
    figure = new_figure(44 + ROW_HEIGHT * len(edges))
    axes = figure.add_subplot(xlabel=STANDARDISED)
    signed_bars(axes, edges["source"], edges["strength"] * signs(edges))
    axes.grid(axis="x")
    return figure


def draw_hubs(edges: pd.DataFrame, counted: str) -> Figure:
    totals = degrees(edges, directed=True).head(MOST_HUBS)
    positive = degrees(edges[signs(edges) > 0], directed=True).reindex(totals.index, fill_value=0)
    figure = new_figure(62 + ROW_HEIGHT * len(totals))
    axes = figure.add_subplot(xlabel=counted)
    rows = range(len(totals))
    axes.barh(rows, positive, 0.7, color=POSITIVE, label="positive")
    bars = axes.barh(rows, totals - positive, 0.7, left=positive, color=NEGATIVE, label="negative")
    axes.bar_label(bars, [f"{total:,}" for total in totals], padding=3, color=MUTED)
    axes.set_xlim(0, 1.06 * totals.max())
    style.count_ticks(axes.xaxis)
    name_rows(axes, totals.index)
    figure.legend(loc="outside upper right", ncols=2)
    return figure


def alike_together(rows: np.ndarray) -> np.ndarray:
    """An order in which similar rows are neighbours."""
    if len(rows) < 3:
        return np.arange(len(rows))
    from scipy.cluster import hierarchy  # slow to import, and few reports need it

    return hierarchy.leaves_list(hierarchy.linkage(rows, "average", optimal_ordering=True))


def draw_activities(activities: pd.DataFrame) -> Figure:
    """``activities`` is samples by regulators."""
    standardised = (activities / activities.std().clip(lower=1e-12)).to_numpy().T
    table = activities.T.iloc[alike_together(standardised)]
    labels = [short_name(name) for name in table] if table.shape[1] <= MOST_COLUMNS else []
    below = _LETTER_WIDTH * max(map(len, labels), default=0)
    figure = new_figure(max(ROW_HEIGHT * len(table) + 40 + below, 150))
    axes = figure.add_subplot(xlabel=f"{table.shape[1]:,} samples")
    limit = np.quantile(np.abs(table), 0.98) or 1.0
    cells = axes.imshow(table, SIGNED, vmin=-limit, vmax=limit, aspect="auto", interpolation="none")
    name_rows(axes, table.index)
    axes.set_xticks(range(len(labels)), labels, rotation=90)
    _finish_heat_map(axes, cells, ROW_HEIGHT * len(table), "activity")
    return figure
