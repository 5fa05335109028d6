"""What a course says against its own fit: constant genes, a far sample, a trend or levels."""

import numpy as np
import pandas as pd

from ..common.dataset import Dataset
from ..common.matrices.scaling import EXPLAINED, centre
from ..common.messages import count, note, quoted, warn
from ..common.running.study_checks import check_outlier, some_genes
from .problem import LaggedCourse

MOST_SERIES = 100  # enough to see a sign, at a cost that does not grow
FEWEST_GENES, FEWEST_RESIDUAL_DF = 5, 5
POWERS = 3
LEAST_SHARE = 0.15  # of the genes' variance
LEAST_RATIO = 4.0  # to the share of a slow curve
LEAST_POOLED_SHARE = 0.8  # of the variance of the combination of genes that shows it most


def check_course(dataset: Dataset, course: LaggedCourse, constant: pd.Index) -> None:
    if len(constant):
        explained = ", or fully explained by --covariates" if course.covariates.names else ""
        warn(
            f"The {'earlier or the later ' if course.lags else ''}samples of "
            f"{count(len(constant), 'gene')} are constant{explained}: {quoted(constant)}. "
            "What does not vary gets zero coefficients."
        )
    if (some := some_genes(dataset.values.to_numpy())).shape[1] >= FEWEST_GENES:
        check_outlier(some, dataset.values.index, "the genes")
    if not course.lags and np.isin(course.targets, course.regulators).any():
        note(
            "Genes of the same sample tell no direction: between two that may both regulate, an "
            "edge is an association. Only --regulators gives a direction."
        )
    shares = find_drift(course)
    signs = {"series": "The series lie at different levels", "time": "Many genes follow one trend"}
    if shares:
        found = [f"{signs[name]} ({share:.0%} of the variance)." for name, share in shares.items()]
        columns = ",".join(dict.fromkeys([*course.covariates.coding, *shares]))
        warn(
            f"{' '.join(found)} Unrelated genes then seem to predict each other. Unless that is "
            f"the effect that you study, give --covariates {columns}."
        )


def find_drift(course: LaggedCourse) -> dict[str, float]:
    """Of ``series`` and ``time``, those that move the genes, with their shares of the variance.

    Slow or correlated genes follow a line or keep a level by chance, but then they follow other
    slow curves about as well. So each effect is measured against the powers of time in each series.
    """
    samples = course.annotations.reindex(columns=["series", "time"])
    series = pd.factorize(samples["series"], use_na_sentinel=False)[0]
    rows = series < MOST_SERIES
    covariates = course.covariates.values[rows]
    values = some_genes(course.later[rows], covariates)
    if values.shape[1] < FEWEST_GENES:
        return {}
    time = centre(np.nan_to_num(samples[["time"]].to_numpy(float)[rows])).values
    time /= np.abs(time).max() or 1.0
    members = np.eye(series[rows].max() + 1)[series[rows]]
    curves = np.hstack([members * time**power for power in range(1, POWERS + 1)])

    taken, bases = _span(np.c_[np.ones(len(time)), centre(covariates).values], time[:, :0]), {}
    for name, columns in {"series": members, "time": time, "slow": curves}.items():
        bases[name] = _span(columns, taken)
        taken = np.hstack([taken, bases[name]])
    slow, effects = bases.pop("slow"), np.hstack(list(bases.values()))
    residual_df = len(values) - taken.shape[1] + slow.shape[1]
    if residual_df < FEWEST_RESIDUAL_DF:
        return {}
    rest, total = values - effects @ (effects.T @ values), values.shape[1]
    by_chance = max(_squares(rest) / residual_df, _squares(slow.T @ rest) / max(slow.shape[1], 1))
    shares = {}
    for name, basis in bases.items():
        along = basis.T @ values
        if _squares(along) > max(LEAST_SHARE * total, LEAST_RATIO * by_chance * len(along)):
            _, sizes, loadings = np.linalg.svd(along, full_matrices=False)
            if sizes[0] ** 2 > LEAST_POOLED_SHARE * (sizes[0] ** 2 + _squares(rest @ loadings[0])):
                shares[name] = _squares(along) / total
    return shares


def _span(columns: np.ndarray, taken: np.ndarray) -> np.ndarray:
    """Orthonormal columns for what ``columns`` add to the orthonormal ones ``taken``."""
    columns = columns / np.linalg.norm(columns, axis=0).clip(np.finfo(float).tiny)
    basis, sizes, _ = np.linalg.svd(columns - taken @ (taken.T @ columns), full_matrices=False)
    return basis[:, sizes > 100 * EXPLAINED]


def _squares(values: np.ndarray) -> float:
    return float(np.square(values).sum())
