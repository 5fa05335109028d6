"""What a report is made of."""

from collections.abc import Callable
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from ...common.results.result import Result


class Picture(NamedTuple):
    name: str
    """Also the name of its files under ``--figures``."""
    figure: Figure
    caption: str


class Listing(NamedTuple):
    name: str
    """Of the run's table."""
    rows: pd.DataFrame
    caption: str


Part = Picture | Listing | str
Sections = dict[str, list[Part]]
"""By heading, in the order of the page. One without parts is left out."""


class MethodReport(NamedTuple):
    """All that the page needs to know of a method."""

    title: str
    question: str
    sizes: Callable[[Result], dict[str, int | str]]
    """The tiles under "Model" at the top of the page."""
    sections: Callable[[Result], Sections]
