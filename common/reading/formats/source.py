"""The bytes of a file or pipe, read once and decompressed. Large matrices stay on the disk."""

import io
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO

from ... import messages
from ...errors import InputError
from .. import limits
from ..options import FilePath
from .compression import BLOCK_BYTES, ENDINGS, compression_of, read_blocks
from .single_cell.folders import matrix_in, name_files

PARQUET, HDF5, ZIP, OLD_EXCEL = b"PAR1", b"\x89HDF\r\n\x1a\n", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
CONTAINERS = (PARQUET, HDF5, ZIP, OLD_EXCEL)
MATRIX_MARKET = re.compile(rb"(?:\xef\xbb\xbf)?\s*%%?MatrixMarket", re.IGNORECASE)


@dataclass(frozen=True, repr=False)
class Source:
    path: str
    data: bytes  # only the opening, if there are files
    stored: bytes  # before decompression
    compression: str | None
    files: tuple[Path, ...] = ()  # a matrix that is read in blocks, then the files of its names

    @property
    def label(self) -> str:
        return _label(self.path)

    def is_called(self, ending: str) -> bool:
        return re.search(rf"\.{ending}(?:\.txt)?{ENDINGS}$", self.path.lower()) is not None

    def record(self, *shape: int) -> None:
        messages.record_input(self.path, self._stored_blocks(), shape)

    def _stored_blocks(self) -> Iterator[bytes]:
        yield self.stored
        for file in self.files:
            with file.open("rb") as stream:
                yield from _blocks(stream)


def read_source(path: FilePath) -> Source:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a file, but got a {type(path).__name__}.")
    name = os.fspath(path)
    label = _label(name)
    try:
        source = _from_pipe(name, sys.stdin.buffer) if name == "-" else _from_disk(name)
    except FileNotFoundError:
        raise InputError(f"{label}: there is no such file. Check the path.") from None
    except OSError as error:
        raise InputError(f"{label} cannot be read: {error.strerror or error}.") from error
    if not source.data:
        raise InputError(f"{label} is empty. Check the step that wrote it.")
    if source.data[257:263] in (b"ustar\0", b"ustar ") and b"\0" in source.data[:157]:
        raise InputError(f"{label} is a tar archive. Unpack it and name the file or folder in it.")
    return source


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


def _from_disk(name: str) -> Source:
    path = matrix_in(Path(name)) if Path(name).is_dir() else Path(name)
    with path.open("rb") as stream:
        if not path.is_file():
            return _from_pipe(name, stream)
        with parsing(str(path), "compressed"), path.open("rb") as probe:
            compression = compression_of(probe.peek(16))
            opening = next(filter(None, read_blocks(probe)), b"")
        if MATRIX_MARKET.match(opening):
            return Source(name, opening, b"", compression, (path, *name_files(path)))
        if opening.startswith(HDF5) and not compression:
            return Source(name, opening, b"", None, (path,))
        if path != Path(name):
            raise InputError(f"{path} does not start with %%MatrixMarket. Fetch or save it again.")
        limits.check_bytes(name, path.stat().st_size)
        return _decompressed(name, stream.read())


def _from_pipe(name: str, stream: IO[bytes]) -> Source:
    return _decompressed(name, _joined(_blocks(stream), _label(name)))


def _decompressed(name: str, stored: bytes) -> Source:
    if not (compression := compression_of(stored)):
        return Source(name, stored, stored, None)
    with parsing(_label(name), "compressed"):
        data = _joined(read_blocks(io.BytesIO(stored)), _label(name))
    return Source(name, data, stored, compression)


def _blocks(stream: IO[bytes]) -> Iterator[bytes]:
    return iter(partial(stream.read, BLOCK_BYTES), b"")


def _joined(blocks: Iterable[bytes], label: str) -> bytes:
    """Content of unknown length. Reading stops as soon as it passes a limit."""
    kept: list[bytes] = []
    size = unbroken = 0
    for block in filter(None, blocks):
        kept.append(block)
        size += len(block)
        limits.check_bytes(label, size)
        unbroken = 0 if b"\n" in block or b"\r" in block else unbroken + len(block)
        if unbroken > limits.MAX_LINE_BYTES and not kept[0].startswith(CONTAINERS):
            raise limits.long_line(label)
    return b"".join(kept)
