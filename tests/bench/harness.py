"""What the benchmarks share. Run one as ``python -m tests.bench.NAME``."""

import subprocess
import sys
import time
from typing import NamedTuple

from grnfit.common.running.machine import one_blas_thread
from tests.helpers import COMMAND, grnfit

one_blas_thread()

# A child's peak memory starts at its parent's size, so a small process stands in between.
MEASURE = """
import os, subprocess, sys, time
started = time.perf_counter()
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL)
_, status, usage = os.wait4(child.pid, 0)
print(time.perf_counter() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
sys.exit(os.waitstatus_to_exitcode(status))
"""


class Timing(NamedTuple):
    wall: float
    cpu: float


class Cost(NamedTuple):
    wall: float
    cpu: float
    megabytes: float


def timed(function, repeats=3):
    """The best of several calls, in seconds."""
    timings = []
    for _ in range(repeats):
        wall, cpu = time.perf_counter(), time.process_time()
        function()
        timings.append(Timing(time.perf_counter() - wall, time.process_time() - cpu))
    return Timing(*map(min, zip(*timings, strict=True)))


def time_command(*arguments, repeats=3):
    """A whole command less its start-up: reading, fitting and writing, in this process.

    The first call of a method also loads its libraries and compiled code. With one repeat, run
    the method on something small beforehand.
    """
    return timed(lambda: grnfit(*arguments), repeats)


def measure_process(*arguments, program=COMMAND):
    """A command from start to exit in a process of its own, with its peak memory."""
    command = [sys.executable, "-c", MEASURE, *program, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    wall, cpu, peak = map(float, done.stdout.split())
    return Cost(wall, cpu, peak / (2**20 if sys.platform == "darwin" else 2**10))


def print_table(title, header, rows):
    """A Markdown table, as the docs hold it."""
    lines = [header, ["---"] * len(header), *rows]
    print(f"\n{title}\n")
    print("\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines), flush=True)
