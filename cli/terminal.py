"""Messages on stderr and summaries on stdout. No markup is interpreted, so names stay text."""

import logging
import os
import re
import shutil
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from textwrap import TextWrapper
from typing import TextIO

from ..common.messages import logger

BOLD, RED, YELLOW = "1", "1;31", "1;33"
CONTROL_CHARACTERS = re.compile(r"[\x00-\x1f\x7f-\x9f]")

Summary = Mapping[str, str | Sequence[str]]
"""Labels with one line or several. Empty entries are left out."""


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
    """Rows of cells as lines whose columns line up."""
    table = list(rows)
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in table]
