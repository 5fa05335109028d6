"""The best edges, found a block of targets at a time so that no one holds every pair."""

from collections.abc import Callable, Sequence

import numpy as np

from ...common.running.checkpoint import Arrays
from ...common.running.machine import require_memory
from ...common.running.parallel import Runtime, parallel_map

Scorer = Callable[[np.ndarray], Arrays]
"""From numbered targets to the ranking's columns, each (sources, targets): ``score`` and ``sign``,
then any others. A score of 0 is no edge. It goes to Dask's workers, so it must pickle."""

LARGEST_BLOCK = 256  # targets
FEWEST_BLOCKS = 16  # so that a small table still gives each shard some work
SURPLUS = 3  # a block first offers this many times its share of the best edges
BYTES_PER_EDGE = 200
TOTALS = ("squares", "best_source", "best_score")


def target_blocks(targets: np.ndarray) -> list[np.ndarray]:
    """Shards take whole blocks, as the last digits of a product depend on its shape."""
    size = min(LARGEST_BLOCK, -(-len(targets) // FEWEST_BLOCKS))
    return np.split(targets, range(size, len(targets), size))


def check_room(pairs: int, top: int) -> None:
    edges, remedy = (
        min(top or pairs, pairs),
        "Lower --top, or name fewer --regulators or --targets.",
    )
    require_memory(edges * BYTES_PER_EDGE, f"A ranking of {edges:,} edges", remedy)


def best_edges(
    scorer: Scorer, sources: int, blocks: Sequence[np.ndarray], top: int, runtime: Runtime
) -> Arrays:
    """The ``top`` edges, or all for 0, as ``source``, ``target`` and the scorer's columns.

    Also the ``TOTALS``, over all pairs: ``squares`` (blocks, sources) sums the squared scores, and
    the other two give each target's best edge.
    """
    pairs = sources * sum(map(len, blocks))
    top = min(top or pairs, pairs)
    offer = min(top, SURPLUS * -(-top // len(blocks)))
    tasks = [(block, offer) for block in blocks]
    parts = parallel_map(_score_block, tasks, scorer, runtime, "Scoring edges")
    edges = join_best(parts, top)
    by_target = np.bincount(edges["target"], minlength=blocks[-1][-1] + 1)
    taken = [by_target[block].sum() for block in blocks]
    if exhausted := [at for at, number in enumerate(taken) if number == offer < top]:
        tasks = [(blocks[at], top) for at in exhausted]
        again = parallel_map(_score_block, tasks, scorer, runtime, "Scoring the richest targets")
        for at, part in zip(exhausted, again, strict=True):
            parts[at] = part
        edges = join_best(parts, top)
    return edges


def join_best(parts: Sequence[Arrays], top: int) -> Arrays:
    """Join blocks or shards, given in order. Edges of equal score go by source, then by target."""
    joined = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    rows = _best_rows(joined["score"], top or len(joined["score"]))
    rows = rows[np.argsort(-joined["score"][rows])]
    if not np.diff(joined["score"][rows]).all():  # ties need the slower sort
        keys = joined["target"][rows], joined["source"][rows], -joined["score"][rows]
        rows = rows[np.lexsort(keys)]
    rows = rows[: top or None]
    return {name: cells if name in TOTALS else cells[rows] for name, cells in joined.items()}


def _best_rows(scores: np.ndarray, top: int) -> np.ndarray:
    """Where the best positive scores are, with all that tie for the last place."""
    least = np.partition(scores, -top)[-top] if top < len(scores) else 0
    return np.flatnonzero(scores >= least if least > 0 else scores > 0)


def _score_block(scorer: Scorer, task: tuple[np.ndarray, int]) -> Arrays:
    targets, top = task
    columns = scorer(targets)
    scores = columns["score"]
    if np.isnan(scores).any():
        raise FloatingPointError("a score is not a number")
    cells = np.unravel_index(_best_rows(scores.ravel(), top), scores.shape)
    block = {
        "source": cells[0].astype(np.int32),
        "target": targets[cells[1]].astype(np.int32),
        **{name: column[cells] for name, column in columns.items()},
        "squares": np.square(scores).sum(axis=1)[None],
        "best_source": scores.argmax(axis=0),
        "best_score": scores.max(axis=0),
    }
    return join_best([block], top) if len(cells[0]) > top else block
