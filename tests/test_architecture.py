import ast
import pydoc
import subprocess
import sys
import tomllib
from dataclasses import fields
from graphlib import TopologicalSorter
from importlib import import_module
from importlib.util import resolve_name

import pytest

import grnfit
from grnfit.cli.main import METHODS, PANELS
from grnfit.common import InputError
from tests.helpers import ROOT

FOLDERS = (*METHODS, "regulons", "data", "common", "cli")
ORACLES = {"sklearn", "cvxpy", "skglm", "click"}
# The rooms of common, each of which may import only those before it. "" is its loose modules.
STAGES = (
    "",
    "numerics",
    "reading",
    "preprocessing",
    "loading",
    "matrices",
    "storage",
    "results",
    "running",
)
SOURCES = [path for folder in FOLDERS for path in (ROOT / folder).rglob("*.py")]


def package_of(path):
    return ".".join(["grnfit", *path.parent.relative_to(ROOT).parts])


def module_of(path):
    return package_of(path) + f".{path.stem}" * (path.stem != "__init__")


def imports_of(path):
    """Those inside functions too."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package_of(path))
            yield from (f"{module}.{alias.name}" for alias in node.names)


def test_every_source_folder_is_installed():
    sources = [path for path in ROOT.glob("[!.]*/__init__.py") if path.parent.name != "tests"]
    assert {path.parent.name for path in sources} == set(FOLDERS)
    found = set(map(package_of, SOURCES))
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    assert {"grnfit", *found} == set(project["tool"]["setuptools"]["packages"])


@pytest.mark.parametrize("folder", FOLDERS)
def test_imports_run_one_way(folder):
    below = {"cli": FOLDERS, "regulons": METHODS}.get(folder, ())
    allowed = {folder, "common", *below}
    # renet.rank is a second name of grnfit.rank.
    for path in set((ROOT / folder).rglob("*.py")) - {ROOT / "renet/__init__.py"}:
        for top, *rest in (name.split(".") for name in imports_of(path)):
            assert top not in ORACLES, path
            assert top != "grnfit" or rest[0] in allowed, path


def test_no_import_goes_round_in_a_circle():
    modules = set(map(module_of, SOURCES))
    graph = {
        module_of(path): {
            name if name in modules else name.rpartition(".")[0] for name in imports_of(path)
        }
        for path in SOURCES
    }
    assert "grnfit.renet.fitting" in graph["grnfit.cli.commands.renet"]  # inside a function
    TopologicalSorter(graph).prepare()


def test_no_shared_import_goes_against_the_flow():
    def stage(name):
        room = name.split(".")[2]
        return STAGES.index(room if (ROOT / "common" / room).is_dir() else "")

    for path in set((ROOT / "common").rglob("*.py")) - {ROOT / "common/__init__.py"}:
        for name in imports_of(path):
            if name.startswith("grnfit."):
                assert stage(name) <= stage(module_of(path)), f"{path} imports {name}"


def test_no_shared_module_asks_which_method_it_serves():
    own = (ROOT / "cli/report/methods",)
    for path in SOURCES:
        if path.relative_to(ROOT).parts[0] in ("common", "cli") and path.parent not in own:
            for node in ast.walk(ast.parse(path.read_text())):
                if isinstance(node, ast.Compare | ast.Match):
                    constants = {each.value for each in ast.walk(node) if hasattr(each, "kind")}
                    assert constants.isdisjoint(PANELS["Methods"]), f"{path}, line {node.lineno}"


@pytest.mark.parametrize("method", METHODS)
def test_a_method_offers_fit_alone(method):
    package = import_module(f"grnfit.{method}")
    assert package.__all__ == (["fit", "rank"] if method == "renet" else ["fit"])
    assert package.fit.__module__ == f"grnfit.{method}.fitting"


def test_the_front_door_shows_every_public_name():
    public = {"read", "load", "rank", "activity", *METHODS, "Result", "GrnfitError", "InputError"}
    assert set(dir(grnfit)) == {*public, "__version__"}
    manual = pydoc.render_doc(grnfit, renderer=pydoc.plaintext)
    assert all(f"{name}(" in manual for name in ("read", "load", "rank"))
    assert grnfit.renet.rank is grnfit.rank
    for method in METHODS:
        assert "fit(" in pydoc.render_doc(getattr(grnfit, method), renderer=pydoc.plaintext)


@pytest.mark.parametrize("words", [["--help"], ["rank", "-h"]])
def test_help_imports_no_numeric_library(words):
    script = (
        f"import sys; from grnfit.cli.main import run; run({words}); "
        "sys.exit(' '.join({'numpy', 'pandas', 'scipy', 'numba'} & set(sys.modules)) or 0)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.stderr, done.returncode) == ("", 0)


def test_no_kernel_may_reorder_its_arithmetic():
    """With fastmath, freshly compiled code and cached code give different last digits."""
    for path in SOURCES:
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
