"""The public functions, as an editor and mypy see them."""

import inspect
import os
import re
import subprocess
import sys
from dataclasses import fields
from importlib import import_module
from typing import Any

import pytest

from grnfit.cli.main import METHODS
from grnfit.common import InputError, Result, read
from grnfit.common.reading.options import ReadOptions
from tests.helpers import ROOT

PACKAGES = [import_module(f"grnfit.{method}") for method in METHODS]
FITS = [getattr(package, name) for package in PACKAGES for name in package.__all__]


def name_of(function):
    return f"{function.__module__.split('.')[1]}.{function.__name__}"


@pytest.mark.parametrize("function", [*FITS, read, Result.predict, Result.save], ids=name_of)
def test_every_keyword_is_named_typed_and_documented(function):
    parameters = dict(inspect.signature(function).parameters)
    if function.__qualname__.startswith("Result."):
        del parameters["self"]
    for each in parameters.values():
        assert each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
        assert each.annotation not in (each.empty, Any), each.name
    arguments = inspect.getdoc(function).split("Args:")[1].split("Returns:")[0]
    assert sorted(re.findall(r"^    (\w+):", arguments, re.MULTILINE)) == sorted(parameters)


@pytest.mark.parametrize("method", [*METHODS, "read"])
def test_every_option_is_a_keyword_with_its_default(method):
    function, options = read, ReadOptions
    if method != "read":
        function = import_module(f"grnfit.{method}").fit
        options = import_module(f"grnfit.{method}.options").Options
    parameters = inspect.signature(function).parameters
    for option in fields(options):
        assert parameters[option.name].default == option.default, option.name


@pytest.mark.parametrize("function", [*FITS, read], ids=name_of)
def test_a_misspelt_keyword_gets_a_hint(function):
    last = list(inspect.signature(function).parameters)[-1]
    with pytest.raises(InputError, match=f"Did you mean '{last}'"):
        function(None, **{last + "s": 1})


def test_mypy_rejects_a_misspelt_keyword_in_a_users_script(tmp_path):
    (tmp_path / "site").mkdir()
    (tmp_path / "site" / "grnfit").symlink_to(ROOT)
    (tmp_path / "work").mkdir()
    (tmp_path / "work" / "script.py").write_text(
        "from grnfit import renet\n"
        "from grnfit.common import read\n"
        "data = read('course.csv', log2=True)\n"
        "renet.fit(data, max_steps=3, lambda2=[0.1, 1]).save('out')\n"
        "renet.fit(data, max_stepz=3)\n"
    )
    # Only grnfit is on the path, and as an installed package: mypy reads it for its py.typed.
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "env"], check=True)
    command = [sys.executable, "-m", "mypy", "--python-executable", tmp_path / "env/bin/python"]
    done = subprocess.run(
        [*command, "script.py"],
        cwd=tmp_path / "work",
        env={**os.environ, "PYTHONPATH": str(tmp_path / "site")},
        capture_output=True,
        text=True,
    )
    errors = [line for line in done.stdout.splitlines() if ": error:" in line]
    assert len(errors) == 1, done.stdout
    assert errors[0].startswith('script.py:5: error: Unexpected keyword argument "max_stepz"')
