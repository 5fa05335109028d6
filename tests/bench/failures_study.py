"""Runs of each method that are killed, suspended or starved at a random moment.

Each must leave the earlier result whole, and either end with the right bytes or stop with a clear
message and resume to them. The optional argument is the number of moments for each method.
Clients, workers and schedulers are forks of this process, which spares each its start-up.
"""

import asyncio
import os
import resource
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from multiprocessing import get_context
from pathlib import Path
from random import Random

import dask
from distributed import Scheduler, Worker

from grnfit.cli import main as command_line
from grnfit.common.running import checkpoint
from grnfit.common.storage.folder import claim_folder
from tests.bench.harness import print_table
from tests.helpers import COMMAND, grnfit, table_bytes, wait_until

# The simulator and its options, and then the command on its files.
RUNS = {
    "renet": ("renet --genes 150 --time-points 25", "expression.csv --rank --resamples 5"),
    "rank": ("renet --genes 300 --time-points 25", "expression.csv"),
    "glse": ("glse", "expression.csv --response y --bootstrap 400 --folds 3"),
    "mrce": ("mrce", "X.csv Y.csv --lambda1 0.3,0.1 --lambda2 0.3,0.1"),
    "grace": (
        "grace",
        "expression.csv --response response.csv --network network.csv --folds 4 --lambda-l 1,10 "
        "--lambda1 300,100",
    ),
}
FAILURES = {
    "client killed": 20,
    "client told to stop": 20,
    "client suspended": 10,
    "disk full": 20,
    "worker killed": 8,
    "worker suspended": 6,
    "every worker killed": 4,
    "scheduler killed": 5,
    "scheduler suspended": 4,
    "cache damaged": 3,
}
SIGNALS = signal.SIGINT, signal.SIGTERM, signal.SIGHUP
LOOPBACK = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
TIMEOUT_SECONDS = 3


def fork(function, *arguments):
    process = get_context("fork").Process(target=function, args=arguments)
    process.start()
    return process


def serve(role, *arguments, **settings):
    async def until_killed():
        async with role(*arguments, **settings, **LOOPBACK) as server:
            await server.finished()

    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    asyncio.run(until_killed())


class Cluster:
    def __init__(self, folder):
        self.folder, self.file = folder, folder / "scheduler.json"
        self.scheduler, self.workers = None, []

    def mend(self):
        if self.scheduler is None:
            self.file.unlink(missing_ok=True)
            self.scheduler = fork(lambda: serve(Scheduler, port=0, scheduler_file=str(self.file)))
            wait_until(lambda: self.file.exists() and self.file.read_text().endswith("}"))
        settings = {"scheduler_file": str(self.file), "local_directory": str(self.folder)}
        while len(self.workers) < 2:
            self.workers.append(fork(lambda: serve(Worker, nthreads=1, **settings)))

    def kill_workers(self, number=2):
        for _ in self.workers[:number]:
            end(self.workers.pop(0))

    def kill(self):
        if self.scheduler is not None:
            end(self.scheduler)
        self.scheduler = None
        self.kill_workers()


def end(process):
    process.kill()
    process.join()


def suspend(process, seconds):
    os.kill(process.pid, signal.SIGSTOP)
    time.sleep(seconds)
    os.kill(process.pid, signal.SIGCONT)


def client(arguments, messages, ready):
    os.dup2(messages, 2)
    sys.stderr = os.fdopen(2, "w", buffering=1)
    sys.argv[1:] = map(str, [*arguments, "--quiet"])
    for number in SIGNALS:
        signal.signal(number, signal.SIG_DFL)
    checkpoint.FLUSH_SECONDS = 0.02
    dask.config.set({"distributed.comm.timeouts.connect": TIMEOUT_SECONDS})
    ready.set()
    command_line.main()


def attempt(arguments, strike=lambda process: None):
    """The exit code and the messages of a run, which ``strike`` may harm."""
    reader, writer = os.pipe()
    ready = get_context("fork").Event()
    process = fork(client, arguments, writer, ready)
    os.close(writer)
    ready.wait()
    strike(process)
    process.join(120)
    code = process.exitcode
    end(process)
    with os.fdopen(reader) as messages:
        assert code is not None, f"{arguments} hangs: {messages.read()}"
        return code, messages.read()


def strike_with(failure, cluster, random, delay):
    def strike(process):
        time.sleep(delay)
        if failure == "client killed":
            process.kill()
        elif failure == "client told to stop":
            os.kill(process.pid, random.choice(SIGNALS))
        elif failure == "client suspended":
            suspend(process, 0.2)
        elif failure == "disk full":
            resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (random.randrange(3000),) * 2)
        elif failure == "worker suspended":
            suspend(cluster.workers[0], 1)
        elif "worker" in failure:
            cluster.kill_workers(2 if "every" in failure else 1)
            cluster.mend()
        else:
            if failure == "scheduler suspended":
                os.kill(cluster.scheduler.pid, signal.SIGSTOP)
            else:
                end(cluster.scheduler)
            process.join(60)
            assert not process.is_alive(), "the run waits for a lost scheduler"
            cluster.kill()

    return strike


def with_damaged_cache(arguments, cache, random):
    """In a new process, since a fork has its kernels already. The first call fills the cache."""
    settings = {"env": {**os.environ, "NUMBA_CACHE_DIR": str(cache)}, "capture_output": True}
    if not cache.exists():
        subprocess.run([*COMMAND, *arguments[:-1], cache / "out"], check=True, **settings)
    for path in random.choices(sorted(cache.rglob("*.kernel")), k=3):
        os.truncate(path, random.randrange(path.stat().st_size + 1))
    done = subprocess.run([*COMMAND, *arguments], text=True, **settings)
    return done.returncode, done.stderr


def judge(code, messages, command, out, right, earlier):
    assert "Traceback" not in messages and "Unexpected" not in messages, "no clear message"
    in_the_swap = not (out / "run.json").exists()
    if in_the_swap:  # only SIGKILL can land there, and the next run undoes it
        assert code == -signal.SIGKILL, "no run.json"
        with claim_folder(out):
            pass
    assert table_bytes(out) in ((right, earlier) if code else (right,)), "other bytes"
    if not code:
        return "finished"
    assert code < 0 or "Error: " in messages, "no message"
    assert attempt([*command, "--resume", "-o", out])[0] == 0, "no resuming"
    assert table_bytes(out) == right, "other bytes after resuming"
    return "resumed from the swap" if in_the_swap else "resumed"


def study(method, moments, folder, cluster):
    simulation, words = (text.split() for text in RUNS[method])
    data, out = folder / method, folder / "out"
    grnfit("simulate", *simulation, "-o", data)
    command = [method, *(data / word if word.endswith(".csv") else word for word in words)]
    grnfit(*command, "-o", data / "right")
    grnfit(*command, "--format", "tsv", "-o", data / "earlier")
    right, earlier = table_bytes(data / "right"), table_bytes(data / "earlier")
    started = time.perf_counter()
    unharmed = attempt([*command, "-o", out])
    assert unharmed[0] == 0, unharmed
    seconds, random, outcomes = time.perf_counter() - started, Random(method), Counter()
    for failure in random.choices(list(FAILURES), list(FAILURES.values()), k=moments):
        shutil.rmtree(out)
        shutil.copytree(data / "earlier", out)
        arguments, delay = [*command, "-o", out], random.uniform(0, seconds)
        if "worker" in failure or "scheduler" in failure:
            cluster.mend()
            arguments, delay = [*arguments, "--scheduler", cluster.file], 2 * delay
        if failure == "cache damaged":
            code, messages = with_damaged_cache(arguments, data / "cache", random)
        else:
            code, messages = attempt(arguments, strike_with(failure, cluster, random, delay))
        try:
            outcomes[failure, judge(code, messages, command, out, right, earlier)] += 1
        except AssertionError as error:
            outcomes[failure, "wrong"] += 1
            print(f"{method}, {failure} at {delay:.2f} s: exit {code}, {error}\n{messages}")
    print(f"{method}: {dict(Counter(end for _, end in outcomes.elements()))}", file=sys.stderr)
    return outcomes


def main(moments=100, *methods):
    with tempfile.TemporaryDirectory() as name:
        cluster, outcomes = Cluster(Path(name)), Counter()
        try:
            for method in methods or RUNS:
                outcomes += study(method, int(moments), Path(name), cluster)
                cluster.kill()
        finally:
            cluster.kill()
    ends = "finished", "resumed", "resumed from the swap", "wrong"
    rows = [[failure, *(outcomes[failure, each] for each in ends)] for failure in FAILURES]
    print_table("How the runs ended", ["Failure", *ends], rows)
    sys.exit(any(row[-1] for row in rows))


if __name__ == "__main__":
    main(*sys.argv[1:])
