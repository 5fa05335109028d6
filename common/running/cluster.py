"""Tasks on a Dask cluster. Dask schedules them, and repeats those of a worker that dies."""

import uuid
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from distributed import Client, KilledWorker, WorkerPlugin, as_completed, get_worker

from ..errors import GrnfitError, InputError
from ..messages import logger
from ..version import VERSION
from .blas import one_blas_thread

CONNECT_SECONDS = 5


class _SharedData(WorkerPlugin):
    """Dask hands a plugin to each worker once, also to one that starts or restarts later."""

    def __init__(self, shared: Any) -> None:
        self.shared = shared
        self.version = VERSION

    def setup(self, worker: Any) -> None:
        one_blas_thread()


def _run_on_worker(function: Callable[[Any, Any], Any], plugin: str, unseal: Any) -> Any:
    data: Any = get_worker().plugins[plugin]
    if data.version != VERSION:
        raise GrnfitError(
            f"A Dask worker has grnfit {VERSION}, and this run has {data.version}. "
            "Start the workers from the same environment."
        )
    return function(data.shared, unseal())


def _itself(value: Any) -> Any:
    return value


class Cluster:
    def __init__(self, client: Client) -> None:
        self._client = client

    def run(
        self, function: Callable[[Any, Any], Any], tasks: Sequence[Any], shared: Any
    ) -> Generator[Any, None, None]:
        """Yield ``function(shared, task)`` for every task, in the order in which they finish."""
        name = f"grnfit-{uuid.uuid4().hex}"
        futures = []
        try:
            if not self._client.nthreads():
                logger.info("Waiting for Dask workers to join the scheduler.")
            self._client.register_plugin(_SharedData(shared), name=name)
            # Dask takes tuples and lists apart to look for its own keys, but not a partial.
            sealed = [partial(_itself, task) for task in tasks]
            keys = [f"{name}-{index}" for index in range(len(tasks))]
            futures = self._client.map(partial(_run_on_worker, function, name), sealed, key=keys)
            for _, result in as_completed(futures, with_results=True, loop=self._client.loop):
                if isinstance(result, CancelledError):
                    raise result
                yield result
        except KilledWorker as error:
            raise GrnfitError(
                "One task killed several Dask workers in turn, most likely for lack of memory. "
                "Give the workers more, and run again with --resume."
            ) from error
        except ImportError as error:
            raise GrnfitError(
                f"The Dask cluster cannot load grnfit ({error}). "
                "Start its scheduler and workers from the same environment as this command."
            ) from error
        except (CancelledError, OSError) as error:
            raise GrnfitError(
                "The connection to the Dask scheduler was lost. Run again with --resume."
            ) from error
        finally:
            self._release(name, futures)

    def _release(self, name: str, futures: list[Any]) -> None:
        if self._client.status == "running":
            with suppress(OSError, CancelledError, ValueError):
                self._client.cancel(futures)
                self._client.unregister_worker_plugin(name)


@contextmanager
def connect(scheduler: str) -> Iterator[Cluster]:
    """Connect to a scheduler, given by its address or by its scheduler file."""
    is_file = Path(scheduler).is_file()
    if not is_file and ":" not in scheduler:
        raise InputError(
            f"--scheduler {scheduler}: there is no such scheduler file, "
            "and it is not an address such as tcp://HOST:8786."
        )
    where: dict[str, Any] = {"scheduler_file" if is_file else "address": scheduler}
    try:
        client = Client(**where, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"--scheduler {scheduler}: no Dask scheduler answers there ({error}). "
            "Start one with `dask scheduler`, or leave the option out to run on this machine."
        ) from error
    try:
        yield Cluster(client)
    finally:
        with suppress(OSError):
            client.close()
