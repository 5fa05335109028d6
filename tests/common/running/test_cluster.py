import json
import signal

import pytest

from grnfit.common import GrnfitError
from grnfit.common.running.cluster import connect
from grnfit.common.running.parallel import Runtime, parallel_map
from tests import local_cluster as tasks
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
