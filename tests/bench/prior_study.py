"""Tables for docs/accuracy.md, from ../shared. Name any of hidden, shuffled and stretches, or none
for all."""

import logging
import sys
from functools import cache

import numpy as np
import pandas as pd
from scipy.stats import gmean
from sklearn.metrics import average_precision_score

from grnfit import renet
from grnfit.common import read
from grnfit.common.reading.side_files.lists import read_gene_list
from grnfit.common.reading.side_files.networks import read_network
from tests.bench import prior_peers as peers
from tests.bench.harness import print_table
from tests.helpers import SHARED
from tests.regulons.prior.regulons import hide, shuffle_targets

BSUBTILIS = SHARED / "data/bsubtilis"
SETS = (
    *("bsubtilis", "ecoli_arrays", "saureus_rnaseq", "ecoli_stress", "yeast_cycle"),
    *("arabidopsis_nitrate", "mouse_cells", "human_cells", "hela_cycle"),
)
SEEDS = range(5)


@cache
def load(name):
    if name == "bsubtilis":
        data = read(BSUBTILIS / "expression.tsv.gz", samples=BSUBTILIS / "meta_data.tsv")
        gold, regulators = BSUBTILIS / "gold_standard.tsv.gz", BSUBTILIS / "tf_names.tsv"
    else:
        folder = SHARED / "data/networks" / name
        data = read(folder / "expression.csv.gz")
        gold, regulators = folder / "gold.csv", folder / "regulators.txt"
    edges = read_network(gold, directed=True, regulators=read_gene_list(regulators)).edges
    edges = edges[(edges["source"] != edges["target"]) & edges["target"].isin(data.values.columns)]
    return data, edges


def pairs(scores, truth, hidden):
    """Labels and scores of the regulators with a true edge to a hidden target x those targets."""
    labels = peers.labels_of(truth[truth["target"].isin(hidden)]).T
    others = labels.index.to_numpy()[:, None] != labels.columns.to_numpy()
    return labels.to_numpy()[others], scores.reindex_like(labels).fillna(0).to_numpy()[others]


def aupr(scores, truth, hidden):
    return average_precision_score(*pairs(scores, truth, hidden))


def ranked(data, prior):
    result = renet.rank(data, prior=prior, top=0, jobs=1)
    return result.ranking.pivot(index="source", columns="target", values="score"), result


def compare(data, truth, prior, hidden, others=(peers.size, peers.recipe)):
    """The figures of one split."""
    scores, result = ranked(data, prior)
    likely = scores[hidden].stack().loc[lambda each: each > 0.5]
    return {
        "Chance": aupr(scores * 0, truth, hidden),
        **{
            peer.__name__.title(): aupr(peer(data, prior, hidden), truth, hidden) for peer in others
        },
        "`rank`": aupr(scores, truth, hidden),
        "Self-check": result.selected["prior_aupr"],
        "Warned": has_warned(result),
        "Edges": len(likely),
        "Mean score": likely.sum(),
        "True share": likely.index.isin(truth.set_index(["source", "target"]).index).sum(),
    }


def has_warned(result):
    return any("add little" in warning for warning in result.warnings)


def show(title, table):
    rows = [[name, *(f"{cell:.3f}" for cell in row)] for name, row in table.iterrows()]
    print_table(title, ["", *table], rows)


def pooled(splits):
    table = pd.DataFrame(splits)
    means = table.mean()
    means[["Mean score", "True share"]] /= means["Edges"] or np.nan
    return means


def hidden():
    rows = {}
    for name in SETS:
        data, truth = load(name)
        rows[name] = pooled([compare(data, truth, *hide(truth, seed=seed)) for seed in SEEDS])
    table = pd.DataFrame(rows).T
    table.loc["Geometric mean"] = table.loc[:, :"Self-check"].apply(gmean)
    show("A fifth of the targets hidden; the last three are of their edges above 0.5", table)


def shuffled():
    rows = {}
    for name in SETS:
        data, truth = load(name)
        prior, targets = hide(truth)
        result = renet.rank(data, prior=shuffle_targets(prior), targets=targets, jobs=1)
        checks = result.selected["prior_aupr"], result.selected["baseline_aupr"]
        rows[name] = *checks, has_warned(result)
    table = pd.DataFrame(rows, ["Self-check", "Its baseline", "Warned"]).T
    show("The first split, with the prior's targets shuffled", table)


def hide_stretch(truth, place):
    """BSU numbers follow the genome."""
    targets = np.unique(truth["target"][truth["target"].str.fullmatch(r"BSU\d+")])
    stretch = np.array_split(targets, len(SEEDS))[place].tolist()
    return truth[~truth["target"].isin(stretch)], stretch


def stretches():
    data, truth = load("bsubtilis")
    splits = [compare(data, truth, *hide_stretch(truth, place), [peers.size]) for place in SEEDS]
    show("Each fifth of the genome hidden", pooled(splits).to_frame("bsubtilis").T)


if __name__ == "__main__":
    logging.getLogger("grnfit").setLevel(logging.ERROR)
    parts = {part.__name__: part for part in (hidden, shuffled, stretches)}
    for wanted in sys.argv[1:] or parts:
        parts[wanted]()
