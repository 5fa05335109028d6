"""What a report is made of."""

from collections.abc import Callable
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from ...common.results.result import Result


class Picture(NamedTuple):
    name: str  # also the name of its files under `--figures`
    figure: Figure
    caption: str


class Listing(NamedTuple):
    name: str  # of the run's table
    rows: pd.DataFrame
    caption: str


class EdgeList(NamedTuple):
    name: str  # of the run's table
    label: str
    meaning: str
    lags: tuple[int, ...] = (0,)
    """A plot for each, of the target against its source so many time points earlier."""
    cut: tuple[str, float] | None = None
    """The column that is cut at first, if the table has it, and where."""
    roles: tuple[str, str] = ("regulator", "target")


class Explorer(NamedTuple):
    lists: list[EdgeList]
    coding: str = ""  # what the response's numbers stand for


class Findings(NamedTuple):
    found: list[str]
    trust: list[str]


Part = Picture | Listing | Explorer | str
Sections = dict[str, list[Part]]
"""By heading, in the order of the page. One without parts is left out."""


class MethodReport(NamedTuple):
    """All that the page needs to know of a method."""

    title: str
    question: str
    sizes: Callable[[Result], dict[str, int | str]]  # the tiles under "Model"
    findings: Callable[[Result], Findings]
    sections: Callable[[Result], Sections]
