"""Evidence from a screen: how far a target moves when its regulator is perturbed."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...common.dataset import Dataset
from ...common.errors import InputError
from ...common.matrices.scaling import centre
from ...common.messages import note, quoted, warn
from ...common.running.checkpoint import Arrays
from .evidence import rows_of, sampled_targets
from .inputs import Genes
from .options import Options
from .screen import MANY, UNCHECKED, Screen, check_labels, measure_changes
from .selection import Scorer

OWN_SPREAD = 0.8  # of a target's spread; the rest is that of a typical gene
RIDGE = 20.0  # in mean squared lengths of a row
INDIRECT = 0.5  # of an effect that a path through another perturbed gene explains
ACTIVATION = 1.3  # activation is direct more often than repression is
LARGE = 3.0  # spreads: larger effects count by their logarithm, and a transcript has moved
LARGE_OTHER = 1.5  # the same for the other evidence, in root mean squares


class Effects(NamedTuple):
    """Arrays have a row for each perturbed gene."""

    perturbed: pd.Index
    changes: np.ndarray  # (perturbed, genes) in the data's units
    scores: np.ndarray  # (perturbed, genes) positive for activation
    own_changes: np.ndarray  # NaN for a gene that is not in the data
    support: str | None  # what shows that the labels are right; None if the data speak against it


def measure_effects(
    values: np.ndarray, screen: Screen, genes: Genes, direction: str | None, seed: int
) -> Effects:
    """``values`` is samples by numbered genes."""
    values = centre(values, screen.covariates).values * genes.usable
    unit = np.abs(values).max()
    values /= unit
    own = genes.names.get_indexer(screen.genes)
    rows = np.flatnonzero(own >= 0)
    changes, own_changes = measure_changes(values, screen), np.full(len(own), np.nan)
    own_changes[rows], changes[rows, own[rows]] = changes[rows, own[rows]], 0
    if len(changes) >= MANY:
        apart = changes - np.median(changes, axis=0)
        apart[rows, own[rows]] = 0
        spreads = np.square(apart).mean(axis=0)
    else:
        apart, spreads = changes, np.square(changes).mean(axis=0) + _noise(values, screen)
    spreads = OWN_SPREAD * spreads + (1 - OWN_SPREAD) * np.median(spreads[genes.usable])
    spreads = np.sqrt(spreads.clip(1e-24))
    moved = np.nan_to_num(own_changes / spreads[own])
    scores = _direct_effects(apart / spreads, own, moved) * genes.usable
    scores *= _directions(moved, direction)[:, None]
    scores[rows, own[rows]] = 0
    support = check_labels(values, screen, np.where(genes.usable[own], own, -1), seed)
    scores = np.maximum(scores, ACTIVATION * scores)
    return Effects(screen.genes, changes * unit, scores, own_changes * unit, support)


def _noise(values: np.ndarray, screen: Screen) -> np.ndarray:
    """Each gene's variance among samples of one label and group."""
    keys = [*screen.members, screen.groups]
    means = pd.DataFrame(values).groupby(keys).transform("mean").to_numpy()
    freedom = len(values) - np.unique(keys, axis=1).shape[1]
    return np.square(values - means).sum(axis=0) / max(freedom, 1)


def _direct_effects(effects: np.ndarray, own: np.ndarray, moved: np.ndarray) -> np.ndarray:
    """From effects in units of each target's spread. ``moved`` is the own transcript's."""
    gram = effects @ effects.T
    inverse = np.linalg.inv(gram + (RIDGE * gram.diagonal().mean() or 1) * np.eye(len(gram)))
    # Each row less its ridge regression on the others, which takes out slow growth and the like.
    direct = inverse @ effects / inverse.diagonal()[:, None]
    rows = np.flatnonzero(moved)
    on_others = effects[:, own[rows]]
    shares = (on_others / moved[rows]).clip(-1, 1)
    shares *= _certainty(on_others, 2) ** 2 * _certainty(moved[rows], LARGE)
    direct -= INDIRECT * shares @ direct[rows]
    # A few large effects among small ones say more than many of middling size.
    weights = np.square(np.square(direct)).mean(axis=1) ** (1 / 6)
    weights /= np.median(np.abs(direct), axis=1).clip(0.01) ** (1 / 3)
    return weights[:, None] * LARGE * np.arcsinh(direct / LARGE)


def _certainty(effects: np.ndarray, half_sure: float) -> np.ndarray:
    return effects**2 / (effects**2 + half_sure**2)


def _directions(moved: np.ndarray, given: str | None) -> np.ndarray:
    """-1 where a gene was turned down. One whose transcript does not show it goes with the rest."""
    if given is not None:
        return np.full(len(moved), 1.0 if given == "up" else -1.0)
    shown = np.sign(moved) * (np.abs(moved) > LARGE)
    usual = shown.sum() if shown.any() else np.sum(moved) - LARGE * np.sqrt(len(moved))
    return np.where(shown, shown, 1.0 if usual > 0 else -1.0)


def _warn_of_labels(support: str | None) -> None:
    if support is None:
        warn(
            "The labels of --perturbed add nothing: they fit the samples no better than shuffled "
            "ones, so the ranking does not use them. Check that each belongs to its sample; "
            "--evidence perturbation ranks by them regardless."
        )
    elif support == UNCHECKED:
        warn(
            "Nothing shows that the labels of --perturbed fit their samples, as the perturbed "
            "genes' own transcripts do not move and there are no replicates. They were used; "
            "compare with a run without them."
        )


@dataclass(frozen=True)
class WithEffects:
    """Other evidence and a screen's, added. A source that lacks one kind gets that kind's mean."""

    other: Scorer
    effects: Effects
    rows: np.ndarray  # (sources,) each one's row among the effects, or -1
    own_genes: np.ndarray  # (sources,) each one's number as a gene, or -1
    usable: np.ndarray  # (genes,)
    factors: np.ndarray  # of the two kinds
    means: np.ndarray
    unscored: float = 0.0  # the score of a source that has no evidence which counts

    def __call__(self, targets: np.ndarray) -> Arrays:
        columns, effects = self.other(targets), rows_of(self.effects.scores[:, targets], self.rows)
        parts = np.array([columns["score"] * columns["sign"], effects])
        counted = np.isfinite(parts[self.factors > 0]).any(axis=0)
        sizes = np.where(np.isnan(parts), self.means[:, None, None], np.abs(parts))
        sizes *= self.factors[:, None, None]
        if self.factors.all():  # a perturbation makes its targets correlate, which is no edge
            sizes[0] = LARGE_OTHER * np.arcsinh(sizes[0] / LARGE_OTHER)
        scores = np.where(counted, sizes.sum(axis=0), self.unscored)
        return columns | {
            "score": scores * (self.usable[targets] & (self.own_genes[:, None] != targets)),
            "sign": np.where(np.tensordot(self.factors, np.nan_to_num(parts), 1) < 0, -1, 1),
            "perturbation": np.abs(effects),
            "change": rows_of(self.effects.changes[:, targets], self.rows),
        }

    @property
    def selected(self) -> dict[str, Any]:
        return {
            "perturbed_genes": int((self.rows >= 0).sum()),
            "labels_used": bool(self.factors[1]),
            "labels_confirmed_by": self.effects.support,
        }

    def in_trace(self, trace: pd.DataFrame) -> pd.DataFrame:
        trace = trace.reindex([*trace.index, len(trace)], method="ffill")
        trace.loc[len(trace) - 1, ["evidence", "weight", "factor"]] = "perturbation", 1.0, 1.0
        by_kind = self.factors[(trace["evidence"] == "perturbation").to_numpy(int)]
        shares = (by_kind > 0) / max(np.count_nonzero(self.factors), 1)
        return trace.assign(weight=trace["weight"] * shares, factor=trace["factor"] * by_kind)

    def regulator_columns(self) -> pd.DataFrame:
        own_changes = np.append(self.effects.own_changes, np.nan)[self.rows]
        return pd.DataFrame({"perturbed": self.rows >= 0, "own_change": own_changes})


def with_effects(
    other: Scorer,
    dataset: Dataset,
    screen: Screen,
    sources: pd.Index,
    genes: Genes,
    options: Options,
) -> WithEffects:
    """``other`` has a row for each of the ``sources``. Each kind gets a root mean square of 1."""
    rows = screen.genes.get_indexer(sources)
    if (rows < 0).all():
        raise InputError(
            f"No perturbed gene ({quoted(screen.genes, 3)}) is among --regulators. List them too."
        )
    if len(unlisted := screen.genes.difference(sources)):
        note(f"Perturbed, but not among --regulators, so not ranked: {quoted(unlisted)}.")
    values = dataset.values[genes.names].to_numpy()
    effects = measure_effects(values, screen, genes, options.direction, options.seed)
    scores = other(sampled_targets(genes, options.seed))["score"]
    targets = genes.targets[genes.usable[genes.targets]]
    sizes = scores[np.isfinite(scores)], np.abs(effects.scores[np.ix_(rows[rows >= 0], targets)])
    means = np.array([own.mean() if own.size else 0.0 for own in sizes])
    factors = np.array([np.square(own).mean() ** -0.5 if own.any() else 0.0 for own in sizes])
    if options.evidence == "perturbation":
        factors[0] = 0
    else:
        _warn_of_labels(effects.support)
        factors = factors if effects.support else np.array([1.0, 0.0])
    return WithEffects(
        other, effects, rows, genes.names.get_indexer(sources), genes.usable, factors, means
    )
