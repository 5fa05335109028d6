"""Threads, shards, Dask and stopped runs give one result, and no failure harms an earlier one."""

import os
import resource
import signal
import socket
import subprocess
import sys

import pytest

from grnfit.cli.main import STOP_SIGNALS
from grnfit.common.storage.folder import claim_folder
from grnfit.renet import fitting
from tests.helpers import grnfit, grnfit_process, refused, run_record, table_bytes
from tests.local_cluster import local_cluster

RUNS = {  # the simulator with its options, and the command line
    "rank": ("renet", "rank expression.csv --evidence same-time"),
    "rank --prior": ("renet --genes 100", "rank expression.csv --prior truth.csv"),
    "renet": ("renet --genes 300 --time-points 25", "renet expression.csv --rank --resamples 10"),
    "renet --lags": (
        "renet --genes 70",
        "renet expression.csv --lags 2 --covariates time --full-trace --rank --resamples 10",
    ),
    "glse": ("glse", "glse expression.csv --response y --bootstrap 200 --folds 3"),
    "glse --bootstrap-search": (
        "glse --predictors 20",
        "glse expression.csv --response y --penalty 0,1 --bootstrap 60 --bootstrap-search",
    ),
    "mrce": ("mrce", "mrce X.csv Y.csv --lambda1 0.3,0.1 --lambda2 0.3,0.1"),
    "grace": (
        "grace",
        "grace expression.csv --response response.csv --network network.csv --folds 4 --test",
    ),
}
COMMANDS = [name for name in RUNS if " " not in name]

# Sends the signal once two tasks of a stage are done, so that the test needs no clock.
STOP_MIDWAY = """
import os, sys
from grnfit.cli.main import main
from grnfit.common.running import checkpoint
number, add = int(sys.argv.pop(1)), checkpoint.Checkpoint.add
def add_and_stop(self, label, index, result, added=[]):
    add(self, label, index, result)
    added.append(index)
    if len(added) == 2:
        os.kill(os.getpid(), number)
checkpoint.Checkpoint.add = add_and_stop
checkpoint.FLUSH_SECONDS = 0 if number == 9 else 1000
main()
"""
COUNT_THREADS = """
import threading
from grnfit.cli.main import main
from grnfit.renet import fitting
from threadpoolctl import threadpool_info
threads, blas, fit_block = set(), set(), fitting.fit_block
def counted(*arguments):
    threads.add(threading.get_ident())
    blas.update(library["num_threads"] for library in threadpool_info())
    return fit_block(*arguments)
fitting.fit_block = counted
main()
print(len(threads), max(blas))
"""


class Runs(dict):
    """For each method, a command line on simulated data and the tables that one thread gives."""

    def __init__(self, folder):
        self.folder = folder

    def __missing__(self, method):
        data = self.folder / method
        simulator, words = (each.split() for each in RUNS[method])
        grnfit("simulate", *simulator, "-o", data)
        command = [data / each if each.endswith(".csv") else each for each in words]
        grnfit(*command, "--jobs", 1, "-o", data / "out")
        self[method] = command, table_bytes(data / "out")
        return self[method]


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    return Runs(tmp_path_factory.mktemp("runs"))


@pytest.fixture
def earlier(runs, tmp_path):
    """A command line, aimed at a folder whose earlier result must come through unchanged."""
    command = runs["renet"][0][:2]
    grnfit(*command, "--iterations", 1, "-o", tmp_path)
    before = visible_files(tmp_path)
    yield [*command, "-o", tmp_path]
    assert visible_files(tmp_path) == before


def visible_files(folder):
    return {path.name: path.read_bytes() for path in folder.glob("[!.]*")}


def run_script(script, *arguments, **settings):
    command = [sys.executable, "-c", script, *map(str, arguments)]
    # The tests themselves may run in the background, or under nohup.
    settings.setdefault(
        "preexec_fn", lambda: [signal.signal(each, signal.SIG_DFL) for each in STOP_SIGNALS]
    )
    return subprocess.run(command, capture_output=True, text=True, timeout=300, **settings)


def test_threads_shards_and_dask_give_the_same_bytes(runs, tmp_path):
    with local_cluster(tmp_path) as cluster:
        for name in RUNS:
            (command, expected), out = runs[name], tmp_path / name
            grnfit(*command, "--jobs", 3, "-o", out / "threads")
            grnfit(*command, "--scheduler", cluster.file, "-o", out / "dask")
            if command[0] in ("rank", "renet"):
                shards = [tmp_path / f"shard{number}" for number in (3, 1, 2)]
                for shard in shards:
                    grnfit(*command, "--shard", f"{shard.name[-1]}/3", "-o", shard)
                grnfit("merge", *shards, "-o", out / "shards")
            for way in out.iterdir():
                assert table_bytes(way) == expected, (name, way.name)


@pytest.mark.parametrize(
    ("method", "number", "code"),
    [
        ("renet", signal.SIGKILL, -9),
        ("renet", signal.SIGINT, -signal.SIGINT),  # a shell reports 130, and leaves its loop
        ("renet", signal.SIGHUP, 129),
        *((method, signal.SIGTERM, 143) for method in COMMANDS),
    ],
)
def test_a_stopped_and_resumed_run_gives_the_same_bytes(runs, method, number, code, tmp_path):
    command, expected = runs[method]
    stopped = run_script(STOP_MIDWAY, int(number), *command, "-o", tmp_path)
    assert stopped.returncode == code, stopped.stderr
    assert "Traceback" not in stopped.stderr
    assert visible_files(tmp_path) == {}
    assert "seed was 0 and is now 1" in refused(*command, "--seed", 1, "--resume", "-o", tmp_path)
    grnfit(*command, "--resume", "-o", tmp_path)
    assert "Resumed with 2 finished tasks." in run_record(tmp_path)["notes"]
    assert table_bytes(tmp_path) == expected
    assert not (tmp_path / ".grnfit").exists()


def test_resuming_follows_the_content_of_the_input_and_not_its_path(earlier, tmp_path_factory):
    method, data, *output = earlier
    assert run_script(STOP_MIDWAY, int(signal.SIGTERM), *earlier).returncode == 143
    moved = tmp_path_factory.mktemp("moved") / "expression.csv"
    moved.write_text(data.read_text().rstrip() + "1\n")
    assert "data was SHA-256" in refused(method, moved, *output, "--resume")
    moved.write_text(data.read_text())
    (output[1] / ".grnfit").rename(moved.parent / ".grnfit")
    assert "Resumed with 2" in grnfit(method, moved, "--resume", "-o", moved.parent).stdout


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGHUP])
def test_a_signal_that_the_parent_ignores_stays_ignored(runs, number, tmp_path):
    arguments = int(number), *runs["renet"][0][:2], "-o", tmp_path
    done = run_script(
        STOP_MIDWAY, *arguments, preexec_fn=lambda: signal.signal(number, signal.SIG_IGN)
    )
    assert done.returncode == 0, done.stderr


def test_an_unreachable_scheduler_is_a_clear_error(earlier, monkeypatch):
    monkeypatch.setenv("DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT", "1s")
    with socket.socket() as reserved:  # bound but not listening, so nothing answers there
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        message = grnfit_process(*earlier, "--scheduler", address, code=2).stderr
    assert f"{address}: no Dask scheduler answers there within 1 s" in message
    assert message.count("\n") == 1


def test_one_failing_target_fails_the_run(earlier, monkeypatch):
    def failing(problem, targets, fit_block=fitting.fit_block):
        if 299 in targets:
            raise FloatingPointError("bad target")
        return fit_block(problem, targets)

    monkeypatch.setattr(fitting, "fit_block", failing)
    message = grnfit(*earlier, "--jobs", 1, code=1).stderr
    assert "bad target" in message
    assert "--resume" in message
    assert "Traceback" not in message
    assert "Traceback" in grnfit(*earlier, "--debug", code=1).stderr


def test_a_failed_write_is_a_clear_error(earlier):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    message = grnfit_process(*earlier, code=1, preexec_fn=limit_file_size).stderr
    assert "Could not write" in message
    assert "File too large" in message


def test_a_folder_in_use_is_refused(earlier):
    with claim_folder(earlier[-1]):
        assert "Another grnfit run" in grnfit_process(*earlier, code=2).stderr


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs CPU affinity")
@pytest.mark.parametrize("limit", ["affinity", "slurm"])
def test_one_allowed_cpu_means_one_computing_thread(runs, limit, tmp_path):
    settings = {
        "affinity": {"preexec_fn": lambda: os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})},
        "slurm": {"env": {**os.environ, "SLURM_CPUS_PER_TASK": "1"}},
    }
    command = runs["renet"][0][:2]
    done = run_script(COUNT_THREADS, *command, "--quiet", "-o", tmp_path, **settings[limit])
    assert done.stdout == "1 1\n", done.stderr


def test_a_signal_before_the_command_begins_gives_no_traceback():
    script = "import signal; from grnfit.cli import main\n"
    done = run_script(script + "main.run = lambda _: signal.raise_signal(15); main.main()")
    assert (done.returncode, done.stderr) == (143, "Error: Terminated.\n")
