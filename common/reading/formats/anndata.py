"""AnnData (.h5ad) files, through h5py: the matrix X, its names and the columns of obs."""

import io
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError
from ...lazy import import_extra
from .. import limits
from .frames import as_texts, frame_table
from .source import Source, parsing
from .table import Table


def parse_h5ad(source: Source) -> Table:
    label = source.label
    h5py = import_extra("h5py", "formats", "Reading h5ad files")
    with parsing(label, "h5ad"), h5py.File(io.BytesIO(source.data), "r") as file:
        _check_contents(h5py, file, label)
        values = _read_matrix(file["X"], label)
        samples, annotations = _read_frame(file["obs"])
        genes, _ = _read_frame(file["var"])
        if any(len(texts) != len(values) for texts in annotations.values()):
            raise ValueError("obs and X differ in length")
        frame = pd.DataFrame(values, index=samples, columns=genes, copy=False)
    return frame_table(
        frame,
        label,
        with_index=True,
        facts={"format": "AnnData"},
        genes_in="columns",
        genes_only=True,
        sample_annotations=annotations,
    )


def _check_contents(h5py: Any, file: Any, label: str) -> None:
    """HDF5 can point at other files, and can declare arrays that it does not hold."""
    if absent := [name for name in ("X", "obs", "var") if name not in list(file)]:
        raise InputError(
            f"{label}: this HDF5 file has no '{absent[0]}', so it is not AnnData with an "
            "expression matrix. Save it with AnnData's write_h5ad."
        )
    pending = [(file, name, 0) for name in ("X", "obs", "var")]
    while pending:
        group, name, depth = pending.pop()
        inside = isinstance(group.get(name, getlink=True), h5py.HardLink) and depth < 4
        node = group[name] if inside else None
        if isinstance(node, h5py.Group):
            pending.extend((node, child, depth + 1) for child in node)
        elif node is None or node.external or node.is_virtual:
            raise InputError(f"{label}: '{name}' is a link to data elsewhere. Save a full copy.")
        else:
            limits.check_cells(label, *(*node.shape, 1, 1)[:2])
            limits.check_bytes(label, node.nbytes)


def _read_matrix(node: Any, label: str) -> np.ndarray:
    if hasattr(node, "dtype"):
        return np.asarray(node[()], dtype=float)
    from scipy import sparse

    attributes = node.attrs
    rows, columns = map(int, attributes.get("shape", attributes.get("h5sparse_shape")))
    limits.check_cells(label, rows, columns)
    encoding = str(attributes.get("encoding-type", attributes.get("h5sparse_format")))
    kind = sparse.csc_array if "csc" in encoding else sparse.csr_array
    parts = node["data"][()].astype(float), node["indices"][()], node["indptr"][()]
    matrix = kind(parts, shape=(rows, columns))
    matrix.check_format(full_check=True)
    return matrix.toarray()


def _read_frame(node: Any) -> tuple[list[str], dict[str, list[str]]]:
    if hasattr(node, "dtype"):  # before AnnData 0.7, one array of records
        records = node[()]
        columns = {name: as_texts(records[name]) for name in records.dtype.names}
        return columns.pop(records.dtype.names[0]), columns
    index = as_texts(np.array([node.attrs.get("_index", "_index")]))[0]
    order = as_texts(np.atleast_1d(node.attrs.get("column-order", list(node))))
    columns = {name: _read_column(node, name) for name in order if name != "__categories"}
    columns.pop(index, None)
    return _read_column(node, index), columns


def _read_column(frame: Any, name: str) -> list[str]:
    node = frame[name]
    if hasattr(node, "dtype"):
        if f"__categories/{name}" not in frame:
            return as_texts(node[()])
        codes, categories = node[()], _read_column(frame["__categories"], name)
    elif "codes" in node:
        codes, categories = node["codes"][()], _read_column(node, "categories")
    else:
        pairs = zip(as_texts(node["values"][()]), node["mask"][()], strict=True)
        return ["" if masked else text for text, masked in pairs]
    return [categories[code] if code >= 0 else "" for code in codes]
