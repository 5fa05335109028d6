"""Small phrases shared by messages and summaries."""

from collections.abc import Iterable


def count(number: int, noun: str, plural: str | None = None) -> str:
    """``count(1200, "gene")`` is "1,200 genes"."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def some(names: Iterable[object], most: int = 5) -> str:
    """The first few names in quotes, and how many more there are."""
    quoted = [f"'{name}'" for name in names]
    shown = ", ".join(quoted[:most])
    return shown if len(quoted) <= most else f"{shown} and {len(quoted) - most:,} more"
