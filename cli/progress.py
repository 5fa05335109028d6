"""Progress on stderr: a bar on a terminal, and a plain line now and then in a log file."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from ..common.messages import progress_display

BAR_DELAY_SECONDS = 0.3
FIRST_LINE_SECONDS = 5.0
MOST_SECONDS_BETWEEN_LINES = 120.0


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
            self._display = _start_display()
        if label != self._label:
            for task in self._display.task_ids:
                self._display.remove_task(task)
            self._display.add_task(label, total=total or None, completed=done)
            self._label = label
        self._display.update(self._display.task_ids[0], completed=done, total=total or None)

    def close(self) -> None:
        if self._display is not None:
            self._display.stop()


def _start_display() -> Any:
    from rich import progress
    from rich.console import Console

    display = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=4,
    )
    display.start()
    return display


@contextmanager
def show_progress(quiet: bool) -> Iterator[Callable[[str, int, int], None] | None]:
    display = _Bar() if sys.stderr.isatty() else _Lines()
    token = progress_display.set(None if quiet else display)
    try:
        yield None if quiet else display
    finally:
        progress_display.reset(token)
        display.close()
