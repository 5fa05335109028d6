"""The example Makefile, around a stand-in for grnfit that logs its calls."""

import os
import shutil
import subprocess

import pytest

from tests.helpers import ROOT

STAND_IN = """#!/bin/sh
echo "$*" >> calls.txt
case "$*" in
    report*) touch "$2/report.html"; exit ;;
    *--resume) [ -e stopped ] && exit 2 ;;
esac
while [ "$1" != -o ]; do shift; done
mkdir -p "$2" && touch "$2/run.json"
"""


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
def test_the_makefile_runs_again_after_any_change(tmp_path):
    (tmp_path / "grnfit").write_text(STAND_IN)
    (tmp_path / "grnfit").chmod(0o755)
    (tmp_path / "expression.csv").touch()
    (tmp_path / "tfs.txt").touch()

    def shard_calls(*settings):
        for path in tmp_path.rglob("*"):  # file times may be too coarse to tell two runs apart
            os.utime(path, (path.stat().st_mtime - 10,) * 2)
        (tmp_path / "calls.txt").write_text("")
        command = ["make", "-f", ROOT / "docs/workflows/Makefile", *settings]
        path = f"{tmp_path}:{os.environ['PATH']}"
        subprocess.run(command, cwd=tmp_path, env={"PATH": path}, check=True, capture_output=True)
        return (tmp_path / "calls.txt").read_text().count("--shard")

    assert [shard_calls(), shard_calls(), shard_calls("SHARDS=2")] == [4, 0, 2]
    settings = "SHARDS=2", "OPTIONS=--regulators tfs.txt"
    assert [shard_calls(*settings), shard_calls(*settings)] == [2, 0]
    (tmp_path / "tfs.txt").touch()
    (tmp_path / "stopped").touch()
    assert shard_calls(*settings) == 4  # each is refused once, and started afresh
