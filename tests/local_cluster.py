"""A Dask scheduler and worker processes on loopback, and tasks that they can import."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tests.helpers import ROOT, wait_until

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class LocalCluster(NamedTuple):
    file: Path
    scheduler: subprocess.Popen
    workers: list[subprocess.Popen]
    add_worker: Callable[[], None]


@contextmanager
def local_cluster(folder):
    file, log = folder / "scheduler.json", folder / "dask.log"

    def start(role, *options):
        command = [sys.executable, "-m", "dask", role, "--scheduler-file", file, *LOOPBACK]
        with log.open("ab") as output:
            return subprocess.Popen([*command, *options], cwd=ROOT, stdout=output, stderr=output)

    worker = ["worker", "--no-nanny", "--nthreads", "1", "--local-directory", folder]
    scheduler, workers = start("scheduler", "--port", "0"), [start(*worker), start(*worker)]
    cluster = LocalCluster(file, scheduler, workers, lambda: workers.append(start(*worker)))
    try:
        wait_until(lambda: log.read_text().count("Registered to") == 2)
        yield cluster
    finally:
        for process in (*cluster.workers, cluster.scheduler):
            process.kill()
            process.wait()


class CountsArrivals:
    """Shared data that knows how often it has been unpickled in this process."""

    arrivals = 0

    def __reduce__(self):
        return arrive, ()


def arrive():
    CountsArrivals.arrivals += 1
    return CountsArrivals()


def where_am_i(shared, task):
    time.sleep(0.05)
    return {"task": np.array(task), "pid": np.array(os.getpid()), "sent": np.array(shared.arrivals)}


def fail_at_three(_, task):
    return {"value": np.array(1 / (task - 3))}


def kill_process(victim, task):
    """Kill the victim in mid-run: a worker from inside one of its own tasks, or the scheduler."""
    pid, is_worker = victim
    time.sleep(0.05)
    if task >= 6 and (os.getpid() == pid or not is_worker):
        os.kill(pid, signal.SIGKILL)
    return {"task": np.array(task)}


def kill_on_arrival(pid):
    if os.getpid() == pid:
        os.kill(pid, signal.SIGKILL)


class KillsOnArrival:
    """Shared data that one worker dies of, while they are being handed out."""

    def __init__(self, pid):
        self.pid = pid

    def __reduce__(self):
        return kill_on_arrival, (self.pid,)


def echo(_, task):
    time.sleep(0.05)
    return {"task": np.array(task)}
