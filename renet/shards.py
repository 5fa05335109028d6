"""A shard of renet: its fitted targets, and all else that the result needs.

In the archive, the header holds the names, what preprocessing learnt and the report's profiles. The
``scales.*`` of all genes are arrays, and so are each stage's, as ``STAGE.NAME``.
"""

from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

from ..common.results.profiles import stored_profiles
from ..common.running.checkpoint import Arrays
from ..common.running.shards import ShardPosition, write_archive
from ..common.version import VERSION
from .options import Options, RankOptions
from .problem import Scales
from .tables import CourseSummary


class Shard(NamedTuple):
    position: ShardPosition
    options: Options
    fingerprint: str  # of the data, the regulators, the targets and the prior
    summary: CourseSummary
    stages: dict[str, Arrays]  # a stage in which this shard had no work is absent
    version: str = VERSION


def write_shard(shard: Shard, folder: Path) -> dict[str, Any]:
    """Write the archive into ``folder``, and return the record for ``run.json``."""
    summary, arrays = shard.summary, {}
    header = summary._asdict() | {"profiles": summary.profiles and summary.profiles.as_json()}
    del header["scales"]
    for group, members in {"scales": summary.scales._asdict(), **shard.stages}.items():
        arrays.update({f"{group}.{name}": array for name, array in members.items()})
    return write_archive("renet", shard, header, arrays, folder)


def unpack_shard(header: dict[str, Any], arrays: Arrays) -> Shard:
    groups: dict[str, Arrays] = {}
    for key, array in arrays.items():
        group, name = key.split(".", 1)
        groups.setdefault(group, {})[name] = array
    lacking: dict[str, Any] = {"learnt": {}, "covariates": [], "regulators": None}  # in 0.1.0
    known = lacking | header | {"scales": Scales(**groups.pop("scales"))}
    known["profiles"] = stored_profiles(header.get("profiles"))
    summary = CourseSummary._make(known[name] for name in CourseSummary._fields)
    given = header["options"]
    if not given["rank"]:  # these are only the defaults of the release that wrote the shard
        given = {name: given[name] for name in given.keys() - asdict(RankOptions()).keys()}
    position, options = ShardPosition(*header["share"]), Options(**given)
    return Shard(position, options, header["fingerprint"], summary, groups, header["version"])
