"""A regression whose predictors are Gaussian with a known chordal graph."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ..common.errors import InputError
from ..common.running.machine import require_memory

RESPONSE = "y"
EXPLAINED = (0.3, 0.7)  # the share of a predictor's variance that its earlier neighbours explain
EFFECTS = (0.5, 2.0)  # the sizes of the coefficients


class Family(NamedTuple):
    """One predictor is ``weights @ parents`` plus noise of the given standard deviation."""

    parents: np.ndarray
    weights: np.ndarray
    spread: float


@dataclass(frozen=True)
class Truth:
    """Predictors of variance 1, each drawn from a clique of earlier ones, and their effects."""

    families: dict[int, Family]  # by predictor, parents first
    coefficients: np.ndarray

    def edges(self) -> np.ndarray:
        pairs = [sorted((a, b)) for b, family in self.families.items() for a in family.parents]
        return np.array(sorted(pairs), dtype=np.int64).reshape(-1, 2)

    def precision(self) -> sparse.csr_array:
        """The inverse of the predictors' covariance."""
        factor = sparse.lil_array((len(self.families), len(self.families)))
        for child, (parents, weights, spread) in self.families.items():
            factor[child, [*parents, child]] = np.append(-weights, 1) / spread
        return sparse.csr_array(factor.T @ factor)

    def draw(self, samples: int, noise: float, generator: np.random.Generator) -> np.ndarray:
        """Samples by predictors, and then the response."""
        x = generator.normal(size=(len(self.families), samples))
        for child, (parents, weights, spread) in self.families.items():
            x[child] = weights @ x[parents] + spread * x[child]
        return np.vstack([x, self.coefficients @ x + noise * generator.normal(size=samples)]).T


def random_truth(predictors: int, edges: int, generator: np.random.Generator) -> Truth:
    """A chordal graph with exactly ``edges`` edges, shared out evenly so that cliques are small."""
    cliques = [(np.empty(0, np.int64), np.empty((0, 0)))]  # vertices and their correlations
    families = {}
    for placed, child in enumerate(generator.permutation(predictors).tolist()):
        wanted = min(-(-edges // (predictors - placed)), max(len(each) for each, _ in cliques))
        edges -= wanted
        roomy = [clique for clique in cliques if len(clique[0]) >= wanted]
        vertices, correlations = roomy[generator.integers(len(roomy))]
        chosen = generator.permutation(len(vertices))[:wanted]
        among = correlations[np.ix_(chosen, chosen)]
        weights = _signed(generator, 0.5, 1.0, wanted)
        explained = generator.uniform(*EXPLAINED) if wanted else 0.0
        if wanted:
            weights *= np.sqrt(explained / (weights @ among @ weights))
        families[child] = Family(vertices[chosen], weights, np.sqrt(1 - explained))
        across = (among @ weights)[:, None]
        grown = np.block([[among, across], [across.T, np.ones((1, 1))]])
        cliques.append((np.append(vertices[chosen], child), grown))
    return Truth(families, _signed(generator, *EFFECTS, predictors))


def simulate(
    samples: int, predictors: int, edges: int | None, noise: float, seed: int
) -> dict[str, pd.DataFrame]:
    """The tables ``expression``, ``network`` (the predictors' graph) and ``truth`` (the effects).

    ``edges`` defaults to 5 for every 4 predictors. The graph's weights are partial correlations.
    """
    pairs = predictors * (predictors - 1) // 2
    edges = min(5 * predictors // 4, pairs) if edges is None else edges
    if edges > pairs:
        raise InputError(f"--edges {edges} is more than the {pairs} pairs of the predictors.")
    size = 32 * samples * predictors + 8 * edges * edges / predictors + 200 * edges
    require_memory(size, "The simulation", "Ask for fewer --samples, --predictors or --edges.")
    generator = np.random.default_rng(seed)
    truth = random_truth(predictors, edges, generator)
    names = np.array([f"G{number}" for number in range(1, predictors + 1)])
    data = pd.DataFrame(truth.draw(samples, noise, generator), columns=[*names, RESPONSE])
    data = data[[RESPONSE, *names]]
    data.insert(0, "sample", [f"S{number}" for number in range(1, samples + 1)])
    return {
        "expression": data,
        "network": _graph_table(truth, names),
        "truth": pd.DataFrame({"source": names, "target": RESPONSE, "weight": truth.coefficients}),
    }


def _graph_table(truth: Truth, names: np.ndarray) -> pd.DataFrame:
    first, second = truth.edges().T
    precision = truth.precision()
    root = np.sqrt(precision.diagonal())
    entries = np.ravel(precision[first, second]) if len(first) else np.empty(0)
    weights = -entries / (root[first] * root[second])
    return pd.DataFrame({"source": names[first], "target": names[second], "weight": weights})


def _signed(generator: np.random.Generator, low: float, high: float, size: int) -> np.ndarray:
    return generator.uniform(low, high, size) * generator.choice([-1.0, 1.0], size)
