"""Shards on disk, and their merging into the result that one process would give.

``rank`` shares the archive and the checks, with contents of its own.

A shard's folder holds ``shard.npz`` and, written last, ``run.json`` with that file's SHA-256. The
archive is enough to finish the fit without the data: a JSON ``header`` (the position as ``share``,
options, names, a fingerprint of the data, what preprocessing learnt and the report's profiles), the
``scales.*`` of all genes, and each stage's arrays as ``STAGE.NAME``.
"""

import hashlib
import json
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..common.checks import flag
from ..common.errors import InputError
from ..common.messages import count, quoted
from ..common.results.profiles import stored_profiles
from ..common.running.checkpoint import Arrays, load_arrays
from ..common.storage.record import RECORD_FILE, plain, read_record
from ..common.version import VERSION
from .lagged.options import RankOptions
from .options import Options, ShardPosition
from .problem import Scales
from .tables import CourseSummary

SHARD_FILE = "shard.npz"
SHARD_FORMAT = 1

Unpacker = Callable[[dict[str, Any], Arrays], Any]
"""From an archive's header and arrays to a method's shard."""


class Shard(NamedTuple):
    position: ShardPosition
    options: Options
    fingerprint: str  # of the data, the regulators, the targets and the prior
    summary: CourseSummary
    stages: dict[str, Arrays]  # a stage in which this shard had no work is absent
    version: str = VERSION


class StoredShard(NamedTuple):
    folder: Path
    record: dict[str, Any]
    shard: Any  # of either method; both have a position, options, a fingerprint and a version


def write_shard(shard: Shard, folder: Path) -> dict[str, Any]:
    """Write the archive into ``folder``, and return the record for ``run.json``."""
    summary, arrays = shard.summary, {}
    header = {
        "predictors": summary.predictors,
        "targets": summary.targets,
        "pairs": summary.pairs,
        "learnt": summary.learnt,
        "covariates": summary.covariates,
        "regulators": summary.regulators,
        "profiles": summary.profiles and summary.profiles.as_json(),
    }
    for group, members in {"scales": summary.scales._asdict(), **shard.stages}.items():
        arrays.update({f"{group}.{name}": array for name, array in members.items()})
    return write_archive("renet", shard, header, arrays, folder)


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
        _check_archive(folder, record["shard"])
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


class _NewerFormatError(InputError):
    pass


def _check_archive(folder: Path, archive: dict[str, Any]) -> None:
    if archive["format_version"] > SHARD_FORMAT:
        raise _NewerFormatError(
            f"The shard {folder} has format version {archive['format_version']}, and this grnfit "
            f"reads up to {SHARD_FORMAT}. Upgrade grnfit."
        )
    if not (folder / SHARD_FILE).exists():
        raise ValueError(f"{SHARD_FILE} is gone")
    if _digest(folder / SHARD_FILE) != archive["sha256"]:
        raise ValueError(f"{SHARD_FILE} does not match its checksum")


def unpack_shard(header: dict[str, Any], arrays: Arrays) -> Shard:
    groups: dict[str, Arrays] = {}
    for key, array in arrays.items():
        group, name = key.split(".", 1)
        groups.setdefault(group, {})[name] = array
    scales = Scales(**groups.pop("scales"))
    summary = CourseSummary(
        header["predictors"],
        header["targets"],
        header["pairs"],
        scales,
        header.get("learnt", {}),
        header.get("covariates", []),
        header.get("regulators"),
        stored_profiles(header.get("profiles")),
    )
    given = header["options"]
    if not given["rank"]:  # these are only the defaults of the release that wrote the shard
        given = {name: given[name] for name in given.keys() - asdict(RankOptions()).keys()}
    position, options = ShardPosition(*header["share"]), Options(**given)
    return Shard(position, options, header["fingerprint"], summary, groups, header["version"])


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
    missing = sorted(
        {ShardPosition(number, total) for number in range(1, total + 1)} - folders.keys()
    )
    if missing:
        raise InputError(
            f"The run is missing {count(len(missing), 'shard')}: {quoted(missing, 20)}. "
            "Run what is missing with --shard, then merge all the folders."
        )
