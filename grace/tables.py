"""From arrays to the named tables of a run."""

import numpy as np
import pandas as pd

from ..common.numerics.statistics import benjamini_hochberg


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
