"""Groups of options that several subcommands take."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from ..common.options import Checked, Option, Seed, integer, model, running, tuning
from ..common.storage.style import Style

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
