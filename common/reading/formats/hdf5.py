"""The HDF5 formats: AnnData (.h5ad), loom and 10x Genomics' .h5, read in blocks through h5py."""

import html
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ... import messages
from ...errors import InputError
from ...lazy import import_extra
from ...messages import quoted
from .. import headings, limits
from ..options import NeedsOption, ReadOptions
from .frames import as_texts
from .labelled import Axis, Labelled, as_table, choose_layer, expression_only
from .source import Source, parsing
from .table import Table

_BLOCK_CELLS = 2**22

_CHARACTER = re.compile(r"&#\d+;")  # how loompy writes what is not ASCII


@dataclass(frozen=True, repr=False)
class _Node:
    """A group or an array. HDF5 can point at other files, and declare arrays that it lacks."""

    stored: Any
    label: str

    @property
    def is_array(self) -> bool:
        return hasattr(self.stored, "dtype")

    def __iter__(self) -> Iterator[str]:
        return iter(() if self.is_array else self.stored)

    def __contains__(self, path: str) -> bool:
        name, _, rest = path.partition("/")
        if self.is_array or self.stored.get(name, getlink=True) is None:
            return False
        # AnnData writes None as an array without a shape.
        return rest in self[name] if rest else getattr(self[name].stored, "shape", ()) is not None

    def __getitem__(self, path: str) -> "_Node":
        import h5py

        name, _, rest = path.partition("/")
        elsewhere = isinstance(
            self.stored.get(name, getlink=True), h5py.SoftLink | h5py.ExternalLink
        )
        child = None if elsewhere else _Node(self.stored[name], self.label)
        if child is None or (child.is_array and (child.stored.external or child.stored.is_virtual)):
            raise InputError(
                f"{self.label}: '{name}' is a link to data elsewhere. Save a full copy."
            )
        return child[rest] if rest else child

    def members(self, group: str) -> list[str]:
        return list(self[group]) if group in self else []

    def array(self) -> np.ndarray:
        rows, columns = [*self.stored.shape, 1, 1][:2]
        limits.check_cells(self.label, rows, columns)
        limits.check_bytes(self.label, self.stored.nbytes)
        return self.stored[()]

    def texts(self) -> list[str]:
        limits.check_lines(self.label, self.stored.size)
        return as_texts(self.array())

    def compressed_rows(self, rows: int, columns: int) -> sparse.csr_array:
        """The matrix of a group that holds ``data``, ``indices`` and ``indptr``."""
        data, indices = self["data"].stored, self["indices"].stored
        limits.check_entries(self.label, rows, columns, len(data))
        values, positions = np.empty(len(data)), np.empty(len(data), np.int32)
        for block in self._blocks(len(data), _BLOCK_CELLS):
            values[block] = data[block]
            indices.read_direct(positions, block, block)
        starts = self["indptr"].array()
        if starts[-1] != len(data) or len(indices) != len(data):
            raise ValueError("the parts of the sparse matrix differ in length")
        matrix = sparse.csr_array((values, positions, starts.astype(np.int32)), (rows, columns))
        matrix.check_format(full_check=True)
        return matrix

    def non_zeros(self) -> Any:
        """A dense matrix as a sparse one, read in bands of whole chunks."""
        rows, columns = self.stored.shape
        limits.check_scanned(self.label, rows, columns)
        height, width = self.stored.chunks or (1, columns)
        by_columns = width * rows < height * columns
        length, across, chunk = (columns, rows, width) if by_columns else (rows, columns, height)
        limits.check_cells(self.label, min(chunk, length), across)
        bands, entries = [sparse.csr_array((0, across))], 0
        for block in self._blocks(length, max(_BLOCK_CELLS // max(chunk * across, 1), 1) * chunk):
            band = self.stored[:, block].T if by_columns else self.stored[block]
            bands.append(_sparse_band(np.ascontiguousarray(band)))
            entries += bands[-1].nnz
            limits.check_entries(self.label, rows, columns, entries)
        matrix = sparse.vstack(bands, format="csr")
        return matrix.T if by_columns else matrix

    def _blocks(self, length: int, step: int) -> Iterator[slice]:
        for start in range(0, length, step):
            yield slice(start, min(start + step, length))
            messages.progress(f"Reading {self.label}", min(start + step, length), length)


def _sparse_band(band: np.ndarray) -> sparse.csr_array:
    """Several times faster than scipy's conversion, which also refuses float16."""
    found = np.flatnonzero(band != 0)
    starts = found.searchsorted(np.arange(len(band) + 1) * band.shape[1]).astype(np.int32)
    positions = (found % band.shape[1]).astype(np.int32)
    return sparse.csr_array((band.ravel()[found].astype(float), positions, starts), band.shape)


def parse_hdf5(source: Source, options: ReadOptions) -> Table:
    h5py = import_extra("h5py", "formats", "Reading h5ad, loom and 10x .h5 files")
    # Given a stream, h5py takes no lock, so the file may also be open in a notebook.
    with (
        parsing(source.label, "HDF5"),
        source.files[0].open("rb") if source.files else io.BytesIO(source.data) as stream,
        h5py.File(stream, "r") as stored,
    ):
        file = _Node(stored, source.label)
        if "obs" in file and "var" in file and "mod" not in file:
            matrix = _read_anndata(file, options.layer)
        elif "matrix" in file and file["matrix"].is_array:
            matrix = _read_loom(file, options)
        elif _tenx_groups(file):
            matrix = _read_tenx(file, options.layer)
        else:
            raise InputError(
                f"{source.label}: this HDF5 file holds {quoted(file) or 'nothing'}, so it is not "
                "AnnData, loom or a 10x matrix. Save the expression with AnnData's write_h5ad."
            )
    return as_table(matrix, source.label, options.layer)


def _read_anndata(file: _Node, layer: str | None) -> Labelled:
    """The matrix X, a layer or raw, with the columns of obs and var."""
    places = {name: (f"layers/{name}", "var") for name in file.members("layers")}
    for raw in ("raw.", "raw/"):  # before and since AnnData 0.7
        if f"{raw}X" in file:
            places.setdefault("raw", (f"{raw}X", f"{raw}var"))
    layer = choose_layer(file.label, list(places), layer, "X" if "X" in file else None)
    matrix, genes = ("X", "var") if layer is None else places[layer]
    axes = _read_frame(file, "obs"), _read_frame(file, genes)
    return Labelled(_read_matrix(file[matrix]), *axes, {"format": "AnnData"}, "columns")


def _read_matrix(node: _Node) -> Any:
    if node.is_array:
        fits = node.stored.size <= limits.MAX_CELLS
        return np.asarray(node.array(), dtype=float) if fits else node.non_zeros()
    attributes = node.stored.attrs
    rows, columns = map(int, attributes.get("shape", attributes.get("h5sparse_shape")))
    if "csc" in str(attributes.get("encoding-type", attributes.get("h5sparse_format"))):
        return node.compressed_rows(columns, rows).T
    return node.compressed_rows(rows, columns)


def _read_frame(file: _Node, path: str) -> Axis:
    node = file[path]
    if node.is_array:  # before AnnData 0.7: one array of records, with its categories in uns
        records = node.array()
        fields = records.dtype.names or ()
        index, columns = fields[0], {}
        for name in fields:
            categories = f"uns/{name}_categories"
            coded = categories in file and records[name].dtype.kind == "i"
            cells = records[name]
            columns[name] = _decoded(cells, file[categories]) if coded else as_texts(cells)
    else:
        index = as_texts(np.array([node.stored.attrs.get("_index", "_index")]))[0]
        order = as_texts(np.atleast_1d(node.stored.attrs.get("column-order", list(node))))
        names = [name for name in dict.fromkeys([*order, index]) if name != "__categories"]
        columns = {name: _read_column(node, name) for name in names}
    # A named index of genes is one more annotation that --gene-column may ask for.
    unlisted = path == "obs" or index == "_index"
    return Axis(columns.pop(index) if unlisted else columns[index], columns)


def _read_column(frame: _Node, name: str) -> list[str]:
    node = frame[name]
    if f"__categories/{name}" in frame:
        return _decoded(node.array(), frame[f"__categories/{name}"])
    return _decoded(node["codes"].array(), node["categories"]) if "codes" in node else _texts(node)


def _texts(node: _Node) -> list[str]:
    if node.is_array:
        return node.texts()
    pairs = zip(node["values"].texts(), node["mask"].array(), strict=True)
    return ["" if masked else text for text, masked in pairs]


def _decoded(codes: np.ndarray, categories: _Node) -> list[str]:
    texts = _texts(categories)
    return [texts[code] if code >= 0 else "" for code in codes.tolist()]


def _read_loom(file: _Node, options: ReadOptions) -> Labelled:
    """A dense matrix with genes in rows, its layers, and attributes of which none is required."""
    layer = choose_layer(file.label, file.members("layers"), options.layer, "matrix")
    matrix = file["matrix" if layer is None else f"layers/{layer}"]
    about_genes, about_cells = (
        _loom_attributes(file, "row_attrs"),
        _loom_attributes(file, "col_attrs"),
    )
    gene = _naming_attribute(about_genes, ("Gene", "var_names", "Accession"), headings.GENE)
    cell = _naming_attribute(about_cells, ("CellID", "obs_names"), headings.SAMPLE, distinct=True)
    if gene is None and about_genes and (options.gene_column is None or options.annotation):
        raise NeedsOption(
            f"{file.label}: nothing says which of {quoted(about_genes, 30)} names the genes. "
            "Choose one with --gene-column.",
            "gene_column",
            next(iter(about_genes)),
        )
    if gene not in (None, "Gene", "var_names") and options.gene_column is None:
        messages.note(f"{file.label}: '{gene}' names the genes; --gene-column takes another.")
    if not about_genes:
        messages.warn(f"{file.label} has no row attribute Gene, so its genes were numbered.")
    values = matrix.non_zeros().T
    cells, genes = [""] * values.shape[0], [str(k + 1) for k in range(values.shape[1])]
    return Labelled(
        values,
        Axis(cells if cell is None else about_cells.pop(cell), about_cells),
        Axis(genes if gene is None else about_genes[gene], about_genes),
        {"format": "loom"},
        "rows",
    )


def _loom_attributes(file: _Node, group: str) -> dict[str, list[str]]:
    """Those with one value a gene or cell; embeddings and compound ones are no annotations."""
    nodes = {name: file[group][name] for name in file.members(group)}
    return {
        name: [_CHARACTER.sub(lambda code: html.unescape(code[0]), text) for text in node.texts()]
        for name, node in nodes.items()
        if node.is_array and node.stored.ndim == 1 and not node.stored.dtype.names
    }


def _naming_attribute(
    attributes: dict[str, list[str]],
    usual: tuple[str, ...],
    pattern: re.Pattern[str],
    distinct: bool = False,
) -> str | None:
    """The attribute of the usual name or of a like one, or else the only one that could name."""
    if found := [name for name in usual if name in attributes]:
        return found[0]
    unique = [name for name, texts in attributes.items() if len(set(texts)) == len(texts)]
    if found := headings.find(pattern, unique if distinct else attributes):
        return found[0]
    worded = [name for name in unique if all(text[:1].isalpha() for text in attributes[name])]
    return worded[0] if len(worded) == 1 else None


def _tenx_groups(file: _Node) -> list[str]:
    """Cell Ranger 3 has the group "matrix", and Cell Ranger 2 one for each genome."""
    return [name for name in file if f"{name}/barcodes" in file and f"{name}/indptr" in file]


def _read_tenx(file: _Node, layer: str | None) -> Labelled:
    group = file[choose_layer(file.label, _tenx_groups(file), layer, None) or ""]
    places = {"id": "genes", "symbol": "gene_names"}
    if "features" in group:
        places = {"id": "features/id", "symbol": "features/name", "type": "features/feature_type"}
    features = {key: group[place].texts() for key, place in places.items() if place in group}
    genes, cells = map(int, group["shape"].array())
    matrix = Labelled(
        group.compressed_rows(cells, genes),
        Axis(group["barcodes"].texts(), {}),
        Axis(features["id"], features),
        {"format": "10x HDF5"},
        "rows",
    )
    return expression_only(matrix, file.label)
