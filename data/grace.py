"""Hubs with their targets, of which a few modules drive a response, after Li and Li (2008)."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .options import Hubs

HUB_EFFECTS = (5.0, -5.0, 3.0, -3.0)
# Of the logistic and Gumbel errors that lie behind a class and a logarithm of a time.
ERROR_SPREAD = {"binomial": np.pi / np.sqrt(3), "cox": np.pi / np.sqrt(6)}
FOLLOW_UP = 0.7  # the share of the events that a typical follow-up sees


class Simulated(NamedTuple):
    expression: pd.DataFrame  # samples by genes
    response: pd.Series
    network: pd.DataFrame  # `source,target`: each hub with each of its targets
    coefficients: pd.Series  # the true ones, zeros included
    event: pd.Series | None = None
    """For "cox", whose response is the time: 1 for an event, and 0 if it is censored."""


def simulate(settings: Hubs, seed: int = 0) -> Simulated:
    """Every gene is standard normal. A target's effect is its hub's over sqrt(targets).

    A class is the sign of a response that is a number, and a survival time falls with it.
    """
    random = np.random.default_rng(seed)
    module, place = np.divmod(np.arange(settings.genes), settings.targets + 1)
    is_hub, hub = place == 0, np.arange(settings.genes) - place
    pairs = zip(module, place, strict=True)
    names = pd.Index([f"H{m + 1}_T{k}" if k else f"H{m + 1}" for m, k in pairs])

    values = random.standard_normal((settings.samples, settings.genes))
    values[:, ~is_hub] *= np.sqrt(1 - settings.correlation**2)
    values[:, ~is_hub] += settings.correlation * values[:, hub[~is_hub]]

    effects = np.where(module < settings.drivers, np.take(HUB_EFFECTS, module, mode="wrap"), 0.0)
    effects[~is_hub] /= np.sqrt(settings.targets)
    samples = pd.Index([f"s{number + 1}" for number in range(settings.samples)], name="sample")
    if settings.family != "gaussian":
        effects *= ERROR_SPREAD[settings.family] / settings.noise
    signal, event = pd.Series(values @ effects, samples), None
    if settings.family == "gaussian":
        response = signal + settings.noise * random.standard_normal(settings.samples)
    elif settings.family == "binomial":
        response = (signal + random.logistic(size=settings.samples) > 0).astype(int)
    else:
        log_time = -signal - random.gumbel(size=settings.samples)
        log_end = log_time.quantile(FOLLOW_UP) + np.log(random.uniform(0.2, 2, settings.samples))
        response = np.exp(np.minimum(log_time, log_end).clip(-700, 700))
        event = (log_time <= log_end).astype(int).rename("status")
    return Simulated(
        pd.DataFrame(values, samples, names),
        response.rename("y" if event is None else "time"),
        pd.DataFrame({"source": names[hub[~is_hub]], "target": names[~is_hub]}),
        pd.Series(effects, names),
        event,
    )
