"""Ways to run grnfit in tests."""

import json
import subprocess
import sys
import time
from contextlib import redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path
from typing import NamedTuple

from grnfit.cli.main import run

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
COMMAND = [sys.executable, "-m", "grnfit.cli.main"]


class Finished(NamedTuple):
    code: int
    stdout: str
    stderr: str


def grnfit(*arguments, code=0):
    """Run a command line in this process, and require its exit code (None accepts any)."""
    with redirect_stdout(StringIO()) as stdout, redirect_stderr(StringIO()) as stderr:
        returned = run([str(argument) for argument in arguments])
    assert code in (None, returned), f"exit code {returned}: {stderr.getvalue()}"
    return Finished(returned, stdout.getvalue(), stderr.getvalue())


def refused(*arguments):
    """The message of a command line that must end with exit code 2."""
    return grnfit(*arguments, code=2).stderr


def grnfit_process(*arguments, code=0, **settings):
    """Like ``grnfit``, in a process of its own; ``settings`` go to ``subprocess.run``."""
    command = [*COMMAND, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, **settings)
    assert code in (None, done.returncode), f"exit code {done.returncode}: {done.stderr}"
    return Finished(done.returncode, done.stdout, done.stderr)


def run_record(folder):
    return json.loads((Path(folder) / "run.json").read_text())


def table_bytes(folder):
    """Every result file but run.json, whose times differ from run to run."""
    return {name: (Path(folder) / name).read_bytes() for name in run_record(folder)["files"]}


def wait_until(condition):
    """Poll for an event. The limit only keeps a broken test from hanging."""
    limit = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < limit, "the awaited event never came"
        time.sleep(0.02)
