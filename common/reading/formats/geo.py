"""GEO series matrices and GDS SOFT files, with what they say about their samples; platforms."""

from collections import defaultdict
from dataclasses import replace
from functools import partial

from ...errors import InputError
from .table import Table
from .text.decoding import Text
from .text.delimited import parse_body, text_facts
from .text.dialect import resaved_separator, split_rows

_SERIES_STARTS = (b"!series_", b"!sample_")
_ABOUT_SAMPLES = (b"!Sample_title", b"!Sample_source_name", b"!Sample_characteristics")
_PLATFORM_STARTS = (b"^platform", b"^annotation")
_SOFT_STARTS = (b"^database", b"^dataset", b"^series", b"^sample", b"!dataset_", *_PLATFORM_STARTS)


def _opens_with(starts: tuple[bytes, ...], text: Text) -> bool:
    first = next((line[:40].strip(b'" ').lower() for line in text.lines if line.strip()), b"")
    return first.startswith(starts)


is_series_matrix, is_soft = partial(_opens_with, _SERIES_STARTS), partial(_opens_with, _SOFT_STARTS)


def parse_series_matrix(text: Text) -> Table:
    start, table = _parse_table(text, "series_matrix", "GEO series matrix")
    separator = resaved_separator(text.lines[start + 1])
    annotations = defaultdict[str, list[str]](lambda: [""] * len(table.header))
    for row, line in enumerate(text.part(0, start).lines):
        if not line.lstrip(b'" ').startswith(_ABOUT_SAMPLES):
            continue
        key, *cells = split_rows(text.part(row, row + 1), separator).cells(0)
        key = key.removeprefix("!Sample_")
        channel = " (ch2)" if key.endswith("_ch2") else ""
        for sample, cell in enumerate(cells[: len(table.header) - 1]):
            # One line may hold different characteristics for different samples.
            name, colon, value = cell.partition(":")
            if not (colon and key.startswith("characteristics")):
                name, value = key.removesuffix("_ch1").removesuffix("_ch2"), cell
            if cell:
                annotations[name.strip() + channel][1 + sample] = value.strip()
    return replace(table, sample_annotations=dict(annotations))


def parse_soft(text: Text) -> Table:
    if has_platform(text) and _opens_with(_PLATFORM_STARTS, text):
        raise InputError(
            f"{text.label} is a GEO platform, which holds no expression. Give it as --annotation."
        )
    start, table = _parse_table(text, "dataset", "GEO SOFT")
    subsets: list[dict[str, str]] = [{}]
    for line in text.part(0, start).lines:
        key, _, value = line.decode().rstrip("\t,;").strip('"').partition("=")
        if key.startswith("^"):
            subsets.append({})
        subsets[-1][key.strip()] = value.strip()
    annotations: dict[str, list[str]] = {}
    for subset in (each for each in subsets if "!subset_type" in each):
        members = set(map(str.strip, subset.get("!subset_sample_id", "").split(",")))
        cells = annotations.setdefault(subset["!subset_type"], [""] * len(table.header))
        for column in (k for k, heading in enumerate(table.header) if heading in members):
            cells[column] = subset.get("!subset_description", "")
    others = [k for k, heading in enumerate(table.header) if k and not heading.startswith("GSM")]
    others = others if len(others) < len(table.header) - 1 else []
    return replace(table, annotation_columns=others, sample_annotations=annotations)


def has_platform(text: Text) -> bool:
    return b"!platform_table_begin" in text.lines.data


def parse_platform(text: Text) -> Table:
    """GEO does not quote these cells, so a quote in one is part of it."""
    start = _find(text, "!platform_table_begin") or 0
    header = b"".join(text.part(start + 1, start + 2).lines)
    resaved = b'"' in header or b"\t" not in header
    text = text if resaved else replace(text, has_quotes=False)
    return _parse_table(text, "platform", "GEO platform")[1]


def _parse_table(text: Text, marker: str, name: str) -> tuple[int, Table]:
    begin, end = (_find(text, f"!{marker}_table_{word}") for word in ("begin", "end"))
    if begin is None:
        raise InputError(
            f"{text.label}: this {name} file has no line !{marker}_table_begin. It is truncated, "
            "or a family file; download the series matrix or the GDS SOFT file."
        )
    if end is None or end < begin:
        raise InputError(
            f"{text.label}, line {len(text.lines)}: the file ends before !{marker}_table_end, "
            "so it is truncated. Download it again."
        )
    separator = resaved_separator(text.lines[begin + 1])
    rows = split_rows(text.part(begin + 1, end), separator)
    filled = [row for row, line in enumerate(rows.lines) if line.strip(b"\0 " + separator)]
    if len(filled) < 2:
        raise InputError(
            f"{text.label}, line {begin + 1}: the table of this {name} is empty. GEO keeps the "
            "values of sequencing studies in the record's supplementary files; download those."
        )
    header, facts = rows.header(filled[0]), text_facts(name, text, separator)
    table = parse_body(rows.below(filled[0]), header, facts, separator)
    return begin, replace(table, genes_in="rows", genes_only=True)


def _find(text: Text, marker: str) -> int | None:
    wanted = marker.encode()
    return next((row for row, line in enumerate(text.lines) if wanted in line[:40].lower()), None)
