"""A run split over batch jobs: its shards on disk, and the checks before they are merged.

A shard's folder holds ``shard.npz`` and, written last, ``run.json`` with that file's SHA-256. The
archive is enough to finish the run without the data. It has a method's own arrays, and a JSON
``header`` with the position (as ``share``), the options and a fingerprint of the data.
"""

import hashlib
import json
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..checks import flag
from ..errors import InputError
from ..messages import count, quoted
from ..storage.record import RECORD_FILE, plain, read_record
from .checkpoint import Arrays, load_arrays

SHARD_FILE = "shard.npz"
SHARD_FORMAT = 1

Unpacker = Callable[[dict[str, Any], Arrays], Any]
"""From an archive's header and arrays to a method's shard."""


class ShardPosition(NamedTuple):
    """Part ``number`` of ``total`` equal parts of the work, counted from 1."""

    number: int = 1
    total: int = 1

    @classmethod
    def parse(cls, text: str) -> "ShardPosition":
        match = re.fullmatch(r"\s*(\d{1,6})\s*/\s*(\d{1,6})\s*", text, re.ASCII)
        if not match or not 1 <= int(match[1]) <= int(match[2]):
            raise InputError(
                f"--shard must be I/N with I from 1 to N, such as 3/8, but got {text!r}."
            )
        return cls(int(match[1]), int(match[2]))

    def range_of(self, count: int) -> range:
        """Its run of ``count`` items; empty for some shards if they outnumber the items."""
        return range((self.number - 1) * count // self.total, self.number * count // self.total)

    def __str__(self) -> str:
        return f"{self.number}/{self.total}"


class StoredShard(NamedTuple):
    folder: Path
    record: dict[str, Any]
    shard: Any  # a method's own, with a position, options, a fingerprint and a version


def write_archive(
    method: str, shard: Any, header: dict[str, Any], arrays: Arrays, folder: Path
) -> dict[str, Any]:
    options = plain(asdict(shard.options))
    run = {"options": options, "fingerprint": shard.fingerprint, "version": shard.version}
    text = json.dumps(plain({"share": shard.position, **run, **header}))
    arrays = {"header": np.frombuffer(text.encode(), np.uint8), **arrays}
    np.savez(folder / SHARD_FILE, **arrays)  # type: ignore[arg-type]
    archive = {"format_version": SHARD_FORMAT, "sha256": _digest(folder / SHARD_FILE)}
    return {"method": method, "options": options, "shard": {**archive, **shard.position._asdict()}}


def read_shards(paths: Sequence[Path], unpackers: Mapping[str, Unpacker]) -> list[StoredShard]:
    """All the shards of one run, in order. A path is a shard's folder or its ``run.json``."""
    folders = (path.parent if path.name == RECORD_FILE else path for path in paths)
    stored = [_read_shard(folder, unpackers) for folder in folders]
    _refuse_other_runs(stored)
    stored.sort(key=lambda each: each.shard.position)
    _refuse_repeated_and_missing(stored)
    return stored


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class _NewerFormatError(InputError):
    pass


def _read_shard(folder: Path, unpackers: Mapping[str, Unpacker]) -> StoredShard:
    if not (folder / RECORD_FILE).exists():
        raise InputError(
            f"The shard {folder} is missing or unfinished: there is no {folder / RECORD_FILE}. "
            "Give the folders that --shard wrote, once all have finished."
        )
    record = read_record(folder)
    if "shard" not in record:
        raise InputError(f"{folder} is not a shard: it was not written with --shard. Leave it out.")
    try:
        if (version := record["shard"]["format_version"]) > SHARD_FORMAT:
            raise _NewerFormatError(
                f"The shard {folder} has format version {version}, and this grnfit reads up to "
                f"{SHARD_FORMAT}. Upgrade grnfit."
            )
        if not (folder / SHARD_FILE).exists():
            raise ValueError(f"{SHARD_FILE} is gone")
        if _digest(folder / SHARD_FILE) != record["shard"]["sha256"]:
            raise ValueError(f"{SHARD_FILE} does not match its checksum")
        for name in ("warnings", "notes", "inputs"):
            record[name] = list(record[name])
        record["options"] = dict(record["options"])
        arrays = load_arrays(folder / SHARD_FILE)
        header = json.loads(arrays.pop("header").tobytes())
        return StoredShard(folder, record, unpackers[record["method"]](header, arrays))
    except _NewerFormatError:
        raise
    except (OSError, ValueError, TypeError, KeyError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise InputError(f"The shard {folder} is damaged: {cause}. Run it again.") from error


def _run_identity(stored: StoredShard) -> tuple[tuple[str, Any], ...]:
    """What all shards of a run have in common, by the name that a message gives it."""
    shard = stored.shard
    return (
        ("method", stored.record["method"]),
        ("grnfit version", shard.version),
        ("number of shards", shard.position.total),
        *((flag(name), value) for name, value in asdict(shard.options).items()),
        ("input (data, regulators, targets or prior)", f"fingerprint {shard.fingerprint[:16]}"),
    )


def _refuse_other_runs(stored: list[StoredShard]) -> None:
    identities = [_run_identity(each) for each in stored]
    usual = Counter(identities).most_common(1)[0][0]
    for each, own in zip(stored, identities, strict=True):
        for (name, value), (_, expected) in zip(own, usual, strict=True):
            if value != expected:
                raise InputError(
                    f"The shard {each.folder} is from another run: its {name} is {value}, where "
                    f"{stored[identities.index(usual)].folder} has {expected}. Run every shard "
                    "with the same input and options."
                )


def _refuse_repeated_and_missing(stored: list[StoredShard]) -> None:
    folders: dict[ShardPosition, Path] = {}
    for folder, _, shard in stored:
        if shard.position in folders:
            raise InputError(
                f"Shard {shard.position} is repeated, in {folders[shard.position]} and {folder}. "
                "Give each shard once."
            )
        folders[shard.position] = folder
    total = stored[0].shard.position.total
    expected = (ShardPosition(number, total) for number in range(1, total + 1))
    if missing := [position for position in expected if position not in folders]:
        raise InputError(
            f"The run is missing {count(len(missing), 'shard')}: {quoted(missing, 20)}. "
            "Run what is missing with --shard, then merge all the folders."
        )
