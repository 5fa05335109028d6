"""The top of the page: what was run, what was chosen, and any warnings."""

from collections.abc import Iterable, Mapping
from typing import Any

from ....common.results.result import Result
from ...terminal import printable
from ..figures.style import number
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


def render_overview(result: Result, record: Mapping[str, Any], sizes: Mapping[str, Any]) -> Markup:
    """``record`` is the run's run.json."""
    warnings = list(result.warnings)
    if not result.converged:
        warnings.insert(0, "The fit did not converge, so these results may be inexact.")
    chosen = {
        CHOICE_NAMES.get(name, name): value
        for name, value in result.selected.items()
        if value is not None
    }
    command = record.get("command") or f"{result.method}, called from Python"
    return join(
        tag("pre", printable(command), class_="command"),
        tag("div", _tiles("Model", sizes), _tiles("Chosen", chosen), class_="facts"),
        _remarks("Warnings", warnings),
        _remarks("Notes", record.get("notes", ())),
        _details(result, record, bool(warnings)),
    )


def _tiles(title: str, values: Mapping[str, Any]) -> Markup:
    return tag("div", tag("h2", title), _definitions(values, "tiles")) if values else Markup()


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


def _remarks(title: str, messages: Iterable[str]) -> Markup:
    items = [tag("li", printable(message)) for message in messages]
    if not items:
        return Markup()
    return tag("div", tag("h2", title), tag("ul", *items), class_=f"remarks {title.lower()}")


def _details(result: Result, record: Mapping[str, Any], warned: bool) -> Markup:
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
        tag("summary", "No warnings. " * (not warned) + "Inputs, convergence and options"),
        *(join(tag("h3", title), _definitions(*each)) for title, each in groups.items() if each[0]),
    )
