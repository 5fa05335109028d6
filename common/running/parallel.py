"""The parallel map behind every method: on threads, or on Dask, with checkpoints and progress."""

from collections.abc import Callable, Generator, Iterable
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from ..errors import GrnfitError
from ..messages import Progress
from .checkpoint import Arrays, Checkpoint

if TYPE_CHECKING:
    from .cluster import Cluster

Shared = TypeVar("Shared")
Task = TypeVar("Task")


@dataclass(frozen=True)
class Runtime:
    """How work is carried out. Nothing here may change a result."""

    jobs: int = 1
    progress: Progress | None = None
    cluster: "Cluster | None" = None
    checkpoint: Checkpoint | None = None

    def report(self, label: str, done: int, total: int) -> None:
        """Tell the user how far a stage is. ``total`` is 0 while it is unknown."""
        if self.progress is not None:
            self.progress(label, done, total)


def parallel_map(
    function: Callable[[Shared, Task], Arrays],
    tasks: Iterable[Task],
    shared: Shared,
    runtime: Runtime,
    label: str,
) -> list[Arrays]:
    """Return ``[function(shared, task) for task in tasks]``, or raise if any task fails.

    ``function`` is a module-level function that changes neither argument. ``shared`` goes to each
    Dask worker once. ``label`` names the stage in progress lines and in the checkpoint, so it is
    unique within a run.
    """
    numbered = list(enumerate(tasks))
    checkpoint = runtime.checkpoint
    results = checkpoint.load(label) if checkpoint else {}
    waiting = [entry for entry in numbered if entry[0] not in results]
    attempt = partial(_attempt, function, label, len(numbered))
    if runtime.cluster is None:
        finished = _on_threads(attempt, waiting, shared, runtime.jobs)
    else:
        finished = runtime.cluster.run(attempt, waiting, shared)
    runtime.report(label, len(results), len(numbered))
    with closing(finished):
        try:
            for index, result in finished:
                results[index] = result
                if checkpoint:
                    checkpoint.add(label, index, result)
                runtime.report(label, len(results), len(numbered))
        except BaseException:
            if checkpoint:
                checkpoint.flush()
            raise
    return [results[index] for index, _ in numbered]


def _attempt(
    function: Callable[..., Arrays], label: str, total: int, shared: Any, entry: tuple[int, Any]
) -> tuple[int, Arrays]:
    index, task = entry
    try:
        return index, function(shared, task)
    except (GrnfitError, MemoryError):
        raise
    except Exception as error:
        raise GrnfitError(
            f"{label}: part {index + 1} of {total} failed ({type(error).__name__}: {error}). "
            "No result was written."
        ) from error


def _on_threads(function: Any, tasks: list[Any], shared: Any, jobs: int) -> Generator[Any, None]:
    # Even one job gets a thread, so that the main thread is free to answer a signal.
    pool = ThreadPoolExecutor(jobs, thread_name_prefix="grnfit")
    try:
        for future in as_completed([pool.submit(function, shared, task) for task in tasks]):
            yield future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
