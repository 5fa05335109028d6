"""Compressed files: every stream is read, and a damaged or unfinished one raises an error."""

import bz2
import gzip
import lzma
import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO, Any

BLOCK_BYTES = 2**20
ENDINGS = r"(?:\.(?:gz|bgz|bz2|xz|zst|zstd))?"
_MARKS = {
    rb"\x1f\x8b": "gzip",
    rb"BZh\d1AY": "bz2",
    rb"\xfd7zXZ\0": "lzma",
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": "zstd",  # pzstd opens with a skippable frame
}
_BGZIP = re.compile(rb"\x1f\x8b\x08\x04.{8}BC", re.DOTALL)
_EMPTY_GZIP_END = b"\x03" + bytes(9)


def compression_of(opening: bytes) -> str | None:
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
    match compression_of(opening):
        case "bz2":
            return _every_stream(stream, bz2.BZ2Decompressor)
        case "lzma":
            return _every_stream(stream, lzma.LZMADecompressor)
        case "gzip":
            plain = gzip.open(stream)  # noqa: SIM115
        case "zstd":
            import pyarrow as pa

            plain = pa.CompressedInputStream(stream, "zstd")
    return iter(partial(plain.read, BLOCK_BYTES), b"")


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
