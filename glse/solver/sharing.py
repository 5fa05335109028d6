"""Shares the scans of one step among threads.

A step lasts less time than it takes to wake a thread, so helpers stay awake, and claim parts of the
list through a counter. The search does any part that no helper has claimed, and so never waits for
one that is not running.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from numba import types

from ...common.numerics.compiled import LEAF, NO_ALLOCATION, kernel
from ...common.numerics.vectors import intrinsic
from .scoring import score_moves
from .state import BlockStore, SearchProblem, SearchState

PARTS, UNCLAIMED, UNFINISHED, STOP = range(4)  # places in ``SearchState.sharing``
MOST_THREADS = 4  # the rest of a step then takes longer than its scans
FEWEST_PREDICTORS = 1000  # to repay a helper

_let_others_run = types.ExternalFunction("sched_yield", types.int32())


@intrinsic
def _atomic_add(_: Any, counters: Any, place: Any, change: Any) -> Any:
    """Returns the value before. A thread that sees the change sees all that was written earlier."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        address = builder.gep(array.data, [arguments[1]])
        return builder.atomic_rmw("add", address, arguments[2], "seq_cst")

    return types.int64(counters, types.int64, types.int64), generate


@intrinsic
def _claim(_: Any, counters: Any) -> Any:
    """Take one off the unclaimed parts, and return that part; or -1 if there is none to be had."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        whole = context.get_value_type(types.int64)
        address = builder.gep(array.data, [whole(UNCLAIMED)])
        seen = builder.load_atomic(address, "monotonic", 8)
        any_left = builder.icmp_signed(">", seen, whole(0))
        part = builder.sub(seen, builder.zext(any_left, whole))
        swapped = builder.extract_value(
            builder.cmpxchg(address, seen, part, "seq_cst", "seq_cst"), 1
        )
        return builder.select(builder.and_(any_left, swapped), part, whole(-1))

    return types.int64(counters), generate


@kernel(**LEAF)
def _score_a_part(problem: SearchProblem, store: BlockStore, state: SearchState) -> bool:
    """False if none was left."""
    part = _claim(state.sharing)
    if part < 0:
        return False
    counters = state.counters[0]
    pending = state.pending[part : counters.pending : state.sharing[PARTS]]
    score_moves(problem, store, pending, counters.step)
    _atomic_add(state.sharing, UNFINISHED, -1)
    return True


@kernel(**LEAF)
def score_pending(problem: SearchProblem, store: BlockStore, state: SearchState) -> None:
    _atomic_add(state.sharing, UNFINISHED, state.sharing[PARTS])
    _atomic_add(state.sharing, UNCLAIMED, state.sharing[PARTS])
    while _atomic_add(state.sharing, UNFINISHED, 0):
        if not _score_a_part(problem, store, state):
            _let_others_run()


@kernel(**NO_ALLOCATION)
def _help(problem: SearchProblem, store: BlockStore, state: SearchState) -> None:
    while not _atomic_add(state.sharing, STOP, 0):
        if not _score_a_part(problem, store, state):
            _let_others_run()


@contextmanager
def helpers(
    problem: SearchProblem, store: BlockStore, state: SearchState, jobs: int
) -> Iterator[None]:
    threads = min(jobs, MOST_THREADS) if len(problem.x) >= FEWEST_PREDICTORS else 1
    state.sharing[:] = threads, 0, 0, True
    _help(problem, store, state)  # returns at once, but compiles
    state.sharing[STOP] = False
    with ThreadPoolExecutor(MOST_THREADS) as pool:
        try:
            for _ in range(1, threads):
                pool.submit(_help, problem, store, state)
            yield
        finally:
            state.sharing[STOP] = True
