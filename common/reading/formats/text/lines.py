"""The lines of a text, kept where they lie: a large file is never copied line by line."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

_BLOCK = 2**19
_BATCH = 4096


@dataclass(frozen=True, eq=False, repr=False)
class Lines:
    """Line k is ``data[starts[k]:ends[k]]``, and a newline follows it."""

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
