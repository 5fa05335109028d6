"""The names of the genes, where ``--gene-column``, ``--annotation`` or ``--strip-versions`` say."""

import shlex
from collections.abc import Collection
from dataclasses import replace

from ... import messages
from ...dataset import RawData
from ...errors import InputError
from ...messages import quoted
from ...names import near_miss, strip_version
from ..formats.numbers import is_missing
from ..formats.table import Table

_FLY_GENES = ("na", "nan")
MOST_COLUMNS = 30  # that are searched for better names


def renamed(data: RawData, names: list[str], origin: str) -> RawData:
    """With a new name for each gene. Those with no name, or several, are left out."""
    kept = [column for column, name in enumerate(names) if _is_one_name(name)]
    if not kept:
        raise InputError(
            f"{origin} names none of the genes of {data.label} ({quoted(data.genes, 3)}). "
            "Name another column with --gene-column."
        )
    left_out = len(names) - len(kept)
    lost = f"; left out {left_out:,} with no name or several" * bool(left_out)
    messages.note(f"{data.label}: {origin} named {len(kept):,} of {len(names):,} genes{lost}.")
    data = replace(data, genes=names, identifiers=data.identifiers or data.genes)
    return data.take_genes(kept) if left_out else data


def annotated(data: RawData, annotation: dict[str, str], label: str) -> RawData:
    if annotation.keys().isdisjoint(data.genes):
        hint = near_miss(data.genes, annotation) or " Give the annotation of this platform."
        raise InputError(
            f"No gene of {data.label} ({quoted(data.genes, 3)}) is among the identifiers of "
            f"{label} ({quoted(annotation, 3)}).{hint}"
        )
    absent = [gene for gene in data.genes if gene not in annotation]
    if 2 * len(absent) > len(data.genes):
        messages.warn(
            f"{label} lacks {len(absent):,} of the {len(data.genes):,} genes of {data.label}, such "
            f"as {quoted(absent, 3)}. Check that it is the annotation of this platform."
            f"{near_miss(absent, annotation)}"
        )
    return renamed(data, [annotation.get(gene, "") for gene in data.genes], label)


def warn_of_better_names(table: Table, data: RawData, listed: Collection[str]) -> None:
    """Genes that other files list may be in a column that was left out, such as the symbols."""
    wanted = set(listed)
    if 2 * (found := len(wanted.intersection(data.genes))) >= len(wanted):
        return
    columns = dict(table.gene_annotations)
    if data.decisions["genes_in"] == "rows" and table.sparse is None:
        aside = [name for name in data.decisions["left_out"] if name in table.header]
        columns |= {name: table.column(table.header.index(name)) for name in aside[:MOST_COLUMNS]}
    matches = {heading: len(wanted.intersection(names)) for heading, names in columns.items()}
    if matches and (most := max(matches.values())) > 2 * found:
        heading = max(matches, key=matches.__getitem__)
        messages.warn(
            f"{data.label}: its column '{heading}' has {most:,} of the {len(wanted):,} genes that "
            f"were asked for, and the names in use have {found:,}. Give --gene-column "
            f"{shlex.quote(heading)}."
        )


def without_versions(data: RawData) -> RawData:
    genes = list(map(strip_version, data.genes))
    if changed := sum(new != old for new, old in zip(genes, data.genes, strict=True)):
        messages.note(f"{data.label}: took the version off {changed:,} of {len(genes):,} names.")
    identifiers = data.identifiers and list(map(strip_version, data.identifiers))
    return replace(data, genes=genes, identifiers=identifiers)


def _is_one_name(name: str) -> bool:
    absent = not name.strip("-") or (is_missing(name) and name not in _FLY_GENES)
    return not absent and "///" not in name
