"""``grnfit merge``."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from ...common.errors import InputError
from ...common.messages import count, note, warn
from ..options import Output
from ..run import INCIDENTAL, start_run
from .renet import summarise


def command(
    shards: Annotated[
        list[Path],
        typer.Argument(help="The folders that renet --shard wrote.", metavar="SHARD..."),
    ],
    output: Output,
) -> None:
    """Join the shards of a renet run into the result that one process would give.

    Example: grnfit merge shards/* -o out
    """
    with start_run(output) as run:
        from ...common.running.checkpoint import RESUME_NOTES
        from ...renet.fitting import merge_shards
        from ...renet.shards import read_shards

        stored = read_shards(shards)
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
        record = stored[0].record
        given = {
            name: value
            for name, value in record["options"].items()
            if name not in {*INCIDENTAL, "shard"}
        }
        result = replace(result, options=given | dict(result.options), _origin=record)
        read = f"{count(len(stored), 'shard')} of a run on {stored[0].shard.summary.pairs:,} pairs"
        run.finish(result, {"Read": read, **summarise(result)})
