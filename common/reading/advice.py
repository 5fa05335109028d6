"""Doubts about a file, each with the options that would settle it. ``inspect`` proposes those."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from .. import messages

_advised: ContextVar[list[dict[str, Any]]] = ContextVar("advised")


@contextmanager
def collecting_advice() -> Iterator[list[dict[str, Any]]]:
    advised: list[dict[str, Any]] = []
    token = _advised.set(advised)
    try:
        yield advised
    finally:
        _advised.reset(token)


def warn_and_advise(message: str, **options: Any) -> None:
    messages.warn(message)
    _advised.get([]).append(options)


def note_and_advise(message: str, **options: Any) -> None:
    """For a file that was read rightly, but holds more than was used."""
    messages.note(message)
    _advised.get([]).append(options)
