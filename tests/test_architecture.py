import ast
import subprocess
import sys
import tomllib
from dataclasses import fields
from importlib import import_module
from importlib.util import resolve_name

import pytest

from grnfit.cli.main import METHODS
from grnfit.common import InputError
from tests.helpers import ROOT

FOLDERS = (*METHODS, "data", "common", "cli")
ORACLES = {"sklearn", "cvxpy", "skglm", "click"}


def package_of(path):
    return ".".join(["grnfit", *path.parent.relative_to(ROOT).parts])


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package_of(path))
            yield from (f"{module}.{alias.name}" for alias in node.names)


def test_every_source_folder_is_installed():
    sources = [path for path in ROOT.glob("[!.]*/__init__.py") if path.parent.name != "tests"]
    assert {path.parent.name for path in sources} == set(FOLDERS)
    found = {package_of(path) for folder in FOLDERS for path in (ROOT / folder).rglob("*.py")}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    assert found == set(project["tool"]["setuptools"]["packages"])


@pytest.mark.parametrize("folder", FOLDERS)
def test_imports_run_one_way(folder):
    allowed = set(FOLDERS) if folder == "cli" else {folder, "common"}
    for path in (ROOT / folder).rglob("*.py"):
        for top, *rest in (name.split(".") for name in imports_of(path)):
            assert top not in ORACLES, path
            assert top != "grnfit" or rest[0] in allowed, path


@pytest.mark.parametrize("method", METHODS)
def test_a_method_offers_fit_alone(method):
    package = import_module(f"grnfit.{method}")
    assert package.__all__ == ["fit"]
    assert package.fit.__module__ == f"grnfit.{method}.fitting"


def test_help_imports_no_numeric_library():
    script = (
        "import sys; from grnfit.cli.main import run; run(['renet', '--help']); "
        "sys.exit(' '.join({'numpy', 'pandas', 'scipy', 'numba'} & set(sys.modules)) or 0)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.stderr, done.returncode) == ("", 0)


def test_no_kernel_may_reorder_its_arithmetic():
    """With fastmath, freshly compiled code and cached code give different last digits."""
    for path in (path for folder in FOLDERS for path in (ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text())):
            assert getattr(node, "arg", getattr(node, "value", None)) != "fastmath", path


@pytest.mark.parametrize("method", METHODS)
def test_every_switch_must_be_true_or_false(method):
    options = import_module(f"grnfit.{method}.options").Options
    switches = [each.name for each in fields(options) if each.default is False]
    assert switches
    for name in switches:
        with pytest.raises(InputError, match="must be True or False"):
            options(**{name: "no"})
