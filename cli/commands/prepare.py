"""``grnfit prepare``: what a fit would see, as a clean table."""

import shutil
import sys
from contextlib import nullcontext, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

from ...common.messages import open_journal
from ...common.options import Option
from ...common.reading.options import ReadOptions, preparing
from ...common.storage.folder import SUFFIXES, replacing
from ..options import NoEscape, Quiet, argument, check_destination
from ..terminal import show_progress, show_summary

if TYPE_CHECKING:
    import pandas as pd


def command(
    data: Annotated[list[Path], argument("DATA...", "Expression data, a network or a gene list.")],
    output: Annotated[
        Path, Option("Output", "File to write: .csv, .tsv, .parquet, or -.", "FILE", alias="-o")
    ],
    reading: ReadOptions,
    regulators: Annotated[
        Path | None, preparing("Genes that --top-variable keeps.", "FILE")
    ] = None,
    response: Annotated[
        str | None, preparing("The response of the fit to come.", "NAME|FILE")
    ] = None,
    no_escape: NoEscape = False,
    quiet: Quiet = False,
) -> None:
    """Write what a fit would see, as a clean table.

    Several files are joined on gene names: each is a series if it has times, or a sample if it has
    one column of values.

    Example: grnfit prepare counts.tsv --norm median-ratio --log2 -o clean.csv
    Example: grnfit prepare wild_type.csv mutant.csv -o both.csv
    """
    piped = str(output) == "-"
    if not piped:
        inputs = [*data, reading.samples, reading.annotation, regulators, response]
        check_destination(output, SUFFIXES, None, inputs)
    from ..preparation import prepare

    with open_journal() as journal, show_progress(quiet):
        table, content = prepare(data, reading, regulators, response)
        _write(table, output, escape=not no_escape)
    if not quiet:
        with redirect_stdout(sys.stderr) if piped else nullcontext():
            show_summary({"Notes": journal.notes, "Wrote": f"{output}: {content}"})


def _write(table: "pd.DataFrame", path: Path, *, escape: bool) -> None:
    from ...common.storage.tables import write_table

    if str(path) != "-":
        with replacing(path) as draft:
            write_table(table, draft, escape)
        return
    with TemporaryDirectory() as folder:
        write_table(table, draft := Path(folder, "table.csv"), escape)
        with draft.open(encoding="utf-8", newline="") as written:
            shutil.copyfileobj(written, sys.stdout)
