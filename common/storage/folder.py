"""Output that appears whole or not at all: a single file, or the folder that one run holds.

While a run lasts, ``DIR/.grnfit`` holds its lock, its checkpoint, the ``draft`` of the new result
and, for the instant of the swap, the ``earlier`` result.
"""

import errno
import json
import os
import re
import shutil
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..checks import check_choice
from ..errors import GrnfitError, InputError
from ..messages import quoted, warn
from .record import RECORD_FILE, is_plain_name, read_record, write_record

WORK_FOLDER = ".grnfit"
TABLE_FILE = re.compile(
    r"(activities|coefficients(\.rows|\.columns)?|covariates|edges|effects|graph|groups|inference|intercepts"
    r"|iterations|means|paths|penalties|precision(_recall)?|ranking|regulators|targets|trace)"
    r"\.(csv|tsv|parquet|mtx)"
)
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


class OutputFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.work = path / WORK_FOLDER
        self._draft = self.work / "draft"
        self._earlier = self.work / "earlier"
        self._swap_plan = self._earlier / ".swap.json"

    def publish(self, write: Callable[[Path], Mapping[str, Any]]) -> list[str]:
        """Have ``write`` fill a draft folder and return its record, then swap the draft in.

        Returns the names of the new files, ``run.json`` last.
        """
        with writing(self.path):
            try:
                self._draft.mkdir(0o700)
                record = write(self._draft)
                files = sorted(path.name for path in self._draft.iterdir())
                inputs = self._inputs_inside(record.get("inputs", ()), [*files, RECORD_FILE])
                earlier = [name for name in self._earlier_files() if name not in inputs]
                warnings = [*record.get("warnings", ()), *self._strays({*files, *earlier, *inputs})]
                write_record(self._draft, {**record, "warnings": warnings, "files": files})
                self._swap([*files, RECORD_FILE], earlier)
            finally:
                self.tidy()
        return [*files, RECORD_FILE]

    def tidy(self) -> None:
        """Undo a swap that stopped half way, in this process or in a killed one."""
        if self._swap_plan.exists():
            if (self._draft / RECORD_FILE).exists():
                self._undo_swap()
            self._swap_plan.unlink()
        shutil.rmtree(self._earlier, ignore_errors=True)
        shutil.rmtree(self._draft, ignore_errors=True)

    def _swap(self, new: list[str], earlier: list[str]) -> None:
        # The old run.json leaves first and the new one arrives last, so no run.json ever stands
        # beside another run's tables.
        for name in new:
            make_ready(self._draft / name, self.path / name)
        sync(self._draft)
        self._earlier.mkdir()
        with replacing(self._swap_plan) as plan:
            plan.write_text(json.dumps(new), encoding="utf-8")
        sync(self._earlier)
        for name in dict.fromkeys([RECORD_FILE, *earlier, *new]):
            if (self.path / name).is_file():
                (self.path / name).replace(self._earlier / name)
        for name in new:
            if name in (new[0], RECORD_FILE):  # the disk must see the moves in this order too
                sync(self.path)
            (self._draft / name).replace(self.path / name)
        sync(self.path)

    def _undo_swap(self) -> None:
        for name in filter(is_plain_name, json.loads(self._swap_plan.read_text(encoding="utf-8"))):
            if not (self._draft / name).exists():
                (self.path / name).replace(self._draft / name)
        for path in sorted(self._earlier.glob("[!.]*"), key=lambda path: path.name == RECORD_FILE):
            path.replace(self.path / path.name)

    def _earlier_files(self) -> list[str]:
        try:
            return list(filter(is_plain_name, read_record(self.path).get("files", ())))
        except (InputError, TypeError):
            return []

    def _inputs_inside(self, inputs: Any, outputs: list[str]) -> set[str]:
        """The names of this run's inputs in the folder. None may be overwritten or removed."""
        read = {Path(entry["path"]).resolve() for entry in inputs}
        names = {path.name for path in self.path.iterdir() if path.resolve() in read}
        if clashes := sorted(names.intersection(outputs)):
            raise InputError(
                f"The result would overwrite the input {self.path / clashes[0]}. "
                "Give -o another folder, or move that file out of it."
            )
        return names

    def _strays(self, known: set[str]) -> list[str]:
        """Warn of files that would pass for tables of this run, and return the warning."""
        names = sorted(filter(TABLE_FILE.fullmatch, {p.name for p in self.path.iterdir()} - known))
        if not names:
            return []
        message = (
            f"{self.path} also holds {quoted(names, 20)}, which this run did not write and no "
            "run.json lists. Delete what an earlier run left, so that it is not taken for a result."
        )
        warn(message)
        return [message]


@contextmanager
def claim_folder(path: Path) -> Iterator[OutputFolder]:
    """Check that ``path`` can be written, and keep other runs out of it until the block ends."""
    folder = OutputFolder(path)
    lock = folder.work / "lock"
    try:
        created = [part for part in (path, *path.parents) if not part.exists()]
        descriptor = _acquire(lock, path)
    except OSError as error:
        reason = "a file is in the way" if error.errno in (errno.EEXIST, errno.ENOTDIR) else None
        raise InputError(
            f"Cannot write to the output folder {path}: {reason or error.strerror}. "
            "Give -o another folder."
        ) from error
    try:
        with writing(path):
            folder.tidy()
        yield folder
    finally:
        _release(lock, descriptor)
        with suppress(OSError):  # only empty folders go
            for empty in (folder.work, *created):
                empty.rmdir()


def _acquire(lock: Path, folder: Path) -> int:
    """The system drops this lock when the process dies, so a killed run blocks no later one."""
    from filelock import lock_descriptor  # which --help can do without

    while True:
        lock.parent.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(lock, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            if not lock_descriptor(descriptor, blocking=False):
                os.close(descriptor)
                raise InputError(
                    f"Another grnfit run is writing to {folder}. Wait, or give -o another folder."
                )
        except OSError:
            warn(f"The file system of {folder} has no locks: aim no other run at it meanwhile.")
        with suppress(FileNotFoundError):  # the last holder may have just removed the file
            if os.path.samestat(os.fstat(descriptor), lock.stat()):
                return descriptor
        os.close(descriptor)


def _release(lock: Path, descriptor: int) -> None:
    """The file goes while it is locked. Windows removes no open file, whoever holds it."""
    if sys.platform == "win32":
        os.close(descriptor)
    with suppress(OSError):
        lock.unlink()
    if sys.platform != "win32":
        os.close(descriptor)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a draft to write to, which takes the place of ``path`` if the block succeeds."""
    if path.exists() and not path.is_file():  # /dev/stdout or a pipe must not be replaced
        with writing(path):
            yield path
        return
    target = path.resolve()
    draft = target.with_name(f".{os.getpid()}.{path.name}")
    with writing(path):
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            if target.exists():  # it may be private
                draft.touch(0o600)
            yield draft
            make_ready(draft, target)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def make_ready(draft: Path, target: Path) -> None:
    """Put a draft on the disk, with the mode of the file that it is to replace."""
    sync(draft)
    with suppress(OSError):  # there is none, or the file system has no modes
        shutil.copymode(target, draft)


def sync(path: Path) -> None:
    """Wait until a file, or a folder's list of names, would outlast a power cut."""
    if sys.platform == "win32" and path.is_dir():
        return  # it opens no folder, and flushes only what is open for writing
    descriptor = os.open(path, os.O_RDWR if sys.platform == "win32" else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # not every file system can
            raise
    finally:
        os.close(descriptor)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's error into one that names the place."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise GrnfitError(f"Could not write {path}: {error.strerror or error}.") from error
