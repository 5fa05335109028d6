import pandas as pd
import pytest

from grnfit.common.errors import GrnfitError
from grnfit.renet.lagged import scoring
from tests.helpers import grnfit, refused, run_record, table_bytes
from tests.renet.lagged.courses import as_course, unrelated

QUICK = ["--rank", "--resamples", 8, "--iterations", 2]


@pytest.fixture(scope="module")
def command(tmp_path_factory):
    folder = tmp_path_factory.mktemp("course")
    grnfit("simulate", "renet", "--genes", 70, "--time-points", 40, "-o", folder)
    return ["renet", folder / "expression.csv", *QUICK]


@pytest.fixture
def small_blocks(monkeypatch):
    """Several blocks, and a pilot on only some targets, as in a whole genome."""
    monkeypatch.setattr(scoring, "BLOCK_SIZE", 16)
    monkeypatch.setattr(scoring, "LARGEST_BLOCK", 16)
    monkeypatch.setattr(scoring, "PILOT_TARGETS", 40)
    monkeypatch.setattr(scoring, "NULL_TARGETS", (10, 20))


def test_the_summary_counts_what_the_file_holds(command, tmp_path):
    summary = grnfit(*command, "-o", tmp_path).stdout
    q_values = pd.read_csv(tmp_path / "ranking.csv")["q_value"]
    for level in (0.05, 0.1, 0.2):
        assert f"{(q_values <= level).sum()} at q <= {level}" in summary
    assert run_record(tmp_path)["selected"]["permutations"] == 19


def test_the_summary_says_when_nothing_passes(tmp_path):
    as_course(unrelated(0, (1, 20, 40), 0.8)).to_csv(tmp_path / "noise.csv", index=False)
    summary = grnfit("renet", tmp_path / "noise.csv", *QUICK, "-o", tmp_path / "fit").stdout
    assert "no edge passes q <= 0.05, 0.1 or 0.2" in summary


def test_no_permutations_leave_the_q_values_empty(command, tmp_path):
    assert "no q-values" in grnfit(*command, "--permutations", 0, "-o", tmp_path).stdout
    assert pd.read_csv(tmp_path / "ranking.csv")["q_value"].isna().all()


@pytest.mark.usefixtures("small_blocks")
def test_shards_agree_on_hubs_that_are_learnt_from_some_targets(command, tmp_path):
    grnfit(*command, "-j", 1, "-o", tmp_path / "whole")
    shards = [tmp_path / f"shard{number}" for number in (1, 2, 3)]
    for number, shard in enumerate(shards, 1):
        grnfit(*command, "--shard", f"{number}/3", "-o", shard)
    assert "at q <= 0.1" in grnfit("merge", *shards[::-1], "-o", tmp_path / "merged").stdout
    assert table_bytes(tmp_path / "merged") == table_bytes(tmp_path / "whole")


def test_several_lags_reach_the_summary(command, tmp_path):
    command = [*command, "--lags", 2, "--covariates", "time"]
    summary = grnfit(*command, "-o", tmp_path / "whole").stdout
    assert "lag 1  score" in summary
    assert list(pd.read_csv(tmp_path / "whole/ranking.csv"))[-3:] == ["q_value", "lag", "fragile"]


def test_more_shards_than_targets(command, tmp_path):
    (tmp_path / "targets.txt").write_text("G3\nG9\n")
    command = [*command, "--targets", tmp_path / "targets.txt", "--permutations", 0]
    for number in (1, 2, 3):
        grnfit(*command, "--shard", f"{number}/3", "-o", tmp_path / f"shard{number}")
    grnfit("merge", *tmp_path.glob("shard*"), "-o", tmp_path / "merged")
    grnfit(*command, "-o", tmp_path / "whole")
    assert table_bytes(tmp_path / "merged") == table_bytes(tmp_path / "whole")


@pytest.mark.usefixtures("small_blocks")
def test_a_resumed_run_gives_the_same_bytes(command, tmp_path, monkeypatch):
    grnfit(*command, "-o", tmp_path / "whole")
    score_task, rounds, failing = scoring._score_task, [], {2}

    def watched(problem, task):
        if task.round in failing:
            raise GrnfitError("The node failed.")
        rounds.append(task.round)
        return score_task(problem, task)

    monkeypatch.setattr(scoring, "_score_task", watched)
    grnfit(*command, "-j", 1, "-o", tmp_path / "resumed", code=1)
    rounds.clear()
    failing.clear()
    grnfit(*command, "-j", 1, "--resume", "-o", tmp_path / "resumed")
    assert 2 in rounds and 0 not in rounds
    assert table_bytes(tmp_path / "resumed") == table_bytes(tmp_path / "whole")


@pytest.mark.parametrize(
    "flags",
    [
        ("--rank", "--resamples", 0),
        ("--rank", "--hub-weight", "nan"),
        ("--rank", "--permutations", -1),
        ("--quiet", "--permutations", 5),
    ],
)
def test_bad_options_are_refused_before_reading(tmp_path, flags):
    assert flags[1] in refused("renet", tmp_path / "absent.csv", *flags, "-o", tmp_path)
