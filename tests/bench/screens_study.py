"""``rank --perturbed`` on the public screens in ../shared, with true and with shuffled labels."""

import logging

import numpy as np
import pandas as pd
from sklearn.metrics import average_precision_score

import grnfit
from tests.bench.harness import print_table
from tests.helpers import SHARED

SHUFFLES = 5


def load(name):
    folder = SHARED / "data/perturbations" / name
    data = grnfit.read(folder / "expression.csv.gz", samples=folder / "samples.csv")
    gold = pd.read_csv(folder / "gold.csv")
    truth = pd.crosstab(gold["source"], gold["target"]) > 0
    if name.startswith("dream"):
        truth = truth.reindex(
            index=data.values.columns, columns=data.values.columns, fill_value=False
        )
    return data.values, data.samples["perturbed"], truth


def figures(table, labels, truth):
    """Chance, without labels, with them, with shuffled ones, and how often those were rejected."""
    others = truth.index.to_numpy()[:, None] != truth.columns.to_numpy()

    def aupr(result):
        scores = result.ranking.pivot(index="source", columns="target", values="score")
        scores = scores.reindex_like(truth).fillna(0).to_numpy()
        return average_precision_score(truth.to_numpy()[others], scores[others])

    def labelled(cells):
        named = sorted(set(labels) - {""})
        return grnfit.rank(table.assign(ko=cells), perturbed="ko", regulators=named, top=0, jobs=1)

    plain = np.nan
    if truth.index.isin(table.columns).all():
        plain = aupr(grnfit.rank(table, regulators=table.columns.intersection(labels), top=0))
    shuffled = [labelled(np.random.default_rng(k).permutation(labels)) for k in range(SHUFFLES)]
    rejected = np.mean([not each.selected["labels_used"] for each in shuffled])
    chance = truth.to_numpy()[others].mean()
    return chance, plain, aupr(labelled(labels)), np.mean(list(map(aupr, shuffled))), rejected


def rows():
    for kind, title in ("ko", "DREAM4 knock-outs"), ("kd", "DREAM4 knock-downs"):
        yield title, np.mean([figures(*load(f"dream4_{kind}_{k}")) for k in (1, 2)], axis=0)
    table, labels, truth = load("yeast_deletion")
    truth = truth[truth.index.isin(labels)]
    measured = truth.index.isin(table.columns)
    inside, outside = truth[measured], truth[~measured]
    yield f"Yeast, {len(inside)} factors in the table", figures(table, labels, inside)
    cut = table.mask(labels.to_numpy()[:, None] == table.columns.to_numpy(), table.median(), axis=1)
    yield "The same, own transcripts unmoved", figures(cut, labels, inside)
    yield f"Yeast, {len(outside)} factors not in the table", figures(table, labels, outside)


if __name__ == "__main__":
    logging.getLogger("grnfit").setLevel(logging.ERROR)
    header = ["Screen", "Chance", "No labels", "`--perturbed`", "Shuffled labels", "Rejected"]
    print_table("AUPR", header, [[title, *(f"{x:.3f}" for x in own)] for title, own in rows()])
