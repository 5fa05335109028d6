from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from ...common.errors import InputError
from ...common.messages import count, note, warn
from ..options import Output, argument
from ..run import INCIDENTAL, start_run
from . import rank, renet


def command(
    shards: Annotated[list[Path], argument("SHARD...", "The folders that --shard wrote.")],
    output: Output,
) -> None:
    """Join the shards of a renet or rank run into the result that one process would give.

    Example: grnfit merge shards/* -o out
    """
    with start_run(output) as run:
        from ...common.running.checkpoint import RESUME_NOTES
        from ...common.running.shards import read_shards
        from ...regulons.ranking import fitting as ranking
        from ...regulons.ranking import shards as rank_shards
        from ...renet import fitting

        unpackers = {"renet": fitting.unpack_shard, "rank": rank_shards.unpack_shard}
        stored = read_shards(shards, unpackers)
        record = stored[0].record
        merge_shards: Any
        merge_shards, summarise = {
            "renet": (fitting.merge_shards, renet.summarise),
            "rank": (ranking.merge_shards, rank.summarise),
        }[record["method"]]
        if any(each.folder.resolve() == output.output.resolve() for each in stored):
            raise InputError(f"{output.output} is one of the shards. Give -o another folder.")
        for each in stored:
            for message in each.record["warnings"]:
                warn(str(message))
            for message in map(str, each.record["notes"]):
                if not message.startswith(RESUME_NOTES):  # they tell of one shard only
                    note(message)
        result = merge_shards([each.shard for each in stored])

        # The record tells of the data and options of the run, and not only of its shards.
        given = {k: v for k, v in record["options"].items() if k not in {*INCIDENTAL, "shard"}}
        result = replace(result, options=given | dict(result.options), _origin=record)
        read = f"{count(len(stored), 'shard')} of a {result.method} run"
        run.finish(result, {"Read": read, **summarise(result)})
