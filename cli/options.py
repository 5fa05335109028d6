from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from ..common.errors import InputError
from ..common.options import Checked, Option, Seed, integer, model, running, tuning
from ..common.reading.options import FilePath
from ..common.storage.folder import Style
from ..common.storage.record import RECORD_FILE, read_record


def argument(metavar: str, help: str) -> Any:
    return typer.Argument(help=help, metavar=metavar)


Data = Annotated[Path, argument("DATA", "Expression data.")]
RunFolder = Annotated[Path, argument("DIR", "The folder of a finished run.")]
Folder = Annotated[Path, Option("Output", "Folder for the results.", "DIR", alias="-o")]
Format = Annotated[str, Option("Output", "Format of the tables: csv, tsv or parquet.", "FORMAT")]
NoEscape = Annotated[
    bool, Option("Output", "Put no apostrophe before names that look like formulas.")
]
Quiet = Annotated[bool, Option("Output", "Show only warnings and errors.", alias="-q")]
AsJson = Annotated[bool, typer.Option("--json", help="Print as JSON.", rich_help_panel="Output")]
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


def check_destination(
    path: Path, suffixes: Sequence[str], folder: Path | None, inputs: Iterable[FilePath | None] = ()
) -> None:
    """Refuse an unknown format, a file of the run in ``folder``, and its inputs or ours.

    The command that reads no run can also write to ``-``.
    """
    if path.suffix not in suffixes or path.is_dir():
        endings = " or ".join(filter(None, [", ".join(suffixes[:-1]), suffixes[-1]]))
        got = f"the folder {path}" if path.is_dir() else path
        verb = "name" if folder else "be - or name"
        raise InputError(f"-o must {verb} a file that ends in {endings}, but got {got}.")
    protected = {"an input": [Path(each) for each in inputs if each]}
    if folder:
        record = read_record(folder)
        protected = {
            "a file of the run": [folder / own for own in (RECORD_FILE, *record.get("files", ()))],
            "an input of the run": [Path(entry["path"]) for entry in record.get("inputs", ())],
            "an input of this command": protected["an input"],
        }
    for role, files in protected.items():
        if path.exists() and any(file.exists() and path.samefile(file) for file in files):
            raise InputError(f"{path} is {role}, and would be overwritten. Give -o another name.")
