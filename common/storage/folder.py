"""The output folder: held by one run at a time, and replaced all at once or not at all.

While a run lasts, ``DIR/.grnfit`` holds its lock, its checkpoint, the ``draft`` of the new result
and, for the instant of the swap, the ``earlier`` result.
"""

import errno
import fcntl
import json
import os
import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..messages import warn
from .files import replacing, writing
from .record import RECORD_FILE, is_plain_name, read_record, write_record

WORK_FOLDER = ".grnfit"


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
                self._draft.mkdir()
                record = write(self._draft)
                files = sorted(path.name for path in self._draft.iterdir())
                write_record(self._draft, {**record, "files": files})
                earlier = self._earlier_files()
                self._spare_others(set(files) - set(earlier), record.get("inputs", ()))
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
        self._earlier.mkdir()
        with replacing(self._swap_plan) as plan:
            plan.write_text(json.dumps(new), encoding="utf-8")
        for name in dict.fromkeys([RECORD_FILE, *earlier, *new]):
            if (self.path / name).is_file():
                (self.path / name).replace(self._earlier / name)
        for name in new:
            (self._draft / name).replace(self.path / name)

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

    def _spare_others(self, names: set[str], inputs: Any) -> None:
        """Refuse to write over an input of this run that no earlier run wrote."""
        read = {Path(entry["path"]).resolve() for entry in inputs}
        for name in sorted(names):
            if self.path.resolve() / name in read:
                raise InputError(
                    f"The result would overwrite the input {self.path / name}. "
                    "Give -o another folder."
                )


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
        with suppress(OSError):
            lock.unlink()
        os.close(descriptor)
        with suppress(OSError):  # only empty folders go
            for empty in (folder.work, *created):
                empty.rmdir()


def _acquire(lock: Path, folder: Path) -> int:
    """The system drops this lock when the process dies, so a killed run blocks no later one."""
    while True:
        lock.parent.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(lock, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(descriptor)
            raise InputError(
                f"Another grnfit run is writing to {folder}. Wait, or give -o another folder."
            ) from None
        except OSError:
            warn(f"The file system of {folder} has no locks: aim no other run at it meanwhile.")
        with suppress(FileNotFoundError):  # the last holder may have just removed the file
            if os.path.samestat(os.fstat(descriptor), lock.stat()):
                return descriptor
        os.close(descriptor)
