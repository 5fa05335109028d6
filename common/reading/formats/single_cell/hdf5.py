"""Arrays of an HDF5 file, through h5py, in blocks and within the limits."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from .... import messages
from ....errors import InputError
from ....lazy import import_extra
from ... import limits
from ..frames import as_texts
from ..source import Source, parsing

_BLOCK_CELLS = 2**22


@dataclass(frozen=True, repr=False)
class Node:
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

    def __getitem__(self, path: str) -> "Node":
        import h5py

        name, _, rest = path.partition("/")
        elsewhere = isinstance(
            self.stored.get(name, getlink=True), h5py.SoftLink | h5py.ExternalLink
        )
        child = None if elsewhere else Node(self.stored[name], self.label)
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


@contextmanager
def open_hdf5(source: Source) -> Iterator[Node]:
    h5py = import_extra("h5py", "formats", "Reading h5ad, loom and 10x .h5 files")
    # Given a stream, h5py takes no lock, so the file may also be open in a notebook.
    with (
        parsing(source.label, "HDF5"),
        source.files[0].open("rb") if source.files else io.BytesIO(source.data) as stream,
        h5py.File(stream, "r") as file,
    ):
        yield Node(file, source.label)
