import shlex
import subprocess
import sys

import anndata
import numpy as np
import pandas as pd
import pytest

from grnfit import activity, load
from tests.helpers import grnfit, refused
from tests.regulons.activity.test_activity import LOGS, PRIOR, SAMPLES, paired


def test_from_the_simulator_to_anndata(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    suggested = grnfit("simulate", "activity", "-o", "sim").stdout.split("grnfit")[-1]
    script = (
        f"import sys; from grnfit.cli.main import run; run({shlex.split(suggested)}); "
        "sys.exit(' '.join({'numba', 'scipy.stats'} & set(sys.modules)) or 0)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "'treated' against the reference 'control'" in done.stdout
    assert not done.stderr
    called = pd.read_csv("out/changes.csv").query("q_value < 0.05")
    assert called.columns.tolist() == ["regulator", "score", "p_value", "q_value", "targets"]
    assert set(called["regulator"]) == set(pd.read_csv("sim/truth.csv")["regulator"])

    grnfit("export", "out", "-o", "activities.h5ad")
    exported, result = anndata.read_h5ad("activities.h5ad"), load("out")
    expected = result.activities.set_index("sample").rename_axis(None)
    pd.testing.assert_frame_equal(exported.to_df(), expected)
    assert exported.obs["condition"].tolist() == ["control", "treated"] * 4
    assert "no network" in refused("export", "out", "-o", "network.sif")
    assert "leave out" in refused("export", "out", "--top", 3, "-o", "activities.h5ad")
    assert "nothing to predict" in refused("predict", "out", "sim/counts.csv", "-o", "p.csv")
    assert "no network" in refused("evaluate", "out", "sim/prior.csv")


ODD = {PRIOR["source"][0]: "sample", PRIOR["source"].iloc[-1]: "<b>$x$"}
RUNS = {
    "levels": (lambda: paired(prior=PRIOR.replace({"source": ODD})), "changes samples shared"),
    "slopes by group": (
        lambda: paired(
            samples=pd.DataFrame({"dose": range(8), "a/b": [1, 2] * 4}, SAMPLES.index),
            contrast="dose",
            covariates=None,
            by="a/b",
        ),
        "groups samples drivers",
    ),
    "signature": (lambda: activity(paired().genes, PRIOR, signature="t"), "changes drivers"),
    "no contrast": (lambda: activity(LOGS, PRIOR), "activities"),
}


@pytest.mark.parametrize("name", RUNS)
def test_every_kind_of_run_has_a_report(name, tmp_path):
    run, figures = RUNS[name]
    run().save(tmp_path)
    grnfit("report", tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert all(f'id="figure-{figure}"' in page for figure in figures.split())
    assert "<b>$x" not in page
    if name == "signature":
        assert "no activities" in refused("export", tmp_path, "-o", tmp_path / "a.h5ad")
    else:
        grnfit("export", tmp_path, "-o", tmp_path / "a.h5ad")
        assert np.isfinite(anndata.read_h5ad(tmp_path / "a.h5ad").X).all()
