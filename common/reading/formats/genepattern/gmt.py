"""GMT: a name, a description and genes on each line, between tabs."""

from ....errors import InputError
from ....names import unescape
from ..text.decoding import Text
from ..text.dialect import split_rows


def parse_gmt(text: Text) -> list[tuple[str, str, list[str]]]:
    """The place, the name and the distinct genes of each set."""
    first = next((line for line in text.lines if line.strip() and line[:1] != b"#"), b"")
    separator = b"\t" if b"\t" in text.lines.data else max((b";", b","), key=first.count)
    rows = split_rows(text, separator)
    sets = []
    for row, number in enumerate(rows.numbers):
        name, *rest = rows.cells(row)
        if name.startswith(("#", "sep=")) or not (name or any(rest)):
            continue
        place = f"{text.label}, line {number}"
        genes = list(dict.fromkeys(unescape(gene) for gene in rest[1:] if gene))
        if not name or not genes:
            raise InputError(
                f"{place}: a GMT line needs a name, a description and at least one gene, "
                "with tabs between them."
            )
        sets.append((place, unescape(name), genes))
    if not sets:
        raise InputError(f"{text.label} has no gene sets.")
    return sets
