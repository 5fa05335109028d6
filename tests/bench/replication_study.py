"""What the suggested cut of ``rank`` keeps, and how true the scores of a small prior are."""

import logging
import sys

import numpy as np
import pandas as pd

import grnfit
from tests.bench import prior_study
from tests.bench.harness import print_table
from tests.bench.rank_study import REAL, SIMULATED, public_case


def cuts():
    rows = []
    for name in (*REAL, *SIMULATED):
        case = public_case(name)
        result = grnfit.rank(case.data, regulators=case.truth.index, top=0, jobs=1)
        if (kept := result.selected["reproducible_edges"]) is None:
            rows.append([f"`{name}`", result.selected["no_replication"], *[""] * 4])
            continue
        truth = case.truth[case.targets()]
        truth = truth[truth.any(axis=1) | (not case.annotated)].stack()
        hits = truth.reindex(pd.MultiIndex.from_frame(result.ranking[["source", "target"]]))
        listed, found = hits.notna().to_numpy().cumsum(), hits.eq(True).to_numpy().cumsum()
        f1, last = 2 * found / (listed + truth.sum()), max(kept - 1, 0)
        values = case.data.values
        shuffled = pd.DataFrame(np.random.default_rng(0).permuted(values, axis=0), *values.axes)
        null = grnfit.rank(shuffled, regulators=case.truth.index, top=1000, jobs=1)
        figures = found[last] / max(listed[last], 1), truth.mean(), f1[last] / f1.max()
        rows.append(
            [
                f"`{name}`",
                f"{kept:,}",
                *(f"{x:.2f}" for x in figures),
                null.selected["reproducible_edges"],
            ]
        )
    header = ["Data", "Edges kept", "Precision", "Chance", "Share of the best F1", "Kept, shuffled"]
    print_table("The cut at a replication of 0.5", header, rows)


def small_priors():
    """Of the edges above 0.5 to any gene that the whole network annotates."""
    rows = []
    for name in REAL[:3]:
        data, truth = prior_study.load(name)
        sizes = truth["source"].value_counts()
        for number in 3, 10, 30, 60:
            chosen = np.random.default_rng(0).permutation(sizes.index[sizes >= 5])[:number]
            result = grnfit.rank(data, prior=truth[truth["source"].isin(chosen)], top=20_000)
            edges = result.ranking.query("score > 0.5")
            edges = edges[edges["target"].isin(truth["target"])]
            figures = f"{edges['score'].mean():.2f}", f"{edges['in_prior'].mean():.2f}"
            rows.append([f"`{name}`", len(chosen), *figures, result.selected["probabilities"]])
    header = ["Data", "Regulators", "Mean score", "Share true", "Called probabilities"]
    print_table("Priors of a few regulators", header, rows)


if __name__ == "__main__":
    logging.getLogger("grnfit").setLevel(logging.ERROR)
    parts = {part.__name__: part for part in (cuts, small_priors)}
    for wanted in sys.argv[1:] or parts:
        parts[wanted]()
