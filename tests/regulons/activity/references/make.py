"""Writes the inputs, and the answers of decoupler. Run it in this folder."""

import anndata
import decoupler
import numpy as np
import pandas as pd

rng = np.random.default_rng(0)
genes, names = [f"g{k:02}" for k in range(40)], [f"s{k}" for k in range(9)]
samples = {"condition": list("abc") * 3, "donor": sorted("xyz" * 3), "dose": rng.random(9).round(2)}
pd.DataFrame(samples, pd.Index(names, name="sample")).to_csv("samples.csv")
logs = pd.DataFrame(rng.normal(6, rng.lognormal(-1, 0.6, 40), (9, 40)), names, genes).round(3)
logs["g07"] = 0.0
logs.to_csv("logs.csv", index_label="sample")
rows = [
    (source, target, round(rng.normal(), 2))
    for source, size in {"A": 5, "B": 12, "C": 4, "g01": 8}.items()
    for target in rng.choice(genes, size, replace=False)
]
prior = pd.DataFrame(rows, columns=["source", "target", "weight"])
prior.to_csv("prior.csv", index=False)
scores, _ = decoupler.mt.ulm(logs - logs.mean(), prior, tmin=5, empty=False)
scores.to_csv("decoupler_activities.csv", index_label="sample")

cells = pd.DataFrame(rng.poisson(2, (60, 4)), [f"c{k}" for k in range(60)], genes[:4])
obs = pd.DataFrame({"donor": list("xy") * 30, "condition": list("aabb") * 15}, cells.index)
obs.join(cells).to_csv("cells.csv", index_label="cell")
sums = decoupler.pp.pseudobulk(anndata.AnnData(cells.astype(float), obs), "donor", "condition")
sums.to_df().to_csv("decoupler_sums.csv", index_label="sample")
