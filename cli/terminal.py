"""Messages and progress on stderr, and summaries on stdout. No markup is interpreted, so names
stay text. Progress is a bar on a terminal, and a plain line now and then in a log file.
"""

import logging
import os
import re
import shutil
import sys
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from textwrap import TextWrapper
from typing import Any, TextIO

from ..common.messages import Progress, logger, progress_display

BOLD, RED, YELLOW = "1", "1;31", "1;33"
CONTROL_CHARACTERS = re.compile(r"[\x00-\x1f\x7f-\x9f]")

Summary = Mapping[str, str | Sequence[str]]
"""Labels with one line or several. Empty entries are left out."""
BAR_DELAY_SECONDS = 0.3
FIRST_LINE_SECONDS = 5.0
MOST_SECONDS_BETWEEN_LINES = 120.0


def printable(text: str) -> str:
    """Spell out control characters, with which a name in a file could steer the terminal."""
    return CONTROL_CHARACTERS.sub(lambda match: repr(match[0])[1:-1], text)


def _styled(text: str, style: str, stream: TextIO) -> str:
    plain = not stream.isatty() or os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb"
    plain = plain or (sys.platform == "win32" and "WT_SESSION" not in os.environ)  # an old console
    return text if plain else f"\x1b[{style}m{text}\x1b[0m"


def show_error(message: str) -> None:
    print(_styled("Error:", RED, sys.stderr), printable(message), file=sys.stderr)


class _MessageHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        warns = record.levelno >= logging.WARNING
        label = [_styled("Warning:", YELLOW, sys.stderr)] if warns else []
        print(*label, printable(record.getMessage()), file=sys.stderr)


@contextmanager
def messages_on_stderr(quiet: bool) -> Iterator[None]:
    handler, level = _MessageHandler(), logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.WARNING if quiet else logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def show_summary(summary: Summary) -> None:
    """Print the labels in one column and their lines in another, wrapped on a terminal."""
    entries = {label: lines for label, lines in summary.items() if lines}
    indent = max(map(len, entries), default=0) + 2
    width = max(shutil.get_terminal_size().columns - indent, 40) if sys.stdout.isatty() else 0
    wrapper = TextWrapper(width, "", "  ", break_long_words=False, break_on_hyphens=False)
    for label, lines in entries.items():
        margin = _styled(label.ljust(indent), BOLD, sys.stdout)
        for line in [lines] if isinstance(lines, str) else lines:
            for part in wrapper.wrap(printable(line)) if width else [printable(line)]:
                print(margin + part)
                margin = " " * indent


def aligned(rows: Iterable[Sequence[str]]) -> list[str]:
    table = list(rows)
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in table]


class _Lines:
    """Lines grow rarer as the run grows longer, so that a day's log stays short."""

    def __init__(self) -> None:
        self._started = time.monotonic()
        self._due = FIRST_LINE_SECONDS

    def __call__(self, label: str, done: int, total: int) -> None:
        elapsed = time.monotonic() - self._started
        if elapsed >= self._due:
            self._due = elapsed + min(elapsed, MOST_SECONDS_BETWEEN_LINES)
            share = f" of {total:,} ({done / total:.0%})" if total else ""
            print(f"{label}: {done:,}{share} after {elapsed:,.0f} s", file=sys.stderr)

    def close(self) -> None:
        pass


class _Bar:
    """One bar for the current stage. Short runs never pay for importing it."""

    def __init__(self) -> None:
        self._started = time.monotonic()
        self._display: Any = None
        self._label: str | None = None

    def __call__(self, label: str, done: int, total: int) -> None:
        if self._display is None:
            if time.monotonic() - self._started < BAR_DELAY_SECONDS:
                return
            self._start()
        if label != self._label:
            for task in self._display.task_ids:
                self._display.remove_task(task)
            self._display.add_task(label, total=total or None, completed=done)
            self._label = label
        self._display.update(self._display.task_ids[0], completed=done, total=total or None)

    def _start(self) -> None:
        from rich import progress
        from rich.console import Console

        label = progress.TextColumn("{task.description}", markup=False)
        amount = progress.BarColumn(), progress.MofNCompleteColumn()
        times = progress.TimeElapsedColumn(), progress.TimeRemainingColumn()
        look: Any = {"transient": True, "redirect_stdout": False, "refresh_per_second": 4}
        console = Console(stderr=True)
        self._display = progress.Progress(label, *amount, *times, console=console, **look)
        self._display.start()

    def close(self) -> None:
        if self._display is not None:
            self._display.stop()


@contextmanager
def show_progress(quiet: bool) -> Iterator[Progress | None]:
    display = _Bar() if sys.stderr.isatty() else _Lines()
    token = progress_display.set(None if quiet else display)
    try:
        yield None if quiet else display
    finally:
        progress_display.reset(token)
        display.close()
