"""Finished tasks kept on disk, so that a stopped run can go on with ``--resume``."""

import json
import shutil
import time
import uuid
from collections.abc import Callable
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..messages import count, note, warn
from ..storage.folder import replacing

Arrays = dict[str, np.ndarray]

FLUSH_SECONDS = 2.0
IDENTITY_FILE = "identity.json"
RESUME_NOTES = _NOTHING_TO_RESUME, _RESUMED = "--resume found no stopped run", "Resumed with"


class Checkpoint:
    """A folder of batches of task results, and the identity of the run that they belong to.

    ``identify`` gives all that decides the results: version, options and input digests. It is
    called by ``begin``, once the input has been read.
    """

    def __init__(self, folder: Path, resume: bool, identify: Callable[[], dict[str, Any]]) -> None:
        self._folder, self._resume, self._identify = folder, resume, identify
        self.holds_work = False
        self._saved: dict[str, dict[int, Arrays]] = {}
        self._unsaved: Arrays = {}
        self._flushed_at = time.monotonic()

    def begin(self) -> None:
        """Take up the stopped run's work if asked to, and refuse if it was a different run."""
        earlier = self._earlier_identity()
        if earlier is None:
            if self._resume:
                note(f"{_NOTHING_TO_RESUME}, so this one started from the beginning.")
        elif self._resume:
            self._require_same_run(earlier)
            self.holds_work = True
            self._read_batches()
        else:
            warn("The output folder holds a stopped run. Without --resume its work is done anew.")
        self._flushed_at = time.monotonic()

    def load(self, label: str) -> dict[int, Arrays]:
        return self._saved.pop(label, {})

    def add(self, label: str, index: int, result: Arrays) -> None:
        arrays = {json.dumps([label, index, name]): array for name, array in result.items()}
        self._unsaved.update(arrays)  # in one step, so that a signal cannot save half a task
        if time.monotonic() - self._flushed_at >= FLUSH_SECONDS:
            self.flush()

    def flush(self) -> None:
        """Write the tasks that finished since the last flush, as one file."""
        if not self._unsaved:
            return
        if not self.holds_work:
            self.discard()
            self._folder.mkdir()
            with replacing(self._folder / IDENTITY_FILE) as path:
                path.write_text(json.dumps(self._identify()), encoding="utf-8")
            self.holds_work = True
        with replacing(self._folder / f"{uuid.uuid4().hex}.npz") as path:
            np.savez(path, **self._unsaved)  # type: ignore[arg-type]
        self._unsaved = {}
        self._flushed_at = time.monotonic()

    def discard(self) -> None:
        # The identity goes first: batches without it are never read.
        (self._folder / IDENTITY_FILE).unlink(missing_ok=True)
        shutil.rmtree(self._folder, ignore_errors=True)

    def _earlier_identity(self) -> dict[str, Any] | None:
        try:
            return dict(json.loads((self._folder / IDENTITY_FILE).read_text(encoding="utf-8")))
        except (OSError, ValueError, TypeError):
            return None

    def _require_same_run(self, earlier: dict[str, Any]) -> None:
        current = json.loads(json.dumps(self._identify()))
        pairs = ((key, (earlier.get(key), current.get(key))) for key in earlier | current)
        changed = [f"{key} was {was} and is now {now}" for key, (was, now) in pairs if was != now]
        if differences := "; ".join(changed):
            raise InputError(
                f"--resume: the stopped run had other input or options ({differences}). "
                "Repeat its command, or leave out --resume to start again."
            )

    def _read_batches(self) -> None:
        for path in sorted(self._folder.glob("[!.]*.npz")):
            try:
                batch = load_arrays(path)
            except InputError:
                warn(f"The checkpoint file {path} is damaged, so its work is done again.")
                continue
            for key, array in batch.items():
                label, index, name = json.loads(key)
                self._saved.setdefault(label, {}).setdefault(index, {})[name] = array
        finished = sum(len(results) for results in self._saved.values())
        note(f"{_RESUMED} {count(finished, 'finished task')}.")


active_checkpoint: ContextVar[Checkpoint | None] = ContextVar("checkpoint", default=None)
"""Set by a command, for the fit that it calls."""


def load_arrays(path: Path) -> Arrays:
    """What ``numpy.savez`` wrote, with no pickles."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            return {name: archive[name] for name in archive.files}
    except Exception as error:  # damage surfaces as any of a dozen kinds of error
        raise InputError(f"{path} is missing or damaged ({error}).") from error
