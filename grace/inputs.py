"""From named inputs to the arrays of the problem."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..common.errors import InputError
from ..common.messages import count, quoted, warn
from ..common.names import match_names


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
