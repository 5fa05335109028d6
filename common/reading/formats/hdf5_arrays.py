"""The groups and arrays of an HDF5 file. A large matrix stays there, and is read in blocks."""

import io
import shutil
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from ...blocks import VALUES_PER_BLOCK, Blocks
from ...errors import GrnfitError, InputError
from ...lazy import import_extra
from ...messages import progress
from .. import limits
from .frames import as_texts
from .source import parsing

MOST_HELD = 2**25  # stored entries; a larger matrix is read again for each pass
ENTRIES_PER_BAND = 2**24


@contextmanager
def opened(content: Path | bytes, label: str) -> Iterator["Node"]:
    h5py = import_extra("h5py", "formats", "Reading h5ad, loom and 10x .h5 files")
    with suppress(ImportError):
        import hdf5plugin  # noqa: F401  # teaches h5py zstd, lz4 and blosc
    # Given a stream, h5py takes no lock, so the file may also be open in a notebook.
    with (
        parsing(label, "HDF5"),
        content.open("rb") if isinstance(content, Path) else io.BytesIO(content) as stream,
        h5py.File(stream, "r") as stored,
    ):
        yield Node(stored, label, content)


@dataclass(frozen=True, repr=False)
class Node:
    """A group or an array. HDF5 can point at other files, and declare arrays that it lacks."""

    stored: Any
    label: str
    content: Path | bytes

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
        link = self.stored.get(name, getlink=True)
        elsewhere = isinstance(link, h5py.SoftLink | h5py.ExternalLink)
        child = None if elsewhere else replace(self, stored=self.stored[name])
        if child is None or (child.is_array and (child.stored.external or child.stored.is_virtual)):
            raise InputError(
                f"{self.label}: '{name}' is a link to data elsewhere. Save a full copy."
            )
        if child.is_array:
            child._require_filters()
        return child[rest] if rest else child

    def _require_filters(self) -> None:
        import h5py

        settings = self.stored.id.get_create_plist()
        for code, *_ in map(settings.get_filter, range(settings.get_nfilters())):
            if not h5py.h5z.filter_avail(code):
                raise InputError(
                    f"{self.label} is compressed with HDF5's filter {code}, which h5py lacks. "
                    "Run pip install hdf5plugin, or save the file with gzip."
                )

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

    def matrix(self, shape: tuple[int, int], by_gene: bool) -> Blocks:
        """Cells by genes, of this ``shape``. ``by_gene`` says that the file has a row a gene.

        The node is a dense array, or a group of ``data``, ``indices`` and ``indptr``.
        """
        lying = shape[::-1] if by_gene else shape
        rows: Any = _Rows(self.content, self.label, self.stored.name, lying)
        limits.check_lines(self.label, max(shape))
        if self.is_array:
            limits.check_scanned(self.label, *shape)
            height, width = self.stored.chunks or (1, rows.shape[1])
            if width * rows.shape[0] < height * rows.shape[1] or (by_gene and width < shape[0]):
                rows, by_gene = replace(rows, shape=rows.shape[::-1], flipped=True), not by_gene
            starts = np.arange(rows.shape[0] + 1) * rows.shape[1]
        else:
            starts, entries = self["indptr"].array().astype(np.int64), len(self["data"].stored)
            ordered = len(starts) == rows.shape[0] + 1 and (np.diff(starts, prepend=0) >= 0).all()
            if not ordered or not starts[-1] == entries == len(self["indices"].stored):
                raise ValueError("the parts of the sparse matrix differ in length")
            if np.diff(starts).max(initial=0) > 2 * rows.shape[1] + 10:
                raise ValueError("a row of the sparse matrix has more entries than it can hold")
            rows = replace(rows, starts=starts)
        if starts[-1] <= MOST_HELD:
            whole = rows[0 : rows.shape[0]]
            return Blocks.of(whole.T if by_gene else whole)
        return Blocks.of(_Transposed(rows, starts) if by_gene else rows)


@dataclass(frozen=True, eq=False, repr=False)
class _Rows:
    """A matrix in a file, which gives a slice of its rows as a CSR array. It can go to a worker."""

    content: Path | bytes
    label: str
    place: str
    shape: tuple[int, ...]
    starts: np.ndarray | None = None  # of the rows' entries, if it is sparse
    flipped: bool = False  # the rows are the columns of a dense array

    def __getitem__(self, rows: slice) -> sparse.csr_array:
        if isinstance(self.content, Path) and not self.content.exists():
            raise GrnfitError(f"{self.label} is gone, or a Dask worker cannot see its folder.")
        with opened(self.content, self.label) as file:
            node = file[self.place.lstrip("/")]
            if self.starts is None:
                return _non_zeros(node.stored[:, rows].T if self.flipped else node.stored[rows])
            starts = self.starts[rows.start : rows.stop + 1]
            entries = slice(starts[0], starts[-1])
            values, places = (node[name].stored[entries] for name in ("data", "indices"))
            if len(places) and not 0 <= places.min() <= places.max() < self.shape[1]:
                raise ValueError("the sparse matrix has an entry outside its shape")
            layout = places.astype(np.int32, copy=False), (starts - starts[0]).astype(np.int32)
            return sparse.csr_array((_floats(values), *layout), (len(starts) - 1, self.shape[1]))


def _floats(values: np.ndarray) -> np.ndarray:
    return values.astype(np.promote_types(values.dtype, np.float32), copy=False)


def _non_zeros(band: np.ndarray) -> sparse.csr_array:
    """Several times faster than scipy's conversion, which also refuses float16."""
    band = np.ascontiguousarray(band)
    found = np.flatnonzero(band != 0)
    starts = found.searchsorted(np.arange(len(band) + 1) * band.shape[1]).astype(np.int32)
    positions = (found % band.shape[1]).astype(np.int32)
    return sparse.csr_array((_floats(band.ravel()[found]), positions, starts), band.shape)


class _Transposed:
    """A matrix that is stored gene by gene, sorted into blocks of cells in a temporary folder.

    Else every block would need a pass over the whole file.
    """

    def __init__(self, genes: _Rows, starts: np.ndarray) -> None:
        self.shape = genes.shape[::-1]
        self._step = max(1, VALUES_PER_BLOCK // self.shape[1])
        self._folder = Path(tempfile.mkdtemp(prefix="grnfit-"))
        weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)
        self._firsts = np.flatnonzero(np.diff(starts[:-1] // ENTRIES_PER_BAND, prepend=-1))
        for first, last in zip(self._firsts, [*self._firsts[1:], self.shape[1]], strict=True):
            band = genes[first:last].T.tocsr()
            for start in range(0, self.shape[0], self._step):
                self._append(start // self._step, band[start : start + self._step])
            progress(f"Sorting {genes.label} by cell", int(last), self.shape[1])

    def _append(self, number: int, piece: sparse.csr_array) -> None:
        try:
            with (self._folder / str(number)).open("ab") as file:
                for array in piece.data, piece.indices, piece.indptr:
                    np.save(file, array)
        except OSError as error:
            raise GrnfitError(
                f"A large matrix that is stored by gene is sorted in {self._folder.parent}, which "
                f"failed: {error.strerror}. Set TMPDIR to a folder with room for it."
            ) from error

    def __getitem__(self, rows: slice) -> sparse.csr_array:
        number, first = divmod(int(rows.start), self._step)
        if not self._folder.exists():
            raise GrnfitError(f"{self._folder} is out of reach. Set TMPDIR to a shared folder.")
        pieces = []
        with (self._folder / str(number)).open("rb") as file:
            for width in np.diff([*self._firsts, self.shape[1]]):
                arrays = tuple(np.load(file) for _ in range(3))
                piece = sparse.csr_array(arrays, (len(arrays[2]) - 1, width))
                pieces.append(piece[first : first + rows.stop - rows.start])
        return sparse.hstack(pieces, format="csr")
