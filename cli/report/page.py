"""The whole page: what was found and how far to trust it, the sections, and what was run."""

from collections.abc import Iterable, Mapping
from importlib.resources import files
from pathlib import Path, PurePath
from string import Template
from typing import Any

import pandas as pd
from pandas.api.types import is_bool_dtype, is_numeric_dtype

from ...common.results.result import Result
from ...common.storage.folder import replacing
from ..terminal import printable
from .explorer import other_names, render_explorer
from .figures.style import figure_style, inline_svg, number, save_figure
from .markup import Markup, join, json_script, tag
from .methods import report_of
from .parts import Explorer, Findings, Listing, MethodReport, Part, Picture, Sections

STYLES = ("html/page.css", "explorer/explorer.css")
EXPLORER = ("network", "genes", "lists", "diagram", "plots", "evidence", "explorer")
SCRIPTS = ("html/view.js", "html/table.js", *(f"explorer/{name}.js" for name in EXPLORER))

CHOICE_NAMES = {
    "edges": "graph edges",
    "lambda_l": "lambda_l",
    "r2": "R²",
    "cv_r2": "cross-validated R²",
    "cv_auc": "cross-validated AUC",
    "cv_concordance": "cross-validated concordance",
    "cv_error": "cross-validated error",
    "prior_aupr": "held-out AUPR",
    "baseline_aupr": "AUPR of regulon size",
    "chance_aupr": "AUPR by chance",
    "labels_used": "perturbations used",
    "labels_confirmed_by": "perturbations confirmed by",
}

LISTING_BYTES = 900_000


def write_report(
    result: Result, record: Mapping[str, Any], path: Path, figure_folder: Path | None
) -> list[str]:
    """Write the page, and each figure into ``figure_folder``; return the figures' names."""
    report = report_of(result.method)
    with figure_style():
        sections = {heading: parts for heading, parts in report.sections(result).items() if parts}
        page = _render_page(result, record, report, sections)
        pictures = [each for own in sections.values() for each in own if isinstance(each, Picture)]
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
    contents["The run"] = [_render_run(result, record, report.sizes(result))]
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
        findings=_render_findings(result, record, report.findings(result)),
        sections=join(*bodies),
        style="\n".join(map(_resource, STYLES)),
        script="\n".join(map(_resource, SCRIPTS)),
    )


def _render_part(part: Part, result: Result, stored: Mapping[str, str]) -> Markup:
    """``stored`` names the file of each table."""
    if isinstance(part, Explorer):
        return render_explorer(part, result, stored)
    if isinstance(part, Listing):
        return _render_listing(part, stored[part.name], other_names(result))
    if isinstance(part, Picture):
        drawing = tag("div", Markup(inline_svg(part.figure, part.name)), class_="scroll")
        return tag("figure", drawing, tag("figcaption", part.caption), id=f"figure-{part.name}")
    return tag("p", part, class_="verdict")


def _resource(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def _render_findings(result: Result, record: Mapping[str, Any], findings: Findings) -> Markup:
    warnings = _without_folders(result.warnings, record)
    if not result.converged:
        warnings.insert(0, "The fit did not converge, so these results may be inexact.")
    columns = {"What was found": findings.found, "How far to trust it": findings.trust}
    plain = tag("div", *(_remarks(*each, "plain") for each in columns.items()), class_="findings")
    return join(plain, _remarks("Warnings", warnings, "remarks warnings"))


def _render_run(result: Result, record: Mapping[str, Any], sizes: Mapping[str, Any]) -> Markup:
    chosen = {
        CHOICE_NAMES.get(name, name.replace("_", " ")): value
        for name, value in result.selected.items()
        if value is not None and name != "no_replication"  # which the findings give
    }
    command = record.get("command") or f"{result.method}, called from Python"
    return join(
        tag("pre", printable(command), class_="command"),
        tag("div", _tiles("Model", sizes), _tiles("Chosen", chosen), class_="facts"),
        _remarks("Notes", _without_folders(record.get("notes", ()), record), "remarks"),
        _details(result, record),
    )


def _without_folders(messages: Iterable[str], record: Mapping[str, Any]) -> list[str]:
    """A message opens with the file that it is about. Its name will do, unless another has it."""
    paths = sorted({entry["path"] for entry in record.get("inputs", ())}, key=len, reverse=True)
    names = [PurePath(path).name for path in paths]
    texts = list(messages)
    for path, name in zip(paths, names, strict=True):
        if name and names.count(name) == 1:
            texts = [text.replace(path, name) for text in texts]
    return texts


def _tiles(title: str, values: Mapping[str, Any]) -> Markup:
    if not values:
        return Markup()
    return tag("div", tag("h3", title, class_="label"), _definitions(values, "tiles"))


def _definitions(values: Mapping[str, Any], css_class: str) -> Markup:
    texts = {name: _text(value, brief=css_class == "tiles") for name, value in values.items()}
    pairs = (tag("div", tag("dt", name), tag("dd", text)) for name, text in texts.items())
    return tag("dl", *pairs, class_=css_class)


def _text(value: Any, brief: bool) -> str:
    if isinstance(value, list):
        return ", ".join(_text(each, brief) for each in value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float) and brief:
        return number(value)
    return f"{value:.6g}" if isinstance(value, float) else printable(str(value))


def _remarks(title: str, messages: Iterable[str], css_class: str) -> Markup:
    items = [tag("li", printable(message)) for message in messages]
    if not items:
        return Markup()
    return tag("div", tag("h3", title, class_="label"), tag("ul", *items), class_=css_class)


def _details(result: Result, record: Mapping[str, Any]) -> Markup:
    inputs = {}
    for entry in record.get("inputs", ()):
        shape = " \N{MULTIPLICATION SIGN} ".join(map(number, entry["shape"]))
        inputs[printable(entry["path"])] = f"{shape}, SHA-256 {entry['sha256']}"
    facts = "converged", "objective", "kkt_residual", "seconds", "version"
    fit = {name: record[name] for name in facts if record.get(name) is not None}
    options = {k: v for k, v in result.options.items() if v is not None and v is not False}
    groups = {"Inputs": (inputs, "files"), "Fit": (fit, "pairs"), "Options": (options, "pairs")}
    parts = (join(tag("h3", title), _definitions(*own)) for title, own in groups.items() if own[0])
    return tag("details", tag("summary", "Inputs, convergence and options"), *parts)


def _render_listing(listing: Listing, file: str, others: Mapping[str, str]) -> Markup:
    """The rows travel as JSON, which table.js shows. ``file`` is where the run keeps them all."""
    table = listing.rows.dropna(axis=1, how="all")
    rows = _first_rows(table)
    caption = listing.caption
    if len(rows) < len(table):
        caption += f" Only the first {len(rows):,} of {len(table):,} rows are here; {file} has all."
    numeric = [is_numeric_dtype(kind) and not is_bool_dtype(kind) for kind in table.dtypes]
    columns = [{"name": name, "number": own} for name, own in zip(table, numeric, strict=True)]
    names = {cell: others[cell] for row in rows for cell in row if cell in others}
    search = tag("input", type="search", placeholder="Search names", aria_label=f"Search {file}")
    return tag(
        "div",
        tag("div", tag("h3", file), search, class_="bar"),
        tag("p", caption, class_="caption"),
        tag("div", "This table needs JavaScript.", class_="rows"),
        json_script({"columns": columns, "rows": rows, "otherNames": list(names.items())}),
        class_="listing",
        id=f"table-{listing.name}",
    )


def _first_rows(table: pd.DataFrame) -> list[list[Any]]:
    rows, size = [], 0
    for cells in table.itertuples(index=False):
        rows.append([float(f"{cell:.4g}") if isinstance(cell, float) else cell for cell in cells])
        size += len(ascii(rows[-1]))
        if size > LISTING_BYTES:
            break
    return rows
