"""What a release stored or offered works in every later one.

Each folder here was written by the release that names it. Never write one again.
"""

import inspect
import json
from operator import attrgetter
from pathlib import Path

import pandas as pd
import pytest

import grnfit as package
from grnfit.cli.main import whole_command
from tests.helpers import grnfit, run_record

HERE = Path(__file__).parent


def each(pattern):
    paths = sorted(HERE.glob(pattern))
    assert paths
    return pytest.mark.parametrize("path", paths, ids=lambda path: str(path.relative_to(HERE)))


def table(path):
    if path.suffix == ".parquet":
        return pd.read_parquet(path)
    return pd.read_csv(path, sep="\t" if path.suffix == ".tsv" else ",")


def assert_holds(folder, stored):
    """``folder`` has every table and column of the ``stored`` run, and may have more."""
    for layout in run_record(stored)["storage"]["tables"].values():
        expected = table(stored / layout["file"])
        found = table(folder / layout["file"])[expected.columns]
        pd.testing.assert_frame_equal(found, expected, rtol=1e-7, obj=layout["file"])


@each("*/runs/*")
def test_a_run_opens_whole(path, tmp_path):
    record, result = run_record(path), package.load(path)
    assert result.selected == record["selected"]
    result.save(tmp_path, format=record["options"]["format"])
    assert_holds(tmp_path, path)
    assert sorted(run_record(tmp_path)["files"]) == sorted(record["files"])
    exported = "activities.h5ad" if record["method"] == "activity" else "network.sif"
    grnfit("export", path, "-o", tmp_path / exported)
    grnfit("report", path, "-o", tmp_path / "report.html")


@each("*/predicted/*")
def test_a_run_predicts_what_it_did(path, tmp_path):
    release = path.parents[1]
    new = release / "genes.csv", "--samples", release / "sheet.csv"
    package.load(release / "runs" / path.stem).save(tmp_path / "saved")
    for run in release / "runs" / path.stem, tmp_path / "saved":
        grnfit("predict", run, *new, "-o", tmp_path / "predicted.csv")
        pd.testing.assert_frame_equal(table(tmp_path / "predicted.csv"), table(path), rtol=1e-9)


@each("*/shards/*")
def test_shards_merge_into_the_run(path, tmp_path):
    grnfit("merge", *path.iterdir(), "-o", tmp_path)
    assert_holds(tmp_path, path.parents[1] / "runs" / path.name)


@each("*/interface.json")
def test_every_flag_is_still_accepted(path):
    root = whole_command()
    for name, flags in json.loads(path.read_text())["flags"].items():
        command = root
        for word in name.split():
            command = command.commands[word]
        assert set(flags.split()) <= {flag for each in command.params for flag in each.opts}, name


@each("*/interface.json")
def test_every_function_still_takes_its_arguments(path):
    for name, arguments in json.loads(path.read_text())["functions"].items():
        signature = inspect.signature(attrgetter(name)(package))
        positional, keywords = arguments["positional"].split(), arguments["keywords"].split()
        assert list(signature.parameters)[: len(positional)] == positional, name
        signature.bind(*positional, **dict.fromkeys(keywords))
