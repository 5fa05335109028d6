import numpy as np
import pytest
from scipy import special
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import average_precision_score

from grnfit.regulons.prior import calibration, ridge
from grnfit.regulons.prior.calibration import Clues, Pairs, draw_pairs, fit_logistic
from grnfit.regulons.prior.checking import precisions
from grnfit.regulons.prior.ridge import RIDGES, Similarity, fit_linear, fit_ridge
from grnfit.regulons.ranking.flattening import Flattened, unit_rows


@pytest.mark.parametrize("name", RIDGES)
@pytest.mark.parametrize("components", [2, 30])
def test_each_kernel_is_semi_definite_and_its_folds_equal_refits(name, components):
    rng = np.random.default_rng(0)
    genes = np.arange(300)
    rows = unit_rows(rng.normal(size=(250, components)))[genes % 250]  # with twins
    similarity = Similarity(Flattened(rows, False).against(genes), rng.normal(size=(300, 2)), genes)
    kernel = similarity.kernel(name, genes, similarity.cosines(genes))
    assert np.linalg.eigvalsh(kernel)[0] > -1e-9

    labels, folds = rng.random((300, 4)) < 0.2, np.split(rng.permutation(300), [20, 170])
    fit = fit_ridge(kernel.copy(), 0.7, labels, folds)
    if name == "linear":
        primal = fit_linear(rows, 0.7, labels, folds)
        np.testing.assert_allclose(primal["held_out"], fit["held_out"], atol=1e-10)
        np.testing.assert_allclose(primal["coefficients"], rows.T @ fit["coefficients"], atol=1e-10)

    def refit(rest):
        peer = KernelRidge(alpha=0.7, kernel="precomputed")
        return peer.fit(kernel[np.ix_(rest, rest)], labels[rest] - labels[rest].mean(axis=0))

    np.testing.assert_allclose(fit["coefficients"], refit(genes).dual_coef_, atol=1e-10)
    for fold in folds:
        rest = np.setdiff1d(genes, fold)
        expected = refit(rest).predict(kernel[np.ix_(fold, rest)])
        np.testing.assert_allclose(fit["held_out"][fold], expected, atol=1e-10)


def test_the_logistic_regression_agrees_with_scikit_learn_from_a_bad_start():
    rng = np.random.default_rng(1)
    features, weights = rng.normal(size=(2000, 3)), rng.uniform(1, 3, 2000)
    labels = rng.random(2000) < special.expit(features @ [2, -1, 0] - 2)
    pairs = Pairs(np.c_[np.ones(2000), features], np.full(2000, -1.0), labels, weights)
    penalty = {"alpha": calibration.PENALTY}  # which earlier versions call C, and invert
    if "alpha" not in LogisticRegression().get_params():
        penalty = {"C": 1 / calibration.PENALTY}
    peer = LogisticRegression(**penalty, tol=1e-9).fit(features, labels, weights)
    expected = np.r_[peer.intercept_ + 1, peer.coef_[0]]
    np.testing.assert_allclose(fit_logistic(pairs, np.full(4, 8.0)), expected, atol=1e-3)


def test_the_weights_of_drawn_pairs_restore_the_counts():
    rng = np.random.default_rng(2)
    shares, blank = np.linspace(0.01, 0.5, 100), np.zeros((1000, 100))
    labels = rng.random(blank.shape) < shares
    clues = Clues(shares, rng.normal(size=(1, *blank.shape)) * shares, blank, blank)
    pairs = draw_pairs(clues, labels, blank == 0, 10, rng)
    assert len(pairs.labels) < labels.size / 4
    totals = np.bincount(pairs.labels, pairs.weights)
    np.testing.assert_allclose(totals, np.bincount(labels.ravel()), rtol=0.03)


def test_precisions_average_to_the_aupr_with_ties():
    rng = np.random.default_rng(3)
    scores, labels = rng.integers(20, size=500), rng.random(500) < 0.2
    expected = average_precision_score(labels, scores)
    assert precisions(scores, labels).mean() == pytest.approx(expected)


@pytest.mark.parametrize("name", ["close", "broad"])
def test_the_short_cuts_for_many_known_genes_are_near_the_exact_fits(name, monkeypatch):
    rng, genes = np.random.default_rng(4), np.arange(500)
    rows = unit_rows(rng.normal(size=(50, 60))[genes % 50] + 0.5 * rng.normal(size=(500, 60)))
    known, new = genes[:400], genes[400:]
    similarity = Similarity(Flattened(rows, False).against(known), rng.normal(size=(500, 2)), known)
    ridges = ridge.Ridges(similarity, similarity.cosines(known), known[:, None] % 5 == np.arange(5))

    def predictions():
        fit = ridges.fit(name, np.split(np.random.default_rng(0).permutation(400), 10))
        later = ridges.predict(name, fit["coefficients"], new, similarity.cosines(new))
        return fit["held_out"].ravel(), later.ravel()

    exact = predictions()
    monkeypatch.setattr(ridge, "MANY_KNOWN", 0)
    monkeypatch.setattr(ridge, "LANDMARKS", 150)
    for found, expected in zip(predictions(), exact, strict=True):
        assert 0.9 < np.corrcoef(found, expected)[0, 1] < 1 - 1e-6
