"""What scanpy and Cell Ranger record beside a matrix: logarithms, assays and genomes."""

import anndata
import h5py
import hdf5plugin
import numpy as np
import pytest
from scipy import sparse

from grnfit.common import read
from tests.common.reading.cases import refusal
from tests.common.reading.test_single_cell import VERSION_2, folder_of

COUNTS = np.random.default_rng(0).poisson(3, (20, 6)).astype(float)
EVEN = 20 * COUNTS / COUNTS.sum(axis=1, keepdims=True)


@pytest.fixture(params=["object", "file"])
def given(request, tmp_path):
    def make(values, var=None, **parts):
        data = anndata.AnnData(sparse.csr_matrix(values), var=var, **parts)
        if request.param == "object":
            return data
        data.write_h5ad(path := tmp_path / "cells.h5ad")
        return path

    return make


def test_logged_values_are_not_logged_or_normalised_again(given):
    layers = {"counts": COUNTS, "even": EVEN, "logged": np.log1p(EVEN)}
    data = given(np.log1p(EVEN), layers=layers, uns={"log1p": {}})
    for options in {"log2": True}, {"norm": "cpm"}, {"log2": True, "layer": "logged"}:
        assert "--layer counts" in refusal(data, **options)
    for layer in "counts", "even":
        values = read(data, log2=True, layer=layer).values
        np.testing.assert_allclose(values, np.log2(layers[layer] + 1))


def test_counts_that_were_put_back_may_be_logged(given):
    values = read(given(COUNTS, uns={"log1p": {}}), log2=True).values
    np.testing.assert_allclose(values, np.log2(COUNTS + 1))


@pytest.mark.parametrize(
    ("heading", "kinds", "genes"),
    [
        ("feature_types", ["Gene Expression", "Antibody Capture"], 4),
        ("feature_types", ["GEX", "ADT"], 4),
        ("feature_type", ["Gene Expression", "Peaks"], 4),
        ("feature_types", ["Gene Expression", ""], 6),
        ("feature_types", ["protein_coding", "lncRNA"], 6),
    ],
)
def test_other_assays_are_no_genes(given, heading, kinds, genes):
    data = given(COUNTS, var={heading: np.repeat(kinds, [4, 2]).tolist()})
    np.testing.assert_array_equal(read(data).values, COUNTS[:, :genes])


def test_a_folder_of_antigens_is_refused(tmp_path):
    files = {name: text for name, text in VERSION_2.items() if name != "genes.tsv"}
    files["features.tsv"] = "".join(f"{name}\t{name}\tAntigen Capture\n" for name in "abc")
    folder_of(files, tmp_path)
    assert "only 'Antigen Capture'" in refusal(tmp_path)


def test_layer_chooses_a_genome_of_version_3(tmp_path):
    matrix = sparse.csr_array(COUNTS)
    features = {
        "id": list("abcdef"),
        "feature_type": ["Gene Expression"] * 5 + ["Antibody Capture"],
        "genome": ["hg19"] * 3 + ["mm10"] * 2 + [""],
    }
    with h5py.File(path := tmp_path / "cells.h5", "w") as file:
        for name in "data", "indices", "indptr":
            file[f"matrix/{name}"] = getattr(matrix, name)
        file["matrix/shape"] = COUNTS.T.shape
        file["matrix/barcodes"] = np.array([f"AC-{k}" for k in range(20)], "S")
        for name, texts in features.items():
            file[f"matrix/features/{name}"] = np.array(texts, "S")
    assert list(read(path).values) == list("abcde")
    np.testing.assert_array_equal(read(path, layer="mm10").values, COUNTS[:, 3:5])
    assert "'hg19', 'mm10'" in refusal(path, layer="rn6")


def test_zstd_is_read(tmp_path):
    zstd = hdf5plugin.Zstd()
    anndata.AnnData(sparse.csr_matrix(COUNTS)).write_h5ad(
        path := tmp_path / "cells.h5ad",
        compression=zstd.filter_id,
        compression_opts=zstd.filter_options,
    )
    np.testing.assert_array_equal(read(path).values, COUNTS)


@pytest.mark.parametrize("mark", [".zgroup", "zarr.json"])
def test_a_zarr_store_is_called_so(tmp_path, mark):
    (tmp_path / mark).write_text("{}")
    assert "write_h5ad" in refusal(tmp_path)
