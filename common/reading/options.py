"""The options that say how a file is read."""

import os
from collections.abc import Iterable
from dataclasses import dataclass

from ..checks import check_choice, check_integer, check_switches, column_names, flag, set_fields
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


@dataclass(frozen=True)
class ReadOptions:
    """How to read an expression file. Each field is a flag, and a keyword of ``read``."""

    genes_in: str | None = None
    sources_in: str | None = None
    time: str | None = None
    series: str | None = None
    samples: FilePath | None = None
    replicates: str | None = None
    missing: str | None = None
    duplicates: str | None = None
    sheet: str | None = None
    log2: bool = False
    top_variable: int | None = None
    annotations: Iterable[str] = ()
    """On the command line, the columns that options such as ``--covariates`` name."""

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
        check_switches(self)
        set_fields(self, annotations=column_names(self.annotations))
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
