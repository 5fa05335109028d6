"""What the ``simulate`` subcommands share: their output options and their last step."""

from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ....common.checks import check_seed
from ....common.options import Seed
from ....common.storage.files import replacing
from ....common.storage.folder import claim_folder
from ....common.storage.style import Style
from ...options import Folder, Format, Quiet
from ...terminal import show_summary

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Simulation:
    output: Folder
    format: Format = "csv"
    quiet: Quiet = False
    seed: Seed = 0

    def __post_init__(self) -> None:
        Style(self.format)
        check_seed(self.seed)

    def path(self, table: str) -> str:
        return str(Style(self.format).path(self.output, table))

    def write(self, tables: Mapping[str, "pd.DataFrame"], made: str, next_command: str) -> None:
        """Write each table under its name, say what was ``made``, and suggest a command.

        There is no run.json: a fit aimed at the same folder would then clear its own input away.
        """
        from ....common.storage.tables import write_table

        paths = [Style(self.format).path(self.output, name) for name in tables]
        with claim_folder(self.output), ExitStack() as drafts:
            for path, table in zip(paths, tables.values(), strict=True):
                write_table(table, drafts.enter_context(replacing(path)))
        if not self.quiet:
            files = ", ".join(path.name for path in paths)
            show_summary({"Made": made, "Wrote": f"{self.output}: {files}", "Next": next_command})
