from pathlib import Path
from typing import Annotated

from ...common.errors import InputError
from ...common.lazy import import_extra
from ...common.options import Option
from ...common.storage.record import read_record
from ..options import Quiet, RunFolder, check_destination
from ..terminal import show_summary

Page = Annotated[
    Path | None, Option("Output", "File to write.", "FILE", alias="-o", default="DIR/report.html")
]
Figures = Annotated[
    Path | None, Option("Output", "Also save each figure here, as SVG and PDF.", "FOLDER")
]


def command(
    folder: RunFolder, output: Page = None, figures: Figures = None, quiet: Quiet = False
) -> None:
    """Show a finished run as one HTML page, which works offline.

    Example: grnfit report out --figures out/figures
    """
    page = output or folder / "report.html"
    check_destination(page, [".html"], folder)
    if figures is not None and figures.exists() and not figures.is_dir():
        raise InputError(f"--figures must name a folder, but {figures} is a file.")
    for module in ("matplotlib", "networkx"):
        import_extra(module, "plot", "grnfit report")
    from ...common.results.result import load
    from ..report.page import write_report

    names = write_report(load(folder), read_record(folder), page, figures)
    if not quiet:
        saved = f"{figures}: {', '.join(names)}, as SVG and PDF" if names else "none to draw"
        size = f"{page.stat().st_size / 1000:,.0f} kB"
        show_summary({"Figures": saved if figures else "", "Wrote": f"{page} ({size})"})
