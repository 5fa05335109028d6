"""The user's choices about how tables are written."""

from dataclasses import dataclass
from pathlib import Path

from ..checks import check_choice

FORMATS = ("csv", "tsv", "parquet")
SUFFIXES = tuple(f".{name}" for name in FORMATS)
MOST_DENSE_CELLS = 25_000_000


@dataclass(frozen=True)
class Style:
    format: str = "csv"
    matrix: str | None = None
    escape: bool = True

    def __post_init__(self) -> None:
        check_choice("--format", self.format, FORMATS)
        if self.matrix is not None:
            check_choice("--matrix", self.matrix, ("dense", "sparse"))

    def path(self, folder: Path, table: str) -> Path:
        return folder / f"{table}.{self.format}"

    def is_sparse(self, cells: int) -> bool:
        return cells > MOST_DENSE_CELLS if self.matrix is None else self.matrix == "sparse"
