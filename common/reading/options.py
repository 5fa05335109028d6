"""The options that say how a file is read."""

import math
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ..checks import (
    check_choice,
    check_integer,
    check_number,
    check_switches,
    column_names,
    flag,
    set_fields,
)
from ..errors import InputError

FilePath = str | os.PathLike[str]

AXES = ("rows", "columns")
_CHOICES = {
    "genes_in": AXES,
    "sources_in": AXES,
    "replicates": ("pair", "mean"),
    "missing": ("drop-genes", "interpolate", "mean"),
    "duplicates": ("mean", "first", "sum", "highest"),
    "norm": ("median-ratio", "cpm", "quantile"),
}
_LISTS = ("time", "series", "columns", "drop", "edge_columns")
_NAMES = (*_LISTS, "sheet", "layer", "gene_column", "name_pattern", "name_from", "center_by")
FIELD = re.compile(r"\{([^{}]+)\}")
_MOST_WILDCARDS = 12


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
    columns: str | None = None
    drop: str | None = None
    gene_column: str | None = None
    annotation: FilePath | None = None
    strip_versions: bool = False
    name_pattern: str | None = None
    name_from: str | None = None
    layer: str | None = None
    edge_columns: str | None = None
    norm: str | None = None
    min_mean: float | None = None
    center_by: str | None = None
    annotations: Iterable[str] = ()
    """On the command line, the columns that options such as ``--covariates`` name."""

    def __post_init__(self) -> None:
        for option, choices in _CHOICES.items():
            if (value := getattr(self, option)) is not None:
                check_choice(flag(option), value, choices)
        for option in _NAMES:
            value = getattr(self, option)
            if option in _LISTS and isinstance(value, Sequence) and not isinstance(value, str):
                value = ",".join(map(str, value))
                set_fields(self, **{option: value})
            if value is not None and not (isinstance(value, str) and value.strip()):
                raise InputError(f"{flag(option)} must be a name, but got {value!r}.")
        for option, what in (("samples", "a sample sheet"), ("annotation", "a table")):
            if not isinstance(path := getattr(self, option), str | os.PathLike | None):
                got = type(path).__name__
                raise InputError(f"{flag(option)} must be the path of {what}, but got a {got}.")
        check_switches(self)
        set_fields(self, annotations=column_names(self.annotations))
        if self.top_variable is not None:
            set_fields(self, top_variable=check_integer("--top-variable", self.top_variable, 1))
        if self.time == self.series and self.time not in (None, "none"):
            raise InputError(f"--time and --series both name '{self.time}'; they must differ.")
        if self.min_mean is not None:
            set_fields(self, min_mean=check_number("--min-mean", self.min_mean, -math.inf))
        if self.name_pattern is not None:
            _check_pattern(self.name_pattern)
        elif self.name_from is not None:
            raise InputError("--name-from says what --name-pattern is matched against; give both.")

    def named_annotations(self) -> set[str]:
        """The columns that some option takes to describe the samples."""
        others = filter(None, (self.center_by, self.name_from))
        return {*parts_of(self.time, self.series), *others, *self.annotations}


def parts_of(*lists: str | None) -> list[str]:
    """Each as it stands, since a heading may hold a comma, and the names between its commas."""
    return [name for each in lists if each for name in (each, *column_names(each))]


def _check_pattern(pattern: str) -> None:
    fields = FIELD.findall(pattern)
    if not fields or len(set(fields)) < len(fields):
        raise InputError(
            "--name-pattern needs fields in braces, each with a name of its own, such as "
            f"'{{strain}}_{{time}}_rep{{replicate}}', but got {pattern!r}."
        )
    if len(fields) + pattern.count("*") > _MOST_WILDCARDS:
        raise InputError(f"--name-pattern may have {_MOST_WILDCARDS} fields and stars at most.")


DEFAULTS = ReadOptions()


class NeedsOption(InputError):
    """A refusal that an option settles; ``inspect`` goes on with the value suggested."""

    def __init__(self, message: str, option: str = "", suggestion: str | int = "") -> None:
        super().__init__(message)
        self.option = option
        self.suggestion = suggestion
