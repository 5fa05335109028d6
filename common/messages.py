"""What a run has to tell its user: warnings, notes and the files that it read.

Messages go to the ``grnfit`` logger at once, and into every open journal for ``run.json``.
Journals belong to the thread that opened them, so parallel tasks return what they have to say.
"""

import hashlib
import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

logger = logging.getLogger("grnfit")


@dataclass
class Journal:
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    inputs: list[dict[str, Any]] = field(default_factory=list)


_open_journals: ContextVar[tuple[Journal, ...]] = ContextVar("journals", default=())
Progress = Callable[[str, int, int], None]
"""Is told a stage's label, how much of it is done, and its total, or 0 while that is unknown."""
progress_display: ContextVar[Progress | None] = ContextVar("progress", default=None)
_silenced = ContextVar("silenced", default=False)


@contextmanager
def open_journal() -> Iterator[Journal]:
    """Collect what is said inside the block. Enclosing journals hear it too."""
    journal = Journal()
    token = _open_journals.set((*_open_journals.get(), journal))
    try:
        yield journal
    finally:
        _open_journals.reset(token)


@contextmanager
def silenced() -> Iterator[None]:
    """Drop the warnings and notes of a trial, whose outcome may not be used."""
    silence, journals = _silenced.set(True), _open_journals.set(())
    try:
        yield
    finally:
        _open_journals.reset(journals)
        _silenced.reset(silence)


def warn(message: str) -> None:
    """Report, once per run, something that may make the result differ from what the user wants."""
    journals = _open_journals.get()
    if not _silenced.get() and not any(message in journal.warnings for journal in journals):
        logger.warning(message)
    for journal in journals:
        if message not in journal.warnings:
            journal.warnings.append(message)


def has_warned(opening: str) -> bool:
    warnings = (message for journal in _open_journals.get() for message in journal.warnings)
    return any(message.startswith(opening) for message in warnings)


def note(message: str) -> None:
    """Record a harmless fact for the summary, such as a column that was left out."""
    for journal in _open_journals.get():
        if message not in journal.notes:
            journal.notes.append(message)


def record_input(path: str, blocks: Iterable[bytes], shape: Iterable[int]) -> None:
    if not _open_journals.get():
        return
    digest = hashlib.sha256()
    for block in blocks:
        digest.update(block)
    entry = {"path": path, "sha256": digest.hexdigest(), "shape": [int(size) for size in shape]}
    for journal in _open_journals.get():
        if entry not in journal.inputs:
            journal.inputs.append(entry)


def progress(label: str, done: int, total: int) -> None:
    """For work that is given no callback, such as reading."""
    if (report := progress_display.get()) is not None:
        report(label, done, total)


def count(number: int, noun: str, plural: str | None = None) -> str:
    """``count(1200, "gene")`` is "1,200 genes"."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def quoted(names: Iterable[object], most: int = 5) -> str:
    """The first few names in quotes, and how many more there are."""
    texts = [f"'{name}'" for name in names]
    shown = ", ".join(texts[:most])
    return shown if len(texts) <= most else f"{shown} and {len(texts) - most:,} more"
