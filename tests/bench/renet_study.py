"""Precision and recall of renet and of its simpler relatives, on simulated networks."""

import numpy as np

from grnfit import renet
from grnfit.data.renet import Size, simulate
from tests.bench.harness import print_table

NETWORKS = 10
GENES = 100
CORRECTED = "corrected elastic net, aicc"
RECURSIVE = "recursive, aicc"
DEFAULT = "recursive, eaicc (the default)"
VARIANTS = {
    CORRECTED: {"criterion": "aicc", "iterations": 1, "corrected": True},
    "lasso, aicc": {"criterion": "aicc", "iterations": 1, "lambda2": 0},
    "recursive with --reentry, aicc": {"criterion": "aicc", "reentry": True},
    RECURSIVE: {"criterion": "aicc"},
    "recursive, bic": {"criterion": "bic"},
    DEFAULT: {},
}


def edge_set(table):
    return set(zip(table["source"], table["target"], strict=True))


def fits(options, size, networks):
    """The edges found and the true edges, for each network."""
    for seed in range(networks):
        tables = simulate(size, seed)
        yield edge_set(renet.fit(tables["expression"], **options).edges), edge_set(tables["truth"])


def precision_and_recall(options, time_points, networks=NETWORKS):
    scores = [
        (len(found & true) / max(len(found), 1), len(found & true) / len(true))
        for found, true in fits(options, Size(GENES, time_points=time_points), networks)
    ]
    return np.mean(scores, axis=0)


def noise_edges_per_gene(options, time_points):
    runs = fits(options, Size(GENES, edges=0, time_points=time_points), NETWORKS)
    return np.mean([len(found) for found, _ in runs]) / GENES


def main():
    lengths = (20, 50)
    scores = {
        name: np.array([precision_and_recall(options, length) for length in lengths])
        for name, options in VARIANTS.items()
    }
    print_table(
        f"Precision / recall: {GENES} genes, 150 edges, means of {NETWORKS} networks",
        ["Fit", "20 time points", "50 time points", "Edges per gene on pure noise, 20 / 50 points"],
        [
            [
                name,
                *(f"{precision:.2f} / {recall:.2f}" for precision, recall in scores[name]),
                " / ".join(f"{noise_edges_per_gene(options, length):.2f}" for length in lengths),
            ]
            for name, options in VARIANTS.items()
        ],
    )
    print_table(
        "Precision as a multiple of the corrected elastic net's",
        ["Fit", "20 time points", "50 time points"],
        [
            [name, *(f"{ratio:.1f}" for ratio in scores[name][:, 0] / scores[CORRECTED][:, 0])]
            for name in (RECURSIVE, DEFAULT)
        ],
    )


if __name__ == "__main__":
    main()
