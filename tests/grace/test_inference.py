import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.linear_model import Lasso

from grnfit import grace
from grnfit.common.errors import InputError
from grnfit.grace import inference
from tests.bench.grace_test_study import REAL, SIMULATED, rates
from tests.grace.cases import laplacian_of, named, random_adjacency, random_data, standardised

SAMPLES, GENES = 70, 90
VALUES, Y = random_data(0, SAMPLES, GENES)
Z = standardised(VALUES)
Y = Y + 12 * Z[:, 0]
ADJACENCY = random_adjacency(0, GENES, "signed")
DATA, RESPONSE, EDGES = named(VALUES, Y, ADJACENCY)


def with_test(response=RESPONSE, **options):
    return grace.fit(DATA, response, network=EDGES, lambda_l=2, lambda2=1, test=True, **options)


def lasso(level):
    return Lasso(level, tol=1e-13, max_iter=10**5).fit(Z, Y).coef_


@pytest.mark.parametrize("bound", ["scaled", "published"])
def test_matches_the_dense_formulas_across_blocks(bound, monkeypatch):
    monkeypatch.setattr(inference, "GENES_PER_TASK", 16)
    monkeypatch.setattr(inference, "GENES_PER_BLOCK", 32)
    sigma, rate = 1.5, np.log(GENES) / SAMPLES
    penalty = 2 * laplacian_of(ADJACENCY) + np.eye(GENES)
    h = np.linalg.inv(Z.T @ Z + penalty)
    initial = lasso(sigma * 3 * np.sqrt(rate * (SAMPLES - 1) / SAMPLES) / 2)
    z = h @ Z.T @ Y + h @ penalty @ initial
    errors = sigma * np.sqrt(np.diag(h @ Z.T @ Z @ h))
    gap = np.abs(h @ penalty * (1 - np.eye(GENES))).max(axis=1) * rate**0.4
    gap *= sigma if bound == "scaled" else 1
    p_values = 2 * stats.norm.cdf(-np.maximum(np.abs(z) - gap, 0) / errors)

    table = with_test(sigma=sigma, test_c=3, test_eta=0.1, test_bound=bound).inference
    expected = {"estimate": h @ Z.T @ Y, "debiased": z, "standard_error": errors, "bias_bound": gap}
    for column, values in expected.items():
        np.testing.assert_allclose(table[column] * DATA.std().to_numpy(), values, atol=1e-7)
    np.testing.assert_allclose(table["p_value"], p_values, atol=1e-6)
    np.testing.assert_allclose(table["q_value"], stats.false_discovery_control(p_values), atol=1e-5)


def test_the_noise_level_is_the_scaled_lasso_fixed_point():
    sigma = with_test().selected["sigma"]
    level = inference.universal_level(GENES) * np.sqrt(2 / SAMPLES) * sigma
    assert np.sqrt(np.mean((Y - Y.mean() - Z @ lasso(level)) ** 2)) == pytest.approx(sigma)


@pytest.mark.parametrize("genes", [1, 2, 3, 4, 5, 8, 20, 200, 20_000])
def test_the_universal_level_solves_its_equation(genes):
    level = inference.universal_level(genes)
    assert level == pytest.approx(stats.norm.isf((level**4 + 2 * level**2) / genes), abs=3e-3)


@pytest.mark.parametrize("unit", [0.01, 1000])
def test_only_the_published_bound_depends_on_units(unit):
    def shift(**options):
        original, rescaled = with_test(**options), with_test(RESPONSE * unit, **options)
        return (original.inference["p_value"] - rescaled.inference["p_value"]).abs().max()

    assert shift() < 1e-8
    assert shift(test_bound="published") > 0.01


def test_gene_sets_follow_holm():
    groups = {"null": ["g40", "g41", "g42"], "real": ["g1", "g50", "g50", "far"], "gone": ["away"]}
    result = with_test(groups=groups)
    p_values = result.inference.set_index("predictor")["p_value"]
    assert result.groups[["group", "genes"]].to_numpy().tolist() == [["real", 2], ["null", 3]]
    assert result.groups["best_gene"][0] == "g1"
    expected = [2 * p_values["g1"], min(1, 3 * p_values[groups["null"]].min())]
    assert result.groups["p_value"].tolist() == expected
    assert "1 gene set with no gene in the data: 'gone'" in result.warnings[1]


def test_a_response_without_noise_asks_for_sigma():
    with pytest.raises(InputError, match="--sigma"):
        with_test(RESPONSE * 0 + Z[:, 0])


def test_a_single_gene_gets_the_z_test():
    row = grace.fit(DATA[["g7"]], RESPONSE, lambda_l=0, test=True, sigma=9).inference.iloc[0]
    score = Z[:, 7] @ Y / np.sqrt(SAMPLES - 1) / 9
    assert row["p_value"] == pytest.approx(2 * stats.norm.sf(abs(score)))


def test_covariates_keep_the_level_under_a_batch():
    random, batch = np.random.default_rng(0), np.arange(60) % 20
    shifts = random.normal(0, 2, 20)[batch]
    rates = []
    for _ in range(10):
        data = pd.DataFrame(random.normal(size=(60, 20))).add_prefix("g")
        data = data.add(shifts, axis=0).assign(y=3 * shifts + random.normal(size=60), batch=batch)
        result = grace.fit(data, "y", lambda_l=0, lambda2=0.01, test=True, covariates="batch")
        rates.append([(result.inference["p_value"] <= 0.05).mean(), result.selected["sigma"]])
    rate, sigma = np.mean(rates, axis=0)
    assert 0.01 < rate < 0.09
    assert sigma == pytest.approx(1, abs=0.15)  # 0.73 if the 19 covariates cost no freedom


def test_only_the_papers_test_gets_a_warning():
    shared = DATA + 4 * Z[:, [-1]]
    assert not grace.fit(shared, RESPONSE, lambda_l=0, lambda2=1, test=True).warnings
    assert "too liberal" in with_test(test_bound="published").warnings[-1]


@pytest.mark.parametrize("setting", [{"test_c": 4 * np.sqrt(3)}, {"test_eta": 0.05}])
def test_a_setting_of_the_papers_test_chooses_it(setting):
    result = with_test(**setting)
    assert result.options["test_bound"] == "scaled"
    assert result.inference.equals(with_test(test_bound="scaled").inference)
    with pytest.raises(InputError, match="no effect with --test-bound none"):
        with_test(test_bound="none", **setting)
    grace.fit(DATA, RESPONSE, lambda_l=0, lambda2=1, test_bound="scaled", **setting)  # as stored


@pytest.mark.parametrize("sigma", [None, 2.5])
def test_the_corrected_test_matches_the_dense_formulas(sigma):
    result = with_test(sigma=sigma)
    table, noise = result.inference, result.selected["sigma"]
    initial = lasso(inference.universal_level(GENES) * np.sqrt(2 / SAMPLES) * noise)
    g = np.linalg.solve(Z.T @ Z + 2 * laplacian_of(ADJACENCY) + np.eye(GENES), Z.T)
    own = np.diag(g @ Z)
    debiased = initial + g @ (Y - Y.mean() - Z @ initial) / own
    errors = noise * np.linalg.norm(g, axis=1) / np.abs(own)
    np.testing.assert_allclose(table["debiased"] * DATA.std().to_numpy(), debiased, atol=1e-5)
    np.testing.assert_allclose(table["standard_error"] * DATA.std().to_numpy(), errors, atol=1e-7)
    np.testing.assert_allclose(
        table["p_value"], 2 * stats.norm.sf(abs(debiased) / errors), atol=1e-5
    )
    assert result.options["test_bound"] == "none" and not table["bias_bound"].any()


@pytest.mark.parametrize(
    "case",
    [
        SIMULATED["Independent genes, 3 effects"],
        pytest.param(REAL["`riboflavin`'s genes, 3 effects"], marks=pytest.mark.realdata),
    ],
    ids=["independent", "riboflavin"],
)
def test_strong_effects_make_few_false_discoveries(case):
    found = []
    for seed in range(12):
        genes, response, _, real = case(seed)
        result = grace.fit(genes, response, lambda_l=0, lambda2=0.1, test=True)
        found.append(rates(result.inference, real))
    level, false_share, power = np.mean(found, axis=0)
    assert level < 0.06 and false_share < 0.2 and power > 0.3


def test_few_samples_of_noise_seldom_give_a_discovery():
    """With normal tails, a third of these would."""
    least = []
    for values in np.random.default_rng(0).normal(size=(40, 20, 201)):
        result = grace.fit(values[:, 1:], values[:, 0], lambda_l=0, lambda2=0.02, test=True)
        least.append(result.inference["q_value"].min())
    assert np.mean(np.array(least) <= 0.1) <= 0.2
