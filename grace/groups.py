"""Tests of gene sets, from the p-values of their genes."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..common.errors import InputError
from ..common.messages import count, quoted, warn
from ..common.names import match_names
from ..common.numerics.statistics import benjamini_hochberg


def match_groups(groups: Any, genes: pd.Index) -> dict[str, np.ndarray]:
    """The positions in ``genes`` of each set that has any there."""
    if not isinstance(groups, Mapping) or not all(
        isinstance(members, Iterable) and not isinstance(members, str)
        for members in groups.values()
    ):
        raise InputError("groups must map the name of each gene set to a list of its genes.")
    sets = {str(name): [str(gene) for gene in members] for name, members in groups.items()}
    match_names((gene for members in sets.values() for gene in members), genes, "genes of the sets")
    position = {gene: at for at, gene in enumerate(genes)}
    found = {
        name: sorted({position[gene] for gene in members if gene in position})
        for name, members in sets.items()
    }
    if empty := [name for name, members in found.items() if not members]:
        warn(f"Left out {count(len(empty), 'gene set')} with no gene in the data: {quoted(empty)}.")
    return {name: np.array(members) for name, members in found.items() if members}


def group_table(
    groups: dict[str, np.ndarray], genes: pd.Index, p_values: np.ndarray
) -> pd.DataFrame:
    """Holm's rule, min(1, m min p), for each set of m genes; the most significant set first."""
    sizes = np.array([members.size for members in groups.values()])
    best = np.array([members[p_values[members].argmin()] for members in groups.values()])
    combined = np.minimum(sizes * p_values[best], 1.0)
    table = pd.DataFrame(
        {
            "group": list(groups),
            "genes": sizes,
            "best_gene": genes[best],
            "p_value": combined,
            "q_value": benjamini_hochberg(combined),
        }
    )
    return table.sort_values("p_value", kind="stable", ignore_index=True)
