"""A run folder read back into a result."""

import json
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import InputError
from ..storage.record import is_plain_name, read_record
from ..storage.tables import load_table
from .networks import default_table
from .result import LEARNT_FILE, PROFILES_FILE, Result


def load(folder: str | PathLike[str]) -> Result:
    """Open the folder that a command, or ``Result.save``, wrote."""
    path = Path(folder)
    record = read_record(path)
    if "storage" not in record:
        raise InputError(f"{path} holds no whole result. If it is a shard, run `grnfit merge`.")
    try:
        return _assemble(path, record)
    except (OSError, ValueError, TypeError, KeyError, AttributeError) as error:
        raise InputError(f"The run in {path} is damaged: {error}. Run it again.") from error


def _assemble(folder: Path, record: dict[str, Any]) -> Result:
    storage = record["storage"]
    escaped = storage["escaped"]
    names = load_table(_inside(folder, storage["predictors"]), [0], escaped, first_only=True)
    tables = {name: _table(folder, layout, escaped) for name, layout in storage["tables"].items()}
    # It may have been deleted, so as to share the run without its data.
    has_profiles = PROFILES_FILE in record["files"] and (folder / PROFILES_FILE).exists()
    learnt = (folder / LEARNT_FILE).read_bytes() if LEARNT_FILE in record["files"] else b"{}"
    model = record.get("model") or _implied_model(record["options"])
    result = Result(
        method=record["method"],
        options=record["options"],
        selected=record["selected"],
        objective=record["objective"],
        converged=record["converged"],
        kkt_residual=record["kkt_residual"],
        warnings=tuple(record["warnings"]),
        predictors=tuple(names.iloc[:, 0].unique().tolist()),  # there is a row for each lag
        tables=tables,
        _origin={key: record[key] for key in ("version", "command", "inputs", "seconds")},
        _learnt=dict(json.loads(learnt)),
        _plotted=(folder / PROFILES_FILE).read_bytes() if has_profiles else None,
        lags=int(model["lags"]),
        _link=model["link"],
        regulators_offered=record.get("regulators_offered"),
    )
    if (edges := tables.get(default_table(tables))) is None:
        return result
    known = edges["source"].isin(result.predictors) & edges["target"].isin(result.responses)
    if not known.all():
        raise ValueError("its edges name genes that its coefficients do not have")
    return result


def _implied_model(options: dict[str, Any]) -> dict[str, Any]:
    """Runs of 0.1.0 and 0.2.0 record no model. In 0.1.0, a gene's own past meant one lag."""
    link = "logit" if options.get("family") == "binomial" else "identity"
    return {"lags": options.get("lags", "self" in options), "link": link}


def _table(folder: Path, layout: dict[str, Any], escaped: bool) -> pd.DataFrame:
    table = load_table(_inside(folder, layout["file"]), layout["text_columns"], escaped)
    if len(table) != layout["rows"]:
        raise ValueError(f"{layout['file']} has {len(table)} rows instead of {layout['rows']}")
    return table.iloc[:, 1:].set_index(table.iloc[:, 0]) if layout["indexed"] else table


def _inside(folder: Path, name: str) -> Path:
    if not is_plain_name(name):
        raise ValueError(f"its record names the file {name!r}, outside the folder")
    return folder / name
