"""The bytes of a file, pipe or 10x folder, read once. Large matrices stay on the disk.

Of a compressed file every stream is read, and a damaged or unfinished one raises an error.
"""

import bz2
import gzip
import io
import lzma
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import accumulate
from pathlib import Path
from typing import IO, Any

from ...errors import InputError
from ...messages import quoted, record_input
from .. import limits
from ..options import FilePath

PARQUET, HDF5, ZIP, OLD_EXCEL = b"PAR1", b"\x89HDF\r\n\x1a\n", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_CONTAINERS = (PARQUET, HDF5, ZIP, OLD_EXCEL)
MATRIX_MARKET = re.compile(rb"(?:\xef\xbb\xbf)?\s*%%?MatrixMarket", re.IGNORECASE)

BLOCK_BYTES = 2**20
_BYTES_UNMEASURED = 2**26
_ENDINGS = r"(?:\.(?:gz|bgz|bz2|xz|zst|zstd))?"
_MARKS = {
    rb"\x1f\x8b": "gzip",
    rb"BZh\d1AY": "bz2",
    rb"\xfd7zXZ\0": "lzma",
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": "zstd",  # pzstd opens with a skippable frame
}
_BGZIP = re.compile(rb"\x1f\x8b\x08\x04.{8}BC", re.DOTALL)
_EMPTY_GZIP_END = b"\x03" + bytes(9)

_MATRIX = re.compile(rf"[^.].*\.mtx{_ENDINGS}", re.IGNORECASE)
_STEM = re.compile(rf"([^.].*?)(?:\.(?:tsv|csv|txt))*{_ENDINGS}")
_WORD = re.compile(r"[a-z0-9]+")
_ROLES = {
    "genes": re.compile(r"(?:gene|feature)(?:s|names|ids)?"),
    "samples": re.compile(r"(?:barcode|cell|sample)(?:s|names|ids)?"),
    "rows": re.compile(r"row(?:s|names)?"),
    "columns": re.compile(r"col(?:umn)?(?:s|names)?"),
}
_FILLERS = {"all", "names", "ids", "list", "metadata"}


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
        return re.search(rf"\.{ending}(?:\.txt)?{_ENDINGS}$", self.path.lower()) is not None

    def record(self, *shape: int) -> None:
        record_input(self.path, self._stored_blocks(), shape)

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
    path = _matrix_in(Path(name)) if Path(name).is_dir() else Path(name)
    with path.open("rb") as stream:
        if not path.is_file():
            return _from_pipe(name, stream)
        with parsing(str(path), "compressed"), path.open("rb") as probe:
            compression = _compression_of(probe.peek(16))
            opening = next(filter(None, read_blocks(probe)), b"")
        if MATRIX_MARKET.match(opening):
            return Source(name, opening, b"", compression, (path, *_name_files(path)))
        if opening.startswith(HDF5) and not compression:
            return Source(name, opening, b"", None, (path,))
        if path != Path(name):
            raise InputError(f"{path} does not start with %%MatrixMarket. Fetch or save it again.")
        limits.check_bytes(name, path.stat().st_size)
        if compression:
            return _decompressed(name, lambda: path.open("rb"), compression)
        stored = stream.read()
        return Source(name, stored, stored, None)


def _from_pipe(name: str, stream: IO[bytes]) -> Source:
    stored = _joined(_blocks(stream), _label(name))
    if compression := _compression_of(stored):
        return _decompressed(name, partial(io.BytesIO, stored), compression)
    return Source(name, stored, stored, None)


def _decompressed(name: str, reopen: Callable[[], IO[bytes]], compression: str) -> Source:
    with parsing(_label(name), "compressed"):
        data = _joined(_unless_too_large(reopen, compression, _label(name)), _label(name))
    with reopen() as stream:
        return Source(name, data, stream.read(), compression)


def _unless_too_large(reopen: Callable[[], IO[bytes]], kind: str, label: str) -> Iterator[bytes]:
    """Content that is on course to pass the limit is measured before more of it is held."""
    with reopen() as stream:
        stored, size, measured = stream.seek(0, os.SEEK_END), 0, False
        stream.seek(max(stored - 4, 0))
        announced = int.from_bytes(stream.read(), "little") if kind == "gzip" else 0
        stream.seek(0)
        for block in read_blocks(stream):
            yield block
            size += len(block)
            if measured or size < _BYTES_UNMEASURED:
                continue
            # A small file has been taken in whole by now, and its position tells nothing.
            expected = size * stored / stream.tell()
            measured = expected > 0.8 * limits.MAX_BYTES or stored < BLOCK_BYTES
            if measured:
                # gzip ends with its size, but one that is cut short ends with any number.
                limits.check_bytes(label, announced if announced < 2 * expected else 0)
                with reopen() as again:
                    for total in accumulate(map(len, read_blocks(again))):
                        limits.check_bytes(label, total)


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
        if unbroken > limits.MAX_LINE_BYTES and not kept[0].startswith(_CONTAINERS):
            raise limits.long_line(label)
    return b"".join(kept)


def _compression_of(opening: bytes) -> str | None:
    return next((kind for mark, kind in _MARKS.items() if re.match(mark, opening)), None)


def read_blocks(stream: IO[bytes]) -> Iterator[bytes]:
    """The content of a seekable stream, compressed or not."""
    opening = stream.read(16)
    if _BGZIP.match(opening):
        stream.seek(-len(_EMPTY_GZIP_END), 2)
        if stream.read() != _EMPTY_GZIP_END:
            raise EOFError("bgzip's closing block is absent")
    stream.seek(0)
    plain: Any = stream
    match _compression_of(opening):
        case "bz2":
            return _every_stream(stream, bz2.BZ2Decompressor)
        case "lzma":
            return _every_stream(stream, lzma.LZMADecompressor)
        case "gzip":
            plain = gzip.open(stream)  # noqa: SIM115
        case "zstd":
            import pyarrow as pa

            plain = pa.CompressedInputStream(stream, "zstd")
    return _blocks(plain)


def _every_stream(stream: IO[bytes], decompressor: Callable[[], Any]) -> Iterator[bytes]:
    """bz2.open and lzma.open take a damaged later stream for the end of the file."""
    rest = b""
    while rest := rest or stream.read(BLOCK_BYTES):
        if not (rest := rest.lstrip(b"\0")):  # padding
            continue
        state = decompressor()
        while not state.eof:
            if state.needs_input and not (rest := rest or stream.read(BLOCK_BYTES)):
                raise EOFError("it ends in the middle of a stream")
            yield state.decompress(rest, BLOCK_BYTES)
            rest = b""
        rest = state.unused_data


def _matrix_in(folder: Path) -> Path:
    """Cell Ranger 2 keeps the matrix one level down, under the name of the genome."""
    if any((folder / name).exists() for name in (".zgroup", "zarr.json")):
        raise InputError(
            f"{folder} is a Zarr store, which grnfit does not read. In Python, "
            "anndata.read_zarr(...).write_h5ad(...) makes a file that it does."
        )
    for pattern in ("*", "*/*"):
        found = sorted(path for path in folder.glob(pattern) if _MATRIX.fullmatch(path.name))
        # A file may lie beside its own compressed copy.
        if len({(path.parent, path.name.lower().split(".mtx")[0]) for path in found}) > 1:
            names = quoted(path.relative_to(folder) for path in found)
            raise InputError(f"{folder} holds several matrices: {names}. Name one of these files.")
        if found:
            return found[0]
    raise InputError(f"{folder} is a folder without a 10x matrix.mtx. Name a file in it.")


def role_of(path: Path) -> str | None:
    """What a file names: "genes" or "samples", or else only "rows" or "columns"."""
    return next(filter(None, map(_role, reversed(_name_words(path)))), None)


def _name_files(matrix: Path) -> tuple[Path, Path]:
    """Files whose names, apart from their role, share most with the matrix's and add nothing."""
    own = _WORD.findall(matrix.name.lower())
    others = (path for path in sorted(matrix.parent.iterdir()) if not _MATRIX.fullmatch(path.name))
    known = {*own, *_FILLERS}
    candidates = [path for path in others if all(map(_role, set(_name_words(path)) - known))]

    def likeness(path: Path) -> tuple[int, ...]:
        in_place = sum(mine == its for mine, its in zip(own, _name_words(path), strict=False))
        return len(set(own).intersection(_name_words(path))), in_place, -len(path.name)

    best = {role_of(path): path for path in sorted(candidates, key=likeness) if path.is_file()}
    for first, second in (("genes", "samples"), ("rows", "columns")):
        if first in best and second in best:
            return best[first], best[second]
    absent = {"genes": "features.tsv (or genes.tsv)", "samples": "barcodes.tsv"}
    needed = " and ".join(name for role, name in absent.items() if role not in best)
    raise InputError(
        f"{matrix} is a Matrix Market file, which holds no names. Put {needed} beside it, "
        "with the same prefix if it has one."
    )


def _name_words(path: Path) -> list[str]:
    stem = _STEM.fullmatch(path.name.lower())
    return _WORD.findall(stem[1]) if stem else []


def _role(word: str) -> str | None:
    return next((role for role, pattern in _ROLES.items() if pattern.fullmatch(word)), None)
