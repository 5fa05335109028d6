import numpy as np
import pytest

from grnfit import glse
from grnfit.common.matrices.folds import assign_folds
from tests.glse.reference import random_frame


def test_the_sweep_repeats_the_search_in_each_fold_and_keeps_the_best():
    frame, penalties = random_frame(24, 12), [300.0, 0.0, 3.0]
    result = glse.fit(frame, "y", penalty=penalties, folds=3, seed=2)
    folds = assign_folds(24, 3, 2)
    for row in result.penalties.itertuples():
        error = 0
        for fold in range(3):
            model = glse.fit(frame[folds != fold], "y", penalty=row.penalty)
            held_out = frame[folds == fold]
            error += np.sum((held_out["y"].to_numpy() - model.predict(held_out)["y"]) ** 2)
        alone = glse.fit(frame, "y", penalty=row.penalty)
        assert row.cv_error == pytest.approx(error / 24)
        assert (row.edges, row.rss) == (len(alone.graph), alone.selected["rss"])
        assert row.selected == (row.cv_error == result.penalties["cv_error"].min())
        assert row.selected == alone.coefficients.equals(result.coefficients)
    assert result.penalties["penalty"].tolist() == penalties
    expected = 1 - result.penalties["cv_error"].min() / np.var(frame["y"])
    assert result.selected["cv_r2"] == pytest.approx(expected)


def test_a_fit_that_predicts_worse_than_the_mean_is_warned_of():
    frame = random_frame(20, 30).assign(y=np.random.default_rng(1).normal(size=20))
    result = glse.fit(frame, "y", folds=5)
    assert result.selected["cv_r2"] < 0 < result.selected["r2"]
    assert "worse than the response's mean" in result.warnings[0]
