import os
import subprocess
import sys

import pytest

CALLEE = (
    "from grnfit.common.numerics.compiled import kernel\n@kernel\ndef inner():\n    return {}\n"
)
CALLER = """import logging
from callee import inner, kernel
logging.basicConfig(level=logging.INFO)
@kernel
def outer():
    return inner() + 1
"""


@pytest.fixture
def run_kernel(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)

    def run(value, before="", **environment):
        (tmp_path / "callee.py").write_text(CALLEE.format(value))
        command = [sys.executable, "-B", "-c", f"{before}import caller; print(caller.outer())"]
        settings = {**os.environ, "NUMBA_CACHE_DIR": "", **environment}
        done = subprocess.run(command, cwd=tmp_path, env=settings, capture_output=True, text=True)
        assert done.stdout == f"{value + 1}\n", done.stderr
        return done.stderr

    return run


def test_compiled_code_is_kept_until_a_callee_changes(run_kernel):
    assert "Compiling" in run_kernel(1)
    assert run_kernel(1) == ""
    assert "Compiling" in run_kernel(2)


def test_kernels_run_where_no_folder_is_writable(run_kernel, tmp_path):
    blocker = tmp_path / "__pycache__"  # a file in the way stops even root
    blocker.touch()
    assert "NUMBA_CACHE_DIR" in run_kernel(1, HOME=str(blocker), XDG_CACHE_HOME=str(blocker))


def test_the_key_reaches_callees_of_callees_and_their_constants(tmp_path):
    opening = "from grnfit.common.numerics.compiled import kernel\n"
    (tmp_path / "far").mkdir()
    (tmp_path / "far" / "inner.py").write_text(
        opening + "from numbers_used import VALUE\n@kernel\ndef inner():\n    return VALUE\n"
    )
    (tmp_path / "middle.py").write_text(
        opening + "from far import inner\n@kernel\ndef middle():\n    return inner.inner()\n"
    )
    (tmp_path / "outer.py").write_text(
        opening + "from middle import middle\n@kernel\ndef outer():\n    return middle()\n"
    )
    for value in (1, 2):
        (tmp_path / "numbers_used.py").write_text(f"VALUE = {value}\n")
        command = [sys.executable, "-B", "-c", "import outer; print(outer.outer())"]
        settings = {**os.environ, "NUMBA_CACHE_DIR": ""}
        done = subprocess.run(command, cwd=tmp_path, env=settings, capture_output=True, text=True)
        assert done.stdout == f"{value}\n", done.stderr


@pytest.mark.parametrize("kept_bytes", [0, 100])
def test_a_damaged_file_is_compiled_again(run_kernel, tmp_path, kept_bytes):
    run_kernel(1)
    files = list(tmp_path.glob("__pycache__/*.kernel"))
    assert len(files) == 2
    for path in files:
        path.write_bytes(path.read_bytes()[:kept_bytes])
    assert "Compiling" in run_kernel(1)
    assert run_kernel(1) == ""


def test_a_failed_write_leaves_no_old_code_under_the_new_key(run_kernel):
    run_kernel(1)
    run_kernel(2, "import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (2000, 2000)); ")
    assert "Compiling" in run_kernel(2)


def test_each_kind_of_processor_has_its_own_files(run_kernel):
    run_kernel(1)
    assert "Compiling" in run_kernel(1, NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="")
    assert run_kernel(1) == ""


def test_kernels_run_without_the_cache_if_numba_has_moved_its_classes(run_kernel):
    moved = "from numba.core import caching; del caching.CompileResultCacheImpl; "
    assert "cannot be kept" in run_kernel(1, moved)
