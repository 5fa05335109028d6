"""The whole page, and the files of its figures."""

from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

from ....common.results.result import Result
from ....common.storage.files import replacing
from ..explorer.section import render_explorer
from ..figures.style import figure_style, inline_svg, save_figure
from ..methods import report_of
from ..parts import Explorer, Listing, MethodReport, Part, Picture, Sections
from .listing import render_listing
from .markup import Markup, join, tag
from .overview import render_findings, render_run

STYLES = ("html/page.css", "explorer/explorer.css")
SCRIPTS = (
    "html/table.js",
    *(f"explorer/{name}.js" for name in ("network", "diagram", "plots", "evidence", "explorer")),
)


def write_report(
    result: Result, record: Mapping[str, Any], path: Path, figure_folder: Path | None
) -> list[str]:
    """Write the page, and each figure into ``figure_folder``; return the figures' names."""
    report = report_of(result.method)
    with figure_style():
        sections = {heading: parts for heading, parts in report.sections(result).items() if parts}
        page = _render_page(result, record, report, sections)
        pictures = [
            part for parts in sections.values() for part in parts if isinstance(part, Picture)
        ]
        if figure_folder is not None:
            for picture in pictures:
                save_figure(picture.figure, figure_folder / picture.name)
    with replacing(path) as draft:
        draft.write_text(page, encoding="utf-8", errors="backslashreplace")
    return [picture.name for picture in pictures]


def _render_page(
    result: Result, record: Mapping[str, Any], report: MethodReport, sections: Sections
) -> str:
    stored = {name: layout["file"] for name, layout in record["storage"]["tables"].items()}
    contents = {
        heading: [_render_part(part, result, stored) for part in parts]
        for heading, parts in sections.items()
    }
    contents["The run"] = [render_run(result, record, report.sizes(result))]
    links, bodies = [], []
    for heading, rendered in contents.items():
        anchor = heading.lower().replace(" ", "-")
        links.append(tag("a", heading, href=f"#{anchor}"))
        bodies.append(tag("section", tag("h2", heading), *rendered, id=anchor))
    return Template(_resource("html/page.html")).substitute(
        method=result.method,
        title=report.title,
        question=join(report.question),
        links=join(*links),
        findings=render_findings(result, record, report.findings(result)),
        sections=join(*bodies),
        style="\n".join(map(_resource, STYLES)),
        script="\n".join(map(_resource, SCRIPTS)),
    )


def _render_part(part: Part, result: Result, stored: Mapping[str, str]) -> Markup:
    """``stored`` names the file of each table."""
    if isinstance(part, Explorer):
        return render_explorer(part, result, stored)
    if isinstance(part, Listing):
        return render_listing(part, stored[part.name])
    if isinstance(part, Picture):
        drawing = tag("div", Markup(inline_svg(part.figure, part.name)), class_="scroll")
        return tag("figure", drawing, tag("figcaption", part.caption), id=f"figure-{part.name}")
    return tag("p", part, class_="verdict")


def _resource(name: str) -> str:
    return files(__package__.rpartition(".")[0]).joinpath(name).read_text(encoding="utf-8")
