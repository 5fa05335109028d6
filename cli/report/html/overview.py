"""The two ends of the page: what was found and how far to trust it, and what was run."""

from collections.abc import Iterable, Mapping
from pathlib import PurePath
from typing import Any

from ....common.results.result import Result
from ...terminal import printable
from ..figures.style import number
from ..parts import Findings
from .markup import Markup, join, tag

CHOICE_NAMES = {
    "edges": "graph edges",
    "r2": "R²",
    "cv_r2": "cross-validated R²",
    "cv_auc": "cross-validated AUC",
    "cv_concordance": "cross-validated concordance",
    "cv_error": "cross-validated error",
    "lagged_weight": "lagged weight",
    "known_genes": "known genes",
    "prior_aupr": "held-out AUPR",
    "baseline_aupr": "AUPR of regulon size",
    "chance_aupr": "AUPR by chance",
    "max_steps": "max steps",
    "largest_clique": "largest clique",
}


def render_findings(result: Result, record: Mapping[str, Any], findings: Findings) -> Markup:
    """``record`` is the run's run.json."""
    warnings = _without_folders(result.warnings, record)
    if not result.converged:
        warnings.insert(0, "The fit did not converge, so these results may be inexact.")
    columns = {"What was found": findings.found, "How far to trust it": findings.trust}
    return join(
        tag("div", *(_remarks(*column, "plain") for column in columns.items()), class_="findings"),
        _remarks("Warnings", warnings, "remarks warnings"),
    )


def render_run(result: Result, record: Mapping[str, Any], sizes: Mapping[str, Any]) -> Markup:
    chosen = {
        CHOICE_NAMES.get(name, name): value
        for name, value in result.selected.items()
        if value is not None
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
    pairs = (
        tag("div", tag("dt", name), tag("dd", _text(value, brief=css_class == "tiles")))
        for name, value in values.items()
    )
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
    inputs = {
        printable(entry["path"]): " \N{MULTIPLICATION SIGN} ".join(map(number, entry["shape"]))
        + f", SHA-256 {entry['sha256']}"
        for entry in record.get("inputs", ())
    }
    fit = {
        name: record[name]
        for name in ("converged", "objective", "kkt_residual", "seconds", "version")
        if record.get(name) is not None
    }
    options = {
        name: value
        for name, value in result.options.items()
        if value is not None and value is not False
    }
    groups = {"Inputs": (inputs, "files"), "Fit": (fit, "pairs"), "Options": (options, "pairs")}
    return tag(
        "details",
        tag("summary", "Inputs, convergence and options"),
        *(join(tag("h3", title), _definitions(*each)) for title, each in groups.items() if each[0]),
    )
