"""Side inputs in another letter case: refused, or with --ignore-case as good as the data's own."""

import numpy as np
import pandas as pd
import pytest

from grnfit.common import read
from grnfit.common.errors import InputError
from grnfit.common.loading.datasets import options_for
from grnfit.common.loading.side_inputs import load_gene_inputs
from grnfit.common.messages import open_journal
from grnfit.common.names import match_names
from grnfit.common.reading.options import ReadOptions
from grnfit.common.results.evaluation import Scope, evaluate
from grnfit.glse.inputs import load_inputs as glse_inputs
from grnfit.grace.inputs import load_inputs as grace_inputs

GENES = ["Gata1", "Spi1", "Klf1", "Hbb", "Alas2", "C3"]
DATA = pd.DataFrame(np.random.default_rng(0).normal(size=(12, 6)) * range(1, 7), columns=GENES)
MOUSE = [("Gata1", "Hbb"), ("Gata1", "Alas2"), ("Spi1", "C3"), ("Klf1", "Hbb")]
HUMAN = [(source.upper(), target.upper()) for source, target in MOUSE]
ANY_CASE = ReadOptions(ignore_case=True)


def pairs(network):
    return list(zip(network.edges["source"], network.edges["target"], strict=True))


def test_lists_and_priors_take_the_spelling_of_the_data():
    options = ReadOptions(ignore_case=True, top_variable=3)
    with open_journal() as journal:
        inputs = load_gene_inputs(DATA, ["GATA1"], ["hbb", "C3"], HUMAN, options=options)
    assert (inputs.regulators, inputs.targets) == (["Gata1"], ["Hbb", "C3"])
    assert pairs(inputs.prior) == MOUSE
    assert list(inputs.data.values) == ["Gata1", "Hbb", "Alas2", "C3"]
    assert "no orthology" in " ".join(journal.notes)
    assert not journal.warnings


def test_read_hands_the_option_on():
    data = read(DATA, ignore_case=True, top_variable=2, regulators=["SPI1"])
    inputs = load_gene_inputs(data, ["SPI1"], options=options_for(data, None))
    assert inputs.regulators == ["Spi1"]
    assert "Spi1" in data.values


def test_graphs_laplacians_and_groups():
    response = pd.Series(np.arange(12.0), name="y")
    assert pairs(glse_inputs(DATA, response, ANY_CASE, HUMAN, None)[1]) == MOUSE
    laplacian = pd.DataFrame(np.eye(2), ["HBB", "KLF1"], ["HBB", "KLF1"])
    groups = {"HBB": {"HBB"}}
    side = grace_inputs(DATA, response, ANY_CASE, False, HUMAN, laplacian, None, groups)[1]
    assert pairs(side["network"]) == MOUSE
    assert list(side["laplacian"]) == list(side["laplacian"].index) == ["Hbb", "Klf1"]
    assert side["groups"] == {"HBB": ["Hbb"]}


def test_evaluate():
    with pytest.raises(InputError, match="--ignore-case"):
        evaluate(MOUSE, HUMAN)
    scope = Scope(ignore_case=True, regulators=["gata1", "SPI1"])
    assert evaluate(MOUSE, HUMAN, scope) == evaluate(MOUSE, MOUSE, Scope(regulators=GENES[:2]))


@pytest.mark.parametrize("prior", [HUMAN, [(source.upper(), target) for source, target in MOUSE]])
def test_a_prior_in_another_case_is_refused(prior):
    with pytest.raises(InputError, match="--ignore-case"):
        load_gene_inputs(DATA, prior=prior, prior_gives_regulators=True)


def test_genes_that_differ_by_case_stay_apart():
    flies = DATA.set_axis(["dl", "Dl", "twi", "sna", "N", "h"], axis=1)
    with open_journal() as journal:
        prior = [("dl", "twi"), ("Dl", "N")]
        inputs = load_gene_inputs(flies, ["DL", "TWI"], prior=prior, options=ANY_CASE)
    assert (inputs.regulators, pairs(inputs.prior)) == (["DL", "twi"], prior)
    assert not journal.warnings


@pytest.mark.parametrize(
    "names", [("Gata1", "GATA1"), ("Nrf2", "Nrf2."), ("Caf\u00e9", "Cafe\u0301")]
)
def test_two_spellings_in_a_prior_are_pointed_out(names):
    with open_journal() as journal:
        load_gene_inputs(DATA, prior=[*MOUSE, *((name, "C3") for name in names)])
    assert "spell them alike" in " ".join(journal.warnings)


def test_a_small_panel_of_a_large_network_is_no_cause_for_a_warning():
    genome = [f"Other{k}" for k in range(100)]
    with open_journal() as journal:
        match_names([*genome, *GENES[:3]], GENES, "genes of the network")
        assert not journal.warnings
        match_names([*genome, GENES[0]], [*GENES, *"abcdefgh"], "genes of the network")
    assert len(journal.notes) == len(journal.warnings) == 1
