"""A table of the page. Its rows travel as JSON, which table.js sorts, searches and shows."""

from typing import Any

import pandas as pd
from pandas.api.types import is_bool_dtype, is_numeric_dtype

from ..parts import Listing
from .markup import Markup, json_script, tag

MOST_BYTES = 900_000


def render_listing(listing: Listing, file: str) -> Markup:
    """``file`` is where the run keeps the whole table."""
    table = listing.rows.dropna(axis=1, how="all")
    rows = _first_rows(table)
    caption = listing.caption
    if len(rows) < len(table):
        caption += f" Only the first {len(rows):,} of {len(table):,} rows are here; {file} has all."
    columns = [
        {"name": name, "number": is_numeric_dtype(kind) and not is_bool_dtype(kind)}
        for name, kind in table.dtypes.items()
    ]
    search = tag("input", type="search", placeholder="Search names", aria_label=f"Search {file}")
    return tag(
        "div",
        tag("div", tag("h3", file), search, class_="bar"),
        tag("p", caption, class_="caption"),
        tag("div", "This table needs JavaScript.", class_="rows"),
        json_script({"columns": columns, "rows": rows}),
        class_="listing",
        id=f"table-{listing.name}",
    )


def _first_rows(table: pd.DataFrame) -> list[list[Any]]:
    rows, size = [], 0
    for cells in table.itertuples(index=False):
        rows.append([float(f"{cell:.4g}") if isinstance(cell, float) else cell for cell in cells])
        size += len(ascii(rows[-1]))
        if size > MOST_BYTES:
            break
    return rows
