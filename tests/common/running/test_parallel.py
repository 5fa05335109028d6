import threading

import numpy as np
import pytest

from grnfit.common import GrnfitError, InputError
from grnfit.common.messages import open_journal
from grnfit.common.running.checkpoint import Checkpoint
from grnfit.common.running.parallel import Runtime, parallel_map


class Squares:
    """A task function that records its calls, and can fail at one task."""

    def __init__(self, failing=None):
        self.failing, self.calls, self.threads = failing, [], set()

    def __call__(self, offset, task):
        if task == self.failing:
            raise ZeroDivisionError("no luck")
        self.calls.append(task)
        self.threads.add(threading.get_ident())
        return {"square": np.array([task**2 + offset]), "name": np.array(f"task/{task}")}


def squares(function, runtime, label="Squaring"):
    results = parallel_map(function, range(10), 1, runtime, label)
    assert [result["name"] for result in results] == [f"task/{task}" for task in range(10)]
    return [int(result["square"][0]) for result in results]


def checkpointed(folder, resume, **identity):
    checkpoint = Checkpoint(folder / "checkpoint", resume, lambda: identity)
    checkpoint.begin()
    return Runtime(checkpoint=checkpoint)


@pytest.fixture
def stopped(tmp_path):
    """A folder whose run failed at its last task."""
    with pytest.raises(GrnfitError):
        squares(Squares(failing=9), checkpointed(tmp_path, False, seed=1))
    return tmp_path


EXPECTED = [task**2 + 1 for task in range(10)]


@pytest.mark.parametrize("jobs", [1, 3])
def test_results_keep_their_order_and_progress_counts_up(jobs):
    function, reports = Squares(), []
    assert squares(function, Runtime(jobs, lambda *report: reports.append(report))) == EXPECTED
    assert reports == [("Squaring", done, 10) for done in range(11)]
    assert len(function.threads) <= jobs


def test_a_failing_task_is_named():
    with pytest.raises(GrnfitError, match=r"Squaring: part 5 of 10 failed .*no luck"):
        squares(Squares(failing=4), Runtime(2))


def test_resuming_does_only_the_unfinished_tasks(stopped):
    function = Squares()
    assert squares(function, checkpointed(stopped, True, seed=1)) == EXPECTED
    assert function.calls == [9]


def test_another_stage_takes_nothing_from_the_checkpoint(stopped):
    function = Squares()
    squares(function, checkpointed(stopped, True, seed=1), label="Another")
    assert len(function.calls) == 10


def test_resuming_another_run_is_refused_and_loses_nothing(stopped):
    with pytest.raises(InputError, match="seed was 1 and is now 2"):
        checkpointed(stopped, True, seed=2)
    assert len(checkpointed(stopped, True, seed=1).checkpoint.load("Squaring")) == 9


def test_a_fresh_start_does_not_mix_with_the_stopped_run(stopped):
    with open_journal() as journal, pytest.raises(GrnfitError):
        squares(Squares(failing=9), checkpointed(stopped, False, seed=2), label="Another")
    assert "--resume" in journal.warnings[0]
    assert checkpointed(stopped, True, seed=2).checkpoint.load("Squaring") == {}


@pytest.mark.parametrize("damage", [lambda raw: raw[:-40], lambda raw: raw.replace(b"<i8", b"<u8")])
def test_a_damaged_batch_is_done_again(stopped, damage):
    (batch,) = (stopped / "checkpoint").glob("*.npz")
    batch.write_bytes(damage(batch.read_bytes()))
    function = Squares()
    with open_journal() as journal:
        assert squares(function, checkpointed(stopped, True, seed=1)) == EXPECTED
    assert "damaged" in journal.warnings[0]
    assert len(function.calls) == 10


def test_a_signal_cannot_leave_half_a_task_in_the_checkpoint(tmp_path):
    class Interrupted(dict):
        def items(self):
            yield "first", np.zeros(1)
            raise KeyboardInterrupt

    checkpoint = Checkpoint(tmp_path / "checkpoint", False, dict)
    checkpoint.add("Working", 0, {"first": np.zeros(1), "second": np.zeros(1)})
    with pytest.raises(KeyboardInterrupt):
        checkpoint.add("Working", 1, Interrupted())
    checkpoint.flush()
    resumed = Checkpoint(tmp_path / "checkpoint", True, dict)
    resumed.begin()
    assert list(resumed.load("Working")) == [0]
