"""Gene sets in GMT: on each line a name, a description and genes. Databases bend this freely."""

import re
from collections import Counter
from typing import NamedTuple

from ...errors import InputError
from ...messages import note, quoted, warn
from ...names import unescape
from .text.decoding import Text
from .text.dialect import exported_rows, split_rows

_EXPORTED = re.compile(r"[^\t]+\t[\d,]+ targets?\t.+")
_FACT = re.compile(r"\w+=.*")  # pySCENIC's score=3.1
_NUMBER = r"[-+]?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?"
_WEIGHTED = re.compile(rf"(.+?)(?:, ?|[:;| ](?=.*[-.]))({_NUMBER})")  # MGI:95661 has no weight


class GeneSet(NamedTuple):
    place: str
    name: str
    weights: dict[str, float]  # of its genes; 1 where the file gives none


def parse_gmt(text: Text) -> list[GeneSet]:
    if exported := exported_rows(text, _EXPORTED):
        return [
            GeneSet(f"{text.label}, line {number}", cells[0], dict.fromkeys(cells[2:], 1.0))
            for number, cells in exported.items()
        ]
    lines = _lines(text)
    if not lines:
        raise InputError(f"{text.label} has no gene sets.")
    rows = list(lines.values())
    first = 1 if _lacks_descriptions(rows, text.label) else 2
    members = _with_weights([row[first:] for row in rows], text.label)
    sets = [
        GeneSet(f"{text.label}, line {number}", unescape(row[0]), weights)
        for number, row, weights in zip(lines, rows, members, strict=True)
    ]
    if empty := [each.place for each in sets if not each.name or not each.weights]:
        raise InputError(
            f"{empty[0]}: a GMT line needs a name, a description and at least one gene, "
            "with tabs between them."
        )
    return sets


def _lines(text: Text) -> dict[int, list[str]]:
    first = next((line for line in text.lines if line.strip() and line[:1] != b"#"), b"")
    separator = b"\t" if b"\t" in text.lines.data else max((b";", b","), key=first.count)
    rows, lines = split_rows(text, separator), {}
    for row, number in enumerate(rows.numbers.tolist()):
        cells = [cell.rstrip(",") for cell in rows.cells(row)]
        if any(cells) and not cells[0].startswith(("#", "sep=")):
            lines[number] = cells
        elif any(cells[2:]):
            note(f"{text.label}: lines that start with # were skipped as comments.")
    return lines


def _lacks_descriptions(rows: list[list[str]], label: str) -> bool:
    """Whether the second fields are genes, as they are if other sets list them too."""
    members = Counter(_bare(cell) for row in rows for cell in row[2:])
    unlike = (row for row in rows if row[1:] and row[1] not in (*row[2:], str(len(row) - 2)))
    seconds = [_bare(row[1]) for row in unlike if row[1] not in row[0]]
    if 2 * len(seconds) <= len(rows):
        return False
    accessions = {re.sub(r"\d", "0", gene) for gene in members if re.search(r"\D\d{4}", gene)}
    genes = [own for own in seconds if own in members or re.sub(r"\d", "0", own) in accessions]
    if 2 * len(genes) > len(rows):
        note(f"{label} has no descriptions: each set's second field was read as a gene.")
        return True
    shapes = set(map(_shape, members))
    if len(set(seconds)) > 1 and all(_shape(own) in shapes for own in seconds):
        warn(
            f"{label}: {quoted(seconds, 3)} were read as the descriptions of their sets. If they "
            "are genes, add a second field to each line."
        )
    return False


def _bare(cell: str) -> str:
    return cell.partition(",")[0]


def _shape(name: str) -> str:
    """Its letter case and punctuation, which tell a symbol from words and addresses."""
    return re.sub(r"[a-z][a-z\d]*", "a", re.sub(r"[A-Z][A-Z\d]*|\d+", "A", name))


def _with_weights(rows: list[list[str]], label: str) -> list[dict[str, float]]:
    if facts := {cell.split("=")[0] + "=" for row in rows for cell in filter(_FACT.fullmatch, row)}:
        note(f"{label}: the fields {quoted(sorted(facts))} were left out as no genes.")
    rows = [[cell for cell in row if cell and not _FACT.fullmatch(cell)] for row in rows]
    # ARG5,6 is a gene of yeast, so a comma counts only if it is the rule of the file.
    if all(_WEIGHTED.fullmatch(cell) for row in rows for cell in row):
        found = (filter(None, map(_WEIGHTED.fullmatch, row)) for row in rows)
        return [{unescape(each[1]): float(each[2]) for each in row} for row in found]
    if all(len(row) == 1 for row in rows):
        rows = [re.split(r"\s*[,;]\s*(?!\d\b)", row[0]) for row in rows]
    return [dict.fromkeys(map(unescape, row), 1.0) for row in rows]
