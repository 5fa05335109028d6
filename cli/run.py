"""The frame around a method's subcommand: output folder, checkpoint, progress and summary."""

import shlex
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..common.messages import Journal, count, note, open_journal
from ..common.storage.folder import OutputFolder, Style, claim_folder
from ..common.storage.record import plain
from ..common.version import VERSION
from .invocation import current_invocation
from .options import Execution, Output
from .terminal import Summary, aligned, show_progress, show_summary

if TYPE_CHECKING:
    import pandas as pd

    from ..common.results.result import Result
    from ..common.running.checkpoint import Checkpoint

STRONGEST_EDGES = 5
# These may differ between a stopped run and the one that resumes it.
INCIDENTAL = {each.name for group in (Output, Execution) for each in fields(group)} - {"seed"}

Writer = Callable[[Path, Style], Mapping[str, Any]]


class Run:
    """Pass ``keywords`` on to ``fit``, and its result to ``finish``."""

    def __init__(self, folder: OutputFolder, journal: Journal, output: Output) -> None:
        self.keywords: dict[str, Any] = {}
        self.checkpoint: Checkpoint | None = None
        self.progress = ExitStack()
        self._folder, self._journal, self._output = folder, journal, output
        self._typed, self._parameters = current_invocation.get()
        self._started = time.perf_counter()

    def finish(self, result: "Result", summary: Summary) -> None:
        """Write the result. The summary gains the strongest edges, unless it has "Strongest"."""
        from ..common.results.result import write_result

        if "Strongest" not in summary:
            summary = {**summary, "Strongest": strongest_edges(result.edges)}
        self.publish(partial(write_result, result), summary)

    def publish(self, write: Writer, summary: Summary) -> None:
        """Have ``write`` fill a draft folder and return its record; then show the summary."""
        self.progress.close()
        style = self._output.style()
        files = self._folder.publish(lambda draft: self._completed(write(draft, style)))
        if self.checkpoint is not None:
            self.checkpoint.discard()
        if (self._folder.path / "report.html").exists():
            note("report.html shows an earlier run; `grnfit report` renews it.")
        if not self._output.quiet:
            warnings, seconds = len(self._journal.warnings), time.perf_counter() - self._started
            closing = {
                "Notes": self._journal.notes,
                "Warnings": f"{warnings}, on stderr and in run.json" if warnings else "",
                "Wrote": f"{self._folder.path}: {', '.join(files)} ({seconds:,.1f} s in all)",
            }
            show_summary({**summary, **closing})

    def finish_shard(
        self, write: Writer, read: str, position: object, own: int, targets: int
    ) -> None:
        share = f"{position}: {own:,} of {count(targets, 'target')}"
        merging = "grnfit merge with every shard's folder, once all have finished"
        self.publish(write, {"Read": read, "Shard": share, "Next": merging})

    def identity(self) -> dict[str, Any]:
        """All that decides the result. Files count by their content, not by their path."""
        digests = {own["path"]: f"SHA-256 {own['sha256'][:16]}" for own in self._journal.inputs}
        parameters = {
            name.replace("_", "-"): digests.get(str(value), value)
            for name, value in plain(self._parameters).items()
            if name not in INCIDENTAL
        }
        return {"version": VERSION, **parameters, "input": sorted(digests.values())}

    def _completed(self, record: Mapping[str, Any]) -> dict[str, Any]:
        warnings = [*self._journal.warnings, *record.get("warnings", ())]
        return {
            **record,
            "command": shlex.join(["grnfit", *self._typed]),
            "options": {**self._parameters, **record.get("options", {})},
            "inputs": record.get("inputs") or self._journal.inputs,
            "warnings": list(dict.fromkeys(warnings)),
            "notes": self._journal.notes,
            "seconds": round(time.perf_counter() - self._started, 3),
        }


@contextmanager
def start_run(output: Output, execution: Execution | None = None) -> Iterator[Run]:
    """Claim the output folder before any work, and hold it until the block ends."""
    output.style()
    with open_journal() as journal, claim_folder(output.output) as folder:
        run = Run(folder, journal, output)
        with run.progress:
            if execution is None:
                yield run
                return
            from ..common.blocks import threads
            from ..common.running.checkpoint import Checkpoint, active_checkpoint
            from ..common.running.machine import available_cpus

            threads.set(execution.jobs or available_cpus())  # for reading and writing too
            checkpoint = Checkpoint(folder.work / "checkpoint", execution.resume, run.identity)
            run.keywords = {
                "seed": execution.seed,
                "jobs": execution.jobs,
                "scheduler": execution.scheduler,
                "progress": run.progress.enter_context(show_progress(output.quiet)),
            }
            run.checkpoint, token = checkpoint, active_checkpoint.set(checkpoint)
            try:
                yield run
            except BaseException as error:
                if checkpoint.holds_work and "--resume" not in str(error):
                    error.add_note("Finished work is kept: add --resume to go on from there.")
                raise
            finally:
                active_checkpoint.reset(token)


def strongest_edges(edges: "pd.DataFrame") -> list[str]:
    top = edges.head(STRONGEST_EDGES)
    lines = aligned((at.source, "->", at.target, f"{at.weight:+.3g}") for at in top.itertuples())
    if rest := len(edges) - len(top):
        lines.append(f"and {count(rest, 'more edge')}")
    return lines or ["no edges"]
