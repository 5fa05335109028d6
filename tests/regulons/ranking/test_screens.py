import json

import numpy as np
import pandas as pd
import pytest

import grnfit
from grnfit.regulons.ranking import screen
from tests.helpers import SHARED, table_bytes
from tests.helpers import grnfit as command
from tests.regulons.ranking.tables import matrix_of

FACTORS = 12


def knock_outs(repeats=2, own=-3.0, seed=0):
    """R3 activates R3_0 and R3_2, and represses R3_1. Two batches differ in every gene."""
    random = np.random.default_rng(seed)
    names = [f"R{k}" for k in range(FACTORS)]
    labels = np.repeat([*names, "WT", "", "non-targeting_2"], repeats)
    table = pd.DataFrame(index=[f"s{k}" for k in range(len(labels))])
    for name in names:
        table[name] = own * (labels == name)
        for target in range(3):
            table[f"{name}_{target}"] = -((-1.0) ** target) * (labels == name)
    batch = np.arange(len(labels)) % 2
    table += random.normal(8, 0.15, table.shape) + np.outer(batch, random.normal(size=4 * FACTORS))
    return table.assign(ko=labels, batch=batch)


def rank(table, **options):
    return grnfit.rank(table, **{"perturbed": "ko", "covariates": "batch"} | options)


def true_share(result):
    best = result.ranking.head(3 * FACTORS)
    return (best["source"] == best["target"].str.partition("_")[0]).mean()


@pytest.mark.parametrize("own", [-3.0, 0.0, None])
def test_targets_and_signs_are_found_whatever_the_own_transcript_does(own):
    table = knock_outs(own=own or 0.0)
    names = [f"R{k}" for k in range(FACTORS)]
    result = rank(table.drop(columns=names[1:] if own is None else []), regulators=names)
    best = result.ranking.head(2 * FACTORS)
    assert true_share(result) > 0.95 and (own is None or not result.warnings)
    assert best["sign"].tolist() == [(-1) ** int(name[-1]) for name in best["target"]]
    assert np.allclose(result.effects["change"][: len(best)], -best["sign"], atol=0.4)
    assert np.allclose(result.regulators["own_change"].dropna(), own or 0, atol=0.4)


def test_the_targets_of_one_cut_gene_do_not_outrank_it_by_their_correlation():
    random, factors, targets = np.random.default_rng(0), 60, 10
    labels = np.repeat([*(f"G{k}" for k in range(factors)), "WT"], 4)
    values = random.normal(8, 0.1, (len(labels), 2500))
    effects = np.kron(np.eye(factors), np.ones((4, targets)))
    values[:-4, factors : factors * (targets + 1)] -= effects
    table = pd.DataFrame(values).add_prefix("G").assign(ko=labels)
    best = grnfit.rank(table, perturbed="ko", top=factors * targets).ranking
    source, target = (best[end].str[1:].astype(int) for end in ("source", "target"))
    assert np.mean(source == (target - factors) // targets) > 0.95


def test_the_direction_comes_from_the_transcript_unless_it_is_given():
    table = knock_outs(own=3.0)
    up, down = (rank(table, direction=way, evidence="perturbation") for way in (None, "down"))
    assert matrix_of(up.ranking, "sign").loc["R1", "R1_0"] == -1
    assert matrix_of(down.ranking, "sign").loc["R1", "R1_0"] == 1


def test_a_change_is_the_mean_less_the_median_of_the_others():
    values = np.random.default_rng(0).normal(size=(31, 5))
    members = np.arange(31) % 7 == np.arange(5)[:, None]
    design = screen.Screen(pd.Index([*"abcde"]), members, np.zeros(31, int), values[:, :0])
    expected = [values[own].mean(axis=0) - np.median(values[~own], axis=0) for own in members]
    np.testing.assert_allclose(screen.measure_changes(values, design), expected)


def test_the_arrangement_changes_nothing_and_others_have_no_perturbation():
    table = knock_outs()
    expected = rank(table).ranking
    found = rank(table.sample(frac=1, random_state=0).iloc[:, ::-1]).ranking
    np.testing.assert_allclose(matrix_of(found), matrix_of(expected), rtol=1e-8)
    assert expected["perturbation"].isna().equals(expected["source"].str.contains("_"))


def test_shuffled_labels_are_not_used():
    table = knock_outs()
    result = rank(table.assign(ko=np.random.default_rng(0).permutation(table["ko"])))
    assert "add nothing" in result.warnings[0]
    plain = grnfit.rank(table.drop(columns="ko"), covariates="batch")
    np.testing.assert_allclose(matrix_of(result.ranking), matrix_of(plain.ranking))


def test_two_genes_at_once_and_a_named_control():
    table = knock_outs().replace({"ko": {"WT": "lacZ"}})
    both = (
        table.iloc[[0, 1], :-2]
        + table.iloc[[2, 3], :-2].to_numpy()
        - table.iloc[-2:, :-2].to_numpy()
    )
    both = both.assign(ko=["R0+R1", "R1; R0"], batch=[0, 1]).set_axis(["x", "y"])
    result = rank(pd.concat([table, both]), control="lacZ", regulators=["R0", "R1"])
    assert set(result.ranking["target"][:6].str[:2] == result.ranking["source"][:6]) == {True}


def test_faults_of_the_design_are_named():
    table = knock_outs()
    with pytest.raises(grnfit.InputError, match="Letter case"):
        rank(table.assign(ko=table["ko"].str.lower()))
    with pytest.raises(grnfit.InputError, match="no sample is a control"):
        rank(table[:6])
    with pytest.raises(grnfit.InputError, match="--perturbed"):
        grnfit.rank(table, within="batch")
    assert "No sample is a control" in rank(table[: 2 * FACTORS]).warnings[0]
    assert "no label" in rank(table.replace({"ko": {"^R": "Q"}}, regex=True)).warnings[0]
    apart = table.assign(plate=np.where(table["ko"].str.startswith("R"), "a", "b"))
    assert "another batch" in rank(apart).warnings[0]


def test_with_a_prior_top_variable_and_shards(tmp_path):
    table = knock_outs(own=0.0).drop(columns="R11")
    table.to_csv(tmp_path / "screen.csv", index_label="sample")
    edges = [f"R{k},R{k}_{target}" for k in range(8) for target in range(3)]
    (tmp_path / "prior.csv").write_text("\n".join(["source,target", *edges]))
    for extra in ("--top-variable", 36), ("--prior", tmp_path / "prior.csv"):
        job = "rank", tmp_path / "screen.csv", "--perturbed", "ko", "--within", "batch", *extra
        command(*job, "-o", tmp_path / "whole")
        for number in 1, 2:
            command(*job, "--shard", f"{number}/2", "-o", tmp_path / str(number))
        command("merge", tmp_path / "1", tmp_path / "2", "-o", tmp_path / "merged")
        assert table_bytes(tmp_path / "merged") == table_bytes(tmp_path / "whole")
        result = grnfit.load(tmp_path / "whole")
        assert result.regulators["own_change"].count() == FACTORS - 1
        assert result.ranking.query("source == 'R11'")["target"].iloc[0].startswith("R11_")


@pytest.mark.realdata
def test_the_knock_outs_of_dream4(tmp_path):
    folder = SHARED / "data/perturbations/dream4_ko_1"
    inputs = folder / "expression.csv.gz", "--samples", folder / "samples.csv"
    command("rank", *inputs, "--perturbed", "perturbed", "-o", tmp_path)
    scores = command("evaluate", tmp_path, folder / "gold.csv", "--json").stdout
    assert json.loads(scores)["aupr"] > 0.55
