"""The .h5 files of 10x Genomics, and the features that they share with its folders."""

from collections import Counter

from .... import messages
from ....errors import InputError
from ....messages import count, quoted
from ... import headings
from .hdf5 import Node
from .labelled import Axis, Labelled, choose_layer


def is_expression(kind: str) -> bool:
    return headings.plain(kind) == "geneexpression"


def tenx_groups(file: Node) -> list[str]:
    """Cell Ranger 3 has the group "matrix", and Cell Ranger 2 one for each genome."""
    return [name for name in file if f"{name}/barcodes" in file and f"{name}/indptr" in file]


def read_tenx(file: Node, layer: str | None) -> Labelled:
    group = file[choose_layer(file.label, tenx_groups(file), layer, None) or ""]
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


def expression_only(matrix: Labelled, label: str) -> Labelled:
    """Without antibodies, guides and peaks."""
    kinds = matrix.genes.annotations.get("type", [])
    others = Counter(kind for kind in kinds if not is_expression(kind))
    if not others:
        return matrix
    if others.total() == len(kinds):
        raise InputError(
            f"{label} has no feature of the type 'Gene Expression', only {quoted(others)}. "
            "Give the matrix of the gene expression library."
        )
    messages.note(
        f"{label}: left out {count(others.total(), 'feature')} of the type {quoted(others)}."
    )
    return matrix.take_genes([k for k, kind in enumerate(kinds) if kind not in others])
