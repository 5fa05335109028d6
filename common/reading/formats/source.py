"""The bytes of a file or pipe: read once and decompressed."""

import io
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import IO

from ... import messages
from ...errors import InputError
from .. import limits
from ..options import FilePath

_COMPRESSIONS = {b"\x1f\x8b": "gzip", rb"BZh\d1AY": "bz2", b"\xfd7zXZ\0": "lzma"}
PARQUET, HDF5, ZIP, OLD_EXCEL = b"PAR1", b"\x89HDF\r\n\x1a\n", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
CONTAINERS = (PARQUET, HDF5, ZIP, OLD_EXCEL)


@dataclass(frozen=True, repr=False)
class Source:
    path: str
    data: bytes
    stored: bytes  # before decompression
    compression: str | None

    @property
    def label(self) -> str:
        return _label(self.path)

    def record(self, *shape: int) -> None:
        messages.record_input(self.path, self.stored, shape)


def read_source(path: FilePath) -> Source:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a file, but got a {type(path).__name__}.")
    name = os.fspath(path)
    label = _label(name)
    try:
        data = _read_stream(sys.stdin.buffer, label) if name == "-" else _read_file(Path(name))
    except FileNotFoundError:
        raise InputError(f"{label}: there is no such file. Check the path.") from None
    except IsADirectoryError:
        raise InputError(f"{label} is a folder. Name a file in it.") from None
    except OSError as error:
        raise InputError(f"{label} cannot be read: {error.strerror or error}.") from error
    stored = data
    compression = next((kind for key, kind in _COMPRESSIONS.items() if re.match(key, data)), None)
    if compression:
        module = import_module(compression)
        with parsing(label, "compressed"), module.open(io.BytesIO(data)) as stream:
            data = _read_stream(stream, label)
    if not data:
        raise InputError(f"{label} is empty. Check the step that wrote it.")
    return Source(name, data, stored, compression)


@contextmanager
def parsing(label: str, kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into one line."""
    try:
        yield
    except BaseException as error:
        # A panic in a Rust library is not an Exception.
        damaged = isinstance(error, Exception) or type(error).__name__ == "PanicException"
        if isinstance(error, InputError | MemoryError) or not damaged:
            raise
        cause = " ".join(str(error).split())[:120] or type(error).__name__
        raise InputError(
            f"{label}: this {kind} file is truncated or damaged ({cause}). Fetch or save it again."
        ) from error


def _label(path: str) -> str:
    return "standard input" if path == "-" else path


def _read_file(path: Path) -> bytes:
    with path.open("rb") as stream:
        if not path.is_file():
            return _read_stream(stream, str(path))
        limits.check_bytes(str(path), path.stat().st_size)
        return stream.read()


def _read_stream(stream: IO[bytes], label: str) -> bytes:
    """Read a stream of unknown length, and stop as soon as it passes a limit."""
    blocks: list[bytes] = []
    size = 0
    while block := stream.read(limits.MAX_LINE_BYTES):
        blocks.append(block)
        size += len(block)
        limits.check_bytes(label, size)
        unbroken = len(block) == limits.MAX_LINE_BYTES and b"\n" not in block and b"\r" not in block
        if unbroken and not blocks[0].startswith(CONTAINERS):
            raise limits.long_line(label)
    return b"".join(blocks)
