"""Cytoscape's SIF: a source, a relation and any number of targets on each line."""

from ...errors import InputError
from .text.decoding import Text
from .text.dialect import find_separator, split_rows


def parse_sif(text: Text) -> tuple[list[tuple[str, str, str]], list[str]]:
    """Edges as (source, relation, target), and every node, those without an edge included."""
    # The format's rule: with a tab anywhere in the file, names may hold spaces.
    tabs = any(b"\t" in line.strip() for line in text.lines)
    # A spreadsheet may have saved it with commas or semicolons, and then no line has a space.
    spaces = any(b" " in line.strip() for line in text.lines)
    rows = split_rows(text, b"\t" if tabs else b" " if spaces else find_separator(text.lines))
    edges, nodes = [], []
    for row, number in enumerate(rows.numbers):
        cells = [cell for cell in rows.cells(row) if cell]
        if not cells or cells[0].startswith("#"):
            continue
        if len(cells) == 2:
            raise InputError(
                f"{text.label}, line {number}: a SIF line is a source, a relation and its targets, "
                "but this one has two cells. Add the relation, or do not call the file .sif."
            )
        nodes += [cells[0], *cells[2:]]
        edges += [(cells[0], cells[1], target) for target in cells[2:]]
    return edges, list(dict.fromkeys(nodes))
