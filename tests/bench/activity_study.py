"""Whether the p-values of ``activity`` hold, and its power, beside the univariate linear model.

Any random split of real samples is a true null. The model's p-values are decoupler's, as
``activity_speed`` shows. Arguments: the number of splits, then names of data sets.
"""

import sys
from functools import cache

import numpy as np
from scipy import special

from grnfit import read
from grnfit.common.messages import silenced
from grnfit.common.numerics.statistics import benjamini_hochberg
from grnfit.common.reading.options import ReadOptions
from grnfit.common.reading.side_files.networks import read_network
from grnfit.regulons.activity.inputs import regulons_in
from grnfit.regulons.activity.moderation import fit_genes
from grnfit.regulons.activity.significance import regulon_p_values
from grnfit.regulons.activity.tables import scores_of
from grnfit.regulons.prior.inputs import distinct_edges
from tests.bench.harness import print_table
from tests.helpers import SHARED

DATA = SHARED / "data"
OTHERS = ("ecoli_arrays", "ecoli_stress", "saureus_rnaseq", "arabidopsis_nitrate", "yeast_cycle")
NAMES = ("pickrell", "bsubtilis", *OTHERS, "human_cells", "mouse_cells")
SIZES = ((3, 3), (5, 5), (10, 10))
LARGE = 100  # targets


@cache
def study(name):
    """Samples by genes, and the regulons."""
    path, prior = DATA / f"networks/{name}/expression.csv.gz", DATA / f"networks/{name}/gold.csv"
    how = {"genes_in": "columns"}
    if name == "pickrell":
        path, prior = DATA / "activity/pickrell/counts.csv.gz", DATA / "activity/collectri.csv.gz"
        how = {"norm": "median-ratio", "min_mean": 10, "log2": True}
    elif name == "bsubtilis":
        path, prior = DATA / name / "expression.tsv.gz", DATA / name / "gold_standard.tsv.gz"
        how = {"genes_in": "rows"}
    with silenced():
        values = read(path, **how).values
        sources = ReadOptions(sources_in="columns" if name == "bsubtilis" else None)
        edges = distinct_edges(read_network(prior, sources, directed=True))
    regulons = regulons_in(edges, values.columns, 5)
    return values[regulons.genes].to_numpy(), regulons


def splits(name, sizes, runs, shifts=False, planted=False):
    """For each split, our p-values, the model's, and the regulon that was planted, if any.

    ``shifts`` moves a fifth of all genes at random. ``planted`` moves half of a regulon by 1.
    """
    values, regulons = study(name)
    rng, genes = np.random.default_rng([25, *sizes]), len(regulons.genes)
    treated = np.repeat([0.0, 1.0], sizes)[:, None]
    for _ in range(runs):
        change, own = shifts * rng.laplace(0, 0.7, genes) * (rng.random(genes) < 0.2), None
        if planted:
            own = rng.choice(np.flatnonzero(regulons.sizes >= 20))
            weights = regulons.weights[:, [own]].toarray()[:, 0]
            half = rng.choice(np.flatnonzero(weights), regulons.sizes[own] // 2, replace=False)
            change[half] += np.sign(weights[half])
        drawn = values[rng.choice(len(values), len(treated), replace=False)]
        fit = fit_genes(drawn + treated * change, treated)
        scores = scores_of(fit.t_values, regulons)
        ours = regulon_p_values(fit, regulons.weights, np.where(scores < 0, -1, 1))
        yield ours, 2 * special.stdtr(genes - 2, -np.abs(scores)), own


def error_rates(name, sizes, runs, shifts=False):
    """Shares of p < 0.05, of that in large regulons, and of splits with a call; ours first."""
    targets = study(name)[1].sizes
    large = targets >= min(LARGE, np.sort(targets)[-3])
    rates = [
        [
            ((p < 0.05).mean(), (p[large] < 0.05).mean(), benjamini_hochberg(p).min() < 0.05)
            for p in both
        ]
        for *both, _ in splits(name, sizes, runs, shifts)
    ]
    return np.mean(rates, axis=0)


def power(name, sizes, runs):
    found = splits(name, sizes, runs, shifts=True, planted=True)
    return np.mean([[benjamini_hochberg(p)[own] < 0.05 for p in both] for *both, own in found], 0)


def main(runs="200", *names):
    runs, measures = int(runs), ("p < 0.05", "in large regulons", "splits with a call")
    header = ["Data", "Samples", *measures, *(f"ULM: {each}" for each in measures)]

    def row(name, sizes, shifts=False):
        rates = error_rates(name, sizes, runs, shifts).ravel()
        return [name, "{} + {}".format(*sizes), *(f"{rate:.1%}" for rate in rates)]

    for name in names or NAMES:
        few = ((2, 2), (2, 10)) if name in NAMES[:2] else ()
        print_table("Random splits", header, [row(name, sizes) for sizes in (*SIZES, *few)])
        if name == "pickrell":
            print_table("With random shifts", header, [row(name, each, True) for each in SIZES])
            rows = [[each[0], *power(name, each, runs).round(2)] for each in SIZES]
            print_table("Power", ["Samples a group", "activity", "ULM"], rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
