import numpy as np
import pandas as pd
import pytest
from sklearn.isotonic import IsotonicRegression

import grnfit
from grnfit.data import renet as linear
from grnfit.regulons.ranking import inputs, replication
from grnfit.regulons.ranking.tables import headline, hubs
from tests.helpers import SHARED
from tests.helpers import grnfit as command
from tests.regulons.ranking.tables import regulons


def test_the_steps_are_the_isotonic_regression():
    random = np.random.default_rng(0)
    marks = (random.random((6, 501)) < np.linspace(1, 0, 501) ** 3).mean(axis=0)
    pooled = np.r_[np.full(10, marks[:10].mean()), marks[10:], np.full(99, marks[-1])]
    expected = IsotonicRegression(increasing=False).fit_transform(range(600), pooled)
    curve = replication.Curve(*map(list, replication._falling_means(marks, 600)))
    np.testing.assert_allclose(curve.first(600), expected, atol=1e-6)


def test_the_cut_keeps_true_edges():
    table, regulators = regulons(samples=100)
    result = grnfit.rank(table, regulators=regulators)
    kept = headline(result)
    assert result.ranking["replication"].is_monotonic_decreasing and not result.warnings
    assert len(kept) == result.selected["reproducible_edges"] >= 10
    true = result.ranking["source"] == result.ranking["target"].str[:2]
    # Some false edges repeat too, as the growth rate moves both halves alike.
    assert true[: len(kept)].mean() > max(0.7, 4 * true[len(kept) :].mean())
    assert hubs(result).sum() <= len(kept) and len(hubs(result))


@pytest.mark.parametrize("shape", [(20, 300), (200, 30), (12, 8)])
def test_noise_has_no_edge_and_no_hub(shape, tmp_path):
    random = np.random.default_rng(1)
    table = pd.DataFrame(random.normal(size=shape) + random.uniform(2, 14, shape[1]))
    table.add_prefix("g").to_csv(tmp_path / "noise.csv", index_label="sample")
    done = command("rank", tmp_path / "noise.csv", "-o", tmp_path / "out")
    assert "No edge repeats" in done.stderr
    assert "Hubs" not in done.stdout and "Strongest" not in done.stdout
    assert grnfit.load(tmp_path / "out").selected["reproducible_edges"] == 0


@pytest.mark.realdata
def test_shuffled_real_data_have_no_edge():
    path = SHARED / "data/activity/pickrell/counts.csv.gz"
    table = grnfit.read(path, norm="cpm", log2=True, top_variable=1500).values
    shuffled = pd.DataFrame(np.random.default_rng(0).permuted(table, axis=0), *table.axes)
    real, null = (grnfit.rank(each, top=20_000).selected for each in (table, shuffled))
    assert real["reproducible_edges"] > 100 and null["reproducible_edges"] == 0


def test_neither_order_nor_names_nor_threads_nor_moments_change_it(monkeypatch):
    table = regulons(samples=120)[0].assign(batch=np.arange(120) % 3)
    expected = grnfit.rank(table, covariates="batch", top=500, jobs=1).ranking
    shuffled = table.sample(frac=1, random_state=0).iloc[:, ::-1]
    monkeypatch.setattr(inputs, "MANY_GENES", 1)
    for each in shuffled.reset_index(drop=True), shuffled.rename("s{}".format):
        found = grnfit.rank(each, covariates="batch", top=500, jobs=3).ranking
        pd.testing.assert_frame_equal(found, expected, rtol=1e-8)


def test_samples_of_one_donor_stay_together():
    random = np.random.default_rng(2)
    donors = np.arange(120) % 12
    values = random.normal(size=(12, 60))[donors] + 0.05 * random.normal(size=(120, 60))
    table = pd.DataFrame(values).add_prefix("g")
    assert grnfit.rank(table).selected["reproducible_edges"] > 0
    grouped = grnfit.rank(table.assign(donor=donors), fold_by="donor")
    assert grouped.selected["reproducible_edges"] == 0


def test_courses_are_halved_whole_and_one_is_not_halved():
    course = linear.simulate(linear.Size(genes=30, series=4, time_points=40), 0)["expression"]
    assert grnfit.rank(course, evidence="lagged").selected["reproducible_edges"] >= 10
    alone = grnfit.rank(course[course["series"] == course["series"].iloc[0]])
    assert alone.ranking["replication"].isna().all()
    assert "one course" in alone.selected["no_replication"]
