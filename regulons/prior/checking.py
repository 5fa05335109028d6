"""The self-check: how well held-out known genes are recovered, beside the size baseline."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...common.messages import warn
from .activities import FEWEST_TARGETS
from .model import HeldOut

CURVE_POINTS = 100
CLEAR_GAIN, CLEAR_RATIO = 0.02, 1.2  # either will do, if the folds also agree on it
FOLD_ERRORS, REGULATOR_ERRORS = 3.0, 2.0  # standard errors


class Check(NamedTuple):
    selected: dict[str, float]
    curves: pd.DataFrame


def precisions(scores: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """At each true edge, best first. Their mean is the AUPR."""
    true = np.sort(scores[labels])
    found, listed = (len(each) - np.searchsorted(each, true) for each in (true, np.sort(scores)))
    return (found / listed)[::-1]


def check_model(labels: np.ndarray, held_out: HeldOut, seed: int) -> Check:
    """Warns unless the model is clearly above the baseline."""
    eligible = held_out.eligible
    # Left tied, the baseline would lose even to a model that only breaks its ties at random.
    sizes = np.random.default_rng([seed, 22]).random(labels.shape) * 1e-9
    # Out of fold it would lose too, as a regulon is smallest in the folds that hold its targets.
    sizes += labels.mean(axis=0)

    def compare(genes: np.ndarray | slice) -> list[np.ndarray]:
        pairs = eligible[genes]
        true = labels[genes][pairs]
        return [precisions(scores[genes][pairs], true) for scores in (held_out.log_odds, sizes)]

    model, baseline = compare(slice(None))
    aupr, baseline_aupr = float(model.mean()), float(baseline.mean())
    by_fold = [compare(fold) for fold in held_out.folds if labels[fold].any()]
    gains = np.array([own.mean() - size.mean() for own, size in by_fold])
    agreed = gains.mean() * np.sqrt(len(gains) - 1) > FOLD_ERRORS * gains.std()
    if not agreed or aupr < min(baseline_aupr + CLEAR_GAIN, baseline_aupr * CLEAR_RATIO):
        warn(
            "The expression data add little to the prior: held-out known targets are recovered "
            f"with an AUPR of {aupr:.3f}, against {baseline_aupr:.3f} from the regulons' sizes "
            "alone. Check that the prior suits these cells, or add samples from other conditions."
        )
    ends = np.unique(np.ceil(np.linspace(0, len(model), CURVE_POINTS + 1)[1:]).astype(int))
    curves = {
        "recall": ends / len(model),
        "precision": model[ends - 1],
        "baseline_precision": baseline[ends - 1],
    }
    chance = float(labels.sum() / eligible.sum())
    selected = {"prior_aupr": aupr, "baseline_aupr": baseline_aupr, "chance_aupr": chance}
    return Check(selected, pd.DataFrame(curves))


def check_regulators(labels: np.ndarray, held_out: HeldOut) -> pd.DataFrame:
    """How well each regulator's targets are told from the other known genes.

    ``supported`` is a rank-sum test, and "untested" where either side has too few genes.
    """
    scores = held_out.log_odds.copy()
    for fold, shares in zip(held_out.folds, held_out.shares, strict=True):
        scores[fold] -= np.log(shares / (1 - shares))  # lower in just the folds that hold targets
    rows = []
    for own, true, pairs in zip(scores.T, labels.T, held_out.eligible.T, strict=True):
        own, true = own[pairs], true[pairs]
        targets, others = int(true.sum()), np.sort(own[~true])
        if not targets or not len(others):
            rows.append((np.nan, np.nan, "untested"))
            continue
        excess = np.searchsorted(others, own[true]).sum() - targets * len(others) / 2
        error = np.sqrt(targets * len(others) * (len(own) + 1) / 12)
        verdict = "yes" if excess > REGULATOR_ERRORS * error else "no"
        tested = min(targets, len(others)) >= FEWEST_TARGETS
        rows.append((precisions(own, true).mean(), true.mean(), verdict if tested else "untested"))
    return pd.DataFrame(rows, columns=["prior_aupr", "chance_aupr", "supported"])
