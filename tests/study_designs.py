"""Simulated studies, clean or with one flaw, for the tests and the study of the warnings."""

import numpy as np
import pandas as pd

GENES = ("independent", "chained", "factors", "two classes", "heavy tails")


def genes(random, samples, size, kind):
    noise = random.normal(size=(samples, size))
    if kind == "chained":
        for column in range(1, size):
            noise[:, column] = 0.9 * noise[:, column - 1] + 0.436 * noise[:, column]
    elif kind == "factors":
        noise = 0.4 * noise + random.normal(size=(samples, 3)) @ random.normal(size=(3, size)) / 2
    elif kind == "two classes":
        noise += np.outer(np.arange(samples) % 2, random.normal(size=size))
    elif kind == "heavy tails":
        noise = random.standard_t(5, size=noise.shape)
    return noise


def study(seed, flaw=None):
    """Genes, the response ``y`` and harmless annotations. Sizes and genes vary with the seed."""
    random = np.random.default_rng(seed)
    samples, size = random.choice([48, 72, 120]), random.choice([20, 60, 200])
    kind = GENES[seed % len(GENES)]
    x = genes(random, samples, size, kind)
    y = x[:, :3].sum(axis=1) / x[:, :3].sum(axis=1).std() * 2 + random.normal(size=samples)
    batch = random.permutation(np.arange(samples) % 3)
    if flaw == "noise":
        y = random.normal(size=samples)
    elif flaw == "copies":
        patients = np.arange(samples) // random.choice([2, 3])
        x = x[patients] + random.uniform(0.1, 0.35) * genes(random, samples, size, kind)
        y = random.normal(size=samples)[patients]
    elif flaw == "batch":
        x[:, size // 2 :] += np.outer(batch == 0, random.normal(0, 1.5, size - size // 2))
        y += 4 * (batch == 0)
    elif flaw == "outlier" and seed % 2:
        x[17, 9], y[17] = 10, 12 * y.std()
    elif flaw == "outlier":
        x[17] += 5 * x.std(axis=0) * random.normal(size=size)
    frame = pd.DataFrame(x, [f"s{row}" for row in range(samples)]).add_prefix("g")
    return frame.assign(
        y=y, batch=np.array(list("abc"))[batch], sex=random.choice(["f", "m"], samples)
    )
