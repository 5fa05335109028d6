"""Hubs with their targets, of which a few modules drive a response, after Li and Li (2008)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..common.checks import check_integer, check_number
from ..common.errors import InputError

MOST_CELLS = 200_000_000
HUB_EFFECTS = (5.0, -5.0, 3.0, -3.0)


@dataclass(frozen=True)
class Settings:
    samples: int = 100
    genes: int = 200
    targets: int = 9
    """Of each hub. The last module is smaller if the genes do not divide evenly."""
    drivers: int = 4
    """The number of modules that affect the response."""
    correlation: float = 0.7
    """Between a hub and each of its targets."""
    noise: float = 6.0
    """The standard deviation of the response's error."""

    def __post_init__(self) -> None:
        check_integer("--samples", self.samples, 3)
        check_integer("--genes", self.genes, 2)
        check_integer("--targets", self.targets, 1)
        check_integer("--drivers", self.drivers)
        check_number("--correlation", self.correlation, high=1.0)
        check_number("--noise", self.noise, high=1e100)
        modules = -(-self.genes // (self.targets + 1))
        if self.drivers > modules:
            raise InputError(
                f"--drivers is {self.drivers}, but {self.genes:,} genes make only {modules:,} "
                "modules. Lower --drivers or --targets, or raise --genes."
            )
        if self.samples * self.genes > MOST_CELLS:
            raise InputError(
                f"--samples times --genes must be at most {MOST_CELLS:,}. Lower one of them."
            )


class Simulated(NamedTuple):
    expression: pd.DataFrame
    """Samples by genes."""
    response: pd.Series
    network: pd.DataFrame
    """``source,target``: each hub with each of its targets."""
    coefficients: pd.Series
    """The true ones, zeros included."""


def simulate(settings: Settings, seed: int = 0) -> Simulated:
    """Every gene is standard normal. A target's effect is its hub's over sqrt(targets)."""
    random = np.random.default_rng(seed)
    module, place = np.divmod(np.arange(settings.genes), settings.targets + 1)
    is_hub, hub = place == 0, np.arange(settings.genes) - place
    names = pd.Index(
        [f"H{m + 1}_T{k}" if k else f"H{m + 1}" for m, k in zip(module, place, strict=True)]
    )

    values = random.standard_normal((settings.samples, settings.genes))
    values[:, ~is_hub] *= np.sqrt(1 - settings.correlation**2)
    values[:, ~is_hub] += settings.correlation * values[:, hub[~is_hub]]

    effects = np.where(module < settings.drivers, np.take(HUB_EFFECTS, module, mode="wrap"), 0.0)
    effects[~is_hub] /= np.sqrt(settings.targets)
    response = values @ effects + settings.noise * random.standard_normal(settings.samples)

    samples = pd.Index([f"s{number + 1}" for number in range(settings.samples)], name="sample")
    return Simulated(
        pd.DataFrame(values, samples, names),
        pd.Series(response, samples, name="y"),
        pd.DataFrame({"source": names[hub[~is_hub]], "target": names[~is_hub]}),
        pd.Series(effects, names),
    )
