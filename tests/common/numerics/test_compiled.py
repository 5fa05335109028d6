import os
import subprocess
import sys
from importlib import import_module, invalidate_caches
from pathlib import Path

import numba
import numpy as np
import pytest
from numba.core import caching

from grnfit.common.numerics import compiled, kernel_cache

OPENING = "from grnfit.common.numerics.compiled import kernel\n"
SOURCES = {
    "outer": "from middle import middle\n@kernel\ndef outer():\n    return middle()\n",
    "middle": "from far import inner\n@kernel\ndef middle():\n    return inner.inner()\n",
    "far/inner": "from constants import VALUE\n@kernel\ndef inner():\n    return VALUE + 0\n",
    "constants": "VALUE = 1\n",
}


@pytest.fixture
def run_kernel(tmp_path, monkeypatch):
    """Imports the kernels afresh, as a new process would. Says whether they were compiled."""
    (tmp_path / "far").mkdir()
    for name, source in SOURCES.items():
        (tmp_path / f"{name}.py").write_text(OPENING + source)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(compiled._notice, "fault", None)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")

    def run(value=1):
        invalidate_caches()
        kernel_cache._source_digest.cache_clear()
        try:
            outer = import_module("outer").outer
            assert outer() == value
        finally:
            for name in ("far", *SOURCES):
                sys.modules.pop(name.replace("/", "."), None)
        return "compiled" if outer.stats.cache_misses else "loaded"

    return run


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


@pytest.mark.parametrize("change", [("far/inner.py", "+ 0", "+ 1"), ("constants.py", "= 1", "= 2")])
def test_code_is_kept_until_a_far_callee_or_its_constant_changes(run_kernel, tmp_path, change):
    assert [run_kernel(), run_kernel()] == ["compiled", "loaded"]
    edit(tmp_path / change[0], *change[1:])
    assert [run_kernel(2), run_kernel(2)] == ["compiled", "loaded"]


def test_kernels_run_where_no_folder_is_writable(run_kernel, tmp_path, monkeypatch):
    blocker = tmp_path / "__pycache__"  # a file in the way stops even root
    blocker.touch()
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(blocker))
    assert [run_kernel(), run_kernel()] == ["compiled", "compiled"]
    assert "NUMBA_CACHE_DIR" in compiled.cache_fault()


@pytest.mark.parametrize("kept_bytes", [0, 100])
def test_a_damaged_file_is_compiled_again(run_kernel, tmp_path, kept_bytes):
    run_kernel()
    [path] = tmp_path.rglob("*.kernel")  # the callees are a part of it
    path.write_bytes(path.read_bytes()[:kept_bytes])
    assert [run_kernel(), run_kernel()] == ["compiled", "loaded"]


def test_a_failed_write_leaves_no_old_code_under_the_new_key(run_kernel, tmp_path, monkeypatch):
    def fill_the_disk(path, content):
        with path.open("wb") as file:
            file.write(content[:100])
        raise OSError("No space left on device")

    run_kernel()
    edit(tmp_path / "constants.py", "= 1", "= 2")
    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", fill_the_disk)
        run_kernel(2)
    assert len(list((tmp_path / "__pycache__").iterdir())) == 1
    assert run_kernel(2) == "compiled"


@pytest.mark.parametrize("moved", ["cache", "compiler"])
def test_kernels_run_if_numba_has_moved_its_classes(run_kernel, monkeypatch, moved):
    if moved == "cache":
        monkeypatch.delattr(caching, "CompileResultCacheImpl")
    else:
        monkeypatch.setitem(sys.modules, "grnfit.common.numerics.compiler", None)
    assert run_kernel() == "compiled"
    assert "cannot be kept" in compiled.cache_fault()


def test_a_later_process_loads_the_code_for_its_own_processor(run_kernel, tmp_path):
    def notices(**environment):
        script = "import logging; logging.basicConfig(level=20); import outer; print(outer.outer())"
        settings = {**os.environ, "NUMBA_CACHE_DIR": "", **environment}
        command = [sys.executable, "-c", script]
        done = subprocess.run(command, cwd=tmp_path, env=settings, capture_output=True, text=True)
        assert done.stdout == "1\n", done.stderr
        return done.stderr

    run_kernel()
    assert "Compiling" in notices(NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="")
    assert notices() == ""


@compiled.kernel
def halves(length):
    if length % 2:
        raise ValueError("odd")
    return np.zeros(length // 2)


@compiled.kernel
def quarters(length):
    return halves(len(halves(length)))


def test_a_callee_may_allocate_and_raise_and_be_called_from_python_too():
    assert (len(quarters(8)), len(halves(8))) == (2, 4)
    with pytest.raises(ValueError, match="odd"):
        quarters(6)
