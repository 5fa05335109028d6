import networkx as nx
import numpy as np
import pandas as pd
import pytest

from grnfit import renet
from grnfit.common.errors import InputError
from grnfit.common.loading.side_inputs import load_gene_inputs
from grnfit.data.renet import Size, simulate
from grnfit.renet.inputs import lagged_course
from grnfit.renet.options import Options
from grnfit.renet.solver.recursion import choose_pass
from tests.bench.renet_study import CORRECTED, DEFAULT, RECURSIVE, VARIANTS, precision_and_recall
from tests.renet.reference import recursive_fit

SOME = ["G9", "G2", "G5", "G7", "G4"]
PRIOR = pd.DataFrame(
    {"source": ["G2", "G5", "G9", "G3", "G1"], "target": [*["G1"] * 2, *["G3"] * 3]}
)


@pytest.fixture
def course():
    """Two series of genes with memory, on very different scales."""
    table = simulate(Size(12, time_points=13, series=2), seed=3)["expression"]
    genes = table.columns[2:]
    table[genes] = table[genes].ewm(alpha=0.6).mean() * np.logspace(-2, 2, 12) + np.arange(12)
    return table


def standardised(result):
    edges = result.edges.set_index(["source", "target"]).sort_index()
    return edges["strength"] * np.sign(edges["weight"])


@pytest.mark.parametrize(
    ("lists", "options"),
    [
        ({}, {}),
        ({}, {"criterion": "aicc", "lambda2": (0.0, 0.3), "self": "never"}),
        ({}, {"criterion": "bic", "corrected": True, "iterations": 3, "max_steps": 5}),
        ({}, {"criterion": "aicc", "reentry": True, "lambda2": 0.05}),
        ({}, {"self": "always", "gamma": 0.2, "delta": 0.01}),
        ({"regulators": SOME}, {"criterion": "aicc"}),
        ({"regulators": SOME, "targets": ["G3", "G2", "G1"]}, {"self": "never", "gamma": 0.1}),
        ({"regulators": SOME, "prior": PRIOR}, {"prior_weight": 0.1, "lambda2": 0.1}),
        ({"regulators": SOME, "prior": PRIOR}, {"reentry": True, "delta": 0.1, "lambda2": 0.1}),
        ({"prior": PRIOR}, {"self": "always", "corrected": True, "reentry": True, "lambda2": 0.1}),
    ],
)
def test_the_recursion_matches_a_literal_version(course, lists, options):
    result = renet.fit(course, **lists, **options)
    genes, numbered = lagged_course(load_gene_inputs(course, **lists))
    trace, chosen, expected = recursive_fit(numbered, Options(**options))
    np.testing.assert_allclose(result.trace.iloc[:, :4], trace, rtol=1e-9)
    np.testing.assert_allclose(result.trace.query("selected").iloc[:, :4], [chosen], rtol=1e-9)
    assert result.objective == pytest.approx(chosen[2])
    coefficients = result.coefficients.reindex(genes, fill_value=0.0)
    assert expected.any()
    np.testing.assert_allclose(coefficients, expected, rtol=1e-7)
    intercepts = numbered.later[:, numbered.targets].mean(0) - numbered.earlier.mean(0) @ expected
    np.testing.assert_allclose(result.intercepts["intercept"], intercepts, rtol=1e-7, atol=1e-7)
    assert result.converged and 0 < result.kkt_residual < 1e-12


def test_the_stop_keeps_the_iteration_before_and_ignores_later_gains():
    totals = np.array([[[-5, -6, -6 - 1e-9, -99], [-1, -2, -3, -6], [-4, -3, -9, -9]]])
    choice = choose_pass(totals)
    assert choice.reached.sum(axis=1).tolist() == [3, 4, 2]
    assert choice.best == (0, 1)  # the first of two equal values


def test_recursion_is_twice_as_precise_as_the_corrected_elastic_net():
    plain, recursive, default = (
        precision_and_recall(VARIANTS[name], 50, networks=2)
        for name in (CORRECTED, RECURSIVE, DEFAULT)
    )
    assert default[0] > recursive[0] > 2 * plain[0]
    assert min(plain[1], recursive[1], default[1]) > 0.85


@pytest.mark.parametrize(("scale", "offset"), [(1e-8, 0), (1e8, 0), (1e-150, 0), (1, 1e6)])
def test_units_do_not_matter(course, scale, offset):
    moved = course.set_index(["series", "time"]) * scale + offset
    pd.testing.assert_series_equal(standardised(renet.fit(moved)), standardised(renet.fit(course)))


def test_the_order_of_rows_genes_and_lists_does_not_matter(course):
    shuffled = course.sample(frac=1, random_state=0).iloc[:, ::-1].reset_index(drop=True)
    expected = standardised(renet.fit(course, regulators=SOME))
    got = standardised(renet.fit(shuffled, regulators=SOME[::-1]))
    pd.testing.assert_series_equal(got, expected, rtol=1e-10)


def test_no_pair_crosses_from_one_series_to_the_next(course):
    _, numbered = lagged_course(load_gene_inputs(course))
    assert numbered.earlier[:, 0].tolist() == course.query("time < 12")["G1"].tolist()
    assert numbered.later[:, 0].tolist() == course.query("time > 0")["G1"].tolist()


@pytest.mark.parametrize("own", ["free", "always", "never"])
def test_constant_genes_get_zeros_and_change_nothing_else(course, own):
    result = renet.fit(course.assign(flat=0.1, zero=0.0), self=own, full_trace=True)
    plain = renet.fit(course, self=own)
    pd.testing.assert_frame_equal(result.edges, plain.edges)
    pd.testing.assert_frame_equal(result.trace, plain.trace)
    assert result.intercepts["intercept"].tolist()[-2:] == [0.1, 0.0]
    assert ["'flat', 'zero'" in message for message in result.warnings] == [True]
    assert not result.paths.isna().any(axis=None)


@pytest.mark.parametrize("own", ["free", "always", "never"])
@pytest.mark.parametrize("values", [[2.0] * 8, [1.0, *[0.0] * 7], [*[0.0] * 7, 1.0]])
def test_a_lone_gene_with_nothing_to_fit(values, own):
    result = renet.fit(pd.DataFrame({"time": range(8), "A": values}), self=own)
    assert result.edges.empty
    assert result.intercepts["intercept"].tolist() == [np.mean(values[1:])]


@pytest.mark.parametrize("criterion", ["bic", "eaicc"])
def test_a_perfect_fit_is_found_and_stays_finite(course, criterion):
    course["echo"] = 3 * course["G4"].shift(fill_value=0.0) + 1
    result = renet.fit(course, targets=["echo"], lambda2=0, criterion=criterion)
    assert result.edges[["source", "weight"]].to_numpy().tolist() == [["G4", pytest.approx(3)]]
    assert np.isfinite(result.objective)


def test_copies_of_a_regulator_share_its_weight(course):
    hub = renet.fit(course).edges["source"].mode()[0]
    rows = renet.fit(course.assign(copy=course[hub], mirror=-course[hub])).coefficients
    assert rows.loc[hub].any()
    np.testing.assert_allclose(rows.loc[["copy", "mirror"]], [rows.loc[hub], -rows.loc[hub]])


def test_the_full_trace_adds_up_to_the_trace(course):
    result = renet.fit(course, full_trace=True, self="always")
    chosen = result.paths.query("selected")
    passes = chosen.groupby(["lambda2", "iteration"])
    assert (passes.size() == 12).all()
    np.testing.assert_allclose(passes["criterion"].sum(), result.trace["criterion"])
    paths = result.paths.groupby(["target", "lambda2", "iteration"], sort=False)
    assert paths["criterion"].idxmin().tolist() == chosen.index.tolist()
    assert paths.cumcount().tolist() == result.paths["step"].tolist()
    assert (paths["df"].first() == 1).all()


def test_a_step_limit_beyond_any_path_is_harmless(course):
    endless, long = (renet.fit(course, max_steps=steps) for steps in (10**9, 60))
    pd.testing.assert_frame_equal(endless.edges, long.edges)


def test_bic_on_long_paths_gets_a_warning(course):
    assert not renet.fit(course, criterion="bic").warnings
    assert "perfect fit" in renet.fit(course, criterion="bic", max_steps=13).warnings[0]


def test_repeats_and_non_edges_of_a_prior_do_not_count(course):
    noisy = pd.concat([PRIOR, PRIOR, pd.DataFrame({"source": ["G6"], "target": ["G1"]})])
    noisy = noisy.assign(weight=[*[1] * 5, *[-1] * 5, 0]).reset_index(drop=True)
    clean, messy = (
        lagged_course(load_gene_inputs(course, prior=each))[1].prior for each in (PRIOR, noisy)
    )
    assert messy.tolist() == clean.tolist() == [[0, 2], [1, 0], [2, 2], [4, 0], [8, 2]]


@pytest.mark.parametrize("form", [list, iter, nx.DiGraph])
def test_a_prior_may_be_pairs_or_a_graph(course, form):
    pairs = zip(PRIOR["source"], PRIOR["target"], strict=True)
    expected = renet.fit(course, prior=PRIOR).edges
    assert not expected.equals(renet.fit(course).edges)
    assert renet.fit(course, prior=form(list(pairs))).edges.equals(expected)


def test_a_prior_that_cannot_act_is_reported(course):
    result = renet.fit(course, targets=["G7"], prior=PRIOR)
    assert "no effect" in result.warnings[0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"regulators": 3}, "list of gene names"),
        ({"targets": []}, "No targets"),
        ({"regulators": ["g1"]}, "Letter case"),
        ({"lambda_2": 1}, "lambda2"),
        ({"iterations": 2.5}, "--iterations"),
        ({"reentry": "no"}, "--reentry"),
    ],
)
def test_bad_arguments_are_refused(course, arguments, message):
    with pytest.raises(InputError, match=message):
        renet.fit(course, **arguments)
