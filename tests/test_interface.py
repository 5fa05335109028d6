"""The public functions, as an editor and mypy see them."""

import inspect
import os
import re
import subprocess
import sys
from dataclasses import fields
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd
import pytest

from grnfit import grace, load, mrce, rank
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


@pytest.mark.parametrize("method", [*METHODS, "rank", "read"])
def test_every_option_is_a_keyword_with_its_default(method):
    function, options = read, ReadOptions
    if method == "rank":
        function, options = rank, import_module("grnfit.regulons.ranking.options").Options
    elif method != "read":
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


RANDOM = np.random.default_rng(0)
X = pd.DataFrame(RANDOM.normal(size=(40, 6))).add_prefix("g")
Y = (X.iloc[:, :2] + RANDOM.normal(size=(40, 2))).add_prefix("y")
SURVIVAL = pd.DataFrame({"days": np.exp(Y.yg0), "status": np.arange(40) % 4 > 0})
GRACE = {"network": [("g0", "g1"), ("g1", "g2")], "folds": 3}
CHOOSING = {
    "mrce": partial(mrce.fit, X, Y, lambda1=[0.1, 1], lambda2=[0.01, 0.1]),
    "mrce omega": partial(mrce.fit, X, Y, omega=np.eye(2), lambda2=[0.01, 0.1]),
    "mrce matrix": partial(mrce.fit, X, Y, lambda2_matrix=np.full((6, 2), 0.1)),
    "grace": partial(grace.fit, X, Y.yg0, **GRACE),
    "grace test": partial(grace.fit, X, Y.yg0, test=True, **GRACE),
    "grace words": partial(grace.fit, X, np.where(Y.yg0 > 0, "ill", "well"), **GRACE),
    "grace binomial": partial(grace.fit, X, Y.yg0 > 0, family="binomial", **GRACE),
    "grace cox": partial(grace.fit, X, SURVIVAL, family="cox", **GRACE),
    "grace cox column": partial(
        grace.fit, X.join(SURVIVAL), "days", event="status", family="cox", **GRACE
    ),
}


@pytest.mark.parametrize("name", CHOOSING)
def test_what_a_run_selected_repeats_it(name, tmp_path):
    first = CHOOSING[name](jobs=1)
    first.save(tmp_path)
    assert len(first.edges)
    for selected in (first.selected, load(tmp_path).selected):
        again = CHOOSING[name](jobs=1, **selected)
        pd.testing.assert_frame_equal(again.edges, first.edges, rtol=1e-4)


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
