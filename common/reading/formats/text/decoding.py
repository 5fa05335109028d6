"""Text in any common encoding and line ending, as lines of UTF-8."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ....errors import InputError
from ....messages import warn
from ... import limits
from ..source import Source

_BLOCK = 2**19
_BATCH = 4096

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")
_PROBE = 4096
_STRAY = re.compile("[\udc80-\udcff]+")
_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


@dataclass(frozen=True, eq=False, repr=False)
class Lines:
    """Line k is ``data[starts[k]:ends[k]]``, then a newline. No file is copied line by line."""

    data: bytes
    starts: np.ndarray
    ends: np.ndarray

    @classmethod
    def split(cls, data: bytes, most: int) -> "Lines | None":
        """None if there are more than ``most``."""
        data = data if data.endswith(b"\n") else data + b"\n"
        characters = np.frombuffer(data, np.uint8)
        found = []
        for start in range(0, len(data), _BLOCK):
            found.append(start + np.flatnonzero(characters[start : start + _BLOCK] == ord("\n")))
            most -= len(found[-1])
            if most < 0:
                return None
        ends = np.concatenate(found)
        return cls(data, np.concatenate([[0], ends[:-1] + 1]), ends)

    @classmethod
    def join(cls, lines: list[bytes]) -> "Lines":
        """From lines that may themselves hold newlines."""
        sizes = np.fromiter(map(len, lines), np.int64, len(lines))
        ends = np.cumsum(sizes + 1) - 1
        return cls(b"\n".join([*lines, b""]), ends - sizes, ends)

    def __len__(self) -> int:
        return len(self.ends)

    def __getitem__(self, line: int) -> bytes:
        return self.data[self.starts[line] : self.ends[line]]

    def __iter__(self) -> Iterator[bytes]:
        return (self.data[start:end] for start, end in self.spans())

    def spans(self) -> Iterator[tuple[int, int]]:
        for first in range(0, len(self), _BATCH):
            batch = slice(first, first + _BATCH)
            yield from zip(self.starts[batch].tolist(), self.ends[batch].tolist(), strict=True)

    def take(self, lines: slice | np.ndarray) -> "Lines":
        return Lines(self.data, self.starts[lines], self.ends[lines])

    def packed(self) -> tuple[np.ndarray, np.ndarray]:
        """The characters of these lines alone, newlines included, and where each line ends."""
        lines = self if (self.starts[1:] == self.ends[:-1] + 1).all() else Lines.join(list(self))
        first, last = lines.starts[0], lines.ends[-1]
        return np.frombuffer(lines.data, np.uint8)[first : last + 1], lines.ends - first


@dataclass(frozen=True, repr=False)
class Text:
    label: str
    lines: Lines
    encoding: str
    has_quotes: bool
    first_line: int = 1
    unfinished: bool = False  # its last line has no line ending

    def part(self, start: int, stop: int | None = None) -> "Text":
        lines = self.lines.take(slice(start, stop))
        unfinished = self.unfinished and stop is None
        return replace(self, lines=lines, first_line=self.first_line + start, unfinished=unfinished)


def decode(source: Source) -> Text:
    label = source.label
    data, encoding = _as_utf8(source.data, label)
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    control = _CONTROL.search(data, 0, _PROBE)
    if (position := control.start() if control else data.find(b"\0")) >= 0:
        raise _binary(label, data.count(b"\n", 0, position) + 1)
    lines = Lines.split(data.removesuffix(b"\x1a"), limits.MAX_LINES)
    if lines is None:
        raise InputError(f"{label} has more than the limit of {limits.MAX_LINES:,} lines.")
    if (long := lines.ends - lines.starts > limits.MAX_LINE_BYTES).any():
        raise limits.long_line(f"{label}, line {long.argmax() + 1}")
    text = Text(label, lines, encoding, b'"' in data, unfinished=not data.endswith(b"\n"))
    fenced = data.startswith(b"```") and len(lines) > 2 and lines[len(lines) - 1] == b"```"
    return text.part(1, len(lines) - 1) if fenced else text  # pasted from Markdown


def _as_utf8(data: bytes, label: str) -> tuple[bytes, str]:
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    encoding = marked or _unmarked_utf16(data[:_PROBE]) or "utf-8"
    if encoding == "utf-8" and data.isascii():
        return data, encoding
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if encoding != "utf-8":
            raise InputError(
                f"{label}, line {line}: the text is not valid {encoding.removesuffix('-sig')}, so "
                "the file is truncated or damaged. Save it again as UTF-8."
            ) from None
        text, encoding = _as_windows_text(data, label, line), "windows-1252"
    return text.lstrip("\ufeff").replace("\xa0", " ").encode(), encoding


def _as_windows_text(data: bytes, label: str, line: int) -> str:
    """Read as Windows-1252 the bytes that are not UTF-8: edited files hold both."""
    if _CONTROL.search(data, 0, _PROBE):
        raise _binary(label, line)
    text = data.decode(errors="surrogateescape")
    first = _STRAY.search(text)
    assert first is not None
    example = re.split(r"[\t\r\n,;]", text[first.start() : first.start() + 20])[0]
    warn(
        f"{label} is not UTF-8 and was read as Windows-1252. If "
        f"'{example.translate(_WINDOWS)}' on line {line} looks wrong, save the file as UTF-8."
    )
    return _STRAY.sub(lambda stray: stray[0].translate(_WINDOWS), text)


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _binary(label: str, line: int) -> InputError:
    return InputError(
        f"{label}, line {line}: this is binary data, not a table. "
        "Save it as CSV, TSV, Parquet, Excel or h5ad."
    )
