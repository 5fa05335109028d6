"""Loom: a dense matrix with genes in rows, its layers, and attributes of which none is required."""

import html
import re

from .... import messages
from ....messages import quoted
from ... import headings
from ...options import NeedsOption, ReadOptions
from .hdf5 import Node
from .labelled import Axis, Labelled, choose_layer

_CHARACTER = re.compile(r"&#\d+;")  # how loompy writes what is not ASCII


def is_loom(file: Node) -> bool:
    return "matrix" in file and file["matrix"].is_array


def read_loom(file: Node, options: ReadOptions) -> Labelled:
    layer = choose_layer(file.label, file.members("layers"), options.layer, "matrix")
    matrix = file["matrix" if layer is None else f"layers/{layer}"]
    about_genes, about_cells = _attributes(file, "row_attrs"), _attributes(file, "col_attrs")
    gene = _naming(about_genes, ("Gene", "var_names", "Accession"), headings.GENE)
    cell = _naming(about_cells, ("CellID", "obs_names"), headings.SAMPLE, distinct=True)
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


def _attributes(file: Node, group: str) -> dict[str, list[str]]:
    """Those with one value a gene or cell; embeddings and compound ones are no annotations."""
    nodes = {name: file[group][name] for name in file.members(group)}
    return {
        name: [_CHARACTER.sub(lambda code: html.unescape(code[0]), text) for text in node.texts()]
        for name, node in nodes.items()
        if node.is_array and node.stored.ndim == 1 and not node.stored.dtype.names
    }


def _naming(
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
