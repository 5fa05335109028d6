"""The genes' sums of products, which stand in for the samples where those outnumber the genes.

They are added up a block of samples at a time, and apart for each quarter of the samples, so that
one pass serves both the ranking and the halves that show how well it repeats.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...common.blocks import Blocks, in_order
from ...common.matrices.scaling import centre
from ...common.numerics.algebra import add_products, mirrored
from ...common.running.machine import require_memory
from ...common.running.parallel import Runtime

SAMPLES_PER_TASK, SAMPLES_AT_ONCE = 12_500, 1000
TASKS_AT_ONCE = 8  # on a cluster, as each answer is as large as the whole
EXPLAINED = 1e-12  # a sum of squares that the covariates leave this share of is rounding


class Correlations(NamedTuple):
    matrix: np.ndarray  # (genes, genes); a gene that does not vary has only zeros
    lengths: np.ndarray  # (genes,) of the residuals
    freedom: int  # the samples, less the mean and the covariates


class Moments(NamedTuple):
    """Of X, the genes less their ``usual`` values, and the design Z; for each part."""

    genes: np.ndarray  # the upper triangle of X'X
    crossed: np.ndarray  # Z'X
    design: np.ndarray  # Z'Z; the first column of Z is all ones
    unusual: np.ndarray  # how many of each gene's values are not the usual one
    usual: np.ndarray  # (genes,)

    @property
    def means(self) -> np.ndarray:
        return self.usual + self.crossed[:, 0].sum(axis=0) / self.design[:, 0, 0].sum()

    def correlations(self, parts: Sequence[int], usable: np.ndarray) -> Correlations:
        """Among the samples of some parts, once the design is regressed out."""
        matrix, crossed, design = (own[parts[0]].copy() for own in self[:3])
        for part in parts[1:]:
            for total, own in zip((matrix, crossed, design), self[:3], strict=True):
                total += own[part]
        sizes, axes = np.linalg.eigh(design)
        kept = sizes > 1e-10 * sizes[-1]
        whole = matrix.diagonal().copy()
        add_products(matrix, (axes[:, kept] / np.sqrt(sizes[kept])).T @ crossed, -1)
        lengths = np.sqrt(matrix.diagonal().clip(0))
        varying = usable & (matrix.diagonal() > EXPLAINED * whole)
        scales = np.divide(1, lengths, out=np.zeros(len(lengths)), where=varying)
        matrix *= scales
        matrix *= scales[:, None]
        return Correlations(mirrored(matrix), lengths, round(design[0, 0]) - int(kept.sum()))


def add_moments(
    values: np.ndarray | Blocks, covariates: np.ndarray, parts: np.ndarray, runtime: Runtime
) -> Moments:
    """``values`` is samples by genes, and ``parts`` numbers each sample's quarter."""
    samples, genes = values.shape
    number = max(2, -(-samples // SAMPLES_PER_TASK))
    at_once = TASKS_AT_ONCE if runtime.cluster else min(runtime.jobs + 1, number)
    size = 8 * genes**2 * (3 + (parts.max() + 1) * (1 + at_once))
    require_memory(size, f"Comparing {genes:,} genes", "Lower --top-variable, or --jobs.")
    design = np.ones((samples, 1))
    if covariates.size:
        centred = centre(covariates)
        design = np.hstack([design, centred.values / centred.lengths * np.sqrt(samples)])
    if isinstance(values, Blocks):
        usual, pieces = np.median(values[np.arange(5)].toarray(), axis=0), values.parts()
    else:
        starts = range(0, samples, SAMPLES_AT_ONCE)
        usual, pieces = np.zeros(genes), [slice(at, at + SAMPLES_AT_ONCE) for at in starts]
    tasks: dict[int, list[slice]] = {}
    for piece in pieces:
        tasks.setdefault(piece.start * number // samples, []).append(piece)
    totals: list[np.ndarray] = []
    shared = values, usual, design, parts
    for task, sums in zip(
        tasks.values(), _results([*tasks.values()], shared, runtime), strict=True
    ):
        totals = (
            [np.add(a, b, out=a) for a, b in zip(totals, sums, strict=True)] if totals else sums
        )
        runtime.report("Comparing genes", min(task[-1].stop, samples), samples)
    return Moments._make([*totals, usual])


def _results(tasks: list[list[slice]], shared: Any, runtime: Runtime) -> Iterator[list[np.ndarray]]:
    """In the order of the tasks, so that the sums round alike wherever they are made."""
    if runtime.cluster is None:
        yield from (sums for _, sums in in_order(partial(_add_pieces, shared), tasks))
        return
    for first in range(0, len(tasks), TASKS_AT_ONCE):
        finished = dict(runtime.cluster.run(_add_pieces, tasks[first:][:TASKS_AT_ONCE], shared))
        yield from map(finished.pop, sorted(finished))


def _add_pieces(shared: Any, pieces: list[slice]) -> tuple[int, list[np.ndarray]]:
    values, usual, design, parts = shared
    genes, width = len(usual), design.shape[1]
    shapes = (genes, genes), (width, genes), (width, width), (genes,)
    sums = [np.zeros((parts.max() + 1, *shape)) for shape in shapes]
    for piece in pieces:
        block = values.read(piece) if isinstance(values, Blocks) else values[piece]
        for part in np.unique(parts[piece]):
            own = np.flatnonzero(parts[piece] == part)
            x = block[own].toarray() if isinstance(values, Blocks) else block[own]
            x -= usual
            add_products(sums[0][part], x)
            sums[1][part] += (z := design[piece][own]).T @ x
            sums[2][part] += z.T @ z
            sums[3][part] += np.count_nonzero(x, axis=0)
    return pieces[0].start, sums
