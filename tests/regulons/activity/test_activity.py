from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

from grnfit import InputError, activity, load, rank, read
from grnfit.common import blocks
from grnfit.common.preprocessing import pipeline
from grnfit.data.activity import simulate

REFERENCES = Path(__file__).with_name("references")
STUDY = simulate(genes=600, regulators=12, changed=2, replicates=4, effect=1.5, seed=1)
PRIOR, SAMPLES, COUNTS = STUDY["prior"], STUDY["samples"], STUDY["counts"].T
LOGS = read(COUNTS, norm="median-ratio", log2=True).values


def reference(name):
    return pd.read_csv(REFERENCES / f"{name}.csv", index_col=0)


def of_references(**options):
    data = reference("logs").join(reference("samples")[[*options.pop("columns", ())]])
    return activity(data, REFERENCES / "prior.csv", **options)


def paired(logs=LOGS, samples=SAMPLES, prior=PRIOR, **options):
    options = {"contrast": "condition", "covariates": "donor"} | options
    return activity(logs.join(samples), prior, **options)


def test_activities_are_those_of_decoupler():
    found = of_references().activities.set_index("sample")
    pd.testing.assert_frame_equal(found, reference("decoupler_activities"), rtol=1e-10)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("levels", {"contrast": ("condition", "b", "a"), "covariates": "donor"}),
        ("slope", {"contrast": "dose"}),
    ],
)
def test_genes_are_those_of_limma_and_scores_their_slopes(name, options):
    columns = ["dose"] if name == "slope" else ["condition", "donor"]
    result, expected = of_references(columns=columns, **options), reference(f"limma_{name}")
    found = result.genes.set_index("gene").sort_index()
    pd.testing.assert_frame_equal(found, expected, rtol=1e-9, atol=1e-12)
    weights = reference("prior").loc["B"].set_index("target")["weight"]
    line = stats.linregress(weights.reindex(expected.index, fill_value=0), expected["t"])
    score = result.changes.set_index("regulator")["score"]["B"]
    assert score == pytest.approx(line.slope / line.stderr, rel=1e-9)


def test_the_planted_regulators_are_called_and_explained():
    result = paired()
    called = result.changes.query("q_value < 0.05").set_index("regulator")["score"]
    truth = STUDY["truth"].set_index("regulator")["change"]
    assert np.sign(called).to_dict() == np.sign(truth).to_dict()
    assert result.changes["score"].abs().is_monotonic_decreasing
    for name, score in called.items():
        own = result.drivers[result.drivers["regulator"] == name]
        assert (own["weight"] * own["t"] * score).is_monotonic_decreasing
        assert set(own["target"]) == set(PRIOR["target"][PRIOR["source"] == name])
    pd.testing.assert_frame_equal(
        result.activities, rank(LOGS.join(SAMPLES), prior=PRIOR, covariates="donor").activities
    )


@pytest.mark.parametrize("unit", [1, 1e-200])
@pytest.mark.parametrize("centred", [False, True])
def test_order_names_of_samples_and_units_change_nothing(unit, centred):
    logs = LOGS - LOGS.mean() * centred
    shuffled = logs.sample(frac=1, random_state=0).sample(frac=1, axis=1, random_state=1) * unit
    names = dict(zip(shuffled.index, "hcafebdg", strict=True))
    prior = PRIOR.sample(frac=1, random_state=2).assign(weight=lambda own: own["weight"] * unit)
    found, expected = paired(shuffled.rename(names), SAMPLES.rename(names), prior), paired(logs)
    pd.testing.assert_frame_equal(found.changes, expected.changes, rtol=1e-7, atol=0)
    assert found.drivers["target"].equals(expected.drivers["target"])


def test_the_reversed_contrast_has_the_same_p_values():
    found, expected = paired(contrast="condition=control,treated").changes, paired().changes
    pd.testing.assert_frame_equal(found.assign(score=-found["score"]), expected, rtol=1e-7)


@pytest.mark.parametrize(
    ("levels", "expected"),
    [(("WT", "KO"), "WT"), (("mock", "infected"), "mock"), (("b", "a"), "a"), ((10, 2), "2")],
)
def test_the_reference_is_the_control_or_else_the_first(levels, expected):
    assert paired(samples=SAMPLES.assign(condition=levels * 4)).selected["reference"] == expected


@pytest.mark.parametrize("rows", [[0, 1], [0, 1, 2, 4]])
def test_without_replicates_there_are_no_p_values(rows):
    result = paired(LOGS.iloc[rows], covariates=None)
    assert "only one sample of" in result.warnings[0]
    assert result.changes[["p_value", "q_value"]].isna().all(axis=None)
    assert result.changes["gene_p_value"].between(0, 1).all()
    assert result.changes["regulator"][0] in set(STUDY["truth"]["regulator"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"contrast": "condition=treat,control"}, "no level 'treat'. It has 'control', 'treated'"),
        ({"contrast": "donor", "covariates": None}, "name two levels.*'d1', 'd2', 'd3', 'd4'"),
        ({"contrast": "condition=control,control"}, "name two levels"),
        ({"contrast": "dex"}, "no annotation 'dex'. They have 'condition'"),
        ({"covariates": "donor,day"}, "'condition' is wholly explained by --covariates 'day',"),
        ({"where": "condition=control"}, "every sample has 'control'"),
        ({"by": "condition"}, "No group can be analysed"),
        ({"min_targets": 500}, "Lower --min-targets"),
        ({"contrats": "condition"}, "Did you mean 'contrast'"),
        ({"signature": "t"}, "leave out --contrast"),
        ({"logs": LOGS.rename(columns=str.lower)}, "--ignore-case"),
        ({"logs": LOGS.iloc[[0, 1] * 4].set_axis(LOGS.index)}, "exact copies"),
    ],
)
def test_refusals_name_their_cause(options, message):
    with pytest.raises(InputError, match=message):
        paired(samples=SAMPLES.assign(day=["mon", "tue"] * 4), **options)


def test_ignoring_case_keeps_the_spelling_of_the_prior():
    found = paired(LOGS.rename(columns=str.lower), ignore_case=True)
    pd.testing.assert_frame_equal(found.changes, paired().changes)


def test_raw_counts_warn_and_a_small_panel_does_not():
    assert "--norm median-ratio --log2" in paired(COUNTS, log2=True).warnings[0]
    assert paired(LOGS.iloc[:, :150]).warnings == ()


def test_a_signature_gives_the_scores_of_its_contrast(tmp_path):
    expected = paired()
    table = expected.genes.assign(id=lambda own: "ENSG000" + own["gene"].str[1:] + "11.4")
    table.loc[len(table)] = ["other", 1, np.nan, 1, 1, "ENSG1"]
    table[["id", "gene"]].to_csv(tmp_path / "symbols.csv", index=False)
    table.drop(columns="gene").to_csv(tmp_path / "ids.csv", index=False)
    both = pd.concat([table.assign(group="x"), table.assign(group="y", t=-table["t"])])
    for found in (
        activity(table.set_index("gene")["t"], PRIOR, signature="t").changes,
        activity(
            tmp_path / "ids.csv", PRIOR, signature="t", annotation=tmp_path / "symbols.csv"
        ).changes,
        activity(both, PRIOR, signature="t", by="group").changes.query("group == 'x'"),
    ):
        np.testing.assert_allclose(found["score"], expected.changes["score"])
        assert found["p_value"].isna().all()
    assert "never negative" in activity(table, PRIOR, signature="p_value").warnings[0]
    for options, message in (
        ({"signature": "T"}, "Letter case"),
        ({"signature": "id"}, "not a finite"),
    ):
        with pytest.raises(InputError, match=message):
            activity(table, PRIOR, **options)
    with pytest.raises(InputError, match="leave out --log2"):
        activity(table, PRIOR, signature="t", log2=True)


@pytest.fixture(scope="module")
def cells():
    """Two types in every sample, and a third in two samples."""
    kinds = np.r_[np.tile(np.repeat(["B", "T"], 12), 8), ["rare"] * 24]
    rows = np.r_[np.repeat(range(8), 24), np.repeat([0, 1], 12)]
    counts = np.random.default_rng(0).poisson(COUNTS.to_numpy()[rows] / 600)
    obs = SAMPLES.iloc[rows].assign(kind=kinds).set_axis([f"c{k}" for k in range(len(rows))])
    return anndata.AnnData(sparse.csr_matrix(counts), obs, pd.DataFrame(index=COUNTS.columns))


def test_each_group_is_analysed_as_if_it_were_alone(cells, tmp_path):
    options = {"contrast": "condition", "pseudobulk": "donor,condition", "norm": "cpm"}
    options |= {"log2": True, "min_mean": 500}
    result = activity(cells, PRIOR, by="kind", **options)
    (warning,) = result.warnings
    assert "left out 'rare'" in warning
    alone = activity(cells, PRIOR, where="kind=T", **options)
    for name in "changes", "genes", "drivers":
        own = result.tables[name].query("group == 'T'").iloc[:, 1:].reset_index(drop=True)
        pd.testing.assert_frame_equal(own, alone.tables[name])
    np.testing.assert_allclose(result.activities.iloc[8:, 1:], alone.activities.iloc[:, 1:])
    result.save(tmp_path)
    for name, table in load(tmp_path).tables.items():
        pd.testing.assert_frame_equal(table, result.tables[name], check_dtype=False)
    with pytest.raises(InputError, match="Name that column in --pseudobulk"):
        activity(cells, PRIOR, **options | {"pseudobulk": "donor"})


def test_a_contrast_on_cells_warns_and_streaming_changes_nothing(cells, monkeypatch):
    options = {"contrast": "condition", "covariates": "kind", "norm": "cpm", "log2": True}
    expected = activity(cells, PRIOR, **options)
    assert "--pseudobulk donor,condition" in expected.warnings[0]
    monkeypatch.setattr(pipeline, "MOST_DENSE", 0)
    monkeypatch.setattr(blocks, "VALUES_PER_BLOCK", 30_000)
    for name, table in activity(cells, PRIOR, **options).tables.items():
        pd.testing.assert_frame_equal(table, expected.tables[name], atol=1e-9)


def test_activities_are_added_to_anndata_by_name(cells):
    result = activity(cells, PRIOR, where="kind=B,T", norm="cpm", log2=True)
    target = cells[::-1].copy()
    result.add_to(target)
    added = target.obsm["activity"]
    assert added.loc["c5"].tolist() == result.activities.iloc[5, 1:].tolist()
    assert added.isna().all(axis=1).tolist() == (target.obs["kind"] == "rare").tolist()
    with pytest.raises(InputError, match="without pseudobulk"):
        paired().add_to(target)


def test_two_doses_are_two_levels_and_no_decimal_comma():
    doses = SAMPLES.assign(dose=[0, 1, 1.5, 5] * 2)
    for level, reference in ("1", "5"), ("5", "0"):
        chosen = paired(
            samples=doses, contrast=f"dose={level},{reference}", covariates=None
        ).selected
        assert (chosen["level"], chosen["reference"]) == (level, reference)
