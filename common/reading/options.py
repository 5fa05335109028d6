"""The options that say how a file is read, and the doubts and refusals that one would settle."""

import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, Literal

from ..checks import column_names, set_fields
from ..errors import InputError
from ..messages import note, warn
from ..options import Checked, Option, integer, number

if TYPE_CHECKING:
    from typing_extensions import TypeIs

FilePath = str | os.PathLike[str]

AXES = ("rows", "columns")
FIELD = re.compile(r"\{([^{}]+)\}")
_MOST_WILDCARDS = 12

reading = partial(Option, "Reading")
preparing = partial(Option, "Preparing, in this order")
SIDE_OPTIONS = ("strip_versions", "edge_columns", "sources_in", "ignore_case")
_advised: ContextVar[list[dict[str, Any]]] = ContextVar("advised")


def _name(flag: str, value: Any) -> str:
    if not (isinstance(value, str) and value.strip()):
        raise InputError(f"{flag} must be a name, but got {value!r}.")
    return value


def _names(flag: str, value: Any) -> str:
    several = isinstance(value, Sequence) and not isinstance(value, str)
    return _name(flag, ",".join(map(str, value)) if several else value)


def _path(flag: str, value: Any) -> FilePath:
    if not is_path(value):
        raise InputError(f"{flag} must be the path of a table, but got a {type(value).__name__}.")
    return value


def _pattern(flag: str, value: Any) -> str:
    fields = FIELD.findall(pattern := _name(flag, value))
    if not fields or len(set(fields)) < len(fields):
        raise InputError(
            f"{flag} needs fields in braces, each with a name of its own, such as "
            f"'{{strain}}_{{time}}_rep{{replicate}}', but got {pattern!r}."
        )
    if len(fields) + pattern.count("*") > _MOST_WILDCARDS:
        raise InputError(f"{flag} may have {_MOST_WILDCARDS} fields and stars at most.")
    return pattern


def _conditions(flag: str, value: Any) -> tuple[str, ...] | None:
    if isinstance(value, Mapping):
        value = [
            f"{key}={_names(flag, own if isinstance(own, Sequence) else str(own))}"
            for key, own in value.items()
        ]
    several = isinstance(value, Iterable) and not isinstance(value, str)
    conditions = (*value,) if several else (value,)
    for condition in conditions:
        if not (isinstance(condition, str) and "=" in condition.strip(" =")):
            raise InputError(f"{flag} must be COL=VALUE or COL=VALUE,VALUE, but got {condition!r}.")
    return conditions or None


IgnoreCase = Annotated[bool, reading("Match gene names whatever their letter case.")]
SourcesIn = Annotated[
    Literal["rows", "columns"] | None,
    reading("Sources of a network matrix: rows or columns.", "AXIS"),
]


@dataclass(frozen=True)
class ReadOptions(Checked):
    """How to read expression data. Each field is a flag, and a keyword of ``read``."""

    genes_in: Annotated[
        Literal["rows", "columns"] | None,
        reading("Where the genes are: rows or columns.", "AXIS", default="detected", common=True),
    ] = None
    samples: Annotated[
        FilePath | None,
        reading("Sample sheet with times, series or links.", "SHEET", _path, common=True),
    ] = None
    sheet: Annotated[str | None, reading("Sheet of an Excel file.", "NAME", _name)] = None
    layer: Annotated[
        str | None, reading("Layer of an h5ad or loom file, or raw.", "NAME", _name)
    ] = None
    columns: Annotated[
        str | None, reading("Only these columns hold expression: '*_FPKM'.", "GLOB,...", _names)
    ] = None
    drop: Annotated[
        str | None, reading("Leave out these columns or samples.", "GLOB,...", _names)
    ] = None
    where: Annotated[
        Sequence[str] | None,
        reading("Keep only these samples; may be repeated.", "COL=VALUE,...", _conditions),
    ] = None
    time: Annotated[str | None, reading("Column that holds the times.", "COL", _names)] = None
    series: Annotated[str | None, reading("Columns that name the series.", "COL,...", _names)] = (
        None
    )
    name_pattern: Annotated[
        str | None,
        reading("Annotations in sample names: '{strain}_{time}_rep{replicate}'.", "P", _pattern),
    ] = None
    name_from: Annotated[
        str | None, reading("Match the pattern against this annotation.", "COL", _name)
    ] = None
    gene_column: Annotated[str | None, preparing("Column that names the genes.", "COL", _name)] = (
        None
    )
    annotation: Annotated[
        FilePath | None, preparing("Table from identifiers to gene names.", "FILE", _path)
    ] = None
    strip_versions: Annotated[bool, preparing("Take the .17 off ENSG00000141510.17.")] = False
    duplicates: Annotated[
        Literal["mean", "first", "sum", "highest"] | None,
        preparing("Genes of one name: mean, first, sum or highest.", "HOW"),
    ] = None
    pseudobulk: Annotated[
        str | None,
        preparing("Add the counts of the cells that share these annotations.", "COL,...", _names),
    ] = None
    norm: Annotated[
        Literal["median-ratio", "cpm", "quantile"] | None,
        preparing("Even out depth: median-ratio, cpm or quantile.", "HOW", common=True),
    ] = None
    min_mean: Annotated[
        float | None, preparing("Drop genes whose mean is under X.", "X", number(-math.inf))
    ] = None
    log2: Annotated[bool, preparing("Take log2(x + 1) of the values.", common=True)] = False
    replicates: Annotated[
        Literal["pair", "mean"] | None, preparing("Samples at the same time: pair or mean.", "HOW")
    ] = None
    missing: Annotated[
        Literal["drop-genes", "interpolate", "mean"] | None,
        preparing("Missing values: drop-genes, interpolate or mean.", "HOW"),
    ] = None
    center_by: Annotated[
        str | None, preparing("Centre each gene within a batch, or series.", "COL", _name)
    ] = None
    top_variable: Annotated[
        int | None,
        preparing("Keep the N most variable genes, and regulators.", "N", integer(1), common=True),
    ] = None
    edge_columns: Annotated[
        str | None, reading("A network's source, target and weight or sign.", "S,T[,W]", _names)
    ] = None
    sources_in: SourcesIn = None
    ignore_case: IgnoreCase = False
    annotations: Iterable[str] = ()
    """No flag: on the command line, the columns that options such as ``--covariates`` name."""
    perturbed: str | None = None
    """Nor is this: an annotation that names genes, which ``top_variable`` keeps."""

    def __post_init__(self) -> None:
        super().__post_init__()
        set_fields(self, annotations=column_names(self.annotations))
        if self.time == self.series and self.time not in (None, "none"):
            raise InputError(f"--time and --series both name '{self.time}'; they must differ.")
        if self.name_pattern is None and self.name_from is not None:
            raise InputError("--name-from says what --name-pattern is matched against; give both.")

    def with_annotations(self, *columns: object) -> "ReadOptions":
        """``columns`` are the values of options that name annotations, such as ``--covariates``."""
        return replace(self, annotations=column_names(self.annotations, *columns))

    def named_annotations(self) -> set[str]:
        """The columns that some option takes to describe the samples."""
        others = filter(None, (self.center_by, self.name_from, self.perturbed))
        chosen = (condition.partition("=")[0].strip() for condition in self.where or ())
        lists = parts_of(self.time, self.series, self.pseudobulk)
        return {*lists, *others, *chosen, *self.annotations}


def is_path(given: object) -> "TypeIs[FilePath]":
    return isinstance(given, str | os.PathLike)


def parts_of(*lists: str | None) -> list[str]:
    """Each as it stands, since a heading may hold a comma, and the names between its commas."""
    return [name for each in lists if each for name in (each, *column_names(each))]


DEFAULTS = ReadOptions()


class NeedsOption(InputError):
    """A refusal that an option settles; ``inspect`` goes on with the value suggested."""

    def __init__(self, message: str, option: str = "", suggestion: str | int = "") -> None:
        super().__init__(message)
        self.option = option
        self.suggestion = suggestion


@contextmanager
def collecting_advice() -> Iterator[list[dict[str, Any]]]:
    """For each doubt about a file, the options that would settle it. ``inspect`` proposes those."""
    advised: list[dict[str, Any]] = []
    token = _advised.set(advised)
    try:
        yield advised
    finally:
        _advised.reset(token)


def warn_and_advise(message: str, **options: Any) -> None:
    warn(message)
    _advised.get([]).append(options)


def note_and_advise(message: str, **options: Any) -> None:
    """For a file that was read rightly, but holds more than was used."""
    note(message)
    _advised.get([]).append(options)
