"""Which genes and samples are kept, and under which names.

``--columns`` and ``--drop`` choose by patterns in which ``*`` is any text. ``--gene-column``,
``--annotation`` and ``--strip-versions`` rename the genes.
"""

import re
import shlex
from collections.abc import Collection, Sequence
from dataclasses import replace

from ...dataset import RawData
from ...errors import InputError
from ...messages import note, quoted, warn
from ...names import case_hint, near_miss, strip_version
from ..formats.table import Table, is_missing
from ..options import ReadOptions

_FLY_GENES = ("na", "nan")
MOST_COLUMNS = 30  # that are searched for better names


def matching(globs: str | None, names: Sequence[str]) -> dict[int, str]:
    """The place of each name that matches a glob, and what the first ``*`` stood for in it."""
    found: dict[int, str] = {}
    for glob in _globs(globs, names):
        parts = (re.escape(part).replace(r"\?", ".") for part in re.split(r"\*+", glob))
        pattern = re.compile("(.*?)".join(parts), re.DOTALL)
        for place, name in enumerate(names):
            if match := pattern.fullmatch(name):
                found.setdefault(place, next(filter(None, match.groups()), name))
    return dict(sorted(found.items()))


def without_dropped(data: RawData, options: ReadOptions) -> RawData:
    """Less the samples that ``--drop`` names. Of a table, ``lay_out`` has chosen the columns."""
    if data.is_sparse and (options.columns or options.drop):
        globs = options.columns if data.decisions["genes_in"] == "columns" else None
        chosen = matching(globs or "*", data.genes).keys()
        data = data.take_genes(sorted(chosen - matching(options.drop, data.genes).keys()))
    dropped = matching(options.drop, data.names if data.named else ())
    if dropped:
        note(f"{data.label}: --drop left out {quoted(data.names[k] for k in dropped)}.")
        data = data.take_samples([row for row in range(len(data.names)) if row not in dropped])
    if 0 in data.values.shape:
        raise InputError(f"--drop {options.drop} leaves nothing of {data.label}. Narrow it.")
    return data


def sample_names(matched: dict[int, str], headings: Sequence[str]) -> list[str]:
    """What ``*`` matched, unless that would confuse samples such as WT_1 and KO_1."""
    names = list(matched.values())
    whole = [headings[place] for place in matched]
    if len(set(whole)) == 1 < len(whole):  # one measure, under a line of names that was skipped
        return [f"{whole[0]}_{number + 1}" for number in range(len(whole))]
    return whole if len(set(names)) < len(set(whole)) else names


def refuse_unmatched(flag: str, globs: str | None, names: Sequence[str], label: str) -> None:
    for glob in _globs(globs, names):
        if not matching(glob, names):
            raise InputError(
                f"{flag} {glob}: nothing of that name is in {label}, which has "
                f"{quoted(filter(None, names), 8)}."
                f"{case_hint([glob], names) or ' Write * for any text, and put it in quotes.'}"
            )


def _globs(globs: str | None, names: Sequence[str]) -> list[str]:
    if globs is None:
        return []
    return [globs] if globs in names else [glob.strip() for glob in globs.split(",")]


def renamed(data: RawData, names: list[str], origin: str) -> RawData:
    """With a new name for each gene. Those with no name, or several, are left out."""
    named = (k for k, name in enumerate(names) if not is_missing(name) or name in _FLY_GENES)
    kept = [k for k in named if names[k].strip("-") and "///" not in names[k]]
    if not kept:
        raise InputError(
            f"{origin} names none of the genes of {data.label} ({quoted(data.genes, 3)}). "
            "Name another column with --gene-column."
        )
    left_out = len(names) - len(kept)
    lost = f"; left out {left_out:,} with no name or several" if left_out else ""
    note(f"{data.label}: {origin} named {len(kept):,} of {len(names):,} genes{lost}.")
    data = replace(data, genes=names, identifiers=data.identifiers or data.genes)
    return data.take_genes(kept) if left_out else data


def annotated(data: RawData, annotation: dict[str, str], label: str) -> RawData:
    if annotation.keys().isdisjoint(data.genes):
        hint = near_miss(data.genes, annotation, exact=True)
        raise InputError(
            f"No gene of {data.label} ({quoted(data.genes, 3)}) is among the identifiers of "
            f"{label} ({quoted(annotation, 3)}).{hint or ' Give the annotation of this platform.'}"
        )
    absent = [gene for gene in data.genes if gene not in annotation]
    if 2 * len(absent) > len(data.genes):
        warn(
            f"{label} lacks {len(absent):,} of the {len(data.genes):,} genes of {data.label}, such "
            f"as {quoted(absent, 3)}. Check that it is the annotation of this platform."
            f"{near_miss(absent, annotation, exact=True)}"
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
        warn(
            f"{data.label}: its column '{heading}' has {most:,} of the {len(wanted):,} genes that "
            f"were asked for, and the names in use have {found:,}. Give --gene-column "
            f"{shlex.quote(heading)}."
        )


def without_versions(data: RawData) -> RawData:
    genes = list(map(strip_version, data.genes))
    if changed := sum(new != old for new, old in zip(genes, data.genes, strict=True)):
        note(f"{data.label}: took the version off {changed:,} of {len(genes):,} names.")
    identifiers = data.identifiers and list(map(strip_version, data.identifiers))
    return replace(data, genes=genes, identifiers=identifiers)
