"""Finding a Matrix Market file in a folder, and the files beside it that name its two axes."""

import re
from pathlib import Path

from ....errors import InputError
from ....messages import quoted
from ..compression import ENDINGS

_MATRIX = re.compile(rf"[^.].*\.mtx{ENDINGS}", re.IGNORECASE)
_NAMES = re.compile(rf"([^.].*?)(?:\.(?:tsv|csv|txt))*{ENDINGS}")
_WORD = re.compile(r"[a-z0-9]+")
_ROLES = {
    "genes": re.compile(r"(?:gene|feature)(?:s|names|ids)?"),
    "samples": re.compile(r"(?:barcode|cell|sample)(?:s|names|ids)?"),
    "rows": re.compile(r"row(?:s|names)?"),
    "columns": re.compile(r"col(?:umn)?(?:s|names)?"),
}
_FILLERS = {"all", "names", "ids", "list", "metadata"}


def matrix_in(folder: Path) -> Path:
    """Cell Ranger 2 keeps the matrix one level down, under the name of the genome."""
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
    roles = (_role(word) for word in reversed(_words(path)))
    return next(filter(None, roles), None)


def name_files(matrix: Path) -> tuple[Path, Path]:
    """Files whose names, apart from their role, share most with the matrix's and add nothing."""
    own = _WORD.findall(matrix.name.lower())
    candidates = [
        path
        for path in sorted(matrix.parent.iterdir())
        if not _MATRIX.fullmatch(path.name)
        and all(word in own or word in _FILLERS or _role(word) for word in _words(path))
    ]

    def likeness(path: Path) -> tuple[int, ...]:
        in_place = sum(mine == its for mine, its in zip(own, _words(path), strict=False))
        return len(set(own).intersection(_words(path))), in_place, -len(path.name)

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


def _words(path: Path) -> list[str]:
    stem = _NAMES.fullmatch(path.name.lower())
    return _WORD.findall(stem[1]) if stem else []


def _role(word: str) -> str | None:
    return next((role for role, pattern in _ROLES.items() if pattern.fullmatch(word)), None)
