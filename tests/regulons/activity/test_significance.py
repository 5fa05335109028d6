import numpy as np
import pytest
from scipy import sparse, special

from grnfit import activity
from grnfit.regulons.activity.moderation import fit_genes
from grnfit.regulons.activity.significance import normal_deviates, regulon_p_values
from tests.bench.activity_study import DATA, error_rates, power

TREATED = np.repeat([0.0, 1.0], 4)[:, None]


def test_the_saddle_point_follows_the_tail_of_random_draws():
    rng = np.random.default_rng(0)
    strata = np.arange(2000) % 2
    values = rng.laplace(size=2000) * (rng.random(2000) < 0.2) * (1 + strata)
    values -= np.bincount(strata, values)[strata] / 1000
    own = np.array([1, 1, -1, 0.5, 1, 1])
    draws = sum(w * rng.choice(values[k % 2 :: 2], 400_000) for k, w in enumerate(own))
    noisy = draws + rng.normal(size=len(draws))
    sums = np.quantile(noisy, [0.99, 0.999])
    weights = sparse.csr_array(np.tile(np.r_[own, np.zeros(1994)], (2, 1)).T)
    variances = np.full(2, draws.var()), np.full(2, noisy.var())
    tails = special.ndtr(-normal_deviates(sums, values, strata, weights, *variances))
    np.testing.assert_allclose(tails, [0.01, 0.001], rtol=0.2)
    assert special.ndtr(-sums[1] / noisy.std()) < 0.0001


def test_null_signatures_vary_as_t_does_without_a_change():
    rng = np.random.default_rng(1)
    fit = fit_genes(rng.normal(size=(8, 20_000)) / np.sqrt(rng.chisquare(4, 20_000)), TREATED)
    ((nulls, shares),) = fit.null_signatures()
    assert shares.sum() == pytest.approx(1)
    assert shares @ nulls.var(axis=1) == pytest.approx(fit.t_values.var(), rel=0.1)


def test_regulons_that_say_nothing_have_a_p_value_of_one():
    values = np.random.default_rng(2).normal(size=(8, 30))
    values[:, :5] = 0
    values[:, 5:10] += 5 * TREATED
    weights = np.c_[np.ones(30), np.arange(30) < 5, np.arange(30) // 5 == 1]
    p_values = regulon_p_values(fit_genes(values, TREATED), sparse.csr_array(weights), np.ones(3))
    assert p_values[:2].tolist() == [1, 1]
    assert p_values[2] < 0.01


@pytest.mark.realdata
@pytest.mark.parametrize("name", ["pickrell", "ecoli_arrays"])
def test_p_values_hold_on_random_splits_where_those_of_the_linear_model_do_not(name):
    (small, _, called), (_, _, usual) = error_rates(name, (5, 5), 25)
    assert 0.01 < small < 0.06
    assert called < 0.15 < 0.7 < usual


@pytest.mark.realdata
def test_a_planted_regulon_is_found_among_random_shifts():
    assert power("pickrell", (5, 5), 20)[0] >= 0.6


@pytest.mark.realdata
def test_known_answers():
    folder, prior = DATA / "activity", DATA / "activity/collectri.csv.gz"
    scaling = {"norm": "median-ratio", "log2": True}
    airway = activity(
        folder / "airway/counts.csv.gz",
        prior,
        contrast="dex",
        covariates="celltype",
        samples=folder / "airway/samples.csv",
        annotation=folder / "airway/symbols.csv.gz",
        duplicates="sum",
        min_mean=10,
        **scaling,
    )
    assert "NR3C1" in set(airway.changes.head(10).query("q_value < 0.05")["regulator"])
    cells = {"by": "cell_type", "pseudobulk": "donor,condition", "covariates": "donor"}
    blood = activity(
        folder / "interferon/cells.h5ad", prior, contrast="condition", **cells, **scaling
    )
    assert len(blood.changes.query("regulator == 'STAT1' and score > 0 and q_value < 0.05")) == 5
    assert airway.warnings == blood.warnings == ()
