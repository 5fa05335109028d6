from functools import partial

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import ElasticNet

from grnfit import grace
from grnfit.grace import tuning
from tests.grace.cases import (
    laplacian_of,
    named,
    random_adjacency,
    random_data,
    standardised,
)

VALUES, Y = random_data(0, 23, 40, shared=0.5)
ADJACENCY = random_adjacency(0, 40, "signed")
LAPLACIAN = laplacian_of(ADJACENCY)
DATA, RESPONSE, EDGES = named(VALUES, Y, ADJACENCY)
FOLDS = np.arange(23) % 3


def fitted(data=DATA, response=RESPONSE, **options):
    return grace.fit(data, response, network=EDGES, **{"folds": 3, "jobs": 1, **options})


def held_out_errors(predict):
    """Squared errors of ``predict(z, y, new_z, share)``, with the scaling redone in each fold."""
    errors = np.empty(23)
    for fold in range(3):
        out = fold == FOLDS
        means, scales = VALUES[~out].mean(axis=0), VALUES[~out].std(axis=0, ddof=1)
        z, y = (VALUES - means) / scales, Y - Y[~out].mean()
        errors[out] = (y[out] - predict(z[~out], y[~out], z[out], (~out).mean())) ** 2
    return errors


def test_cross_validation_matches_the_closed_form():
    trace = fitted(lambda_l=[1, 30], lambda2=[0.1, 5], fold_labels=FOLDS).trace
    assert len(trace) == 4
    for row in trace.itertuples():
        penalty = row.lambda_l * LAPLACIAN + row.lambda2 * np.eye(40)
        errors = held_out_errors(
            lambda z, y, new, share, m=penalty: new @ np.linalg.solve(z.T @ z + share * m, z.T @ y)
        )
        means = pd.Series(errors).groupby(FOLDS).transform("mean")
        assert row.criterion == pytest.approx(errors.mean(), rel=1e-8)
        assert row.standard_error == pytest.approx(np.sqrt(means.var(ddof=0) / 2), rel=1e-7)
        assert row.selected == (row.criterion == trace["criterion"].min())


def test_cross_validation_matches_the_elastic_net_over_a_path_of_several_tasks():
    lambda1 = np.geomspace(80, 1, tuning.LONGEST_TASK + 3)
    trace = fitted(lambda_l=0, lambda1=lambda1, lambda2=2, fold_labels=FOLDS).trace
    for row in trace[::11].itertuples():
        # scikit-learn divides by the number of samples, which applies the training share.
        lasso, ridge = row.lambda1 / 46, 2 / 23
        net = ElasticNet(lasso + ridge, l1_ratio=lasso / (lasso + ridge), tol=1e-12, max_iter=10**5)
        errors = held_out_errors(lambda z, y, new, _, net=net: net.fit(z, y).predict(new))
        assert row.criterion == pytest.approx(errors.mean(), rel=1e-4)
        assert row.nonzero == np.count_nonzero(net.fit(standardised(VALUES), Y).coef_)


def test_ties_go_to_the_larger_penalty():
    result = fitted(lambda_l=[2, 9, 1], lambda1=[1e5, 1e6], lambda2=[0, 3])
    assert result.selected == {"lambda_l": 9, "lambda1": 1e6, "lambda2": 3, "cv_r2": 0}
    assert result.edges.empty


@pytest.mark.parametrize(
    ("options", "sizes", "zeros"),
    [
        ({}, [6, 31, 1], []),
        ({"test": True}, [6, 1, 1], ["lambda1"]),
        ({"lambda1": 2}, [6, 1, 1], ["lambda2"]),
        ({"lambda2": [1, 2]}, [6, 1, 2], ["lambda1"]),
        ({"lambda_l": 3, "normalize": True}, [1, 1, 1], ["lambda1", "lambda2"]),
    ],
)
def test_which_penalties_are_searched(options, sizes, zeros):
    grid = fitted(**options).trace[["lambda_l", "lambda1", "lambda2"]]
    assert grid.nunique().tolist() == sizes
    assert grid.columns[(grid == 0).all()].tolist() == zeros


def test_a_gene_that_is_constant_in_one_fold_gets_one_warning():
    result = fitted(DATA.assign(g3=[1.0] + [0.3] * 22))
    assert np.isfinite(result.trace["criterion"]).all()
    assert len(result.warnings) == 1
    assert "'g3'" in result.warnings[0]


def test_a_fold_in_which_every_gene_is_constant_predicts_the_mean():
    data = pd.DataFrame({"g0": [1.0] + [0.0] * 22}, DATA.index)
    trace = grace.fit(data, RESPONSE, lambda_l=0, lambda1=[0, 1e9], fold_labels=FOLDS).trace
    assert trace["criterion"][0] == pytest.approx(held_out_errors(lambda *_: 0).mean())


def test_whole_patients_in_a_fold_leave_nothing_to_learn_from_noise():
    patients = np.arange(60) // 3
    data = DATA.iloc[patients].reset_index(drop=True)
    data += np.random.default_rng(0).normal(0, 0.05, data.shape)
    data["y"] = np.random.default_rng(1).normal(size=20)[patients]
    fit = partial(grace.fit, response="y", lambda_l=0, lambda1=[0.5, 3, 20, 1e3], folds=5)
    leaky, grouped = fit(data), fit(data.assign(patient=patients), fold_by="patient", choose="1se")
    assert leaky.selected["cv_r2"] > 0.7
    assert "--fold-by" in leaky.warnings[0]
    assert grouped.selected["cv_r2"] == 0
    assert grouped.edges.empty
