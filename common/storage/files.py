"""Single files that appear whole or not at all."""

import errno
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import GrnfitError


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
    descriptor = os.open(path, os.O_RDONLY)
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
