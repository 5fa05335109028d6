"""Cells that stay in their file give what a table in memory does."""

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import grnfit
from grnfit.common import blocks
from grnfit.common.preprocessing import pipeline
from grnfit.common.reading import limits
from grnfit.common.reading.formats import hdf5_arrays
from grnfit.regulons.ranking import moments
from tests.helpers import grnfit as command
from tests.helpers import refused, table_bytes
from tests.local_cluster import local_cluster

CELLS, GENES = 400, 90
JOB = "--norm", "cpm", "--log2", "--top-variable", 70, "--covariates", "batch", "--top", 600


def write_cells(path, layout):
    random = np.random.default_rng(0)
    rates = np.exp(random.normal(size=(CELLS, 6)) @ random.normal(0, 0.4, (6, GENES)) - 0.5)
    counts = random.poisson(rates).astype(np.float32)
    counts[:, 7] = np.arange(CELLS) == 3
    obs = pd.DataFrame({"batch": random.choice([*"abc"], CELLS)}).rename("c{}".format)
    anndata.AnnData(
        layout(counts), obs, pd.DataFrame(index=[f"G{k}" for k in range(GENES)])
    ).write_h5ad(path)
    return path


def stream(monkeypatch):
    monkeypatch.setattr(pipeline, "MOST_DENSE", 0)
    monkeypatch.setattr(limits, "MAX_CELLS", CELLS * 70 - 1)
    monkeypatch.setattr(hdf5_arrays, "MOST_HELD", 0)
    monkeypatch.setattr(hdf5_arrays, "ENTRIES_PER_BAND", 5000)
    monkeypatch.setattr(moments, "SAMPLES_PER_TASK", 150)
    for module in blocks, hdf5_arrays:
        monkeypatch.setattr(module, "VALUES_PER_BLOCK", 70 * GENES)


@pytest.mark.parametrize("layout", [sparse.csr_matrix, sparse.csc_matrix, np.asarray])
@pytest.mark.parametrize("with_prior", [False, True])
def test_streamed_cells_rank_as_a_table_does(tmp_path, monkeypatch, layout, with_prior):
    job = "rank", write_cells(tmp_path / "cells.h5ad", layout), *JOB
    if with_prior:
        edges = [f"G{k % 6},G{k}" for k in range(10, GENES)]
        (tmp_path / "prior.csv").write_text("\n".join(["source,target", *edges]))
        job += "--prior", tmp_path / "prior.csv"
    command(*job, "-o", tmp_path / "held")
    stream(monkeypatch)
    command(*job, "-o", tmp_path / "streamed")
    held, streamed = (grnfit.load(tmp_path / name) for name in ("held", "streamed"))
    for name, table in held.tables.items():
        pd.testing.assert_frame_equal(streamed.tables[name], table, rtol=1e-6, atol=1e-9)
    assert (
        np.abs(streamed.profiles.genes.levels - held.profiles.genes.levels.astype(int)).max() <= 1
    )


def test_threads_and_shards_change_no_byte(tmp_path, monkeypatch):
    job = "rank", write_cells(tmp_path / "cells.h5ad", sparse.csr_matrix), *JOB
    stream(monkeypatch)
    command(*job, "-j", 1, "-o", tmp_path / "whole")
    for number in 1, 2:
        command(*job, "-j", 3, "--shard", f"{number}/2", "-o", tmp_path / str(number))
    command("merge", tmp_path / "1", tmp_path / "2", "-o", tmp_path / "merged")
    assert table_bytes(tmp_path / "merged") == table_bytes(tmp_path / "whole")


def test_steps_that_need_all_the_cells_say_so(tmp_path, monkeypatch):
    job = "rank", write_cells(tmp_path / "cells.h5ad", sparse.csr_matrix), "-o", tmp_path / "out"
    stream(monkeypatch)
    monkeypatch.setattr(limits, "MAX_CELLS", 5000)
    assert "--norm quantile cannot be done a block" in refused(*job, "--norm", "quantile")
    assert "--center-by (but not --covariates)" in refused(*job, "--center-by", "batch")


def test_the_blocks_go_to_dask(tmp_path, monkeypatch):
    job = "rank", write_cells(tmp_path / "cells.h5ad", sparse.csc_matrix), *JOB
    stream(monkeypatch)
    command(*job, "-o", tmp_path / "here")
    with local_cluster(tmp_path) as cluster:
        command(*job, "--scheduler", cluster.file, "-o", tmp_path / "there")
    assert table_bytes(tmp_path / "there") == table_bytes(tmp_path / "here")
