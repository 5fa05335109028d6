"""The design of a screen: which genes each sample had perturbed, and what that changed."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ...common.checks import column_names
from ...common.dataset import Dataset
from ...common.errors import InputError
from ...common.matrices.covariates import CovariatesLike, annotations, as_covariates, labels
from ...common.messages import count, note, quoted, silenced, warn
from ...common.names import near_miss, spelt_as
from ...common.reading.annotations import JOINED, is_absent
from ...common.reading.formats.frames import as_texts
from .options import Options

CONTROL = re.compile(
    r"(?:wt(?![0-9])|wild.?type|ctrl?|(?:neg(?:ative)?.?)?c(?:on)?tro?l|non.?target(?:ing)?|ntc?"
    r"|safe.?(?:harbou?r|targeting)|scrambled?|mock|none|unperturbed)(?:[\W_]*(?:s?g)?\d+)?",
    re.IGNORECASE,
)
BATCH = re.compile(r"batch|plate|lane|date|gem.?group|^run", re.IGNORECASE)
MANY = 10  # other samples, whose median then stands in for controls
SHUFFLES = 300
SHUFFLED_CELLS = 2_000_000
TRANSCRIPTS, REPLICATES, UNCHECKED = "transcripts", "replicates", "unchecked"


class Screen(NamedTuple):
    genes: pd.Index  # the perturbed ones, sorted; they need not be in the table
    members: np.ndarray  # (genes, samples) bool; a control is in no row
    groups: np.ndarray  # (samples,) numbers those that may be compared
    covariates: np.ndarray  # (samples, columns) those that the groups do not take care of

    @property
    def controls(self) -> np.ndarray:
        return self.members.sum(axis=0) == 0

    def by_sample(self, dataset: Dataset) -> pd.Series:
        """Each sample's genes: some controls first, then every label's first sample, and so on."""
        named = pd.Series(
            [self.genes[own].tolist() for own in self.members.T], dataset.values.index
        )
        turns = named.groupby(named.map(tuple)).cumcount() / np.where(self.controls, MANY, 1)
        return named.iloc[np.argsort(turns.to_numpy(), kind="stable")]


def read_screen(dataset: Dataset, options: Options, covariates: CovariatesLike | None) -> Screen:
    assert options.perturbed is not None
    samples, genes = dataset.samples, dataset.values.columns
    ignore_case = dataset.side_options.get("ignore_case", False)
    cells = annotations(samples, [options.perturbed], "--perturbed").iloc[:, 0]
    named = parse_labels(as_texts(cells.astype(object)), options.control, genes, ignore_case)
    with silenced():
        adjustment = as_covariates(dataset, covariates)
    columns = adjustment.values
    within = annotations(samples, column_names(options.within), "--within")
    grouping = [*within] or [name for name, levels in adjustment.coding.items() if levels]
    grouped = np.array([name.partition("=")[0] in grouping for name in adjustment.names], bool)
    keys = [pd.factorize(np.array(labels(*each)), sort=True)[0] for each in within.items()]
    keys = keys or list(columns.T[grouped])
    groups = np.unique([np.zeros(len(samples)), *keys], axis=1, return_inverse=True)[1].ravel()
    screen = design_screen(named, groups, genes)
    check_controls(screen, samples[[n for n in samples if n in grouping or BATCH.search(str(n))]])
    return screen._replace(covariates=columns[:, ~grouped])


def parse_labels(
    texts: list[str], control: str | None, genes: pd.Index, ignore_case: bool
) -> list[list[str]]:
    """Each sample's genes. A gene of the table is never split, nor taken for a usual word."""
    named = set() if control is None else {control, *map(str.strip, control.split(","))}
    words = {
        text: [text] if text in genes or text in named else JOINED.split(text)
        for text in set(texts)
    }
    every = sorted({word for each in words.values() for word in each} - {""})
    if control is not None and named.isdisjoint(every):
        raise InputError(
            f"--control: no sample has the label '{control}'. They have {quoted(every, 12)}."
        )
    usual = (w for w in every if w not in genes and (CONTROL.fullmatch(w) or is_absent(w)))
    controls, spellings = {"", *named, *usual}, spelt_as(every, genes) if ignore_case else {}
    perturbed = {
        text: sorted({spellings.get(word, word) for word in each if word not in controls})
        for text, each in words.items()
    }
    labels = [perturbed[text] for text in texts]
    if not any(labels):
        raise InputError("--perturbed: every sample is a control. Name the column with the genes.")
    if taken := sorted(text or "(empty)" for text, each in perturbed.items() if not each):
        note(f"Controls: {count(labels.count([]), 'sample')}, labelled {quoted(taken)}.")
    return labels


def design_screen(labels: list[list[str]], groups: np.ndarray, genes: pd.Index) -> Screen:
    names = pd.Index(sorted({name for each in labels for name in each}), dtype=str)
    members = np.zeros((len(names), len(labels)), bool)
    samples = np.repeat(np.arange(len(labels)), list(map(len, labels)))
    members[names.get_indexer([name for each in labels for name in each]), samples] = True
    absent = names.difference(genes).tolist()
    hint = near_miss(absent, genes.difference(names)) if absent else ""
    if len(absent) == len(names):
        problem = f"--perturbed: no label ({quoted(names, 3)}) is a gene of the data"
        if hint:
            raise InputError(f"{problem}.{hint}")
        warn(
            f"{problem}, which has {quoted(genes, 3)}. They are ranked as regulators that were "
            "not measured. If they are measured, use the same kind of identifier in both."
        )
    elif absent:
        (warn if hint else note)(
            f"Perturbed, but not in the data, so ranked by their effects alone: "
            f"{quoted(absent)}.{hint}"
        )
    return Screen(names, members, groups, np.empty((len(labels), 0)))


def check_controls(screen: Screen, annotations: pd.DataFrame) -> None:
    """``annotations`` are those that made the groups, and any that is headed like a batch."""
    controls = screen.controls
    if not controls.any():
        remedy = "If some samples are controls, name their label with --control."
        if (~screen.members).sum(axis=1).min() < MANY:
            raise InputError(
                f"--perturbed: no sample is a control, and too few have other perturbations to "
                f"stand in. The labels are {quoted(screen.genes)}. {remedy}"
            )
        warn(f"No sample is a control, so each perturbation is set against the others. {remedy}")
        return
    for name, cells in annotations.items():
        if cells.duplicated().any() and set(cells[controls]).isdisjoint(cells[~controls]):
            warn(
                f"The controls are from another batch: they share no '{name}' with a perturbed "
                "sample, and what differs between batches may pass for an effect. Add controls "
                f"to each batch; with many perturbations, --within {name} does without them."
            )


def measure_changes(values: np.ndarray, screen: Screen) -> np.ndarray:
    """(perturbed, genes): the mean of a perturbation's samples, less its group's baseline."""
    sums = np.zeros((len(screen.genes), values.shape[1]))
    weights, controls = np.zeros(len(screen.genes)), screen.controls
    for group in np.unique(screen.groups):
        within = screen.groups == group
        block, members = values[within], screen.members[:, within]
        order = block.argsort(axis=0)
        ordered, ranks = np.take_along_axis(block, order, axis=0), order.argsort(axis=0)
        for at in np.flatnonzero(members.any(axis=1)):
            own = members[at]
            if (others := (~own).sum()) >= MANY:
                baseline = _median_without(ordered, ranks[own])
            elif others := (controls & within).sum():
                baseline = np.median(values[controls & within], axis=0)
            else:
                continue
            weight = 1 / (1 / own.sum() + 1 / others)
            sums[at] += weight * (block[own].mean(axis=0) - baseline)
            weights[at] += weight
    changes = sums / weights.clip(1e-9)[:, None]
    if len(alone := np.flatnonzero(weights == 0)):
        warn(
            f"The samples of {quoted(screen.genes[alone])} share no group with a control, so they "
            "were set against other groups, and a batch may pass for an effect. Add controls "
            "to each group, or make the groups wider with --within."
        )
        changes[alone] = _across_groups(values, screen, alone)
    if screen.members.sum(axis=0).max() > 1:  # least squares shares out what two genes did at once
        together = screen.members.astype(float) @ screen.members.T
        changes = np.linalg.pinv(together, hermitian=True) @ (changes * np.diag(together)[:, None])
    return changes


def _across_groups(values: np.ndarray, screen: Screen, rows: np.ndarray) -> np.ndarray:
    controls, members = screen.controls, screen.members[rows]
    baseline = np.median(values[controls] if controls.any() else values, axis=0)
    return members @ values / members.sum(axis=1, keepdims=True) - baseline


def _median_without(ordered: np.ndarray, ranks: np.ndarray) -> np.ndarray:
    """Of each sorted column without the cells of these ranks, so that one sort serves all."""
    below = np.sort(ranks, axis=0) - np.arange(len(ranks))[:, None]
    left, columns = len(ordered) - len(ranks), np.arange(ordered.shape[1])
    middle = [ordered[k + (below <= k).sum(axis=0), columns] for k in ((left - 1) // 2, left // 2)]
    return (middle[0] + middle[1]) / 2


def check_labels(values: np.ndarray, screen: Screen, own: np.ndarray, seed: int) -> str | None:
    """What shows that the labels belong to their samples, or None if the data speak against it.

    ``own`` is each perturbed gene's column, or -1. A sign counts if no shuffle of the labels shows
    it more clearly.
    """
    centred = values - pd.DataFrame(values).groupby(screen.groups).transform("mean").to_numpy()
    spreads = centred.std(axis=0)
    scaled = centred / np.where(spreads > 1e-9 * spreads.max(), spreads, np.inf)
    # What many perturbations share, such as slow growth, is no sign of which is which.
    pool = np.flatnonzero(~screen.controls | (len(screen.genes) < MANY))
    pool = pool[np.argsort(centred[pool].sum(axis=1), kind="stable")]  # in any order of the file
    sizes, measured = screen.members.sum(axis=1), own >= 0
    varied = np.argsort(-spreads, kind="stable")[: max(SHUFFLED_CELLS // len(pool), 100)]
    profiles = scaled[np.ix_(pool, varied)]
    profiles -= profiles.mean(axis=0)
    profiles /= np.linalg.norm(profiles, axis=1, keepdims=True).clip(1e-9)
    members = sparse.coo_array(screen.members[:, pool] / np.sqrt(sizes)[:, None])

    def transcripts(order: np.ndarray) -> float:
        cells = members.data * scaled[pool[order[members.col]], own[members.row]]
        return np.abs(np.bincount(members.row, cells))[measured].clip(max=10).sum()

    def replicates(order: np.ndarray) -> float:
        return np.square(members.tocsr() @ profiles[order]).sum()

    random = np.random.default_rng([seed, 30])
    shuffles = [random.permutation(len(pool)) for _ in range(SHUFFLES)]
    signs = (TRANSCRIPTS, transcripts, measured.any()), (REPLICATES, replicates, sizes.max() > 1)
    for name, statistic, possible in signs:
        found = statistic(np.arange(len(pool))) * (1 + 1e-9)
        if possible and found and all(statistic(order) <= found for order in shuffles):
            return name
    return (
        None if np.mean(sizes > 1) >= 0.5 or _fall_elsewhere(scaled, own[measured]) else UNCHECKED
    )


def _fall_elsewhere(scaled: np.ndarray, own: np.ndarray) -> bool:
    """Whether the perturbed genes are each the lowest of some sample, more often than highest."""
    lowest = scaled.argmin(axis=1)[scaled.argmin(axis=0)[own]] == own
    highest = scaled.argmax(axis=1)[scaled.argmax(axis=0)[own]] == own
    return bool(lowest.sum() - highest.sum() > np.sqrt(len(own)))
