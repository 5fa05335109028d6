"""A table of the page. Its rows travel as JSON, which page.js sorts, searches and shows."""

import json
import math
from typing import Any

import pandas as pd
from pandas.api.types import is_numeric_dtype

from ...terminal import printable
from ..parts import Listing
from .markup import Markup, tag

MOST_ROWS = 20_000
MOST_BYTES = 1_100_000


def render_listing(listing: Listing, file: str) -> Markup:
    """``file`` is where the run keeps the whole table."""
    table = listing.rows.dropna(axis=1, how="all")
    rows = _encoded_rows(table)
    caption = listing.caption
    if len(rows) < len(table):
        caption += f" Only the first {len(rows):,} of {len(table):,} rows are here; {file} has all."
    headings = [
        tag("th", tag("button", name), scope="col", class_=_alignment(cells))
        for name, cells in table.items()
    ]
    search = tag("input", type="search", placeholder="Search names", aria_label=f"Search {file}")
    return tag(
        "div",
        tag("div", tag("h3", file), search, class_="bar"),
        tag("p", caption, class_="caption"),
        tag("div", tag("table", tag("thead", tag("tr", *headings)), tag("tbody")), class_="scroll"),
        tag(
            "div",
            tag("span", "This table needs JavaScript.", role="status"),
            tag("button", "Previous", class_="previous"),
            tag("button", "Next", class_="next"),
            class_="bar pages",
        ),
        tag("script", Markup(f"[{','.join(rows)}]"), type="application/json"),
        class_="listing",
        id=f"table-{listing.name}",
        data_total=str(len(table)),
    )


def _alignment(cells: pd.Series) -> str:
    return "number" if is_numeric_dtype(cells.dtype) else "name"


def _encoded_rows(table: pd.DataFrame) -> list[str]:
    rows, size = [], 0
    for cells in table.head(MOST_ROWS).itertuples(index=False):
        row = json.dumps([_cell(each) for each in cells], separators=(",", ":"))
        rows.append(row.replace("<", "\\u003c"))  # a name must not end the script element
        size += len(rows[-1])
        if size > MOST_BYTES:
            break
    return rows


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return float(f"{value:.4g}") if math.isfinite(value) else None
    return printable(value) if isinstance(value, str) else value
