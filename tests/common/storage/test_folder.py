import contextlib
import errno
import itertools
import json
import os
import shutil
from pathlib import Path

import pytest

from grnfit.common import GrnfitError, InputError, load, read
from grnfit.common.storage.folder import claim_folder, replacing
from tests.results import linear_result


def publish(path, record=None, **files):
    def write(draft):
        for name, text in files.items():
            (draft / name).write_text(text)
        return record or {}

    with claim_folder(path) as folder:
        folder.publish(write)


def contents(path):
    return {each.name: each.read_text() for each in path.iterdir()}


@pytest.fixture
def earlier(tmp_path):
    publish(tmp_path / "out", edges="old", stale="old")
    (tmp_path / "out" / "notes").write_text("mine")
    return tmp_path / "out"


def test_a_new_run_replaces_the_earlier_one_and_nothing_else(earlier):
    publish(earlier, edges="new", trace="new")
    found = contents(earlier)
    assert json.loads(found.pop("run.json"))["files"] == ["edges", "trace"]
    assert found == {"edges": "new", "trace": "new", "notes": "mine"}


def test_a_failed_write_leaves_the_earlier_run_whole(earlier):
    def write(draft):
        (draft / "edges").write_text("ha")
        raise OSError(errno.ENOSPC, "No space left on device")

    before = contents(earlier)
    with pytest.raises(GrnfitError, match="No space left"), claim_folder(earlier) as folder:
        folder.publish(write)
    assert contents(earlier) == before


def test_a_swap_stopped_at_any_move_is_undone(earlier, tmp_path, monkeypatch):
    before, move = contents(earlier), Path.replace
    for last_move in itertools.count():
        moves, snapshot = itertools.count(), tmp_path / f"killed-{last_move}"

        def stopping(source, target, moves=moves, snapshot=snapshot, last_move=last_move):
            if next(moves) == last_move:
                shutil.copytree(earlier, snapshot)  # what SIGKILL would leave
                raise KeyboardInterrupt
            return move(source, target)

        with monkeypatch.context() as patch, contextlib.suppress(KeyboardInterrupt):
            patch.setattr(Path, "replace", stopping)
            publish(earlier, edges="new", trace="new")
        if not snapshot.exists():
            break
        assert contents(earlier) == before
        if (snapshot / "run.json").exists():
            assert {name: (snapshot / name).read_text() for name in before} == before
        with claim_folder(snapshot):
            pass
        assert contents(snapshot) == before
    assert last_move > 5


def test_a_second_run_is_kept_out(earlier):
    before = contents(earlier)
    with claim_folder(earlier), pytest.raises(InputError, match="Another grnfit run"):
        publish(earlier, edges="new")
    assert contents(earlier) == before


def test_an_input_is_not_overwritten(earlier):
    with pytest.raises(InputError, match="overwrite the input"):
        publish(earlier, {"inputs": [{"path": str(earlier / "notes")}]}, notes="result")
    assert (earlier / "notes").read_text() == "mine"


def test_a_record_cannot_have_files_outside_its_folder_removed(earlier):
    (earlier.parent / "precious").write_text("keep")
    (earlier / "run.json").write_text('{"format_version": 1, "files": ["../precious"]}')
    publish(earlier, edges="new")
    assert (earlier.parent / "precious").read_text() == "keep"


@pytest.mark.parametrize("name", ["notes", "notes/deeper"])
def test_a_file_in_the_way_is_refused_before_any_work(earlier, name):
    with pytest.raises(InputError, match="a file is in the way"):
        publish(earlier / name)


def test_a_run_that_writes_nothing_leaves_no_folder(tmp_path):
    with claim_folder(tmp_path / "a" / "b"):
        assert (tmp_path / "a" / "b").is_dir()
    assert list(tmp_path.iterdir()) == []


def test_an_earlier_table_that_is_an_input_is_neither_overwritten_nor_removed(earlier):
    record = {"inputs": [{"path": str(earlier / "stale")}]}
    with pytest.raises(InputError, match="overwrite the input"):
        publish(earlier, record, stale="new")
    publish(earlier, record, edges="new")
    assert (earlier / "stale").read_text() == "old"


def test_a_table_that_no_record_lists_is_named_and_kept(tmp_path):
    publish(tmp_path, **{"edges.csv": "old", "ranking.csv": "old"})
    (tmp_path / "run.json").unlink()  # as Snakemake does before a rerun
    publish(tmp_path, **{"edges.csv": "new"})
    found = contents(tmp_path)
    (warning,) = json.loads(found.pop("run.json"))["warnings"]
    assert "holds 'ranking.csv', which" in warning
    assert found == {"edges.csv": "new", "ranking.csv": "old"}


def test_a_private_file_stays_private(earlier):
    for name in ("edges", "run.json", "notes"):
        (earlier / name).chmod(0o600)
    publish(earlier, edges="new", trace="new")
    with replacing(earlier / "notes") as draft:
        draft.write_text("new")
    modes = {path.name: path.stat().st_mode & 0o077 for path in earlier.iterdir()}
    assert [name for name, others in modes.items() if others] == ["trace"]


def test_every_file_is_on_the_disk_before_the_record_arrives(earlier, monkeypatch):
    synced, fsync = [], os.fsync

    def watched(descriptor):
        record = earlier / "run.json"
        if not (record.exists() and "trace" in record.read_text()):
            synced.append(os.fstat(descriptor).st_ino)
        fsync(descriptor)

    monkeypatch.setattr(os, "fsync", watched)
    publish(earlier, edges="new", trace="new")
    files = [earlier / name for name in ("edges", "trace", "run.json")]
    assert {path.stat().st_ino for path in files} <= set(synced)
    assert synced[-1] == earlier.stat().st_ino


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_a_path_may_look_like_a_uri(tmp_path, monkeypatch, format):
    monkeypatch.chdir(tmp_path)
    result = linear_result([[1.0, 2.0]], ["a"], ["u", "v"])
    result.save("run-2026-12-22T19:03", format=format)
    assert load("run-2026-12-22T19:03").edges.equals(result.edges)
    table = read(f"run-2026-12-22T19:03/coefficients.{format}", genes_in="columns")
    assert table.values.to_numpy().tolist() == [[1, 2]]
