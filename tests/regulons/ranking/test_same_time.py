import numpy as np
import pandas as pd
import pytest

from grnfit import renet
from grnfit.common import InputError
from grnfit.common.messages import open_journal
from grnfit.common.running.parallel import Runtime
from grnfit.regulons.ranking import same_time
from grnfit.regulons.ranking.flattening import (
    Flattened,
    flatten,
    flatten_correlations,
    flatten_samples,
    rank_of,
    unit_rows,
)
from tests.regulons.ranking.tables import matrix_of, regulons


@pytest.mark.parametrize("shape", [(12, 40), (40, 12), (7, 5000), (400, 300)])
def test_flattened_products_are_the_shrunken_correlations(shape):
    values = np.random.default_rng(0).normal(size=shape).cumsum(axis=0)
    correlations = np.corrcoef(values)
    k = len(values) / np.linalg.matrix_rank(correlations)
    expected = correlations @ np.linalg.inv(correlations + k * np.eye(len(values)))
    expected /= np.sqrt(np.outer(np.diag(expected), np.diag(expected)))
    values = unit_rows(values - values.mean(axis=1, keepdims=True))
    genes = np.arange(len(values))
    for flattened in (
        flatten(values, Runtime()),
        Flattened(unit_rows(flatten_samples(values, 1.0)), False),
        flatten_correlations(correlations, rank_of(correlations.copy())),
    ):
        np.testing.assert_allclose(flattened.against(genes)(genes), expected, atol=1e-10)


def test_scores_follow_the_manual_edge_by_edge():
    table, regulators = regulons(samples=30)
    genes, means = table.columns, table.mean()
    correlations = table.corr().to_numpy()
    products = correlations @ np.linalg.inv(correlations + len(genes) / 29 * np.eye(len(genes)))
    products /= np.sqrt(np.outer(np.diag(products), np.diag(products)))
    products = pd.DataFrame(products - np.diag(np.diag(products)), genes, genes)
    own = products.loc[regulators]
    own = own.abs() * np.where(own > 0, 1.15, 1) / (own**2).sum() ** 0.25
    between = (means.quantile(0.75) - means.quantile(0.25)) / 1.35
    trust = between**2 / (between**2 + table.std(ddof=0).median() ** 2)
    for edge in renet.rank(table, regulators=regulators, top=0).ranking[::7].itertuples():
        nearest = products[edge.target].nlargest(len(genes) // 10 + 1)
        weights = nearest - nearest.iloc[-1]
        pooled = np.average(own.loc[edge.source, nearest.index] ** 4, weights=weights) ** 0.25
        prominence = 2 ** (trust * (means <= means[edge.source]).mean() ** 2)
        expected = (own.loc[edge.source, edge.target] + pooled) * prominence
        assert edge.same_time == pytest.approx(expected, rel=1e-9)
        assert edge.sign == np.sign(products.loc[edge.source, edge.target])


@pytest.mark.parametrize("pool", [5000, 30])
def test_regulons_are_found_under_a_component_that_misleads_correlation(pool, monkeypatch):
    monkeypatch.setattr(same_time, "POOL", pool)
    table, regulators = regulons()
    best = renet.rank(table, regulators=regulators).targets.set_index("target")["best_regulator"]
    truth = best.index.str[:2][~best.index.isin(regulators)]
    by_correlation = table.corr().abs().loc[regulators].idxmax()
    found, plain = ((each.drop(regulators) == truth).mean() for each in (best, by_correlation))
    assert found > 1.5 * plain


def test_the_order_of_the_columns_and_a_list_of_targets_change_no_evidence():
    table, _ = regulons()
    whole = renet.rank(table).ranking
    pd.testing.assert_frame_equal(renet.rank(table.iloc[:, ::-1]).ranking, whole, check_exact=True)
    some = matrix_of(renet.rank(table, targets=table.columns[::9]).ranking, "same_time")
    np.testing.assert_allclose(some, matrix_of(whole, "same_time")[some.columns], rtol=1e-9)


def test_copies_score_alike_are_named_and_do_not_lead():
    table, _ = regulons()
    table["twin"] = table["R0"]
    with open_journal() as journal:
        ranking = renet.rank(table).ranking
    assert "cannot tell them apart: 'R0', 'twin'" in journal.notes[0]
    scores = matrix_of(ranking).drop(columns=["R0", "twin"])
    np.testing.assert_allclose(scores.loc["R0"], scores.loc["twin"], rtol=0, atol=1e-9)
    assert {*ranking.iloc[0, :2]} != {"R0", "twin"}


def test_flat_and_nearly_empty_genes_are_named_and_change_nothing():
    table, _ = regulons()
    spike = np.isin(range(len(table)), [0, 3]) * 5.0
    result = renet.rank(table.assign(flat=2.0, rare=spike, rare_too=spike))
    assert "'flat', 'rare', 'rare_too'" in result.warnings[0]
    assert result.targets["best_regulator"].isna().sum() == 3
    found, expected = (matrix_of(each.ranking, "same_time") for each in (result, renet.rank(table)))
    np.testing.assert_allclose(found, expected, rtol=1e-8)


def test_covariates_give_the_ranking_of_the_residuals():
    table, _ = regulons()
    batch, age = np.arange(len(table)) % 3, np.sin(np.arange(len(table)))
    table += np.outer(batch == 1, np.arange(table.shape[1]) % 4)
    design = np.column_stack([np.eye(3)[batch], age])
    residuals = table - design @ np.linalg.lstsq(design, table)[0]
    adjusted = renet.rank(table.assign(batch=batch, age=age), covariates="batch,age").ranking
    np.testing.assert_allclose(matrix_of(adjusted), matrix_of(renet.rank(residuals).ranking))


def test_three_samples_are_ranked_with_a_warning():
    result = renet.rank(regulons(samples=3)[0])
    assert "In 3 samples" in result.warnings[0]
    assert np.isfinite(result.ranking["score"]).all() and len(result.ranking)


@pytest.mark.parametrize(
    ("rows", "keywords", "message"),
    [
        (2, {}, "at least 3 samples"),
        (20, {"regulators": ["r0"]}, "None of the regulators"),
        (20, {"regulators": ["flat"]}, "Every regulator is flat"),
        (20, {"regulators": ["R0"], "targets": ["R0", "flat"]}, "an edge needs two genes"),
        (20, {"evidence": "lagged"}, "no times"),
        (20, {"evidence": "both"}, "--evidence must be one of"),
        (20, {"top": -1}, "--top must be a whole number"),
    ],
)
def test_what_cannot_be_ranked_is_refused(rows, keywords, message):
    with pytest.raises(InputError, match=message):
        renet.rank(regulons()[0].assign(flat=1.0)[:rows], **keywords)
