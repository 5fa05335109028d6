"""``--gene-column``, ``--annotation`` and ``--strip-versions``: what each identifier was called.

The reader names the genes. This step remembers the names, and gives them to new samples that come
with the bare identifiers.
"""

from typing import Any

from ..dataset import RawData
from ..reading.layout.selection import renamed, without_versions
from ..reading.options import ReadOptions

NAME = "gene_names"


def learn(data: RawData, options: ReadOptions) -> dict[str, Any] | None:
    if data.identifiers is None and not options.strip_versions:
        return None
    names = dict(zip(data.identifiers or (), data.genes, strict=False))
    return {"strip_versions": options.strip_versions, "names": names}


def apply(data: RawData, options: ReadOptions, learnt: dict[str, Any]) -> RawData:
    if learnt["strip_versions"]:
        data = without_versions(data)
    names, genes = learnt["names"], set(data.genes)
    if len(genes.intersection(names)) > len(genes.intersection(names.values())):
        return renamed(data, [names.get(gene, "") for gene in data.genes], "the run")
    return data
