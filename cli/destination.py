"""What the commands that turn a finished run into one more file have in common."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated

import typer

from ..common.errors import InputError
from ..common.reading.options import FilePath
from ..common.storage.record import RECORD_FILE, read_record

RunFolder = Annotated[Path, typer.Argument(help="The folder of a finished run.", metavar="DIR")]


def check_destination(
    path: Path, suffixes: Sequence[str], folder: Path, inputs: Iterable[FilePath | None] = ()
) -> None:
    """Refuse an unknown format, a file of the run in ``folder``, and its inputs or ours."""
    if path.suffix not in suffixes or path.is_dir():
        endings = " or ".join(filter(None, [", ".join(suffixes[:-1]), suffixes[-1]]))
        got = f"the folder {path}" if path.is_dir() else path
        raise InputError(f"-o must name a file that ends in {endings}, but got {got}.")
    record = read_record(folder)
    protected = {
        "a file of the run": [folder / name for name in (RECORD_FILE, *record.get("files", ()))],
        "an input of the run": [Path(entry["path"]) for entry in record.get("inputs", ())],
        "an input of this command": map(Path, filter(None, inputs)),
    }
    for role, files in protected.items():
        if path.exists() and any(file.exists() and path.samefile(file) for file in files):
            raise InputError(f"{path} is {role}, and would be overwritten. Give -o another name.")
