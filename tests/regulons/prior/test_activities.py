import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

from grnfit.common import blocks
from grnfit.common.dataset import Dataset
from grnfit.common.running.parallel import Runtime
from grnfit.regulons.prior.activities import measure


def cells(unit=1.0):
    rng = np.random.default_rng(0)
    values = rng.poisson(rng.gamma(1, size=40), (90, 40)) * unit
    values[:, 3], values[:, 4] = 0, unit
    table = pd.DataFrame(values, [f"c{k}" for k in range(90)], [f"g{k}" for k in range(40)])
    samples = pd.DataFrame({"batch": rng.choice(list("abc"), 90), "age": rng.random(90)})
    weights = sparse.csr_array(rng.normal(size=(40, 6)) * (rng.random((40, 6)) < 0.3))
    return Dataset(table, samples.set_axis(table.index)), table.columns.sort_values(), weights


def streamed(dataset):
    stored = blocks.Blocks.of(sparse.csr_array(dataset.values.to_numpy()))
    return replace(dataset, values=dataset.values * np.nan, blocks=stored)


@pytest.mark.parametrize("covariates", [None, "batch,age"])
@pytest.mark.parametrize("unit", [1, 1e-200, 1e140])
@pytest.mark.parametrize("used", [40, 33])
def test_blocks_give_what_a_table_gives_in_any_unit(monkeypatch, covariates, unit, used):
    monkeypatch.setattr(blocks, "VALUES_PER_BLOCK", 1000)
    dataset, genes, weights = cells()
    rest = covariates, genes[:used], weights[:used]
    expected, scaled = measure(dataset, *rest), cells(unit)[0]
    for found in measure(scaled, *rest), measure(streamed(scaled), *rest):
        np.testing.assert_allclose(found.activities, expected.activities, atol=1e-10)
        np.testing.assert_allclose(found.levels, expected.levels, atol=1e-10)


def test_an_activity_is_the_t_value_of_a_slope():
    dataset, genes, weights = cells()
    centred = (dataset.values - dataset.values.mean())[genes]
    line = stats.linregress(weights.toarray()[:, 2], centred.iloc[7])
    found = measure(streamed(dataset), None, genes, weights).activities[2, 7]
    assert found == pytest.approx(line.slope / line.stderr)


def test_blocks_that_travel_to_workers_give_the_same_bits(monkeypatch):
    class Workers:
        def run(self, *work):
            function, tasks, shared = pickle.loads(pickle.dumps(work))
            yield from (function(shared, task) for task in tasks[::-1])

    monkeypatch.setattr(blocks, "VALUES_PER_BLOCK", 1000)
    dataset, *regulons = cells()
    job = streamed(dataset), "batch", *regulons
    there = measure(*job, Runtime(cluster=Workers()))
    np.testing.assert_array_equal(there.activities, measure(*job).activities)
