"""Tasks on a Dask cluster. Dask schedules them, and repeats those of a worker that dies.

No call here waits on the scheduler for longer than Dask's connection timeout.
"""

import json
import logging
import pickle
import time
import uuid
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from threading import Lock, Thread
from typing import Any

import dask
from dask.utils import parse_timedelta
from distributed import Client, KilledWorker, as_completed

from ..errors import GrnfitError, InputError
from ..messages import count, logger
from ..version import VERSION
from .machine import one_blas_thread

TIMEOUT, DASK_TIMEOUT = "distributed.comm.timeouts.connect", 30.0
CONNECT_SECONDS = 12.0  # unless the user sets TIMEOUT: a mistyped address should fail soon
HEARTBEAT_SECONDS = 2.0
QUIET_SECONDS = 50.0  # how long the run waits for a result before it says so
CLOSING_SECONDS = 2.0
DASK_LOGS = ("distributed", "tornado", "asyncio")


class _SharedData:
    """The result of a task, so Dask remakes it if a worker dies and drops it with the client."""

    def __init__(self, version: str, pickled: bytes) -> None:
        if version != VERSION:
            raise GrnfitError(
                f"A Dask worker has grnfit {VERSION}, and this run has {version}. "
                "Start the workers from the same environment."
            )
        self._pickled, self._lock = pickled, Lock()
        self._unpickled: list[Any] = []

    def __reduce__(self) -> tuple[Any, ...]:
        return _SharedData, (VERSION, self._pickled)

    def value(self) -> Any:
        with self._lock:
            if not self._unpickled:
                one_blas_thread()
                self._unpickled.append(pickle.loads(self._pickled))
        return self._unpickled[0]


def _run_on_worker(function: Callable[[Any, Any], Any], task: bytes, shared: _SharedData) -> Any:
    return function(shared.value(), pickle.loads(task))


class Cluster:
    def __init__(self, client: Client, timeout: float) -> None:
        self._client, self._timeout = client, timeout

    def run(
        self, function: Callable[[Any, Any], Any], tasks: Sequence[Any], shared: Any
    ) -> Generator[Any, None, None]:
        """Yield ``function(shared, task)`` for every task, in the order in which they finish."""
        futures = []
        try:
            futures = self._submit(function, tasks, shared)
            yield from self._results(futures[1:])
        except KilledWorker as error:
            raise GrnfitError(
                "Several Dask workers died in turn on one task, for lack of memory or of time. "
                "Give the workers more, and run again with --resume."
            ) from error
        except ImportError as error:
            raise GrnfitError(
                f"The Dask cluster cannot load grnfit ({error}). "
                "Start its scheduler and workers from the same environment as this command."
            ) from error
        except (CancelledError, OSError) as error:
            raise GrnfitError(
                "The connection to the Dask scheduler was lost, or it did not answer for "
                f"{self._timeout:g} s. Start it again, and run again with --resume."
            ) from error
        finally:
            for future in futures:
                future.release()

    def _submit(self, function: Callable[..., Any], tasks: Sequence[Any], shared: Any) -> list[Any]:
        """The future of the data, and then those of the tasks."""
        self._workers()
        name = uuid.uuid4().hex
        # As bytes, since Dask takes tuples and lists apart to look for its own keys.
        pickled = [pickle.dumps(task) for task in tasks]
        keys = [f"grnfit-{name}-{index}" for index in range(len(tasks))]
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            payload = VERSION, pickle.dumps(shared)
            data = self._client.submit(_SharedData, *payload, key=f"data-{name}")
            work = partial(_run_on_worker, function)
            return [data, *self._client.map(work, pickled, [data] * len(tasks), key=keys)]

    def _results(self, futures: list[Any]) -> Iterator[Any]:
        finished = as_completed(futures, with_results=True, loop=self._client.loop)
        had_workers, heard, due = True, 0.0, time.monotonic() + QUIET_SECONDS
        while not finished.is_empty():
            if finished.has_ready():
                _, result = next(finished)
                if isinstance(result, CancelledError):
                    raise result
                yield result
                due = time.monotonic() + QUIET_SECONDS
            elif time.monotonic() < heard + HEARTBEAT_SECONDS:
                time.sleep(0.005)
            else:
                workers, heard = self._workers(), time.monotonic()
                if had_workers and not workers:
                    logger.warning("The Dask scheduler has no workers. Waiting for one to join.")
                elif workers and not had_workers:
                    logger.info("A Dask worker has joined, and the run goes on.")
                    due = heard + QUIET_SECONDS
                elif workers and heard > due:
                    logger.info(
                        f"No task has finished for {QUIET_SECONDS:g} s on "
                        f"{count(workers, 'worker')}. Dask gives up on a suspended one after "
                        "its setting worker-ttl."
                    )
                    due = heard + 12 * QUIET_SECONDS
                had_workers = bool(workers)

    def _workers(self) -> int:
        client: Any = self._client
        if client.status != "running":
            raise ConnectionError(client.status)
        return len(client.sync(client.scheduler.ncores, callback_timeout=self._timeout))


@contextmanager
def connect(scheduler: str) -> Iterator[Cluster]:
    """Connect to a scheduler, given by its address or by its scheduler file."""
    timeout = patience = float(parse_timedelta(dask.config.get(TIMEOUT)))
    if timeout == DASK_TIMEOUT and dask.config.get(TIMEOUT, None, dask.config.collect()) is None:
        timeout = CONNECT_SECONDS
    address = _address(scheduler, timeout)
    with _without_dask_tracebacks():
        try:
            client = _new_client(address, timeout)
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"--scheduler {scheduler}: no Dask scheduler answers there within {timeout:g} s "
                f"({str(error) or 'timed out'}). Start one with `dask scheduler`, or leave the "
                "option out to run on this machine."
            ) from error
        try:
            yield Cluster(client, patience)
        finally:
            with suppress(OSError, CancelledError):
                client.close(timeout=CLOSING_SECONDS)


def _new_client(address: str, timeout: float) -> Client:
    """On a thread, as Dask waits for ever on a scheduler that falls silent while they greet."""
    made: Future[Client] = Future()

    def make() -> None:
        try:
            made.set_result(Client(address, timeout=timeout, set_as_default=False))
        except BaseException as error:
            made.set_exception(error)

    Thread(target=make, daemon=True).start()
    return made.result(timeout + CLOSING_SECONDS)


def _address(scheduler: str, timeout: float) -> str:
    """A scheduler that has just been started may not have written its file yet."""
    path, started, told = Path(scheduler), time.monotonic(), False
    is_address = "://" in scheduler or scheduler.rpartition(":")[2].isdecimal()
    if is_address and not path.is_file():
        return scheduler
    while True:
        with suppress(OSError, ValueError, KeyError, TypeError):
            return str(json.loads(path.read_text(encoding="utf-8"))["address"])
        if time.monotonic() > started + timeout:
            raise InputError(
                f"--scheduler {scheduler}: there is no such scheduler file after {timeout:g} s, "
                "and it is not an address such as tcp://HOST:8786."
            )
        if not told:
            logger.info(f"Waiting up to {timeout:g} s for the scheduler file {scheduler}.")
        told = True
        time.sleep(0.1)


@contextmanager
def _without_dask_tracebacks() -> Iterator[None]:
    """Dask logs its own for a lost connection, which the run reports in one message."""
    names = [name for name in logging.root.manager.loggerDict if name.startswith(DASK_LOGS)]
    logs = list(map(logging.getLogger, names))
    levels = [log.level for log in logs]
    for log in logs:
        log.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for log, level in zip(logs, levels, strict=True):
            log.setLevel(level)
