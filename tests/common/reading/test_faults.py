"""Small invented files of each kind of fault, with their right results.

``faults/KIND/CASE/case.json`` has the ``arguments`` of a command, and may have: its ``exit`` code;
words of which it ``mentions`` one; numbers in its ``json``; ``or_mentions``, words of a warning or
refusal that may stand for the right result; and the options that a new user would go ``without``,
one of which must then be named unless the result is right anyway. ``expected.csv`` is what
``prepare`` writes, in any order, with times up to a factor and, given ``signs``, weights too.
"""

import json
import re
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.helpers import grnfit

CASES = sorted(path.parent for path in Path(__file__).with_name("faults").glob("*/*/case.json"))
DESIGN = ["sample", "series", "time"]


def names_one_of(words, text):
    return any(re.search(re.escape(word) + r"(?![\w-])" * (word[0] == "-"), text) for word in words)


def check_table(got, want, signs):
    assert set(got) - set(DESIGN) == set(want) - set(DESIGN)
    if "weight" in want or "gene" in want:
        for table in (got, want) if "weight" in want else ():
            weights = table["weight"].astype(float)
            table["weight"] = np.sign(weights) if signs else weights.round(9)
        assert sorted(got[want.columns].to_numpy().tolist()) == sorted(want.to_numpy().tolist())
        return
    assert ("time" in got) == ("time" in want)
    got = got[got["time"] != ""] if "time" in got else got  # no fit uses the others
    genes = want.columns.difference(DESIGN).tolist()
    keys = ["sample"] if "sample" in want else genes
    got, want = (t.astype(dict.fromkeys(genes, float)).sort_values(keys) for t in (got, want))
    assert "sample" not in want or got["sample"].tolist() == want["sample"].tolist()
    assert got.shape[0] == want.shape[0]
    np.testing.assert_allclose(got[genes], want[genes], rtol=1e-6)
    if "time" in want:
        times = [table["time"].astype(float) for table in (got, want)]
        np.testing.assert_allclose(*(time / time.max() for time in times))
        if "series" in want:
            assert got["series"].factorize()[0].tolist() == want["series"].factorize()[0].tolist()


def check_result(case, done, output):
    assert done.code == case.get("exit", 0), done.stderr
    assert "mentions" not in case or names_one_of(case["mentions"], done.stdout + done.stderr)
    if "json" in case:
        found = json.loads(done.stdout)
        assert {key: found[key] for key in case["json"]} == pytest.approx(case["json"], abs=1e-6)
    elif Path("expected.csv").exists():
        tables = (pd.read_csv(p, dtype=str, na_filter=False) for p in (output, "expected.csv"))
        check_table(*tables, case.get("signs"))


def check_or_excuse(case, arguments, output, excused):
    writes = arguments[0] not in ("evaluate", "inspect")
    done = grnfit(*arguments, *["-o", output] * writes, code=None)
    assert done.code in (0, 2), done.stderr
    with suppress(*[AssertionError] * excused(done)):
        check_result(case, done, output)


@pytest.mark.parametrize("folder", CASES, ids=lambda path: f"{path.parent.name}-{path.name}")
def test_case(folder, tmp_path, monkeypatch):
    monkeypatch.chdir(folder)
    case = json.loads(Path("case.json").read_text())
    arguments, instead = case["arguments"], case.get("or_mentions", ())
    output = tmp_path / ("out.csv" if arguments[0] == "prepare" else "out")
    check_or_excuse(case, arguments, output, lambda done: names_one_of(instead, done.stderr))
    if unknown := case.get("without"):
        groups = re.split(r"\0(?=--)", "\0".join(arguments))
        bare = "\0".join(g for g in groups if g.split("\0")[0] not in unknown).split("\0")
        check_or_excuse(case, bare, output, lambda done: names_one_of(unknown, "".join(done[1:])))
