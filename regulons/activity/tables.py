"""The scores of a signature, and the targets that drive them, as named tables."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import special

from ...common.dataset import Dataset
from ...common.numerics.statistics import benjamini_hochberg
from ..prior.activities import slope_t_values
from .inputs import WHOLE, Regulons
from .options import LEVEL

ALWAYS_EXPLAINED = 20  # regulators whose drivers are listed, called or not

Tables = dict[str, pd.DataFrame]


def scores_of(signature: np.ndarray, regulons: Regulons) -> np.ndarray:
    """The t-value of the signature's slope on each regulon: the univariate linear model."""
    weights = regulons.weights / abs(regulons.weights).max()
    centred = (signature - signature.mean())[None] / (np.ptp(signature) or 1)
    return slope_t_values(weights, centred @ weights, np.zeros(1), (centred**2).sum(axis=1))[0]


def change_tables(
    regulons: Regulons, genes: pd.DataFrame, scores: np.ndarray, p_values: np.ndarray | None
) -> Tables:
    """``genes`` has ``change`` and ``t``, in the order of ``regulons.genes``."""
    changes = regulons.table().assign(score=scores, p_value=np.nan, q_value=np.nan)
    changes = changes[["regulator", "score", "p_value", "q_value", "targets"]]
    if p_values is None:
        changes = changes.assign(gene_p_value=2 * special.stdtr(len(genes) - 2, -np.abs(scores)))
    else:
        changes = changes.assign(p_value=p_values, q_value=benjamini_hochberg(p_values))
    changes = changes.iloc[largest_first(scores)]
    among_first = np.arange(len(changes)) < ALWAYS_EXPLAINED
    chosen = changes.index[(changes["q_value"] < LEVEL) | among_first]
    edges = regulons.weights[:, chosen].tocoo()
    moves = genes["t"].fillna(genes["change"]).to_numpy()[edges.row] * edges.data
    support = _rounded(moves) * np.where(scores[chosen] < 0, -1, 1)[edges.col]
    order = np.lexsort((edges.row, -support, edges.col))
    drivers = {
        "regulator": regulons.regulators[chosen[edges.col[order]]],
        "target": regulons.genes[edges.row[order]],
        "weight": edges.data[order],
        **{name: genes[name].to_numpy()[edges.row[order]] for name in ("change", "t")},
    }
    return {"changes": changes.reset_index(drop=True), "drivers": pd.DataFrame(drivers)}


def largest_first(values: np.ndarray) -> np.ndarray:
    return np.argsort(-np.abs(_rounded(values)), kind="stable")


def _rounded(values: np.ndarray) -> np.ndarray:
    """So that rounding errors break no tie."""
    return np.round(values / (np.abs(values).max() or 1), 10)


def annotation_table(dataset: Dataset) -> pd.DataFrame:
    table = dataset.samples.rename(columns={"sample": "sample (annotation)"})
    return table.rename_axis("sample").reset_index()


def joined(groups: Mapping[str, Tables]) -> Tables:
    """A sample's group is among its annotations; in the other tables, ``group`` comes first."""
    tables = dict(next(iter(groups.values())))
    for name in () if WHOLE in groups else tables:
        parts = {group: own[name] for group, own in groups.items()}
        table = pd.concat(parts, names=["group", None])
        if name == "activities":
            table = table[["sample", *sorted(table.columns[1:])]]
        elif name != "annotations":
            table = table.reset_index("group")
        tables[name] = table.reset_index(drop=True)
    most = tables["regulators"].groupby("regulator", as_index=False)["targets"].max()
    return tables | {"regulators": most}
