import json
import logging
import signal
import socket
import subprocess
import sys
import threading

import dask
import pytest
from distributed import Client

from grnfit.common import GrnfitError, InputError
from grnfit.common.running.cluster import connect
from grnfit.common.running.parallel import Runtime, parallel_map
from tests import local_cluster as tasks
from tests.helpers import ROOT, wait_until
from tests.local_cluster import local_cluster


def on_dask(scheduler, function, work, shared):
    with connect(str(scheduler)) as cluster:
        return parallel_map(function, work, shared, Runtime(cluster=cluster), "Working")


def test_a_cluster_through_failures_of_a_task_a_worker_and_its_scheduler(tmp_path):
    with local_cluster(tmp_path) as cluster:
        address = json.loads(cluster.file.read_text())["address"]
        work = [(task, task + 1) for task in range(20)]
        results = on_dask(address, tasks.where_am_i, work, tasks.CountsArrivals())
        assert [tuple(result["task"]) for result in results] == work
        assert {int(result["pid"]) for result in results} == {each.pid for each in cluster.workers}
        assert {int(result["sent"]) for result in results} == {1}

        with pytest.raises(GrnfitError, match=r"part 4 of 6 failed \(ZeroDivisionError"):
            on_dask(cluster.file, tasks.fail_at_three, range(6), None)

        victim = cluster.workers[0]
        results = on_dask(cluster.file, tasks.kill_process, range(30), (victim.pid, True))
        assert [result["task"] for result in results] == list(range(30))
        assert victim.poll() == -signal.SIGKILL

        with pytest.raises(GrnfitError, match="scheduler was lost"):
            on_dask(cluster.file, tasks.kill_process, range(30), (cluster.scheduler.pid, False))


ENDLESS_CLIENT = """
import sys
from tests.common.running.test_cluster import on_dask, tasks
on_dask(sys.argv[1], tasks.echo, range(2000), bytes(10**6))
"""


def test_a_cluster_through_a_killed_client_lost_workers_and_a_suspended_scheduler(tmp_path, caplog):
    with local_cluster(tmp_path) as cluster:
        with Client(scheduler_file=cluster.file, set_as_default=False) as observer:
            client = subprocess.Popen(
                [sys.executable, "-c", ENDLESS_CLIENT, cluster.file], cwd=ROOT
            )

            def held():
                return observer.run_on_scheduler(
                    lambda dask_scheduler: [
                        *dask_scheduler.tasks,
                        *(name for name in dask_scheduler.worker_plugins if "grnfit" in name),
                    ]
                )

            wait_until(held)
            client.kill()
            client.wait()
            wait_until(lambda: not held())

        first, second = cluster.workers
        results = on_dask(cluster.file, tasks.echo, range(20), tasks.KillsOnArrival(first.pid))
        assert [result["task"] for result in results] == list(range(20))
        assert first.poll() == -signal.SIGKILL

        def replace_the_workers():
            wait_until(lambda: "has no workers" in caplog.text)
            cluster.add_worker()

        rescuer = threading.Thread(target=replace_the_workers)
        rescuer.start()
        with caplog.at_level(logging.INFO, "grnfit"):
            results = on_dask(cluster.file, tasks.kill_process, range(10), (second.pid, True))
        rescuer.join()
        assert len(results) == 10

        with (
            dask.config.set({"distributed.comm.timeouts.connect": "3s"}),
            connect(str(cluster.file)) as connected,
        ):
            cluster.scheduler.send_signal(signal.SIGSTOP)
            with pytest.raises(GrnfitError, match="did not answer for 3 s"):
                parallel_map(tasks.echo, range(3), None, Runtime(cluster=connected), "Working")


def test_a_scheduler_file_is_awaited(tmp_path):
    file = tmp_path / "scheduler.json"
    with socket.socket() as reserved, dask.config.set({"distributed.comm.timeouts.connect": "1s"}):
        reserved.bind(("127.0.0.1", 0))  # bound but not listening, so nothing answers there
        content = json.dumps({"address": f"tcp://127.0.0.1:{reserved.getsockname()[1]}"})
        with pytest.raises(InputError, match="no such scheduler file after 1 s"):
            on_dask(file, tasks.echo, [], None)
        threading.Timer(0.1, file.write_text, [content]).start()
        with pytest.raises(InputError, match="no Dask scheduler answers there within 1 s"):
            on_dask(file, tasks.echo, [], None)


def test_a_client_that_never_finishes_starting_is_given_up(monkeypatch):
    over = threading.Event()
    monkeypatch.setattr("grnfit.common.running.cluster.Client", lambda *_, **__: over.wait(120))
    with (
        dask.config.set({"distributed.comm.timeouts.connect": 0.1}),
        pytest.raises(InputError, match="no Dask scheduler answers"),
        connect("tcp://127.0.0.1:8786"),
    ):
        pass
    over.set()
