"""AnnData (.h5ad): the matrix X, a layer or raw, with the columns of obs and var."""

from typing import Any

import numpy as np

from ... import limits
from ..frames import as_texts
from .hdf5 import Node
from .labelled import Axis, Labelled, choose_layer


def is_anndata(file: Node) -> bool:
    return "obs" in file and "var" in file and "mod" not in file


def read_anndata(file: Node, layer: str | None) -> Labelled:
    places = {name: (f"layers/{name}", "var") for name in file.members("layers")}
    for raw in ("raw.", "raw/"):  # before and since AnnData 0.7
        if f"{raw}X" in file:
            places.setdefault("raw", (f"{raw}X", f"{raw}var"))
    layer = choose_layer(file.label, list(places), layer, "X" if "X" in file else None)
    matrix, genes = ("X", "var") if layer is None else places[layer]
    axes = _read_frame(file, "obs"), _read_frame(file, genes)
    return Labelled(_read_matrix(file[matrix]), *axes, {"format": "AnnData"}, "columns")


def _read_matrix(node: Node) -> Any:
    if node.is_array:
        fits = node.stored.size <= limits.MAX_CELLS
        return np.asarray(node.array(), dtype=float) if fits else node.non_zeros()
    attributes = node.stored.attrs
    rows, columns = map(int, attributes.get("shape", attributes.get("h5sparse_shape")))
    if "csc" in str(attributes.get("encoding-type", attributes.get("h5sparse_format"))):
        return node.compressed_rows(columns, rows).T
    return node.compressed_rows(rows, columns)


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
