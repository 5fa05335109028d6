"""A sparse matrix of cells by genes that is only ever held a block of cells at a time.

Choosing, merging, dividing and taking logs are noted down, and done to each block as it is read.
So the work is the same whether the matrix lies in memory or in a file that would not fit there.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .messages import progress

Task = TypeVar("Task")
Value = TypeVar("Value")

VALUES_PER_BLOCK = 2**25  # zeros included
LARGEST = 1e150  # sums of squares of larger values overflow

threads: ContextVar[int] = ContextVar("threads", default=1)
"""How many blocks are worked on at once. A run sets it from ``--jobs``."""


def in_order(function: Callable[[Task], Value], tasks: Iterable[Task]) -> Iterator[Value]:
    """``map`` on the threads, with only a few results waiting at any time."""
    pool = ThreadPoolExecutor(threads.get(), thread_name_prefix="grnfit")
    waiting: deque[Future[Value]] = deque()
    try:
        for task in tasks:
            waiting.append(pool.submit(function, task))
            if len(waiting) > threads.get():
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


class Survey(NamedTuple):
    totals: np.ndarray  # of each cell
    is_plain: bool  # no value is negative, missing or huge
    entries: int


@dataclass(frozen=True, eq=False, repr=False)
class Blocks:
    stored: Any  # has a `shape`, and gives a scipy CSR array for a slice of its rows
    rows: np.ndarray  # the stored rows that are kept, ascending
    genes: Any = None
    """The stored columns that are kept, or a sparse matrix that merges them. None keeps all."""
    divisors: np.ndarray | None = None
    log_offset: float | None = None
    known_plain: bool = False

    @classmethod
    def of(cls, stored: Any) -> "Blocks":
        if hasattr(stored, "tocsr"):
            stored = stored.tocsr()
        return cls(stored, np.arange(stored.shape[0]))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), (self.stored if self.genes is None else self.genes).shape[-1]

    def parts(self) -> list[slice]:
        numbers = self.rows // max(1, VALUES_PER_BLOCK // max(self.stored.shape[1], 1))
        starts = np.flatnonzero(np.diff(numbers, prepend=-1)).tolist()
        return list(map(slice, starts, [*starts[1:], len(numbers)]))

    def read(self, part: slice) -> Any:
        """One of the ``parts``, as a CSR array of float64."""
        rows = self.rows[part]
        block = self.stored[rows[0] : rows[-1] + 1]
        if len(rows) < block.shape[0]:
            block = block[rows - rows[0]]
        if not block.has_canonical_format:
            block = block.copy()  # it may be a caller's
            block.sum_duplicates()
        if self.genes is not None:
            block = block[:, self.genes] if self.genes.ndim == 1 else block @ self.genes
        values = block.data.astype(float)
        if self.divisors is not None:
            values /= np.repeat(self.divisors[part], np.diff(block.indptr))
        if self.log_offset is not None:
            np.log2(np.add(values, self.log_offset, out=values), out=values)
        return type(block)((values, block.indices, block.indptr), block.shape)

    def each(self, function: Callable[[slice, Any], Value], label: str) -> Iterator[Value]:
        """One pass: ``function(part, block)`` for every block."""
        parts = self.parts()
        results = in_order(lambda part: function(part, self.read(part)), parts)
        for part, result in zip(parts, results, strict=True):
            progress(label, part.stop, len(self.rows))
            yield result

    def whole(self) -> Any:
        from scipy import sparse

        blocks = self.each(lambda _, block: block, "Reading cells")
        return sparse.vstack([sparse.csr_array((0, self.shape[1])), *blocks], format="csr")

    def toarray(self) -> np.ndarray:
        values = np.empty(self.shape, order="F")
        for part, block in self.each(lambda part, own: (part, own.toarray("F")), "Reading cells"):
            values[part] = block
        return values

    @cached_property
    def survey(self) -> Survey:
        def look(_: slice, block: Any) -> Survey:
            plain = block.data.min(initial=0) >= 0 and block.data.max(initial=0) <= LARGEST
            return Survey(block.sum(axis=1), plain, block.nnz)

        totals, plain, entries = zip(*self.each(look, "Checking cells"), strict=True)
        return Survey(np.concatenate(totals), all(plain), sum(entries))

    @property
    def is_plain(self) -> bool:
        return self.known_plain or self.survey.is_plain

    @cached_property
    def moments(self) -> np.ndarray:
        """Each gene's sum, and its sum of squares."""
        return self.gene_sums(np.asarray, np.square)

    def gene_sums(self, *functions: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """A row for each function of the values, which must leave 0 as it is."""

        def add(_: slice, block: Any) -> np.ndarray:
            layout, ones = (block.indices, block.indptr), np.ones(block.shape[0])
            mapped = (type(block)((of(block.data), *layout), block.shape) for of in functions)
            return np.array([ones @ each for each in mapped])

        return sum(self.each(add, "Measuring genes"), np.zeros((len(functions), self.shape[1])))

    def __getitem__(self, key: Any) -> "Blocks":
        """``[rows]`` or ``[:, columns]``, by position."""
        if isinstance(key, tuple):
            columns = np.arange(self.shape[1])[key[1]]
            if self.genes is not None:
                columns = self.genes[columns] if self.genes.ndim == 1 else self.genes[:, columns]
            return self._with(genes=columns)
        rows, places = np.unique(np.asarray(key, int), return_inverse=True)
        divisors = None if self.divisors is None else self.divisors[rows]
        chosen = self._with(rows=self.rows[rows], divisors=divisors)
        return chosen if np.array_equal(rows, key) else Blocks.of(chosen.whole()[places])

    def divided(self, divisors: np.ndarray) -> "Blocks":
        return self._unscaled()._with(divisors=divisors)

    def logged(self, offset: float) -> "Blocks":
        return self._with(log_offset=offset)

    def merged_genes(self, groups: Sequence[Sequence[int]], weights: np.ndarray) -> "Blocks":
        """A column for each group: the sum of its genes, times its weight."""
        own = self._unscaled()
        if own.genes is not None and own.genes.ndim == 1:
            groups, own = [own.genes[group] for group in groups], own._with(genes=None)
        merging = _merging(groups, weights, own.shape[1]).T.tocsr()
        return own._with(genes=merging if own.genes is None else own.genes @ merging)

    def merged_rows(
        self,
        groups: Sequence[Sequence[int]],
        weights: np.ndarray,
        check: Callable[[slice, Any], None] = lambda *_: None,
    ) -> "Blocks":
        """The same for cells, in memory. ``check`` sees every block on the way."""
        from scipy import sparse

        merging = _merging(groups, weights, len(self.rows)).tocsc()

        def merge(part: slice, block: Any) -> Any:
            check(part, block)
            return merging[:, part].tocsr() @ block

        shape = len(groups), self.shape[1]
        if shape[0] * shape[1] > 4 * VALUES_PER_BLOCK:
            return Blocks.of(sum(self.each(merge, "Adding cells"), sparse.csr_array(shape)))
        sums = np.zeros(shape)
        for entries in self.each(lambda *each: merge(*each).tocoo(), "Adding cells"):
            sums[entries.row, entries.col] += entries.data
        return Blocks.of(sparse.csr_array(sums))

    def _unscaled(self) -> "Blocks":
        """The notes are carried out in one order, so an earlier step must start afresh."""
        scaled = self.divisors is not None or self.log_offset is not None
        return Blocks.of(self.whole()) if scaled else self

    def _with(self, **changes: Any) -> "Blocks":
        surveyed = self.__dict__.get("survey")
        plain = self.known_plain or bool(surveyed and surveyed.is_plain)
        return replace(self, known_plain=plain, **changes)


def _merging(groups: Sequence[Sequence[int]], weights: np.ndarray, size: int) -> Any:
    from scipy import sparse

    sizes = np.array([len(group) for group in groups])
    places = np.concatenate(groups).astype(np.int32), np.r_[0, sizes.cumsum()].astype(np.int32)
    return sparse.csr_array((np.repeat(weights, sizes), *places), (len(groups), size))
