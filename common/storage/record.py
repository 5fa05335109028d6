"""``run.json``: the record that marks a folder as a finished run."""

import json
import math
from collections.abc import Mapping
from pathlib import Path, PurePath
from typing import Any

from ..errors import InputError
from ..version import VERSION

RECORD_FILE = "run.json"
FORMAT_VERSION = 1


def plain(value: Any) -> Any:
    """The value as strict JSON holds it; a number that is not finite becomes null."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        is_plain = set(map(type, value)) <= {str, int}  # long lists of names pass through here
        return list(value) if is_plain else [plain(item) for item in value]
    if getattr(value, "ndim", 0) == 1 and value.dtype == float and (abs(value) < math.inf).all():
        return value.tolist()
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    return str(value) if isinstance(value, PurePath) else value


def write_record(folder: Path, record: Mapping[str, Any]) -> None:
    content = {"format_version": FORMAT_VERSION, "method": None, "version": VERSION, **record}
    write_json(folder / RECORD_FILE, content, indent=2)


def write_json(path: Path, content: Any, indent: int | None) -> None:
    text = json.dumps(plain(content), indent=indent, allow_nan=False)
    path.write_text(text + "\n", encoding="utf-8")


def read_record(folder: Path) -> dict[str, Any]:
    path = folder / RECORD_FILE
    try:
        record = dict(json.loads(path.read_text(encoding="utf-8-sig")))
        newer = record["format_version"] > FORMAT_VERSION
    except OSError as error:
        raise InputError(
            f"{folder} is not the folder of a finished run: {RECORD_FILE} cannot be read there "
            f"({error.strerror}). Give the folder that followed -o."
        ) from error
    except (ValueError, TypeError, KeyError) as error:
        raise InputError(f"{path} is damaged, or was not written by grnfit.") from error
    if newer:
        raise InputError(
            f"{path} has format version {record['format_version']}, and this grnfit reads up to "
            f"{FORMAT_VERSION}. Upgrade grnfit."
        )
    return record


def is_plain_name(name: object) -> bool:
    """Whether a name from a record stays inside its folder."""
    return isinstance(name, str) and name == PurePath(name).name and name[:1] not in ("", ".")
