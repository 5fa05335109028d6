import numpy as np
import pandas as pd
import pytest

from grnfit import renet
from grnfit.common import load
from grnfit.regulons.prior import model
from tests.helpers import grnfit, refused, run_record, table_bytes
from tests.regulons.prior.regulons import hide, simulate

DATA, TRUTH = simulate(genes=120, samples=30, regulators=5)
PRIOR = hide(TRUTH)[0].replace({"g00001": "=complex", "g00002": "sample"})


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """The command, its folder and its summary."""
    folder = tmp_path_factory.mktemp("prior")
    DATA.assign(time=np.arange(len(DATA))).to_csv(folder / "data.csv", index_label="sample")
    PRIOR.to_csv(folder / "prior.csv", index=False)
    command = "rank", folder / "data.csv", "--prior", folder / "prior.csv"
    return command, folder / "out", grnfit(*command, "-j", 1, "-o", folder / "out").stdout


def test_the_summary_gives_the_self_check_and_only_new_edges(run):
    _, folder, summary = run
    selected, ranking = run_record(folder)["selected"], load(folder).ranking
    assert 0 < selected["lagged_weight"] < 1
    assert f"AUPR {selected['prior_aupr']:.3f}" in summary and "(2 not measured)" in summary
    listed = [line.split()[:3:2] for line in summary.splitlines() if " score 0." in line]
    assert listed == ranking.query("not in_prior")[["source", "target"]][:5].to_numpy().tolist()


def test_the_folder_holds_what_python_returns_and_other_commands_take_it(run, tmp_path):
    stored = load(run[1])
    result = renet.rank(DATA.assign(time=np.arange(len(DATA))), prior=PRIOR)
    for name, table in result.tables.items():
        pd.testing.assert_frame_equal(stored.tables[name], table, check_dtype=False)
    TRUTH.to_csv(tmp_path / "truth.csv", index=False)
    assert "aupr" in grnfit("evaluate", run[1], tmp_path / "truth.csv").stdout
    grnfit("export", run[1], "-o", tmp_path / "network.graphml")
    assert "in_prior" in (tmp_path / "network.graphml").read_text()


def test_shards_must_share_the_prior(run, tmp_path):
    command = run[0]
    grnfit(*command, "--shard", "1/2", "-o", tmp_path / "1")
    PRIOR[1:].to_csv(tmp_path / "other.csv", index=False)
    grnfit(*command[:3], tmp_path / "other.csv", "--shard", "2/2", "-o", tmp_path / "2")
    assert "input" in refused("merge", tmp_path / "1", tmp_path / "2", "-o", tmp_path / "out")


def test_a_resumed_run_keeps_its_regressions(run, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("grnfit.common.running.checkpoint.FLUSH_SECONDS", 0)
        patch.setattr(model, "calibrate", None)
        grnfit(*run[0], "-o", tmp_path, code=1)
    monkeypatch.setattr(model.Ridges, "fit", None)
    grnfit(*run[0], "--resume", "-o", tmp_path)
    assert table_bytes(tmp_path) == table_bytes(run[1])
