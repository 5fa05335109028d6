"""The options that say how a file is read."""

import os
from dataclasses import dataclass
from pathlib import Path

from ..checks import check_choice, check_integer, set_fields
from ..errors import InputError

FilePath = str | os.PathLike[str]

AXES = ("rows", "columns")
_CHOICES = {
    "genes_in": AXES,
    "sources_in": AXES,
    "replicates": ("pair", "mean"),
    "missing": ("drop-genes", "interpolate", "mean"),
    "duplicates": ("mean", "first"),
}


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")


@dataclass(frozen=True)
class ReadOptions:
    """How to read an expression file. Each field is the command-line option of the same name."""

    genes_in: str | None = None
    """``rows`` or ``columns``."""
    sources_in: str | None = None
    """The axis of a network matrix that holds the regulators: ``rows`` or ``columns``."""
    time: str | None = None
    """The column or sample annotation with the times; ``order`` counts samples, ``none`` is off."""
    series: str | None = None
    """The column or sample annotation that tells series apart; ``none`` is off."""
    samples: str | Path | None = None
    """A sample sheet."""
    replicates: str | None = None
    """``pair`` or ``mean``, for several samples at one time."""
    missing: str | None = None
    """``drop-genes``, ``interpolate`` or ``mean``."""
    duplicates: str | None = None
    """``mean`` or ``first``, for repeated names."""
    sheet: str | None = None
    """The worksheet of an Excel file."""
    log2: bool = False
    """Replace each value x by log2(x + 1)."""
    top_variable: int | None = None
    """Keep this many genes, those of largest variance."""

    def __post_init__(self) -> None:
        for option, choices in _CHOICES.items():
            if (value := getattr(self, option)) is not None:
                check_choice(flag(option), value, choices)
        for option in ("time", "series", "sheet"):
            value = getattr(self, option)
            if value is not None and not (isinstance(value, str) and value.strip()):
                raise InputError(f"{flag(option)} must be a name, but got {value!r}.")
        if not isinstance(self.samples, str | os.PathLike | None):
            got = type(self.samples).__name__
            raise InputError(f"--samples must be the path of a sample sheet, but got a {got}.")
        if self.log2 not in (True, False):
            raise InputError(f"--log2 must be True or False, but got {self.log2!r}.")
        if self.top_variable is not None:
            set_fields(self, top_variable=check_integer("--top-variable", self.top_variable, 1))
        if self.time == self.series and self.time not in (None, "none"):
            raise InputError(f"--time and --series both name '{self.time}'; they must differ.")


DEFAULTS = ReadOptions()


class NeedsOption(InputError):
    """A refusal that an option settles; ``inspect`` goes on with the value suggested."""

    def __init__(self, message: str, option: str = "", suggestion: str = "") -> None:
        super().__init__(message)
        self.option = option
        self.suggestion = suggestion
