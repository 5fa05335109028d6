"""What a section of the page is made of."""

from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure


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


class Section(NamedTuple):
    title: str
    parts: list[Part]
