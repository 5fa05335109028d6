"""Numbers that would be misread: a first row that is no header, summary rows, other measures.

The files of programs that count reads have no header, and counters among the genes. Columns that
are not expression are told by their values, and not by their headings.
"""

import re
import shlex
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np

from ...dataset import RawData, positions_by_key
from ...errors import InputError
from ...messages import note, quoted, warn
from ...names import repeated
from .. import headings
from ..formats.table import Table, is_count, to_number
from ..options import warn_and_advise
from .timed_names import without_copy_numbers
from .times import parse_time

_MOST_COLUMNS = 5000
_MOST_ROWS = 500
_EDGE = 12  # columns at each end of a table
_DELIMITER = re.compile(r"[\W_]+|[A-Z][a-z]{2}")
_EXPRESSION = re.compile(r"count|reads|[fr]pkm|[tc]pm|signal|intensity|expr", re.IGNORECASE)

_Test = Callable[[np.ndarray, np.ndarray], bool]
_Families = dict[str, list[int]]
"""The columns of each family, under the glob that matches them."""
# Of HTSeq, DEXSeq, STAR, featureCounts and Cluster. R puts an X before an underscore.
_COUNTER = re.compile(
    r"\n(X?_+[a-z][a-zA-Z_]{3,}[a-z]|EWEIGHT|\*|Unassigned_\w+|(?:N_)?(?i:no_?feature|ambiguous"
    r"|unmapped|multimapping|too_low_aqual|not_aligned|alignment_not_unique))(?=\n)"
)
_DIGITS = re.compile(r"\d+")
_STRANDS = ("unstranded", "forward", "reverse")


def counters_in(names: Sequence[str]) -> set[str]:
    return set(_COUNTER.findall("\n" + "\n".join(names) + "\n"))


def starts_with_gene(table: Table) -> bool:
    """Whether the first heading is a counter, or one more identifier, as ENSG01 above ENSG02."""
    corner, *below = (_DIGITS.sub("0", name) for name in [table.header[0], *table.column(0)[:3]])
    return bool(counters_in(table.header[:1])) or ("0" in corner and set(below) == {corner})


def with_headers(tables: list[Table], columns: str | None) -> list[Table]:
    """For files that hold a sample each. Of STAR's counts, ``columns`` or the strands choose."""
    tables = [_with_header(table, len(tables) > 1) for table in tables]
    stranded = [k for k, table in enumerate(tables) if tuple(table.header[1:]) == _STRANDS]
    if columns is not None or not stranded:
        return tables
    chosen = {k: _strand_of(tables[k]) for k in stranded}
    kinds = sorted({_STRANDS[column - 1] for column in chosen.values()})
    (warn if kinds[1:] else note)(
        f"Of STAR's three counts, took {quoted(kinds)}, going by each file's reads on the two "
        f"strands. --columns chooses one of {quoted(_STRANDS)} for all."
    )
    for k, column in chosen.items():
        unused = [other for other in (1, 2, 3) if other != column]
        tables[k] = replace(tables[k], annotation_columns=unused, genes_in="rows")
    return tables


def _with_header(table: Table, one_of_several: bool) -> Table:
    header = table.header
    if table.genes_only or not 1 < len(header) < 10 or headings.heads_names(header[0]):
        return table
    counts = [k for k in range(1, len(header)) if not table.is_text_column(k)]
    if not counts or any(to_number(header[k]) is None for k in counts):
        return table
    whole = table.without_header()
    if counts == [1, 2, 3] and len(header) == 4 and starts_with_gene(table):
        both, forward, reverse = _sums(whole)
        adds_up = one_of_several and abs(forward + reverse - both) < 0.2 * both
        if adds_up or header[0] == "N_unmapped":
            return replace(whole, header=["gene", *_STRANDS])
    if len(counts) > 1 or not one_of_several:
        return table
    names = ["gene", "symbol", *whole.header[2:]]
    names[counts[0]] = "value"
    return replace(whole, header=names, genes_in="rows")


def _sums(table: Table) -> np.ndarray:
    counters = counters_in(table.column(0))
    return np.nansum(table.numbers[[name not in counters for name in table.column(0)], 1:], axis=0)


def _strand_of(table: Table) -> int:
    """A stranded library has nearly all its reads on one strand."""
    _, forward, reverse = _sums(table)
    return 2 if forward > 3 * reverse else 3 if reverse > 3 * forward else 1


def require_header(table: Table) -> None:
    """Refuse a first line of measurements, as against names, whole-number identifiers or times."""
    if table.lines is None or table.genes_only or headings.heads_names(table.header[0]):
        return
    cells = [to_number(cell) for cell in table.header[:200]]
    numbers = [number for number in cells if number is not None]
    if not numbers:
        return
    worded = sum(cells[k] is None and table.is_text_column(k) for k in range(min(len(cells), 9)))
    if 2 * len(numbers) < len(cells) - max(worded - 1, 0):
        return
    named = cells[0] is None
    lacks_header = False
    if not all(number.is_integer() for number in numbers):
        in_order = numbers == sorted(numbers) or numbers.count(numbers[0]) > 1
        looks_timed = named and len(numbers) > 2 and numbers[0] == min(numbers) >= 0 and in_order
        lacks_header = not looks_timed
    if lacks_header or (named and starts_with_gene(table)):
        raise InputError(
            f"{table.label}: the first row holds values ({quoted(table.header, 3)}), not names. "
            "Add a header that names the columns."
        )
    could_be_symbol = named and table.header[0].isalnum() and not table.header[0].islower()
    has_role = headings.role_candidates(table.header[:1])
    if could_be_symbol and not has_role and (numbers != sorted(numbers) or len(set(numbers)) == 1):
        warn(
            f"{table.label}: the first row ({quoted(table.header, 3)}) was read as the header. "
            "If it holds counts, add a header that names the columns."
        )


def without_summaries(data: RawData) -> RawData:
    """Less the counters among the genes, and a last row that is a spreadsheet's total or mean."""
    if (found := counters_in(data.genes)) and not found.issuperset(data.genes):
        warn(f"{data.label}: left out {quoted(sorted(found))}: bookkeeping, not genes.")
        data = data.take_genes([k for k, gene in enumerate(data.genes) if gene not in found])
    in_rows = data.decisions["genes_in"] == "rows"
    names = data.genes if in_rows else data.names
    if len(names) < 2 or not headings.says(headings.TOTAL, names[-1]):
        return data
    warn(f"{data.label}: the last row, '{names[-1]}', was left out as a summary.")
    others = list(range(len(names) - 1))
    return data.take_genes(others) if in_rows else data.take_samples(others)


def warn_of_other_measures(data: RawData, genes: Collection[str]) -> None:
    """``genes`` are names that other inputs vouch for."""
    in_rows = data.decisions["genes_in"] == "rows"
    header, what = (data.names, "samples") if in_rows else (data.genes, "genes")
    if data.is_sparse or not 2 < len(header) <= _MOST_COLUMNS:
        return
    cells = data.values.T if in_rows else data.values
    cells = cells[:: 1 + len(cells) // _MOST_ROWS]
    candidates = [_by_affix(header, False), _by_affix(header, True), _repeats(header)]
    if in_rows and repeated(header) and data.annotations:  # under a second line of headings
        candidates.append(_repeats(next(iter(data.annotations.values()))))
    for families in candidates:
        if _are_unlike(families, cells):
            _ask_for_family(families, data.label, what)
            return
    is_odd = _is_no_sample if in_rows else partial(_is_no_gene, timed=data.time is not None)
    if odd := [name for name in _odd_columns(cells, header, is_odd) if name not in genes]:
        globs = ",".join(odd)
        instead = "" if in_rows else ", or name them in --series, --center-by or --covariates"
        warn_and_advise(
            f"{data.label}: the {what} include {quoted(odd)}, with values unlike the others'. If "
            f"those are not expression, give --drop {shlex.quote(globs)}{instead}.",
            drop=globs,
        )


def _ask_for_family(families: _Families, label: str, what: str) -> None:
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


def _by_affix(header: Sequence[str], prefixed: bool) -> _Families:
    """The grid of stems and endings (or beginnings) that covers most of the headings."""
    names = [heading[::-1] if prefixed else heading for heading in header]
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


def _repeats(header: Sequence[str]) -> _Families:
    """Headings that recur once for each sample."""
    groups = positions_by_key(without_copy_numbers(header))
    recurring = {name: own for name, own in groups.items() if len(own) > 1}
    families = {name + "*" * (header[own[-1]] != name): own for name, own in recurring.items()}
    if single := [own[0] for own in groups.values() if len(own) == 1]:
        families["*"] = single
    return families if len({len(own) for own in families.values()}) == 1 else {}


def _are_unlike(families: _Families, cells: np.ndarray) -> bool:
    """Times, replicates and treatments form families too, but these hold the same measure."""
    labels = [glob.strip("*_.- ") for glob in families]
    if len({re.sub(r"\d", "", label) for label in labels}) < max(len(labels), 2):
        return False
    if any(map(parse_time, labels)):
        return False
    words = [tuple(_EXPRESSION.findall(label.lower())) for label in labels]
    if sum(map(bool, words)) > 1 and len(set(words)) > 1:  # ctrl_count, drug_count are treatments
        return True
    return any(_differ(cells[:, a], cells[:, b]) for a, b in combinations(families.values(), 2))


def _differ(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether only one is whole numbers, or one lies below the other throughout."""
    below, above = np.count_nonzero(first < second), np.count_nonzero(first > second)
    if below + above < 8:
        return False
    whole = [not (own > np.floor(own)).any() for own in (first, second)]
    ordered = below + above >= 16 and min(below, above) < 0.05 * (below + above)
    return bool(ordered or whole[0] != whole[1])


def _odd_columns(cells: np.ndarray, header: Sequence[str], is_odd: _Test) -> list[str]:
    """Columns near either end that differ from those in the middle, in name and in values."""
    if len(cells) < 6 or len(header) < 5:
        return []
    shapes = [re.sub(r"\d+|[ACGT]{8,}", "0", heading) for heading in header]
    counts, width = Counter(shapes), len(header)
    alike = [k for k in range(width) if counts[shapes[k]] > 1]
    middle = alike if len(alike) > max(3, width / 2) else range(width // 5, width - width // 5)
    usual = np.nan_to_num(cells[:, middle[:: 1 + len(middle) // 200]])
    ends = (k for k in range(width) if min(k, width - 1 - k) < _EDGE and counts[shapes[k]] == 1)
    complete = (k for k in ends if not np.isnan(cells[:, k]).any())
    return [header[k] for k in complete if is_odd(cells[:, k], usual)]


def _is_no_sample(own: np.ndarray, samples: np.ndarray) -> bool:
    """Whether a column sums the samples up, or is much further from them than they are."""
    if _sums_up(own, samples):
        return True
    if samples.min() >= 0 and samples.max() > 100:
        own, samples = np.arcsinh(own), np.arcsinh(samples)
    profile = samples.mean(axis=1)
    distances = np.sqrt(np.square(samples.T - profile).mean(axis=1))
    return bool(np.sqrt(np.square(own - profile).mean()) > 4 * np.median(distances) > 0)


def _is_no_gene(own: np.ndarray, genes: np.ndarray, *, timed: bool) -> bool:
    """Whether a column counts the rows, sums the genes up, or is far off their log scale."""
    if _sums_up(own, genes):
        return True
    if (genes == np.floor(genes)).mean() > 0.5:
        return False
    size = np.median(np.abs(genes).max(axis=0))
    codes = timed and (own == np.floor(own)).all() and 1 < len(set(own)) <= len(own) / 2
    return bool(codes or is_count(own) or (size < 30 and np.median(own) > 100 * size))


def _sums_up(own: np.ndarray, others: np.ndarray) -> bool:
    summaries = others.sum(axis=1), others.mean(axis=1)
    return any(np.abs(own - each).max() < 0.005 * np.ptp(own) for each in summaries)
