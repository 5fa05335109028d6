import hashlib
import json
import shutil

import numpy as np
import pandas as pd
import pytest

from tests.helpers import ROOT, grnfit, refused, run_record, table_bytes


def shard(data, folder, share, *options):
    grnfit("renet", data, *options, "--shard", share, "-o", folder)
    return folder


def edit_record(folder, change):
    record = run_record(folder)
    change(record)
    (folder / "run.json").write_text(json.dumps(record))


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("course")
    grnfit("simulate", "renet", "--genes", 140, "--time-points", 16, "-o", folder)
    return folder / "expression.csv"


@pytest.fixture(scope="module")
def finished_shards(data):
    return [shard(data, data.parent / f"part{at}", f"{at}/3") for at in (1, 2, 3)]


@pytest.fixture
def shards(finished_shards, tmp_path):
    return [shutil.copytree(folder, tmp_path / folder.name) for folder in finished_shards]


def merge_refused(folders, tmp_path):
    message = refused("merge", *folders, "-o", tmp_path / "out")
    assert not (tmp_path / "out").exists()
    return message


@pytest.mark.parametrize(
    ("total", "options"),
    [
        (1, ""),
        (2, "--full-trace --self always"),
        (3, "--criterion aicc --reentry --corrected --iterations 3"),
        (3, "--rank --resamples 8 --permutations 2 --full-trace"),
        (7, "--top-variable 5 --rank --permutations 1 --full-trace"),  # more shards than targets
    ],
)
def test_merged_shards_equal_one_process(data, tmp_path, total, options):
    grnfit("renet", data, *options.split(), "-o", tmp_path / "whole")
    copies = [shutil.copy(data, tmp_path / f"copy{at}.csv") for at in range(total)]
    folders = [
        shard(copy, tmp_path / str(at), f"{at}/{total}", *options.split())
        for at, copy in enumerate(copies, 1)
    ]
    for copy in copies:
        copy.unlink()
    grnfit("merge", *reversed(folders), "-o", tmp_path / "merged")
    assert table_bytes(tmp_path / "merged") == table_bytes(tmp_path / "whole")
    merged, whole = run_record(tmp_path / "merged"), run_record(tmp_path / "whole")
    for key in ("method", "selected", "objective", "converged", "kkt_residual", "warnings"):
        assert merged[key] == whole[key]
    assert merged["inputs"][0]["sha256"] == whole["inputs"][0]["sha256"]
    assert merged["options"]["top_variable"] == whole["options"]["top_variable"]


def test_shards_of_format_version_1_still_merge(tmp_path):
    """The stored shards are never regenerated."""
    stored = ROOT / "tests/renet/shards_v1"
    grnfit("merge", stored / "1", stored / "2", "-o", tmp_path)
    for name in ("edges", "intercepts", "trace", "paths", "ranking"):
        expected = pd.read_csv(stored / "merged" / f"{name}.csv")
        merged = pd.read_csv(tmp_path / f"{name}.csv")
        pd.testing.assert_frame_equal(merged[expected.columns], expected, rtol=1e-12)


def test_merge_takes_run_files_and_chooses_the_format(shards, tmp_path):
    records = [folder / "run.json" for folder in shards]
    grnfit("merge", *records, "--format", "tsv", "-o", tmp_path / "out")
    assert "edges.tsv" in run_record(tmp_path / "out")["files"]
    assert run_record(tmp_path / "out")["options"]["format"] == "tsv"


def test_the_shards_warnings_reach_the_result_once(data, tmp_path):
    (tmp_path / "targets").write_text("G1\nG2\nnone\n")
    targets = ("--targets", tmp_path / "targets")
    folders = [shard(data, tmp_path / at, f"{at}/2", *targets) for at in "12"]
    assert grnfit("merge", *folders, "-o", tmp_path / "out").stderr.count("'none'") == 1
    assert "'none'" in run_record(tmp_path / "out")["warnings"][0]


def test_a_missing_shard_is_named(shards, tmp_path):
    assert "missing 2 shards: '1/3', '3/3'" in merge_refused([shards[1]], tmp_path)
    (shards[2] / "run.json").unlink()
    assert f"{shards[2]} is missing or unfinished" in merge_refused(shards, tmp_path)


def test_a_repeated_shard_is_named(shards, tmp_path):
    again = shutil.copytree(shards[1], tmp_path / "again")
    message = merge_refused([*shards, again], tmp_path)
    assert f"2/3 is repeated, in {shards[1]} and {again}" in message


def flip_a_bit(folder):
    content = bytearray((folder / "shard.npz").read_bytes())
    content[len(content) // 2] ^= 1
    (folder / "shard.npz").write_bytes(content)


def store_objects(folder):
    np.savez(folder / "shard.npz", header=np.array([{}], object))
    digest = hashlib.sha256((folder / "shard.npz").read_bytes()).hexdigest()
    edit_record(folder, lambda record: record["shard"].update(sha256=digest))


@pytest.mark.parametrize(
    "damage",
    [
        flip_a_bit,
        store_objects,
        lambda folder: (folder / "shard.npz").write_bytes(b""),
        lambda folder: (folder / "shard.npz").unlink(),
        lambda folder: shutil.copy(folder.with_name("part1") / "shard.npz", folder),
        lambda folder: (folder / "run.json").write_text("{"),
        lambda folder: edit_record(folder, lambda record: record.update(shard=None)),
        lambda folder: edit_record(folder, lambda record: record.pop("warnings")),
    ],
)
def test_a_damaged_shard_is_named(shards, tmp_path, damage):
    damage(shards[1])
    message = merge_refused(shards, tmp_path)
    assert str(shards[1]) in message and "damaged" in message


@pytest.mark.parametrize(
    ("share", "options", "difference"),
    [
        ("1/3", "--gamma 1", "--gamma is 1.0"),
        ("1/4", "", "number of shards is 4"),
        ("1/3", "--top-variable 139", "input"),
    ],
)
def test_a_foreign_shard_is_named(data, shards, tmp_path, share, options, difference):
    shard(data, shards[0], share, *options.split())
    assert f"{shards[0]} is from another run: its {difference}" in merge_refused(shards, tmp_path)


def test_one_changed_value_makes_a_shard_foreign(data, shards, tmp_path):
    (tmp_path / "edited.csv").write_text(data.read_text().rstrip() + "1\n")
    shard(tmp_path / "edited.csv", shards[2], "3/3")
    assert f"{shards[2]} is from another run" in merge_refused(shards, tmp_path)


def test_a_newer_format_asks_for_an_upgrade(shards, tmp_path):
    edit_record(shards[0], lambda record: record["shard"].update(format_version=2))
    assert "Upgrade" in merge_refused(shards, tmp_path)


def test_results_and_shards_are_not_mistaken_for_each_other(shards, tmp_path):
    assert "is one of the shards" in refused("merge", *shards, "-o", shards[0])
    grnfit("merge", *shards, "-o", tmp_path / "whole")
    assert "is not a shard" in merge_refused([*shards, tmp_path / "whole"], tmp_path)
