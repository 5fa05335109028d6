import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from grnfit.common.running.parallel import Runtime
from grnfit.regulons.ranking.selection import best_edges, join_best, target_blocks


@settings(max_examples=40)
@given(st.integers(0, 999), st.integers(1, 6), st.integers(1, 40), st.integers(0, 60))
def test_blocks_and_shards_find_what_one_sort_finds(seed, sources, targets, top):
    random = np.random.default_rng(seed)
    # Many ties and zeros, and a few targets that hold most of the best edges.
    scores = random.integers(0, 4, (sources, targets)) * random.choice([1.0, 1, 1, 9], targets)
    expected = sorted((-score, *pair) for pair, score in np.ndenumerate(scores) if score)

    def scorer(block):
        return {"score": scores[:, block]}

    blocks = target_blocks(np.arange(targets))
    shards = [
        best_edges(scorer, sources, part, top, Runtime())
        for part in (blocks[:3], blocks[3:])
        if part
    ]
    for edges in best_edges(scorer, sources, blocks, top, Runtime()), join_best(shards, top):
        found = zip(-edges["score"], edges["source"], edges["target"], strict=True)
        assert list(found) == expected[: top or None]
        assert edges["squares"].sum(axis=0) == pytest.approx((scores**2).sum(axis=1))
        assert edges["best_source"].tolist() == scores.argmax(axis=0).tolist()
