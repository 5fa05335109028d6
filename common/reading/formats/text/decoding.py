"""Text in any common encoding and line ending, as lines of UTF-8."""

import codecs
import re
from dataclasses import dataclass, replace

from .... import messages
from ....errors import InputError
from ... import limits
from ..source import Source
from .lines import Lines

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
    return Text(label, lines, encoding, b'"' in data, unfinished=not data.endswith(b"\n"))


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
    messages.warn(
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
