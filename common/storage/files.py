"""Single files that appear whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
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
            yield draft
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's error into one that names the place."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise GrnfitError(f"Could not write {path}: {error.strerror or error}.") from error
