"""New samples have their genes made of the rows that made them in the run."""

from collections.abc import Collection
from typing import Any

import numpy as np

from ..dataset import Learnt, RawData, positions_by_key
from ..errors import InputError
from ..messages import count, quoted, warn
from ..names import repeated
from .cells import gene_means


def rows_of_run(data: RawData, learnt: Learnt, needed: Collection[str]) -> RawData:
    """Without other probes, and without the genes that lack one. None of those is ``needed``."""
    merged, names = learnt.get("duplicates", {}), learnt.get("gene_names", {}).get("names", {})
    how = merged.get("how")
    probes: dict[str, list[str]] = {}
    for probe, gene in names.items():  # in the order of the run's file
        probes.setdefault(gene, []).append(probe)
    if not names.keys().isdisjoint(data.identifiers or ()):
        highest = {probe for probe, _ in merged.get("kept", ())}
        for gene, own in probes.items():
            if how in ("first", "highest"):
                probes[gene] = [max(own, key=highest.__contains__)]
        data = _with_probes(data, probes, needed)
    elif several := [gene for gene in sorted(needed) if len(probes.get(gene, ())) > 1]:
        warn(
            f"The run made {quoted(several)} from probes that {data.label} does not name, with "
            f"--duplicates {how}. Check that it measures the same, or give the probes' own rows."
        )
    if "rows" in merged:
        _check_repeats(data, merged, set(learnt.get("norm", {}).get("genes", needed)))
    elif how in ("first", "highest") and (twice := repeated(data.identifiers or data.genes)):
        warn(  # a run of 0.2.0
            f"This run does not say which rows of {quoted(twice)} it used, so those of "
            f"{data.label} must be in the same order. Fit it again to have that checked."
        )
    return data


def _with_probes(data: RawData, probes: dict[str, list[str]], needed: Collection[str]) -> RawData:
    rows = list(zip(data.genes, data.identifiers or (), strict=True))
    present = set(rows)
    absent = {probe: g for g, own in probes.items() for probe in own if (g, probe) not in present}
    if lacking := [f"{probe}' for '{gene}" for probe, gene in absent.items() if gene in needed]:
        raise InputError(
            f"{data.label} lacks {count(len(lacking), 'probe')} that the run used: "
            f"{quoted(lacking)}. Another probe of a gene has another level, so add those."
        )
    whole = probes.keys() - absent.values()
    kept = [k for k, (gene, own) in enumerate(rows) if gene in whole and own in probes[gene]]
    return data.take_genes(kept)


def _check_repeats(data: RawData, merged: dict[str, Any], needed: Collection[str]) -> None:
    """Rows that share even their identifier are known only by their places and their levels."""
    how, labels = merged["how"], data.identifiers or data.genes
    then, now = positions_by_key(merged["rows"]), positions_by_key(labels)
    used = [name for name, rows in now.items() if data.genes[rows[0]] in needed]
    if single := [name for name in used if len(now[name]) == 1 < len(then.get(name, ()))]:
        warn(
            f"The run made {quoted(single)} from several rows, with --duplicates {how}, and "
            f"{data.label} has one for each. Check that it is what the run made, or give them all."
        )
    several = [name for name in used if len(now[name]) > 1]
    alike = {name for name, rows in then.items() if len(rows) == len(now.get(name, ()))}
    unsure = [name for name in several if name not in alike and (name in then or "means" in merged)]
    if several and not unsure and "means" in merged:
        moved = [n for n in labels if n in alike] != [n for n in merged["rows"] if n in alike]
        old, new = np.array(merged["means"], float), gene_means(data)
        unsure = [name for name in several if moved or _swapped(old[then[name]], new[now[name]])]
    if unsure:
        raise InputError(
            f"{data.label} has several rows for {quoted(unsure)}, and nothing tells which of them "
            "the run used. Give the rows as the run's file had them, or keep only what it used."
        )


def _swapped(then: np.ndarray, now: np.ndarray) -> bool:
    """Whether two rows whose means were well apart have changed places."""
    before, after = (np.subtract.outer(means, means) for means in (then, now))
    apart = np.abs(before) > 0.1 * np.add.outer(np.abs(then), np.abs(then))
    return bool((apart & (before * after < -0.25 * before**2)).any())
