"""The tables of docs/accuracy.md, from ../shared. Name some of accuracy, further and courses, or
none for all; grnboost2 runs only when named, and needs arboreto. The peers take twenty minutes, so
their scores are kept in build/peers."""

import logging
import sys
import time
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import gmean
from sklearn.ensemble import RandomForestRegressor
from sklearn.metrics import average_precision_score

from grnfit import renet
from grnfit.common import read
from grnfit.common.dataset import Dataset
from grnfit.common.reading.side_files.lists import read_gene_list
from grnfit.common.reading.side_files.networks import read_network
from grnfit.data import kinetic
from grnfit.data import renet as linear
from tests.bench.harness import print_table
from tests.helpers import ROOT, SHARED

DATA = SHARED / "data"
KEPT = ROOT / "build/peers"
SAMPLED_TARGETS = 300
BOOSTED_TARGETS = 30
REAL = (
    *("bsubtilis", "ecoli_arrays", "saureus_rnaseq", "ecoli_stress", "yeast_cycle"),
    *("arabidopsis_nitrate", "hela_cycle", "mouse_cells", "human_cells"),
)
SIMULATED = ("gsd_cells", "dream4_steady_1", "dream4_steady_2")
FURTHER = {
    "spellman": ("gold", "gold_tchourine"),
    "yeast_cycle": ("gold_tchourine",),
    "arabidopsis_nitrate": ("gold_dap", "gold_target"),
    "mouse_cells": ("gold_lofgof", "gold_nonspecific", "gold_string"),
    "human_cells": ("gold_string",),
}
REAL_COURSES = ("bsubtilis", "ecoli_stress", "yeast_cycle", "arabidopsis_nitrate", "hela_cycle")


class Case(NamedTuple):
    data: Dataset | pd.DataFrame
    truth: pd.DataFrame  # regulators by genes, bool
    annotated: bool  # as in `evaluate --annotated`

    def targets(self):
        return self.truth.columns[self.truth.any() | (not self.annotated)]

    def aupr(self, scores, targets=None):
        truth = self.truth[self.targets() if targets is None else targets]
        truth = truth[truth.any(axis=1) | (not self.annotated)]
        others = truth.index.to_numpy()[:, None] != truth.columns.to_numpy()
        scores = scores.reindex(index=truth.index, columns=truth.columns).fillna(0)
        return average_precision_score(truth.to_numpy()[others], scores.to_numpy()[others])


def make_case(data, edges, regulators=None, annotated=False):
    genes = data.values.columns if isinstance(data, Dataset) else data.columns
    genes = genes.difference(["time", "series", "sample"], sort=False)
    edges = edges[(edges["source"] != edges["target"]) & (edges["weight"] != 0)]
    rows = genes if regulators is None else genes[genes.isin(regulators)]
    counts = pd.crosstab(edges["source"], edges["target"])
    return Case(data, counts.reindex(index=rows, columns=genes, fill_value=0) > 0, annotated)


@cache
def public_case(name, gold="gold"):
    folder = DATA / name if (DATA / name).is_dir() else DATA / "networks" / name
    if name == "bsubtilis":
        data = read(folder / "expression.tsv.gz", samples=folder / "meta_data.tsv")
        regulators, gold = read_gene_list(folder / "tf_names.tsv"), "gold_standard.tsv.gz"
    else:
        data = read(folder / "expression.csv.gz", missing="mean")
        regulators, gold = read_gene_list(folder / "regulators.txt"), f"{gold}.csv"
    edges = read_network(folder / gold, directed=True, regulators=regulators).edges
    return make_case(data, edges, regulators, annotated=not name.startswith("dream"))


def ranked(case, evidence="auto"):
    result = renet.rank(case.data, regulators=case.truth.index, evidence=evidence, top=0, jobs=1)
    return result.ranking.pivot(index="source", columns="target", values="score"), result


def standardised(case):
    values = case.data.values
    return ((values - values.mean()) / values.std(ddof=0)).fillna(0)


def correlations(case):
    values = standardised(case)
    return (values[case.truth.index].T @ values).abs()


def forest(predictors, response):
    """GENIE3's importances."""
    model = RandomForestRegressor(100, max_features="sqrt", random_state=0)
    return pd.Series(model.fit(predictors, response).feature_importances_, predictors.columns)


def boosting(predictors, response):
    """GRNBoost2's. Its own driver fails under today's Dask, so this is its step for one target."""
    from arboreto.core import SGBM_KWARGS, infer_partial_network

    arrays = predictors.to_numpy(), predictors.columns.tolist(), response.name, response.to_numpy()
    return infer_partial_network("GBM", SGBM_KWARGS, *arrays).set_index("TF")["importance"]


def sampled_targets(case):
    return np.random.default_rng(0).permutation(case.targets())[:SAMPLED_TARGETS]


def peer_scores(method, name, targets):
    """Regulators by targets, and the CPU seconds of one target."""
    path = KEPT / f"{method.__name__}_{name}.pickle"
    if not path.exists():
        case, started = public_case(name), time.process_time()
        values, regulators = standardised(case), case.truth.index
        scores = {t: method(values[regulators[regulators != t]], values[t]) for t in targets}
        KEPT.mkdir(parents=True, exist_ok=True)
        pd.to_pickle((pd.DataFrame(scores), (time.process_time() - started) / len(targets)), path)
    return pd.read_pickle(path)


def cells(values):
    return [f"{value:.3f}" for value in values]


def accuracy():
    rows, auprs, on_all = [], {}, []
    for name in (*REAL, *SIMULATED):
        case = public_case(name)
        sample = sampled_targets(case)
        peer, peer_seconds = peer_scores(forest, name, sample)
        started = time.process_time()
        scores = ranked(case)[0]
        seconds = (
            f"{peer_seconds * case.truth.shape[1]:,.0f}",
            f"{time.process_time() - started:.1f}",
        )
        methods = case.truth & False, correlations(case), peer, scores
        auprs[name] = [case.aupr(each.astype(float), sample) for each in methods]
        rows.append([f"`{name}`", *cells(auprs[name]), *seconds])
        if name in REAL:
            on_all.append(case.aupr(scores) / case.aupr(methods[1]))
    header = ["Data", "Chance", "Correlation", "GENIE3", "`rank`", "GENIE3, s", "`rank`, s"]
    print_table("AUPR, and CPU seconds for all targets", header, rows)
    means = gmean([auprs[name] for name in REAL])
    print(f"\nReal sets, times chance, correlation and GENIE3: {cells(means[-1] / means[:-1])}")
    print(f"On all targets, times correlation: {gmean(on_all):.3f}, at least {min(on_all):.3f}")


def grnboost2():
    rows, auprs = [], []
    for name in REAL:
        case = public_case(name)
        sample = sampled_targets(case)[:BOOSTED_TARGETS]
        peer, seconds = peer_scores(boosting, name, sample)
        auprs.append([case.aupr(each, sample) for each in (peer, ranked(case)[0])])
        rows.append([f"`{name}`", *cells(auprs[-1]), f"{seconds * case.truth.shape[1]:,.0f}"])
    rows.append(["Geometric mean", *cells(gmean(auprs)), ""])
    print_table("AUPR", ["Data", "GRNBoost2", "`rank`", "GRNBoost2, s"], rows)


def further():
    rows = []
    for name, networks in FURTHER.items():
        case = public_case(name)
        methods = case.truth * 0.0, correlations(case), ranked(case)[0]
        for gold in networks:
            rows.append(
                [f"`{name}`", f"`{gold}`", *cells(map(public_case(name, gold).aupr, methods))]
            )
    print_table("AUPR", ["Data", "Network", "Chance", "Correlation", "`rank`"], rows)


def cut(case, genes=100):
    """Whole regulons in random order, at most ten genes of each."""
    random, kept = np.random.default_rng(0), {}
    for regulator in random.permutation(case.truth.index[case.truth.any(axis=1)]):
        members = random.permutation(case.truth.columns[case.truth.loc[regulator]])
        kept |= dict.fromkeys([regulator, *members[:9]])
    kept = list(kept)[:genes]
    data = Dataset(case.data.values[kept], case.data.samples, case.data.links)
    return Case(data, case.truth.loc[case.truth.index.isin(kept), kept], annotated=True)


def course_cases():
    for name in (*REAL_COURSES, "spellman"):
        yield f"`{name}`", public_case(name)
        yield f"`{name}`, 100 genes", cut(public_case(name))
    files = {
        f"DREAM4 size {size}, network {number}": (
            f"dream4/insilico_size{size}_{number}_timeseries.tsv",
            f"dream4/DREAM4_GoldStandard_InSilico_Size{size}_{number}.tsv",
        )
        for size in (100, 10)
        for number in (1, 2)
    }
    for name in ("Ecoli1", "Yeast2"):
        files[f"DREAM3 {name}"] = f"dream3/{name}.csv.gz", f"dream3/{name}_gold.tsv"
    for name in ("on", "off"):
        files[f"IRMA switch-{name}"] = f"irma/switch_{name}.csv", "irma/gold_standard.tsv"
    for name, (data, gold) in files.items():
        yield name, make_case(read(DATA / data), read_network(DATA / gold, directed=True).edges)
    for name, simulator in {"linear": linear, "kinetic": kinetic}.items():
        for genes, series, points in (100, 1, 20), (100, 10, 21), (2000, 5, 21):
            size = linear.Size(genes=genes, series=series, time_points=points)
            tables = simulator.simulate(size, 100)
            case = make_case(tables["expression"], tables["truth"])
            yield f"{name}, {genes:,} genes, {series} x {points}", case


def courses():
    rows = []
    for name, case in course_cases():
        kinds = [case.aupr(ranked(case, kind)[0]) for kind in ("same-time", "lagged")]
        scores, result = ranked(case)
        share, aupr = result.trace["delayed_share"][0], case.aupr(scores)
        rows.append([name, *cells(kinds), f"{share:.2f}", f"{aupr / max(kinds):.0%}"])
    header = ["Course", "Same-time", "Lagged", "Delayed share", "`auto`, of the better"]
    print_table("AUPR", header, rows)


if __name__ == "__main__":
    logging.getLogger("grnfit").setLevel(logging.ERROR)
    parts = {part.__name__: part for part in (accuracy, further, courses)}
    for wanted in sys.argv[1:] or parts:
        (parts | {"grnboost2": grnboost2})[wanted]()
