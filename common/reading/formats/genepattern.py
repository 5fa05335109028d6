"""The text formats of GenePattern and GSEA: GCT 1.2 and 1.3, RES, CLS, and gene sets in GMT."""

import re
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...errors import InputError
from ...messages import note, quoted, warn
from ...names import unescape
from .frames import frame_table
from .table import Table, is_missing, to_number
from .text.decoding import Lines, Text
from .text.delimited import parse_body, text_facts
from .text.dialect import exported_rows, resaved_separator, split_rows

_GCT_VERSION = re.compile(rb'"?#(1\.[23])"?[\s,;]*')

_CLS_SIZES = re.compile(r"(\d+)[\s,;]+(\d+)[\s,;]+1")
_EXPORTED = re.compile(r"[^\t]+\t[\d,]+ targets?\t.+")
_FACT = re.compile(r"\w+=.*")  # pySCENIC's score=3.1
_NUMBER = r"[-+]?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?"
_WEIGHTED = re.compile(rf"(.+?)(?:, ?|[:;| ](?=.*[-.]))({_NUMBER})")  # MGI:95661 has no weight


def is_gct(text: Text) -> bool:
    return _GCT_VERSION.fullmatch(text.lines[0]) is not None


def parse_gct(text: Text) -> Table:
    version = text.lines[0].lstrip(b'"#')[:3].decode()
    separator = resaved_separator(text.lines[1]) if len(text.lines) > 1 else b"\t"
    rows = split_rows(text, separator)
    sizes = " ".join(rows.cells(1)).split() if len(rows.lines) > 2 else []
    if version == "1.2":
        sizes = [*sizes, "1", "0"]
    if len(sizes) != 4 or not all(size.isdecimal() and len(size) < 12 for size in sizes):
        raise InputError(
            f"{text.label}, line 2: a GCT {version} file gives its numbers of rows and columns "
            "here, with the table below. The file is truncated or damaged."
        )
    genes, samples, about_genes, about_samples = map(int, sizes)
    header, facts = rows.header(2), text_facts(f"GCT {version}", text, separator)
    table = parse_body(rows.below(2 + about_samples), header, facts, separator)
    found = len(table), len(header) - 1 - about_genes
    if found != (genes, samples) or not genes:
        raise InputError(
            f"{text.label}, line 2: {genes:,} genes and {samples:,} samples are announced, but the "
            f"table has {found[0]:,} and {found[1]:,}. The file is truncated, or line 2 is wrong."
        )
    described = [rows.cells(3 + row) + [""] * len(header) for row in range(about_samples)]
    annotations = {  # -666 is the format's mark for an absent annotation
        cells[0]: ["" if to_number(cell) == -666 else cell for cell in cells[: len(header)]]
        for cells in described
    }
    table = replace(table, genes_in="rows", genes_only=True, sample_annotations=annotations)
    return replace(table, annotation_columns=range(1, 1 + about_genes))


def is_res(text: Text) -> bool:
    """The third line is the number of genes, and only every other column has a heading."""
    if len(text.lines) < 3 or not text.lines[2].strip(b'\t,; "').isdigit():
        return False
    header = split_rows(text.part(0, 1), resaved_separator(text.lines[0])).cells(0)
    return len(header) > 2 and all(header[:3]) and not any(header[3::2])


def parse_res(text: Text) -> Table:
    """A description and an accession, then a value and a call for each sample."""
    separator = resaved_separator(text.lines[0])
    rows = split_rows(text, separator)
    description, accession, *headings = rows.header(0)
    body, lines = rows.below(2), []
    filled = np.array([bool(line.strip(body.separator + b" ")) for line in body.lines], dtype=bool)
    body = body.take(filled)
    for line in body.lines:
        cells = line.split(body.separator)
        lines.append(body.separator.join([*cells[1::-1], *cells[2::2]]))
    announced = int(rows.cells(2)[0] or 0)
    if announced != len(lines):
        raise InputError(
            f"{text.label}, line 3: {announced:,} genes are announced, but the table has "
            f"{len(lines):,}. The file is truncated, or line 3 is wrong."
        )
    header, facts = [accession, description, *headings[::2]], text_facts("RES", text, separator)
    table = parse_body(replace(body, lines=Lines.join(lines)), header, facts, separator)
    return replace(table, genes_in="rows", genes_only=True, annotation_columns=[1])


def _cls_lines(text: Text) -> list[str]:
    lines = (line.decode().replace('"', "").strip("\t ,;") for line in text.lines)
    return list(filter(None, lines))


def is_cls(text: Text) -> bool:
    first, second, *_ = [*_cls_lines(text.part(0, 5)), "", ""]
    opens = first.lower() == "#numeric" or _CLS_SIZES.fullmatch(first)
    return bool(opens) and second.startswith("#")


def parse_cls(text: Text) -> Table:
    """A class or a number for each sample, in their order: one column, without names."""
    name, values = _cls_response(text)
    frame = pd.DataFrame({name: values}, dtype=float)
    return frame_table(frame, text.label, with_index=False, facts={"format": "CLS"})


def _cls_response(text: Text) -> tuple[str, list[float | None]]:
    """The response's name and values. Two classes are 0 and 1, in the order of the second line."""
    first, second, *rest = _cls_lines(text)
    sizes = _CLS_SIZES.fullmatch(first)
    # Commas separate the cells unless something else does; then they are decimal marks.
    spaced = sizes is None and any(re.search(r"[^,]\s|;", line) for line in rest)
    words = r"[^\s;]+" if spaced else r"[^\s,;]+"
    labels = re.findall(words, " ".join(rest))
    if sizes is None:
        if any(line.startswith("#") for line in rest):
            raise InputError(f"{text.label} holds several profiles. Keep the one to predict.")
        for cell in labels or [""]:
            if to_number(cell) is None and not (cell and is_missing(cell)):
                fault = f"a numeric CLS file needs numbers, but has {cell[:60]!r}"
                raise InputError(f"{text.label}: {fault}.")
        return second.lstrip("# ") or "response", list(map(to_number, labels))
    classes = re.findall(words, second[1:])
    if (len(labels), len(classes)) != (int(sizes[1]), int(sizes[2])):
        raise InputError(
            f"{text.label}, line 1: {sizes[1]} samples and {sizes[2]} classes are announced, but "
            f"there are {len(labels):,} and {len(classes):,}. Check the file's end and this line."
        )
    found = list(dict.fromkeys(labels))
    if len(classes) != 2 or len(found) != 2:
        raise InputError(
            f"{text.label}: a response must hold numbers or two classes, but this has "
            f"{quoted(classes if len(classes) != 2 else found)}. Keep the samples of two classes."
        )
    # Labels are the names or the numbers of the classes, or else follow their order.
    order = next((own for own in (classes, ["0", "1"]) if set(own) == set(found)), found)
    warn(f"The response 'class' was coded as 0 for '{classes[0]}' and 1 for '{classes[1]}'.")
    if order not in (found, classes):
        warn(
            f"{text.label}: the first sample ('{found[0]}') was taken as '{classes[1]}', as "
            f"GenePattern does. GSEA would make it '{classes[0]}'. If that is right, swap the "
            "names on line 2. Names as labels leave no doubt."
        )
    return "class", [order.index(label) for label in labels]


class GeneSet(NamedTuple):
    place: str
    name: str
    weights: dict[str, float]  # of its genes; 1 where the file gives none


def parse_gmt(text: Text) -> list[GeneSet]:
    """On each line a name, a description and genes. Databases bend this freely."""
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
