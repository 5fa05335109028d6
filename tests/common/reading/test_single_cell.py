"""10x, Matrix Market, loom and AnnData give the same matrix, and keep it sparse."""

import gzip
import hashlib
import io

import h5py
import numpy as np
import pytest
from scipy import sparse
from scipy.io import mmwrite

from grnfit.common import blocks, messages, read
from grnfit.common.reading import limits
from grnfit.common.reading.expression import read_raw
from grnfit.common.reading.formats import hdf5_arrays
from grnfit.common.reading.layout.orientation import Known
from grnfit.common.reading.options import ReadOptions
from tests.common.reading.cases import h5ad, refusal

COUNTS = np.array([[0, 3, 1], [2, 0, 0], [0, 0, 7], [5, 1, 0]])  # cells x genes
CELLS, IDS, SYMBOLS = ["AA-1", "AC-1", "AG-1", "AT-1"], ["E1", "E2", "E3"], ["MYC", "nan", "007"]
WITH_ANTIBODY = np.insert(COUNTS, 1, 9, axis=1)
FEATURES = [[gene, symbol, "Gene Expression"] for gene, symbol in zip(IDS, SYMBOLS, strict=True)]
FEATURES.insert(1, ["CD3", "CD3", "Antibody Capture"])


def lines(rows, separator="\t"):
    return "".join(f"{row if isinstance(row, str) else separator.join(row)}\n" for row in rows)


def market(matrix):
    mmwrite(stream := io.BytesIO(), matrix)
    return stream.getvalue().decode()


MATRIX = market(sparse.coo_array(COUNTS.T))
VERSION_2 = {
    "matrix.mtx": MATRIX,
    "genes.tsv": lines(zip(IDS, SYMBOLS, strict=True)),
    "barcodes.tsv": lines(CELLS),
}
FOLDERS = {
    "version 2": VERSION_2,
    "under a genome": {f"hg19/{name}": text for name, text in VERSION_2.items()},
    "from GEO": {f"GSM1_wt_{name}.gz": text for name, text in VERSION_2.items()},
    "saved on Windows": {name: text.replace("\n", "\r\n") for name, text in VERSION_2.items()},
    "dense": VERSION_2 | {"matrix.mtx": market(COUNTS.T)},
    "version 3": {
        "matrix.mtx.gz": market(sparse.coo_array(WITH_ANTIBODY.T)),
        "features.tsv.gz": lines([*row, "chr1", "5", "9"] for row in FEATURES),
        "barcodes.tsv.gz": lines(CELLS),
    },
    "kallisto": {
        "cells_x_genes.mtx": market(sparse.coo_array(COUNTS)),
        "cells_x_genes.genes.txt": lines(IDS),
        "cells_x_genes.genes.names.txt": lines(SYMBOLS),
        "cells_x_genes.barcodes.txt": lines(CELLS),
    },
    "R's write.csv": {
        "counts.mtx": MATRIX,
        "genes.csv": '"","x"\n' + lines(f'"{k}","{name}"' for k, name in enumerate(IDS, 1)),
        "cell_metadata.csv": "barcode,batch\n" + lines(f"{cell},a" for cell in CELLS),
    },
}


def folder_of(files, folder):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes((gzip.compress if ".gz" in name else bytes)(text.encode()))
    return folder


def hdf5_of(arrays, **settings):
    with h5py.File(stream := io.BytesIO(), "w") as file:
        for name, cells in arrays.items():
            cells = np.asarray(cells)
            cells = cells.astype("S") if cells.dtype.kind == "U" else cells
            file.create_dataset(name, data=cells, **(settings if cells.ndim == 2 else {}))
    return stream.getvalue()


def tenx(group, counts, **features):
    matrix = sparse.csc_array(counts.T)
    arrays = {"data": matrix.data, "indices": matrix.indices, "indptr": matrix.indptr}
    arrays |= {"shape": matrix.shape, "barcodes": CELLS, **features}
    return {f"{group}/{name}": cells for name, cells in arrays.items()}


TENX_2 = tenx("hg19", COUNTS, genes=IDS, gene_names=SYMBOLS)
NAMES_3 = ("features/id", "features/name", "features/feature_type")
TENX_3 = tenx("matrix", WITH_ANTIBODY, **dict(zip(NAMES_3, np.transpose(FEATURES), strict=True)))
LOOM = {
    "matrix": COUNTS.T.astype("f4"),
    "row_attrs/Gene": IDS,
    "row_attrs/symbol": SYMBOLS,
    "col_attrs/CellID": CELLS,
    "col_attrs/embedding": np.zeros(4, "f4,f4"),
}


def on_disk(monkeypatch, values_per_block):
    monkeypatch.setattr(hdf5_arrays, "MOST_HELD", 0)
    monkeypatch.setattr(hdf5_arrays, "ENTRIES_PER_BAND", 2)
    for module in blocks, hdf5_arrays:
        monkeypatch.setattr(module, "VALUES_PER_BLOCK", values_per_block)


def assert_counts(path, genes=IDS, **options):
    data = read_raw(path, ReadOptions(**options), Known())
    assert data.is_sparse
    assert (data.names, data.genes) == (CELLS, genes)
    assert np.array_equal(data.values.toarray(), COUNTS)


@pytest.mark.parametrize("form", FOLDERS)
def test_folders(tmp_path, form):
    assert_counts(folder_of(FOLDERS[form], tmp_path))
    if form.startswith("version"):
        assert_counts(tmp_path, SYMBOLS, gene_column="symbol")


def test_each_matrix_of_a_folder_finds_its_own_names(tmp_path):
    others = {f"GSM1_ko_{name}": text.replace("A", "T") for name, text in VERSION_2.items()}
    folder_of(FOLDERS["from GEO"] | others, tmp_path)
    assert_counts(tmp_path / "GSM1_wt_matrix.mtx.gz")
    assert "several matrices" in refusal(tmp_path)
    (tmp_path / "GSM1_wt_barcodes.tsv.gz").unlink()
    assert "Put barcodes.tsv beside it" in refusal(tmp_path / "GSM1_wt_matrix.mtx.gz")


def test_names_of_rows_and_columns_do_not_say_where_the_genes_are(tmp_path):
    folder_of({"e.mtx": MATRIX, "e.mtx_rows": lines(IDS), "e.mtx_cols": lines(CELLS)}, tmp_path)
    assert "--genes-in" in refusal(tmp_path)
    assert_counts(tmp_path, genes_in="rows")


def test_a_folder_is_recorded_by_all_its_files(tmp_path, said):
    read(folder_of(VERSION_2, tmp_path))
    digest = hashlib.sha256("".join(VERSION_2.values()).encode()).hexdigest()
    assert said.inputs == [{"path": str(tmp_path), "sha256": digest, "shape": [4, 3]}]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("matrix.mtx", MATRIX[: MATRIX.rindex("\n", 0, -1) + 1], "truncated"),
        ("matrix.mtx", MATRIX + "1 1 1\n", "damaged"),
        ("matrix.mtx", MATRIX.replace(" 7", " 7,5"), "',' is among its numbers"),
        ("matrix.mtx", MATRIX.replace("3 3 7", "9 3 7"), "damaged"),
        ("matrix.mtx", MATRIX.replace(" 7", " inf"), "gene 'E3' in sample 'AG-1'"),
        ("matrix.mtx", MATRIX.replace("3 4 6", "3 4 6000000000"), "the limit of"),
        ("barcodes.tsv", lines(CELLS[:3]), "barcodes.tsv has 3"),
        ("barcodes.tsv", lines([*CELLS, "TT-1"]), "barcodes.tsv has 5"),
    ],
    ids=range(8),
)
def test_damaged_folders(tmp_path, name, text, cause):
    assert cause in refusal(folder_of(VERSION_2 | {name: text}, tmp_path))


def test_fractions_under_a_header_of_integers_are_kept(tmp_path):
    folder_of(VERSION_2 | {"matrix.mtx": MATRIX.replace(" 7", " 7.5")}, tmp_path)
    assert read(tmp_path).values.loc["AG-1", "E3"] == 7.5


@pytest.mark.parametrize("arrays", [TENX_2, TENX_3, LOOM], ids=["10x 2", "10x 3", "loom"])
def test_hdf5_formats(write, arrays):
    assert_counts(write(hdf5_of(arrays)))
    assert_counts(write(gzip.compress(hdf5_of(arrays))), SYMBOLS, gene_column="symbol")
    assert "'symbol'" in refusal(write(hdf5_of(arrays)), gene_column="Symbol")


@pytest.mark.parametrize("chunks", [(1, 4), (3, 1), (2, 2)])
def test_loom_is_read_in_blocks_with_progress(write, monkeypatch, chunks):
    on_disk(monkeypatch, 1)
    shown = []
    token = messages.progress_display.set(lambda _, done, total: shown.append(done / total))
    assert_counts(write(hdf5_of(LOOM, chunks=chunks)))
    messages.progress_display.reset(token)
    assert shown[0] < shown[-1] == 1


def test_loom_needs_no_attribute(write, said):
    data = read(write(hdf5_of({"matrix": COUNTS.T})))
    assert not data.named
    assert np.array_equal(data.values, COUNTS)
    assert "numbered" in said.warnings[0]
    assert read(write(hdf5_of(LOOM | {"col_attrs/CellID": [0, 5, 10, 20]}))).samples.empty


def test_layers(write):
    layered = LOOM | {"matrix": np.ones((3, 4)), "layers/spliced": COUNTS.T}
    assert_counts(write(hdf5_of(layered)), layer="spliced")
    assert "one of 'spliced'" in refusal(write(hdf5_of(layered)), layer="raw")
    assert "has no layers" in refusal(write("sample,A\ns,1\n"), layer="raw")
    path = write(h5ad(COUNTS, CELLS, IDS, "csc_matrix"))
    with h5py.File(path, "r+") as file:
        file.copy("X", "layers/counts")
        file.move("X", "raw/X")
        file.copy("var", "raw/var")
        file["raw/var/_index"][:] = SYMBOLS
    assert "Choose one with --layer" in refusal(path)
    assert_counts(path, layer="counts")
    assert_counts(path, SYMBOLS, layer="raw")


def test_categories_of_early_anndata_are_not_their_codes(write):
    obs = np.array(
        [(cell, k % 2) for k, cell in enumerate(CELLS)], [("index", "S4"), ("time", "b")]
    )
    var = np.array([(gene,) for gene in IDS], [("index", "S2")])
    arrays = {"X": COUNTS, "obs": obs, "var": var, "uns/time_categories": ["12h", "3h"]}
    assert read(write(hdf5_of(arrays))).samples["time"].tolist() == [12, 3, 12, 3]


@pytest.mark.parametrize("size", [3, 7])
def test_a_large_matrix_stays_in_its_file(write, monkeypatch, size):
    on_disk(monkeypatch, size)
    monkeypatch.setattr(limits, "MAX_CELLS", 11)
    for arrays in TENX_2, LOOM:
        assert_counts(write(hdf5_of(arrays)))
    for layout in "csr_matrix", "csc_matrix":
        assert_counts(write(h5ad(COUNTS, CELLS, IDS, layout)))
    assert "--top-variable" in refusal(write(hdf5_of(LOOM)))
