"""How much weight lagged evidence gets: whether the samples are close enough to show a delay."""

from typing import NamedTuple

import numpy as np

from ...common.dataset import Dataset
from ...common.errors import InputError
from ...common.matrices.pairs import lagged_pairs
from ...common.matrices.scaling import centre
from ...common.messages import silenced, warn
from .flattening import flatten_samples, unit_rows
from .inputs import Genes
from .options import Options

NO_DELAY, CLEAR_DELAY = 0.2, 0.7  # shares of the genes
SHRINKAGE = 2.0
SAMPLED_GENES = 500
SAMPLED_PAIRS = 1000


class Weighing(NamedTuple):
    lagged_weight: float
    pairs: int = 0
    delayed_share: float = np.nan

    @property
    def weights(self) -> dict[str, float]:
        return {"same_time": 1 - self.lagged_weight, "lagged": self.lagged_weight}

    @property
    def choice(self) -> str:
        return {0.0: "same-time", 1.0: "lagged"}.get(self.lagged_weight, "both")


def weigh(dataset: Dataset, genes: Genes, options: Options) -> Weighing:
    if options.evidence == "lagged":
        return Weighing(1.0, len(lagged_pairs(dataset)[0]))
    if options.evidence != "auto" or (dataset.links is None and "time" not in dataset.samples):
        return Weighing(0.0)
    try:
        with silenced():  # what it says of steps and unused samples matters only if lags count
            earlier, later = lagged_pairs(dataset)
    except InputError as error:
        warn(f"The times were not used: {error}")
        return Weighing(0.0)
    random = np.random.default_rng([options.seed, 4])
    share = delayed_share(genes.values, earlier, later, random)
    weight = np.clip((share - NO_DELAY) / (CLEAR_DELAY - NO_DELAY), 0, 1)
    return Weighing(float(weight), len(earlier), share)


def delayed_share(
    values: np.ndarray, earlier: np.ndarray, later: np.ndarray, random: np.random.Generator
) -> float:
    """The share of genes whose change follows another gene's past more closely than any other
    gene's change. A change is the later value less the regression on the gene's own earlier one.
    """
    pairs = np.sort(random.permutation(len(earlier))[:SAMPLED_PAIRS])
    samples, places = np.unique([earlier[pairs], later[pairs]], return_inverse=True)
    flattened = flatten_samples(_standardised(values[:, samples]), SHRINKAGE)
    past, future = (_standardised(flattened[:, each]) for each in places.reshape(2, -1))
    changes = future - past * (past * future).sum(axis=1, keepdims=True)
    changing = np.flatnonzero(np.linalg.norm(changes, axis=1) > 1e-6)
    if len(changing) < 2:
        return 0.0
    past, changes = past[changing], unit_rows(changes[changing])
    asked = random.permutation(len(changing))[:SAMPLED_GENES]

    def closest(others: np.ndarray) -> np.ndarray:
        correlations = np.abs(changes[asked] @ others.T)
        correlations[np.arange(len(asked)), asked] = 0
        return correlations.max(axis=1)

    return float(np.mean(closest(past) > closest(changes)))


def _standardised(rows: np.ndarray) -> np.ndarray:
    centred = centre(rows.T)
    return (centred.values / centred.lengths).T
