"""A matrix with the annotations of its two axes, as a table."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from ...blocks import Blocks
from ...errors import InputError
from ...messages import count, note, quoted
from .. import headings
from ..options import NeedsOption, ReadOptions
from .frames import as_texts, frame_table
from .table import Table

_Layers = Mapping[str, Callable[[], np.ndarray | Blocks]]  # each is read only if need be

_CELLS_TRIED = 100
_KIND = re.compile(r"featuretypes?|modality")
_ASSAY = re.compile(r"geneexpression|gex|.+capture|peaks|adt|hto|atac")


class Axis(NamedTuple):
    names: list[str]
    annotations: dict[str, list[str]]

    def take(self, kept: Sequence[int]) -> "Axis":
        annotations = {key: [texts[k] for k in kept] for key, texts in self.annotations.items()}
        return Axis([self.names[k] for k in kept], annotations)


@dataclass(frozen=True, repr=False)
class Labelled:
    values: np.ndarray | Blocks  # samples x genes
    samples: Axis
    genes: Axis
    facts: dict[str, Any]
    genes_in: str | None  # in the file; None if it does not say, and then rows stand for genes

    def __post_init__(self) -> None:
        for size, axis in zip(self.values.shape, (self.samples, self.genes), strict=True):
            if any(len(texts) != size for texts in (axis.names, *axis.annotations.values())):
                raise ValueError("the matrix and its names differ in length")

    def take_genes(self, kept: Sequence[int]) -> "Labelled":
        if len(kept) == len(self.genes.names):
            return self
        return replace(self, values=self.values[:, kept], genes=self.genes.take(kept))


def choose_layer(label: str, layers: list[str], given: str | None, main: str | None) -> str | None:
    """The layer to read, or None for the ``main`` matrix, if the file has one."""
    if given in layers:
        return given
    if given not in (None, main):
        remedy = f"Give one of {quoted(layers, 30)}." if layers else "Leave out --layer."
        raise InputError(f"{label} has no layer '{given}'. {remedy}")
    if main is not None:
        if layers and given is None:
            note(f"{label}: read {main}. --layer would read {quoted(layers)} instead.")
        return None
    if not layers:
        raise InputError(f"{label} holds no matrix. Save it again with its expression values.")
    if len(layers) > 1:
        raise NeedsOption(
            f"{label} has no main matrix, but holds {quoted(layers, 30)}. Choose one with --layer.",
            "layer",
            "counts" if "counts" in layers else layers[0],
        )
    return layers[0]


def as_table(matrix: Labelled, label: str, layer: str | None) -> Table:
    """A table that lies as the file does, so that --genes-in means the same for every format."""
    samples, genes, values = matrix.samples, matrix.genes, matrix.values
    known: dict[str, Any] = {
        "facts": matrix.facts | ({"layer": layer} if layer else {}),
        "genes_in": matrix.genes_in,
        "genes_only": True,
        "sample_annotations": samples.annotations,
        "gene_annotations": genes.annotations,
    }
    rows, columns = samples.names, genes.names
    if matrix.genes_in != "columns":
        rows, columns = columns, rows
        known["sample_annotations"] = {key: ["", *own] for key, own in samples.annotations.items()}
    if isinstance(values, np.ndarray):
        lying = values if matrix.genes_in == "columns" else values.T
        frame = pd.DataFrame(lying, rows, columns, copy=False)
        return frame_table(frame, label, with_index=True, **known)
    shape = len(rows), 1 + len(columns)
    numbers, is_text = np.broadcast_to(np.nan, shape), np.broadcast_to(False, shape)
    return Table(label, ["", *columns], numbers, is_text, _Names(rows), sparse=values, **known)


@dataclass(frozen=True, repr=False)
class _Names:
    """The cells of a sparse table: only its first column has text."""

    names: list[str]

    def columns(self, columns: Sequence[int]) -> list[list[str]]:
        return [[""] * len(self.names) if column else self.names for column in columns]

    def row(self, row: int) -> list[str]:
        return [self.names[row]]


class AnnDataLike(Protocol):
    """An AnnData object. anndata need not be installed."""

    @property
    def obs(self) -> Any: ...

    @property
    def layers(self) -> Any: ...


def is_anndata_object(data: object) -> bool:
    return all(hasattr(type(data), name) for name in ("obs", "var", "layers"))


def anndata_table(data: Any, label: str, options: ReadOptions) -> Table:
    """The table that its h5ad file would give. The object is never changed."""
    layers = [*filter(None, data.layers), *([] if data.raw is None else ["raw"])]
    main = None if data.X is None else "X"
    layer = choose_layer(label, list(dict.fromkeys(layers)), options.layer, main)
    owner = data.raw if layer == "raw" and layer not in data.layers else data

    def matrix_of(name: str | None) -> np.ndarray | Blocks:
        if name in data.layers and name is not None:
            return _in_memory(data.layers[name])
        return _in_memory((data if name is None else data.raw).X)

    values = matrix_of(layer)
    if "log1p" in data.uns:
        readers = {name: partial(matrix_of, name) for name in layers}
        refuse_logged(label, values, layer, readers, options)
    samples, genes = (
        Axis(as_texts(frame.index), {str(name): as_texts(cells) for name, cells in frame.items()})
        for frame in (data.obs, owner.var)
    )
    if name := owner.var.index.name:  # --gene-column may ask for it
        genes.annotations[name] = genes.names
    matrix = Labelled(values, samples, genes, {"format": "AnnData"}, "columns")
    return as_table(expression_only(matrix, label), label, layer)


def _in_memory(values: Any) -> np.ndarray | Blocks:
    from scipy import sparse

    values = values.to_memory() if hasattr(values, "to_memory") else values  # backed by a file
    if not sparse.issparse(values):
        return np.asarray(values, dtype=float)
    return Blocks.of(sparse.csr_array(values))


def refuse_logged(
    label: str, values: Any, layer: str | None, layers: _Layers, options: ReadOptions
) -> None:
    """For data that scanpy has marked as logged. The mark does not say which matrix it was."""
    step = "--norm" if options.norm else "--log2" if options.log2 else None
    if step is None or _holds_counts(values) or not (layer is None or _looks_logged(values)):
        return
    counts = next((name for name in layers if _holds_counts(layers[name]())), None)
    remedy = f"--layer {counts} has the counts, or leave" if counts else "Leave"
    raise InputError(
        f"{label}: scanpy has logged {layer or 'X'} already (uns/log1p says so), and {step} is "
        f"for counts. {remedy} out --norm and --log2."
    )


def _first_cells(values: np.ndarray | Blocks) -> np.ndarray:
    if isinstance(values, np.ndarray):
        return values[:_CELLS_TRIED]
    return values.read(values.parts()[0])[:_CELLS_TRIED].toarray()


def _holds_counts(values: np.ndarray | Blocks) -> bool:
    some = _first_cells(values)
    return not ((some < 0) | (some > np.floor(some))).any()


def _looks_logged(values: np.ndarray | Blocks) -> bool:
    """Counts that were only normalised have large values, or the same total in every cell."""
    some = np.nan_to_num(_first_cells(values))
    totals = some.sum(axis=1)
    return bool(some.min() < 0 or (some.max() < 20 and np.ptp(totals) > 1e-3 * totals.max()))


def is_expression(kind: str) -> bool:
    return headings.plain(kind) in ("geneexpression", "gex", "rna", "mrna")


def expression_only(matrix: Labelled, label: str) -> Labelled:
    """Without antibodies, guides and peaks."""
    about = matrix.genes.annotations
    kinds = about.get("type", [])
    if matrix.facts["format"] == "AnnData":  # where such a heading may also be over biotypes
        columns = (about[key] for key in headings.find(_KIND, about))
        kinds = next((own for own in columns if headings.find(_ASSAY, set(own))), [])
    others = Counter(kind for kind in kinds if kind and not is_expression(kind))
    if not others:
        return matrix
    if others.total() == len(kinds):
        raise InputError(
            f"{label} has no feature of the type 'Gene Expression', only {quoted(others)}. "
            "Give the matrix of the gene expression library."
        )
    note(f"{label}: left out {count(others.total(), 'feature')} of the type {quoted(others)}.")
    return matrix.take_genes([k for k, kind in enumerate(kinds) if kind not in others])
