"""Groups of options that several subcommands take."""

from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from ..common.checks import check_integer, check_seed, column_names
from ..common.reading.options import ReadOptions
from ..common.storage.style import Style


def option(panel: str, text: str, *flags: str, **settings: Any) -> Any:
    """An option in a panel of ``--help``. Its value is checked by the code that uses it."""
    return typer.Option(*flags, help=text, rich_help_panel=panel, **settings)


reading = partial(option, "Reading")
writing = partial(option, "Output")
running = partial(option, "Running")

Folder = Annotated[Path, writing("Folder for the results.", "--output", "-o", metavar="DIR")]
Format = Annotated[str, writing("Format of the tables: csv, tsv or parquet.", metavar="FORMAT")]
NoEscape = Annotated[
    bool, writing("Put no apostrophe before names that look like formulas.", "--no-escape")
]
Quiet = Annotated[bool, writing("Show only warnings and errors.", "--quiet", "-q")]
Seed = Annotated[int, running("Seed of all random choices.", metavar="N")]
Response = Annotated[
    str,
    option(
        "Model",
        "The response: a column of DATA or of the sample sheet, or a file.",
        metavar="NAME|FILE",
    ),
]
CovariateColumns = Annotated[
    str | None,
    option("Model", "Sample annotations to adjust for, such as batch,age.", metavar="COL,..."),
]
FoldBy = Annotated[
    str | None,
    option("Tuning", "Keep the samples that share this annotation in one fold.", metavar="COL"),
]
Choose = Annotated[
    str,
    option(
        "Tuning",
        "min: the least cross-validated error. 1se: the simplest model within its standard error.",
        metavar="RULE",
    ),
]
SourcesIn = Annotated[
    str | None, reading("Sources of a network matrix: rows or columns.", metavar="AXIS")
]


@dataclass(frozen=True)
class Reading:
    genes_in: Annotated[
        str | None,
        reading("Where the genes are: rows or columns.", metavar="AXIS", show_default="detected"),
    ] = None
    samples: Annotated[
        Path | None, reading("Sample sheet with times, series or links.", metavar="SHEET")
    ] = None
    time: Annotated[str | None, reading("Column that holds the times.", metavar="COL")] = None
    series: Annotated[str | None, reading("Column that names the series.", metavar="COL")] = None
    replicates: Annotated[
        str | None, reading("Samples at the same time: pair or mean.", metavar="HOW")
    ] = None
    missing: Annotated[
        str | None, reading("Missing values: drop-genes, interpolate or mean.", metavar="HOW")
    ] = None
    duplicates: Annotated[
        str | None, reading("Genes with the same name: mean or first.", metavar="HOW")
    ] = None
    sheet: Annotated[str | None, reading("Sheet of an Excel file.", metavar="NAME")] = None
    log2: Annotated[bool, reading("Take log2(x + 1) of the values.", "--log2")] = False
    top_variable: Annotated[
        int | None, reading("Keep only the N most variable genes.", metavar="N")
    ] = None
    sources_in: SourcesIn = None

    def options(self, *columns: str | None) -> ReadOptions:
        """``columns`` are the values of options that name annotations, such as ``--covariates``."""
        return ReadOptions(**asdict(self), annotations=column_names(*columns))


@dataclass(frozen=True)
class Output:
    output: Folder
    format: Format = "csv"
    matrix: Annotated[
        str | None,
        writing(
            "Coefficients as a table (dense) or in Matrix Market (sparse).",
            metavar="FORM",
            show_default="sparse above 25 million cells",
        ),
    ] = None
    no_escape: NoEscape = False
    quiet: Quiet = False

    def style(self) -> Style:
        return Style(self.format, self.matrix, not self.no_escape)


@dataclass(frozen=True)
class Execution:
    seed: Seed = 0
    jobs: Annotated[
        int | None,
        running("Threads.", "--jobs", "-j", metavar="N", show_default="the CPUs allowed"),
    ] = None
    scheduler: Annotated[
        str | None, running("Dask scheduler: its address or its file.", metavar="ADDRESS")
    ] = None
    resume: Annotated[bool, running("Go on from where a stopped run got to.", "--resume")] = False

    def __post_init__(self) -> None:
        check_seed(self.seed)
        if self.jobs is not None:
            check_integer("--jobs", self.jobs, 1)
