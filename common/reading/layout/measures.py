"""Columns of numbers that are not expression, told by their values and not by their headings."""

import re
import shlex
from collections.abc import Sequence
from itertools import combinations, takewhile

import numpy as np

from ...dataset import RawData, positions_by_key
from ...messages import quoted
from ...names import repeated
from ..advice import warn_and_advise
from ..formats.table import is_count
from .timed_names import without_copy_numbers
from .times import parse_time

_MOST_COLUMNS = 5000
_MOST_ROWS = 500
_EDGE = 12  # columns at each end of a table
_DELIMITER = re.compile(r"[\W_]")
_EXPRESSION = re.compile(r"count|reads|[fr]pkm|[tc]pm|signal|intensity|expr", re.IGNORECASE)

Families = dict[str, list[int]]
"""The columns of each family, under the glob that matches them."""


def warn_of_other_measures(data: RawData) -> None:
    in_rows = data.decisions["genes_in"] == "rows"
    headings, what = (data.names, "samples") if in_rows else (data.genes, "genes")
    if data.is_sparse or not 2 < len(headings) <= _MOST_COLUMNS:
        return
    cells = data.values.T if in_rows else data.values
    cells = cells[:: 1 + len(cells) // _MOST_ROWS]
    candidates = [_by_affix(headings, False), _by_affix(headings, True), _repeats(headings)]
    if in_rows and repeated(headings) and data.annotations:  # under a second line of headings
        candidates.append(_repeats(next(iter(data.annotations.values()))))
    for families in candidates:
        if _are_unlike(families, cells):
            _ask_for_family(families, data.label, what)
            return
    if odd := _odd_columns(cells, headings, in_rows):
        globs = ",".join(odd)
        warn_and_advise(
            f"{data.label}: {quoted(odd)} were read as {what}, but their values are unlike those "
            f"of the other columns. If they are not expression, give --drop {shlex.quote(globs)}.",
            drop=globs,
        )


def _ask_for_family(families: Families, label: str, what: str) -> None:
    if "*" in families:
        option, globs = "drop", ",".join(glob for glob in families if glob != "*")
    else:
        option, globs = "columns", max(families, key=lambda glob: bool(_EXPRESSION.search(glob)))
    warn_and_advise(
        f"{label}: the columns form families ({quoted(families)}) that seem to hold different "
        f"measures, and all were read as {what}. Keep the one that is expression, with --columns "
        f"or --drop: --{option} {shlex.quote(globs)}.",
        **{option: globs},
    )


def _by_affix(headings: Sequence[str], prefixed: bool) -> Families:
    """The grid of stems and endings (or beginnings) that covers most of the headings."""
    names = [heading[::-1] if prefixed else heading for heading in headings]
    place = {name: column for column, name in enumerate(names)}
    seed, best, covered = names[len(names) // 2], {}, len(names) // 2
    for cut in reversed([*(m.start() for m in _DELIMITER.finditer(seed[:200])), len(seed)]):
        rests = [name[cut:] for name in names if name.startswith(seed[:cut])]
        endings = [rest for rest in dict.fromkeys(rests) if not rest or _DELIMITER.match(rest)]
        if not cut or not 2 <= len(endings) <= _EDGE:
            continue
        stems = [name.removesuffix(endings[-1]) for name in names if name.endswith(endings[-1])]
        stems = [stem for stem in stems if all(stem + ending in place for ending in endings)]
        if len(stems) > 1 and len(stems) * len(endings) > covered:
            best = {"*" + ending: [place[stem + ending] for stem in stems] for ending in endings}
            covered = len(stems) * len(endings)
    return {glob[::-1] if prefixed else glob: columns for glob, columns in best.items()}


def _repeats(headings: Sequence[str]) -> Families:
    """Headings that recur once for each sample."""
    groups = positions_by_key(without_copy_numbers(headings))
    families = {
        heading + "*" * (headings[own[-1]] != heading): own
        for heading, own in groups.items()
        if len(own) > 1
    }
    if single := [own[0] for own in groups.values() if len(own) == 1]:
        families["*"] = single
    return families if len({len(own) for own in families.values()}) == 1 else {}


def _are_unlike(families: Families, cells: np.ndarray) -> bool:
    """Times, replicates and treatments form families too, but these hold the same measure."""
    labels = [glob.strip("*_.- ") for glob in families]
    if len({re.sub(r"\d", "", label) for label in labels}) < max(len(labels), 2):
        return False
    if any(map(parse_time, labels)):
        return False
    if sum(bool(_EXPRESSION.search(label)) for label in labels) > 1 and not _share_word(labels):
        return True
    return any(_differ(cells[:, a], cells[:, b]) for a, b in combinations(families.values(), 2))


def _share_word(labels: list[str]) -> bool:
    """As ctrl_count and drug_count do, which are treatments."""
    return len({tuple(_EXPRESSION.findall(label.lower())) for label in labels}) == 1


def _differ(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether only one is whole numbers, or one lies below the other throughout."""
    below, above = np.count_nonzero(first < second), np.count_nonzero(first > second)
    if below + above < 8:
        return False
    whole = [not (own > np.floor(own)).any() for own in (first, second)]
    ordered = below + above >= 16 and min(below, above) < 0.05 * (below + above)
    return bool(ordered or whole[0] != whole[1])


def _odd_columns(cells: np.ndarray, headings: Sequence[str], in_rows: bool) -> list[str]:
    """Columns at either end that are positions, shares, summaries or the like."""
    if len(cells) < 6 or len(headings) < 5:
        return []
    quarter = len(headings) // 4
    middle = cells[:, quarter:-quarter][:, :: 1 + len(headings) // 100]
    size = np.median(np.abs(np.nan_to_num(middle)).max(axis=0))
    profile = np.nan_to_num(middle).mean(axis=1)
    alike = in_rows and len(cells) >= 30 and _rank_correlation(middle[:, 0], profile) > 0.8
    fractions = (middle > np.floor(middle)).any()

    def is_odd(column: int) -> bool:
        own = cells[:, column]
        if np.isnan(own).all() or not size:
            return False
        if (fractions and is_count(own)) or _sums_up(cells, column):
            return True
        if not in_rows:  # genes differ in size, but not so much on a log scale
            return bool(fractions and size < 30 and np.nanmedian(own) > 100 * size)
        shares = 0 <= np.nanmin(own) < np.nanmax(own) <= 1 and size > 4
        unrelated = alike and _rank_correlation(own, profile) < 0.4
        return bool(shares or unrelated or np.nanmedian(own) > 30 * size)

    ends = range(min(_EDGE, len(headings) // 2))
    odd = [*takewhile(is_odd, ends), *takewhile(is_odd, (-1 - k for k in ends))]
    shapes = [_shape(heading) for heading in headings]
    usual = set(np.delete(shapes, odd).tolist())
    return [headings[k] for k in odd if shapes[k] not in usual]


def _shape(heading: str) -> str:
    """What the names of like samples share: GSM12 and GSM13, or two barcodes."""
    return re.sub(r"\d+|[ACGT]{8,}", "0", heading)


def _sums_up(cells: np.ndarray, column: int) -> bool:
    own = cells[:, column]
    others = np.nansum(cells, axis=1) - own
    slack = 0.01 * np.ptp(own)
    return any(np.abs(own - each).max() < slack for each in (others, others / (cells.shape[1] - 1)))


def _rank_correlation(first: np.ndarray, second: np.ndarray) -> float:
    ranks = [np.searchsorted(np.sort(own), own) for own in (first, second)]
    return float(np.corrcoef(ranks[0], ranks[1])[0, 1]) if all(map(np.ptp, ranks)) else 0.0
