"""The heat map of the regulators' activities."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.cluster import hierarchy

from .coefficients import LETTER_WIDTH, MOST_COLUMNS, ROW_HEIGHT, finish_heat_map
from .style import SIGNED, name_rows, new_figure, short_name


def alike_together(rows: np.ndarray) -> np.ndarray:
    """An order in which similar rows are neighbours."""
    if len(rows) < 3:
        return np.arange(len(rows))
    return hierarchy.leaves_list(hierarchy.linkage(rows, "average", optimal_ordering=True))


def draw_activities(activities: pd.DataFrame) -> Figure:
    """``activities`` is samples by regulators."""
    standardised = (activities / activities.std().clip(lower=1e-12)).to_numpy().T
    table = activities.T.iloc[alike_together(standardised)]
    labels = [short_name(name) for name in table] if table.shape[1] <= MOST_COLUMNS else []
    below = LETTER_WIDTH * max(map(len, labels), default=0)
    figure = new_figure(max(ROW_HEIGHT * len(table) + 40 + below, 150))
    axes = figure.add_subplot(xlabel=f"{table.shape[1]:,} samples")
    limit = np.quantile(np.abs(table), 0.98) or 1.0
    cells = axes.imshow(table, SIGNED, vmin=-limit, vmax=limit, aspect="auto", interpolation="none")
    name_rows(axes, table.index)
    axes.set_xticks(range(len(labels)), labels, rotation=90)
    finish_heat_map(axes, cells, ROW_HEIGHT * len(table), "activity")
    return figure
