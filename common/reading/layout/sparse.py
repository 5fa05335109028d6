"""A sparse table as samples by genes. Its format leaves little to decide."""

from dataclasses import replace

import numpy as np

from ...dataset import RawData
from ...errors import InputError
from ..formats.table import Table
from ..options import ReadOptions
from .genes import renamed
from .selection import matching, sample_names


def lay_out_sparse(
    table: Table, genes_in: str, options: ReadOptions, gene_names: list[str] | None
) -> RawData:
    """The values are a CSR matrix, which the table shares."""
    genes, names, values = table.header[1:], table.column(0), table.sparse
    if genes_in == "rows":
        genes, names, values = names, genes, values.T
    named = any(names)
    names = names if named else [str(sample + 1) for sample in range(len(names))]
    for what, own in (("gene", genes), ("sample", names)):
        if not own or "" in own:
            fault = f"{what} {own.index('') + 1:,} has no name" if own else f"it has no {what}s"
            raise InputError(f"{table.label}: {fault}. Check the step that wrote it.")
    values = values.tocsr()
    if (infinite := np.isinf(values.data)).any():
        entry = infinite.argmax()
        sample = values.indptr.searchsorted(entry, "right") - 1
        raise InputError(
            f"{table.label}: gene '{genes[values.indices[entry]]}' in sample '{names[sample]}' is "
            f"'{values.data[entry]}', not a finite number. Correct it."
        )
    described = table.sample_annotations if genes_in == (table.genes_in or "rows") else {}
    data = RawData(
        label=table.label,
        values=values,
        genes=genes,
        names=names,
        named=named,
        annotations={key: texts[-len(names) :] for key, texts in described.items()},
        decisions=table.facts | {"genes_in": genes_in, "left_out": []},
    )
    if genes_in == "rows" and (chosen := matching(options.columns, names)):
        data = replace(data.take_samples(list(chosen)), names=sample_names(chosen, names))
    if gene_names is None or gene_names == genes:
        return data
    return renamed(data, gene_names, f"the column '{options.gene_column}'")
