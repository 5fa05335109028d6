"""Groups of options that several subcommands take."""

from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from ..common.checks import column_names
from ..common.options import Checked, Option, Seed, integer, model, running, tuning
from ..common.reading.options import ReadOptions
from ..common.storage.style import Style


def option(panel: str, text: str, *flags: str, **settings: Any) -> Any:
    """An option in a panel of ``--help``. Its value is checked by the code that uses it."""
    return typer.Option(*flags, help=text, rich_help_panel=panel, **settings)


reading = partial(option, "Reading")
preparing = partial(option, "Preparing, in this order")
writing = partial(option, "Output")

Folder = Annotated[Path, Option("Output", "Folder for the results.", "DIR", alias="-o")]
Format = Annotated[str, Option("Output", "Format of the tables: csv, tsv or parquet.", "FORMAT")]
NoEscape = Annotated[
    bool, Option("Output", "Put no apostrophe before names that look like formulas.")
]
Quiet = Annotated[bool, Option("Output", "Show only warnings and errors.", alias="-q")]
Response = Annotated[
    str, model("The response: a column of DATA or of the sample sheet, or a file.", "NAME|FILE")
]
CovariateColumns = Annotated[
    str | None,
    model("Sample annotations to adjust for, such as batch,age.", "COL,...", common=True),
]
Regulators = Annotated[
    Path | None, model("Genes that may regulate.", "FILE", default="all", common=True)
]
Shard = Annotated[str | None, running("Do part I of N, for grnfit merge.", "I/N")]
FoldFile = Annotated[Path | None, tuning("Table of sample,fold, in place of --folds.", "FILE")]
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
    sheet: Annotated[str | None, reading("Sheet of an Excel file.", metavar="NAME")] = None
    layer: Annotated[
        str | None, reading("Layer of an h5ad or loom file, or raw.", metavar="NAME")
    ] = None
    columns: Annotated[
        str | None, reading("Only these columns hold expression: '*_FPKM'.", metavar="GLOB,...")
    ] = None
    drop: Annotated[
        str | None, reading("Leave out these columns or samples.", metavar="GLOB,...")
    ] = None
    time: Annotated[str | None, reading("Column that holds the times.", metavar="COL")] = None
    series: Annotated[str | None, reading("Columns that name the series.", metavar="COL,...")] = (
        None
    )
    name_pattern: Annotated[
        str | None,
        reading("Annotations in sample names: '{strain}_{time}_rep{replicate}'.", metavar="P"),
    ] = None
    name_from: Annotated[
        str | None, reading("Match the pattern against this annotation.", metavar="COL")
    ] = None
    gene_column: Annotated[str | None, preparing("Column that names the genes.", metavar="COL")] = (
        None
    )
    annotation: Annotated[
        Path | None, preparing("Table from identifiers to gene names.", metavar="FILE")
    ] = None
    strip_versions: Annotated[
        bool, preparing("Take the .17 off ENSG00000141510.17.", "--strip-versions")
    ] = False
    duplicates: Annotated[
        str | None, preparing("Genes of one name: mean, first, sum or highest.", metavar="HOW")
    ] = None
    norm: Annotated[
        str | None, preparing("Even out depth: median-ratio, cpm or quantile.", metavar="HOW")
    ] = None
    min_mean: Annotated[
        float | None, preparing("Drop genes whose mean is under X.", metavar="X")
    ] = None
    log2: Annotated[bool, preparing("Take log2(x + 1) of the values.", "--log2")] = False
    replicates: Annotated[
        str | None, preparing("Samples at the same time: pair or mean.", metavar="HOW")
    ] = None
    missing: Annotated[
        str | None, preparing("Missing values: drop-genes, interpolate or mean.", metavar="HOW")
    ] = None
    center_by: Annotated[
        str | None, preparing("Centre each gene within a batch, or series.", metavar="COL")
    ] = None
    top_variable: Annotated[
        int | None, preparing("Keep the N most variable genes, and regulators.", metavar="N")
    ] = None
    edge_columns: Annotated[
        str | None, reading("A network's source, target and weight or sign.", metavar="S,T[,W]")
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
        Option(
            "Output",
            "Coefficients as a table (dense) or in Matrix Market (sparse).",
            "FORM",
            default="sparse above 25 million cells",
        ),
    ] = None
    no_escape: NoEscape = False
    quiet: Quiet = False

    def style(self) -> Style:
        return Style(self.format, self.matrix, not self.no_escape)


@dataclass(frozen=True)
class Execution(Checked):
    seed: Seed = 0
    jobs: Annotated[
        int | None,
        running("Threads.", "N", integer(1), alias="-j", default="the CPUs allowed", common=True),
    ] = None
    scheduler: Annotated[
        str | None, running("Dask scheduler: its address or its file.", "ADDRESS")
    ] = None
    resume: Annotated[bool, running("Go on from where a stopped run got to.")] = False
