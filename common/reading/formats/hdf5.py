"""The HDF5 formats: AnnData (.h5ad), loom and 10x Genomics' .h5."""

import html
import re
from functools import partial

import numpy as np

from ...blocks import Blocks
from ...errors import InputError
from ...messages import note, quoted, warn
from .. import headings, limits
from ..options import NeedsOption, ReadOptions
from .frames import as_texts
from .hdf5_arrays import Node, opened
from .labelled import Axis, Labelled, as_table, choose_layer, expression_only, refuse_logged
from .source import Source
from .table import Table

_CHARACTER = re.compile(r"&#\d+;")  # how loompy writes what is not ASCII


def parse_hdf5(source: Source, options: ReadOptions) -> Table:
    with opened(source.files[0].absolute() if source.files else source.data, source.label) as file:
        if "obs" in file and "var" in file and "mod" not in file:
            matrix = _read_anndata(file, options)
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


def _read_anndata(file: Node, options: ReadOptions) -> Labelled:
    """The matrix X, a layer or raw, with the columns of obs and var."""
    places = {name: (f"layers/{name}", "var") for name in file.members("layers")}
    for raw in ("raw.", "raw/"):  # before and since AnnData 0.7
        if f"{raw}X" in file:
            places.setdefault("raw", (f"{raw}X", f"{raw}var"))
    layer = choose_layer(file.label, list(places), options.layer, "X" if "X" in file else None)
    matrix, genes = ("X", "var") if layer is None else places[layer]
    axes = _read_frame(file, "obs"), _read_frame(file, genes)
    values = _read_matrix(file, matrix)
    if "uns/log1p" in file:
        layers = {name: partial(_read_matrix, file, at[0]) for name, at in places.items()}
        refuse_logged(file.label, values, layer, layers, options)
    return expression_only(Labelled(values, *axes, {"format": "AnnData"}, "columns"), file.label)


def _read_matrix(file: Node, path: str) -> np.ndarray | Blocks:
    node = file[path]
    if node.is_array:
        fits = node.stored.size <= limits.MAX_CELLS
        return np.asarray(node.array(), float) if fits else node.matrix(node.stored.shape, False)
    attributes = node.stored.attrs
    cells, genes = map(int, attributes.get("shape", attributes.get("h5sparse_shape")))
    layout = str(attributes.get("encoding-type", attributes.get("h5sparse_format")))
    return node.matrix((cells, genes), by_gene="csc" in layout)


def _read_frame(file: Node, path: str) -> Axis:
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


def _read_column(frame: Node, name: str) -> list[str]:
    node = frame[name]
    if f"__categories/{name}" in frame:
        return _decoded(node.array(), frame[f"__categories/{name}"])
    return _decoded(node["codes"].array(), node["categories"]) if "codes" in node else _texts(node)


def _texts(node: Node) -> list[str]:
    if node.is_array:
        return node.texts()
    pairs = zip(node["values"].texts(), node["mask"].array(), strict=True)
    return ["" if masked else text for text, masked in pairs]


def _decoded(codes: np.ndarray, categories: Node) -> list[str]:
    texts = _texts(categories)
    return [texts[code] if code >= 0 else "" for code in codes.tolist()]


def _read_loom(file: Node, options: ReadOptions) -> Labelled:
    """A dense matrix with genes in rows, its layers, and attributes of which none is required."""
    layer = choose_layer(file.label, file.members("layers"), options.layer, "matrix")
    matrix = file["matrix" if layer is None else f"layers/{layer}"]
    about_genes, about_cells = (_loom_attributes(file, key) for key in ("row_attrs", "col_attrs"))
    gene = _naming_attribute(about_genes, ("Gene", "var_names", "Accession"), headings.GENE, False)
    cell = _naming_attribute(about_cells, ("CellID", "obs_names"), headings.SAMPLE, distinct=True)
    if gene is None and about_genes and (options.gene_column is None or options.annotation):
        raise NeedsOption(
            f"{file.label}: nothing says which of {quoted(about_genes, 30)} names the genes. "
            "Choose one with --gene-column.",
            "gene_column",
            next(iter(about_genes)),
        )
    if gene not in (None, "Gene", "var_names") and options.gene_column is None:
        note(f"{file.label}: '{gene}' names the genes; --gene-column takes another.")
    if not about_genes:
        warn(f"{file.label} has no row attribute Gene, so its genes were numbered.")
    values = matrix.matrix(matrix.stored.shape[::-1], by_gene=True)
    cells, genes = [""] * values.shape[0], [str(k + 1) for k in range(values.shape[1])]
    samples = Axis(cells if cell is None else about_cells.pop(cell), about_cells)
    features = Axis(genes if gene is None else about_genes[gene], about_genes)
    return Labelled(values, samples, features, {"format": "loom"}, "rows")


def _loom_attributes(file: Node, group: str) -> dict[str, list[str]]:
    """Those with one value a gene or cell; embeddings and compound ones are no annotations."""
    nodes = {name: file[group][name] for name in file.members(group)}
    return {
        name: [_CHARACTER.sub(lambda code: html.unescape(code[0]), text) for text in node.texts()]
        for name, node in nodes.items()
        if node.is_array and node.stored.ndim == 1 and not node.stored.dtype.names
    }


def _naming_attribute(
    attributes: dict[str, list[str]], usual: tuple[str, ...], like: re.Pattern[str], distinct: bool
) -> str | None:
    """The attribute of the usual name or of a like one, or else the only one that could name."""
    if found := [name for name in usual if name in attributes]:
        return found[0]
    unique = [name for name, texts in attributes.items() if len(set(texts)) == len(texts)]
    if found := headings.find(like, unique if distinct else attributes):
        return found[0]
    worded = [name for name in unique if all(text[:1].isalpha() for text in attributes[name])]
    return worded[0] if len(worded) == 1 else None


def _tenx_groups(file: Node) -> list[str]:
    """Cell Ranger 3 has the group "matrix", and Cell Ranger 2 one for each genome."""
    return [name for name in file if f"{name}/barcodes" in file and f"{name}/indptr" in file]


def _read_tenx(file: Node, layer: str | None) -> Labelled:
    groups = _tenx_groups(file)
    by_feature = f"{groups[0]}/features/genome" in file
    group = file[choose_layer(file.label, groups, None if by_feature else layer, None) or ""]
    places = {"id": "genes", "symbol": "gene_names"}
    if "features" in group:
        places = {"id": "features/id", "symbol": "features/name", "type": "features/feature_type"}
    features = {key: group[place].texts() for key, place in places.items() if place in group}
    genes, cells = map(int, group["shape"].array())
    values = group.matrix((cells, genes), by_gene=False)
    axes = Axis(group["barcodes"].texts(), {}), Axis(features["id"], features)
    matrix = Labelled(values, *axes, {"format": "10x HDF5"}, "rows")
    if by_feature:
        matrix = _one_genome(matrix, group["features/genome"].texts(), layer, file.label)
    return expression_only(matrix, file.label)


def _one_genome(matrix: Labelled, genomes: list[str], chosen: str | None, label: str) -> Labelled:
    held = sorted(set(genomes) - {""})
    if chosen in (None, "matrix"):
        if len(held) > 1:
            note(f"{label}: read all of the genomes {quoted(held)}; --layer chooses one.")
        return matrix
    choose_layer(label, held, chosen, None)
    return matrix.take_genes([k for k, genome in enumerate(genomes) if genome == chosen])
