"""Matrix Market files with the files of their names, such as the folders of 10x Genomics."""

import io
import re
import warnings
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import IO, Any

from scipy import sparse
from scipy.io import mmread

from ...blocks import Blocks
from ...errors import InputError
from ...messages import progress, warn
from .. import headings, limits
from .labelled import Axis, Labelled, as_table, expression_only, is_expression
from .source import BLOCK_BYTES, Source, parsing, read_blocks, read_source, role_of
from .table import Table
from .text.decoding import decode
from .text.dialect import find_separator, split_rows

_HEADER = re.compile(
    rb"[^%]*%+MatrixMarket\s+matrix\s+(?P<layout>\w+)\s+(?P<field>\w+)\s+(?P<symmetry>[\w-]+)"
    rb"\s+(?:%.*\s+)*(?P<rows>\d+)[ \t]+(?P<columns>\d+)[ \t]*(?P<entries>\d*)\s*\n",
    re.IGNORECASE,
)
_IN_NUMBERS = b"0123456789 \t\r\n.+-eEnNaAiIfF"
_MOST_BYTES_AN_ENTRY = 100
_OTHER_FEATURES = re.compile(r".+ Capture|Peaks|Custom")


def parse_market(source: Source) -> Table:
    if not source.files:
        raise InputError(
            f"{source.label} is a Matrix Market file, which holds no names. Give its path or its "
            "folder, so that the files of names beside it can be found."
        )
    path, *name_paths = source.files
    with parsing(str(path), "Matrix Market"):
        header = _HEADER.match(source.data)
        if header is None or header["field"].lower() == b"complex":
            raise ValueError("its first lines do not give the size of a matrix of real numbers")
        rows, columns = int(header["rows"]), int(header["columns"])
        entries = int(header["entries"] or rows * columns)
        limits.check_entries(source.label, rows, columns, entries)
        gene_lines, sample_lines = map(_read_lines, name_paths)
        genes_in = _genes_in(source, (rows, columns), gene_lines, sample_lines)
        sizes = (columns, rows) if genes_in == "columns" else (rows, columns)
        genes, samples = _as_axis(gene_lines, sizes[0]), _as_axis(sample_lines, sizes[1])
        values = _read_values(path, header, entries)
    values = Blocks.of(values if genes_in == "columns" else values.T)
    if len(sample_lines) == sizes[1]:  # with no header, further columns have no meaning
        samples = Axis(samples.names, {})
    is_tenx = "barcodes" in name_paths[1].name.lower() and genes_in == "rows"
    facts = {"format": "10x Matrix Market" if is_tenx else "Matrix Market"}
    matrix = expression_only(Labelled(values, samples, genes, facts, genes_in), source.label)
    return as_table(matrix, source.label, None)


def _read_lines(path: Path) -> list[list[str]]:
    text = decode(read_source(path))
    separator = b"\t" if b"\t" in text.lines[0] else find_separator(text.lines)
    in_names = separator in (b" ", b"|") and not text.has_quotes
    lines = split_rows(text, None if in_names else separator).listed()
    # R and pandas number the rows, under a heading that is empty or absent.
    for first in (0, 1):
        below = lines[1:] if len(lines) > 1 else [[]]
        if all(row[1:] and row[0] == str(k) for k, row in enumerate(below, first)):
            return [lines[0][len(lines[0]) >= len(lines[1]) :], *(row[1:] for row in below)]
    return lines


def _genes_in(
    source: Source, shape: tuple[int, int], genes: list[list[str]], samples: list[list[str]]
) -> str | None:
    """The axis that the list of genes fits. Either list may have a header."""
    path, gene_path, sample_path = source.files
    is_named = role_of(gene_path) == "genes"
    layouts = [("rows", shape), ("columns", shape[::-1])]
    if "x_genes" in path.name:  # as kallisto calls it, in case it is square
        layouts.reverse()
    fitting = [
        (len(genes) - rows + len(samples) - columns != 0, axis)
        for axis, (rows, columns) in (layouts if is_named else [(None, shape)])
        if _fits(genes, rows) and _fits(samples, columns)
    ]
    if not fitting:
        raise InputError(
            f"{path} has {shape[0]:,} rows and {shape[1]:,} columns, but {gene_path.name} has "
            f"{len(genes):,} lines and {sample_path.name} has {len(samples):,}. One of them is "
            "truncated, or belongs to another matrix."
        )
    return min(fitting, key=lambda fit: fit[0])[1]


def _fits(lines: list[list[str]], size: int) -> bool:
    if len(lines) != size + 1:
        return len(lines) == size
    first = lines[0][0]
    named = first in ("x", "V1", "0") or headings.heads_names(first)
    return named or len(lines[0]) < len(lines[-1])


def _as_axis(lines: list[list[str]], size: int) -> Axis:
    body = lines[len(lines) - size :]
    width = max(map(len, body), default=1)
    columns = [[row[k] if k < len(row) else "" for row in body] for k in range(width)]
    # A lone column is whichever the user takes it for.
    known = {"id": columns[0], "symbol": columns[min(1, width - 1)]}
    kinds = set(columns[2] if width > 2 else ())
    if any(map(is_expression, kinds)) or (kinds and all(map(_OTHER_FEATURES.fullmatch, kinds))):
        known["type"] = columns[2]
    if len(lines) == size:
        return Axis(columns[0], known)
    header = [""] * (width - len(lines[0])) + lines[0]
    return Axis(columns[0], known | {k: v for k, v in zip(header, columns, strict=False) if k})


def _read_values(path: Path, header: re.Match[bytes], entries: int) -> Any:
    # Under "integer", scipy would cut 1.5 to 1; and floats spare a copy.
    field = b"pattern" if header["field"].lower() == b"pattern" else b"real"
    sizes = header.group("symmetry", "rows", "columns", "entries")
    opening = b"%%%%MatrixMarket matrix %s %s %s\n%s %s %s\n" % (header["layout"], field, *sizes)
    with path.open("rb") as file:
        body = _checked_blocks(file, path, header.end(), entries)
        stream = _BlockStream(chain([opening], body))
        try:
            with warnings.catch_warnings():  # of a change in the return type, which is cast anyway
                warnings.simplefilter("ignore", DeprecationWarning)
                return sparse.coo_array(mmread(stream))
        finally:
            if stream.error is not None:
                raise stream.error


def _checked_blocks(file: IO[bytes], path: Path, skip: int, entries: int) -> Iterator[bytes]:
    """scipy would read 1,5 as 1, and a last number that is cut short as it stands."""
    megabytes, size, last = path.stat().st_size // 10**6, 0, b"\n"
    for block in filter(None, read_blocks(file)):
        block, skip = block[skip:], 0
        if stray := block.translate(None, _IN_NUMBERS):
            raise ValueError(f"{stray[:1].decode('latin-1')!r} is among its numbers")
        size += len(block)
        if size > BLOCK_BYTES + entries * _MOST_BYTES_AN_ENTRY:
            raise ValueError("it is far longer than its header announces")
        if not file.closed:
            progress(f"Reading {path} (MB)", file.tell() // 10**6, megabytes)
        last = block[-1:] or last
        yield block
    if last != b"\n":
        warn(f"{path} ends within a line. If it is truncated, fetch it again.")
        yield b"\n"


class _BlockStream:
    """Blocks as a stream. It ends early at an error, which must not pass through scipy's C++."""

    def __init__(self, blocks: Iterator[bytes]) -> None:
        self._blocks, self._current = filter(None, blocks), io.BytesIO()
        self.error: BaseException | None = None

    def read(self, size: int = -1) -> bytes:
        try:
            if not (data := self._current.read(size)):
                self._current = io.BytesIO(next(self._blocks, b""))
                data = self._current.read(size)
        except BaseException as error:
            self.error, self._blocks, data = error, filter(None, ()), b""
        return data
