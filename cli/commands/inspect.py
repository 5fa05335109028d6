"""``grnfit inspect``: how a file is read, and the command that would fit it."""

import json
import logging
import shlex
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...common.checks import flag
from ...common.messages import count, logger, quoted
from ..options import Reading, writing
from ..terminal import Summary, show_summary

if TYPE_CHECKING:
    from ...common.dataset import Dataset
    from ..inspection import Inspection

FEWEST_SAMPLES = 5
MOST_PREDICTORS = 200
SHOWN_TIMES = 12
USES = {
    "network": "as --prior, --graph or --network, or with grnfit evaluate",
    "gene list": "as --regulators or --targets",
    "sample sheet": "as --samples",
}


def command(
    data: Annotated[
        Path, typer.Argument(help="The file, or - for standard input.", metavar="DATA")
    ],
    reading: Reading,
    as_json: Annotated[bool, writing("Print the findings as JSON.", "--json")] = False,
) -> None:
    """Show how a file is read, and suggest the command that would fit it.

    Example: grnfit inspect expression.csv
    """
    options = reading.options()
    from ..inspection import inspect_file

    logger.setLevel(logging.ERROR)  # warnings are part of the findings, and are shown once
    inspection = inspect_file(data, options)
    findings = inspection.facts | {
        "needs": {flag(name): value for name, value in inspection.assumed.items()},
        "command": _suggestion(data, asdict(options) | inspection.assumed, inspection),
    }
    if as_json:
        print(json.dumps(findings, indent=2))
    else:
        show_summary(_summary(findings))


def _suggestion(data: Path, options: dict[str, Any], inspection: "Inspection") -> str | None:
    """A command that runs as it stands: renet for a time course, and glse otherwise."""
    from ...common.matrices.pairs import FEWEST_PAIRS

    dataset = inspection.dataset
    if dataset is None:
        return None
    path = f"./{data}" if str(data).startswith("-") and str(data) != "-" else str(data)
    if (inspection.facts["pairs"] or 0) >= FEWEST_PAIRS:
        words = ["grnfit", "renet", path]
    elif len(dataset.values) >= FEWEST_SAMPLES and (response := _example_response(dataset)):
        words = ["grnfit", "glse", path, "--response", response]
        if dataset.values.shape[1] > MOST_PREDICTORS + 1 or options["top_variable"]:
            options = options | {"top_variable": options["top_variable"] or MOST_PREDICTORS}
    else:
        return None
    for name, value in options.items():
        if value not in (None, False, ()):
            words += [flag(name)] if value is True else [flag(name), str(value)]
    return shlex.join([*words, "-o", "out"])


def _example_response(dataset: "Dataset") -> str | None:
    """The first gene that varies, if another is left to predict it."""
    values = dataset.values.to_numpy()
    varying = dataset.values.columns[values.min(axis=0) < values.max(axis=0)]
    return str(varying[0]) if len(varying) > 1 else None


def _summary(findings: dict[str, Any]) -> Summary:
    kind = findings["kind"]
    lines: dict[str, Any] = {"File": findings["path"], "Format": _format(findings)}
    if kind == "expression":
        lines |= _expression_lines(findings)
    else:
        sizes = [
            count(findings[f"{noun}s"], noun)
            for noun in ("gene", "edge", "sample")
            if findings.get(f"{noun}s")
        ]
        lines["Content"] = f"a {kind} of {' and '.join(sizes) or 'no genes'}; use it {USES[kind]}"
        taken = findings.get("columns", {}).items()
        lines["Columns"] = "; ".join(f"{role} from '{heading}'" for role, heading in taken)
    return lines | {
        "Notes": findings["notes"],
        "Warnings": findings["warnings"],
        "Problems": findings["problems"],
        "Assumed": " ".join(f"{name} {shlex.quote(v)}" for name, v in findings["needs"].items()),
        "Try": _advice(findings),
    }


def _format(findings: dict[str, Any]) -> str:
    parts = [findings["format"], findings.get("compression"), findings.get("encoding")]
    if findings.get("separator"):
        parts.append(f"{findings['separator']}-separated")
    if findings.get("decimal_mark") == ",":
        parts.append("decimal commas")
    if findings.get("sheet"):
        parts.append(f"sheet '{findings['sheet']}'")
    return ", ".join(filter(None, parts))


def _expression_lines(findings: dict[str, Any]) -> dict[str, str]:
    evidence = findings["genes_in_from"]
    basis = f"going by {evidence}" if evidence else "assumed without evidence"
    return {
        "Layout": f"genes in {findings['genes_in']}, {basis}",
        "Genes": _names(findings["genes"], findings["first_genes"]),
        "Samples": _names(findings["samples"], findings["first_samples"]),
        **_time_lines(findings),
        "Annotations": quoted(findings["annotations"], 10),
        "Left out": quoted(findings["left_out"], 10),
        "Missing": count(findings["missing"], "cell") if findings["missing"] else "none",
    }


def _names(total: int, first: list[str]) -> str:
    return f"{total:,}: {quoted(first)}{', ...' * (total > len(first))}"


def _time_lines(findings: dict[str, Any]) -> dict[str, str]:
    times = findings["times"]
    if times is None:
        return {"Times": "none"}
    shown = [f"{time:g}" for time in times]
    if len(shown) > SHOWN_TIMES:
        shown[SHOWN_TIMES - 2 : -1] = ["..."]
    origin = f", from {findings['series_from']}" if "series_from" in findings else ""
    pairs = "" if findings["pairs"] is None else f"; {count(findings['pairs'], 'lagged pair')}"
    return {
        "Times": f"{len(times):,}, from {findings['times_from']}: {', '.join(shown)}",
        "Series": f"{findings['series']:,}{origin}{pairs}",
    }


def _advice(findings: dict[str, Any]) -> list[str]:
    if findings["command"] is None:
        return []
    lines = [findings["command"]]
    if findings["command"].startswith("grnfit glse"):
        lines.append("The response is an example: name the gene or annotation to be explained.")
    if "--genes-in" in findings["needs"]:
        other = "rows" if findings["genes_in"] == "columns" else "columns"
        lines.append(f"If genes and samples are the wrong way round, give --genes-in {other}.")
    return lines
