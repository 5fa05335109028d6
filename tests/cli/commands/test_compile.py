import subprocess
import sys

from tests.helpers import ROOT, grnfit

# A process of its own, in which no other test has loaded a kernel.
SCRIPT = """
import gc, sys
gc.disable()
from grnfit.cli.commands.compile import PARTS, exercises
from grnfit.common.numerics.compiler import Kernel
from tests.helpers import grnfit

def ours():
    return [each for each in gc.get_objects() if type(each) is Kernel]

def loaded():
    return {(each.__module__, each.__name__, str(s)) for each in ours() for s in each.signatures}

assert set(PARTS) == set(exercises())
for exercise in exercises().values():
    exercise()
assert not [each for each in ours() if each.stats.cache_misses]
# One that only other kernels call is loaded as a part of them.
called = {name for each in ours() for name in each.py_func.__code__.co_names}
unused = [each.__name__ for each in ours() if not each.signatures and each.__name__ not in called]
assert not unused, unused
before, out = loaded(), sys.argv[1]
for method, files, options in [
    ("renet", ["expression.csv"], ["--rank", "--lags", 2, "--resamples", 3]),
    ("glse", ["expression.csv"], ["--response", "y", "--bootstrap", 5, "--folds", 2]),
    ("mrce", ["X.csv", "Y.csv"], ["--lambda1", "0.1,0.3", "--lambda2", 0.1]),
    ("grace", ["expression.csv", "--response", "response.csv", "--network", "network.csv"],
     ["--lambda-l", 1, "--lambda1", "300,30", "--lambda2", 1, "--folds", 2]),
]:
    grnfit("simulate", method, "-o", out)
    paths = [each if each.startswith("-") else f"{out}/{each}" for each in files]
    grnfit(method, *paths, *options, "-o", f"{out}/{method}")
assert before and loaded() == before, loaded() - before
"""


def test_no_method_needs_a_kernel_that_compile_left_out(tmp_path):
    assert grnfit("compile").stdout.count("ready") == 5
    command = [sys.executable, "-c", SCRIPT, tmp_path]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_compile_says_why_the_code_cannot_be_kept(tmp_path, monkeypatch):
    moved = "from numba.core import caching; del caching.CompileResultCacheImpl"
    (tmp_path / "sitecustomize.py").write_text(moved)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setattr("grnfit.cli.commands.compile.PARTS", ["reading"])
    assert "cannot be kept" in grnfit("compile", code=1).stderr
