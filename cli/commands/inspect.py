"""``grnfit inspect``: how a file is read, and the command that would fit it."""

import json
import logging
import re
import shlex
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from ...common.checks import flag
from ...common.messages import count, logger, quoted
from ...common.reading.options import DEFAULTS, ReadOptions
from ..options import AsJson, argument
from ..terminal import Summary, show_progress, show_summary

if TYPE_CHECKING:
    from ..inspection import Proposal

FEWEST_SAMPLES = 5
SHOWN_TIMES = 12
USES = {
    "network": "as --prior, --graph or --network, or with grnfit evaluate",
    "gene list": "as --regulators or --targets",
    "sample sheet": "as --samples",
}


def command(
    data: Annotated[Path, argument("DATA", "The file, or - for standard input.")],
    reading: ReadOptions,
    as_json: AsJson = False,
) -> None:
    """Show how a file is read, and propose the command that reads it rightly.

    Example: grnfit inspect expression.csv
    Example: grnfit inspect counts.tsv --samples sheet.csv --genes-in rows
    """
    from ..inspection import inspect_file

    logger.setLevel(logging.ERROR)  # warnings are part of the findings, and are shown once
    with show_progress(quiet=False):
        inspection = inspect_file(data, reading)
    findings = inspection.facts | {
        "needs": {flag(name): str(value) for name, value in inspection.assumed.items()},
        "command": inspection.proposal and _suggestion(data, inspection.proposal),
    }
    if as_json:
        print(json.dumps(findings, indent=2))
    else:
        show_summary(_summary(findings))


def _suggestion(data: Path, proposal: "Proposal") -> str:
    """A command that runs as it stands: renet for a time course, and rank otherwise."""
    from ...common.matrices.pairs import FEWEST_PAIRS

    command, output = "prepare", "clean.csv"
    samples, genes = proposal.dataset.values.shape
    if (proposal.pairs or 0) >= FEWEST_PAIRS:
        command, output = "renet", "out"
    elif samples >= FEWEST_SAMPLES and genes > 1:
        command, output = "rank", "out"
    words = ["grnfit", command, f"./{data}" if re.match("-.", str(data)) else str(data)]
    for name, value in asdict(proposal.options).items():
        if value != getattr(DEFAULTS, name):
            for each in value if isinstance(value, tuple) else [value]:
                words += [flag(name)] if each is True else [flag(name), str(each)]
    return shlex.join([*words, "-o", output])


def _summary(findings: dict[str, Any]) -> Summary:
    kind = findings["kind"]
    lines: dict[str, Any] = {"File": findings["path"], "Format": _format(findings)}
    if kind == "expression":
        lines |= _expression_lines(findings)
    else:
        totals = {noun: findings.get(f"{noun}s") for noun in ("gene", "edge", "sample")}
        sizes = [count(total, noun) for noun, total in totals.items() if total]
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
    return f"{total:,}: {quoted(first)}{', ...' if total > len(first) else ''}"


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
    lines = [findings["command"]] if findings["command"] else []
    if lines and "--genes-in" in findings["needs"]:
        other = "rows" if findings["genes_in"] == "columns" else "columns"
        lines.insert(0, f"If genes and samples are the wrong way round, give --genes-in {other}.")
    if lines and lines[-1].startswith("grnfit renet"):
        lines.insert(-1, "renet fits a model in time. For edges to test, put rank in its place.")
    return lines
