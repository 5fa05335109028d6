"""A shard of ``rank``: its best edges, and all else that the result needs.

In the archive, the header holds the description, and each of the edges' arrays has its own name.
"""

import hashlib
import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...common.dataset import Dataset
from ...common.results.profiles import stored_profiles
from ...common.running.checkpoint import Arrays
from ...common.running.shards import ShardPosition, write_archive
from ...common.version import VERSION
from .options import Options
from .replication import Curve
from .tables import Description


class Shard(NamedTuple):
    position: ShardPosition
    options: Options
    description: Description
    edges: Arrays  # empty if the shard had no targets
    fingerprint: str = ""
    version: str = VERSION


def fingerprint(dataset: Dataset, description: Description, *others: pd.DataFrame | None) -> str:
    """A digest that is the same wherever, and from whatever file, the same input is read."""
    lists = [description.tables[role].iloc[:, 0].tolist() for role in ("regulators", "targets")]
    digest = hashlib.sha256(json.dumps([description.genes, lists]).encode())
    table = dataset.values
    if dataset.blocks is not None:
        table = pd.DataFrame(dataset.blocks.moments, columns=table.columns)
    for gene in description.genes:
        digest.update(np.ascontiguousarray(table[gene], "<f8").tobytes())
    for table in dataset.samples, dataset.links, *others:
        digest.update(b"" if table is None else table.to_csv().encode(errors="replace"))
    return digest.hexdigest()


def write_shard(shard: Shard, folder: Path) -> dict[str, Any]:
    """Write the archive into ``folder``, and return the record for ``run.json``."""
    tables = {name: table.to_dict("list") for name, table in shard.description.tables.items()}
    profiles = shard.description.profiles and shard.description.profiles.as_json()
    header = shard.description._asdict() | {"tables": tables, "profiles": profiles}
    return write_archive("rank", shard, header, shard.edges, folder)


def unpack_shard(header: dict[str, Any], arrays: Arrays) -> Shard:
    tables = {name: _table(columns) for name, columns in header["tables"].items()}
    learnt, profiles = header["learnt"], stored_profiles(header.get("profiles"))
    curve = Curve(*header["replication"]) if "replication" in header else None
    description = Description(header["genes"], header["selected"], tables, learnt, profiles, curve)
    position, options = ShardPosition(*header["share"]), Options(**header["options"])
    return Shard(position, options, description, arrays, header["fingerprint"], header["version"])


def _table(columns: dict[str, list[Any]]) -> pd.DataFrame:
    """JSON has null for a missing number."""
    return pd.DataFrame(
        {
            name: [np.nan if cell is None else cell for cell in cells]
            for name, cells in columns.items()
        }
    )
