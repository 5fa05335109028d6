"""The weights and signs of an edge list. No column that may hold them is passed over in silence."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...errors import InputError
from ...messages import count, note, quoted, warn
from .. import headings
from ..formats.table import Table, is_missing, to_number

RANKING = ("score", "strength")
SIGN = re.compile(r"sign|type|effect|mode|mor|regulation|interaction|relation|direction")
RELATION = re.compile(r"(?:interaction|relation|edge)(?:ship)?(?:type)?|sign|type|effect|predicate")
_ONLY_SIGN = re.compile(r"sign|effect|mode|mor")
_WEIGHT = re.compile(r"(?:edge)?weights?|importance|combinedscore|label|edge|value|coefficient")
_SMALL_IS_GOOD = re.compile(r"(?:adj)?[pq](?:val|value|adj)?|fdr|rank")
_NOT_WEIGHT = re.compile(rf"{_SMALL_IS_GOOD.pattern}|pmids?|pubmed.*|year|.*id|frequency|lag")
_FLAGS = (
    re.compile(r"(?:is|consensus)?(?:stimulat|activat)\w+"),
    re.compile(r"(?:is|consensus)?(?:inhibit|repress)\w+"),
)
_FEWEST_TO_SHOW_ORDER = 6
_LARGEST_SCORE = 1000  # STRING's

ANSWERS = {"true": 1.0, "yes": 1.0, "y": 1.0, "false": 0.0, "no": 0.0, "n": 0.0}
_NEGATIVE = re.compile(
    r"-|\N{MINUS SIGN}|-+\||neg|rep|inh|(?:repress|inhibit|suppress|negative|down|decreas).*"
)
_POSITIVE = re.compile(
    r"\+|-+>|pos|act|up|expression|(?:activat|induc|stimulat|positive|up[ _-]?regulat|increas).*"
)
_UNSIGNED = re.compile(
    r"p[pdrm]|\+-|-\+|[+-]?\?|unknown|dual|both|regulates|(?:interacts|binds|binding|indirect).*"
    r"|.+ylation|ubiquitination|dissociation|compound|state change|[+-][pgum]|---|\.\.[.>]"
)
_BETWEEN_WORDS = re.compile(r"\s*[,;/()]\s*|(?<=\w)\|")


class Weights(NamedTuple):
    sizes: np.ndarray
    signs: np.ndarray  # 0 where the file gives none
    weight: int | None  # the columns that they came from
    sign: list[int]


def find_weights(table: Table, others: list[int], weight: int | None, *, guess: bool) -> Weights:
    """``weight`` is a column that is known to hold weights or signs; ``others`` may."""
    others = [k for k in others if k != weight]
    sign = _sign_columns(table, others)
    if weight is None:
        weight = _weight_column(table, [k for k in others if k not in sign], bool(sign), guess)
    elif headings.says(_SMALL_IS_GOOD, table.header[weight]):
        warn(
            f"{table.label}: the edges of largest '{table.header[weight]}' count as the strongest. "
            "Give --edge-columns a column in which large is good."
        )
    elif headings.says_any(table.header[weight], *_FLAGS):
        sign, weight = _sign_columns(table, [*others, weight]), None
    if weight is not None and _holds_only_signs(table, weight):
        sign, weight = [weight], None
    sizes = np.ones(len(table)) if weight is None else numbers_of(table, weight)
    signs = np.zeros(len(table))
    if np.array_equal(np.unique(sizes), [-1, 1]):
        sizes, signs, sign = np.abs(sizes), sizes, []
    elif (sizes < 0).any():
        sign = []
    elif sign:
        listed, signs = _read_signs(table, sign)
        sizes = sizes * listed
    found = Weights(sizes, signs, weight, sign)
    _report_unused(table, [k for k in others if k != weight and k not in sign], found, guess)
    return found


def _holds_only_signs(table: Table, column: int) -> bool:
    """Under a heading such as "effect", 0 is an unknown sign, and not the lack of an edge."""
    if table.is_text_column(column):
        return has_signs(table, column)
    coded = np.isin(np.nan_to_num(table.numbers[:, column]), (-1, 0, 1)).all()
    return bool(coded) and headings.says(_ONLY_SIGN, table.header[column])


def identifies(table: Table, column: int) -> bool:
    """Whether numbers are those of Entrez or PubMed: whole, and mostly too large for scores."""
    numbers = table.numbers[:, column]
    numbers = numbers[np.isfinite(numbers)]
    whole = len(numbers) > 0 and (numbers == np.floor(numbers)).all() and numbers.min() > 0
    return bool(whole and np.median(numbers) > _LARGEST_SCORE)


def numbers_of(table: Table, column: int) -> np.ndarray:
    weights = table.numbers[:, column].copy()
    for row in np.flatnonzero(~np.isfinite(weights)).tolist():
        weights[row] = weight_in(table.column(column)[row], table.place(row))
    return weights


def weight_in(text: str, place: str) -> float:
    weight = to_number(text)
    if weight is None:
        weight = ANSWERS.get(text.lower(), relation_weight(text))
    if weight is None or not np.isfinite(weight):
        raise InputError(
            f"{place}: an edge's weight must be a finite number, + or -, but is {text[:60]!r}. "
            "Correct it or remove the edge."
        )
    return weight


def _is_unheaded(table: Table) -> bool:
    return table.header[0] == "column 1"


def _answers(table: Table, column: int) -> np.ndarray | None:
    """1 and 0 for a column of yes and no, however they are written."""
    meanings = ANSWERS | {"1": 1.0, "0": 0.0, "1.0": 1.0, "0.0": 0.0, "": 0.0, "na": 0.0}
    if (np.abs(table.numbers[:, column] - 0.5) > 0.5).any() or table.has_fractions(column):
        return None
    cells = [meanings.get(cell.lower()) for cell in table.column(column)]
    return None if None in cells else np.array(cells)


def has_signs(table: Table, column: int) -> bool:
    """Whether a column has words for signs. A lone - among other things is an empty cell."""
    heading = table.header[column]
    if not np.isnan(table.numbers[:, column]).any() or "strand" in heading.lower():
        return False
    cells = [cell for cell in table.column(column) if cell]
    signed = {cell for cell in set(cells) if sign_of(cell)}
    headed = headings.says(SIGN, heading) or heading.endswith("function")  # as in RegulonDB
    if signed == {"-"} and not (headed or (_is_unheaded(table) and column == 2)):
        return False
    known = sum(sign_of(cell) is not None for cell in cells) if signed else 0
    return known > (0 if headed and signed != {"-"} else len(cells) / 2)


def _sign_columns(table: Table, others: list[int]) -> list[int]:
    """OmniPath's pair of flags, or one column of words or numbers."""
    said = ([k for k in others if headings.says(flag, table.header[k])] for flag in _FLAGS)
    flags = [[k for k in columns if _answers(table, k) is not None] for columns in said]
    if any(flags):
        return flags[0][:1] + flags[1][:1]
    headed = [k for k in others if headings.says(SIGN, table.header[k])]
    worded = [k for k in (*headed, *others) if has_signs(table, k)]
    coded = [k for k in headed if not table.is_text_column(k) or _answers(table, k) is not None]
    return (worded or coded)[:1]


def _read_signs(table: Table, columns: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """Whether each row is an edge, and its sign."""
    listed, last = np.ones(len(table)), columns[-1]
    answers = _answers(table, last)
    if answers is not None and headings.says(_FLAGS[0], table.header[last]):
        return listed, answers
    if answers is not None and headings.says(_FLAGS[1], table.header[last]):
        return listed, (_answers(table, columns[0]) if columns[1:] else 1 - answers) - answers
    signs = np.sign(table.numbers[:, last])
    if not headings.says(_ONLY_SIGN, table.header[last]):
        listed[signs == 0] = 0  # under "interaction", a label
    if (words := np.isnan(signs)).any():
        cells = np.array(table.column(last), dtype=object)[words].tolist()
        signs[words] = signs_of(cells)
        listed[words] = [relation_weight(cell) != 0 for cell in cells]
    return listed, np.where(listed, signs, signs.any())


def _could_weigh(table: Table, column: int) -> bool:
    if headings.says(_NOT_WEIGHT, table.header[column]):
        return False
    if table.is_text_column(column):
        return _answers(table, column) is not None
    return not np.isnan(table.numbers[:, column]).all()


def _weight_column(table: Table, others: list[int], signed: bool, guess: bool) -> int | None:
    for column in others:
        if headings.says(_WEIGHT, table.header[column]):
            return None if signed and table.is_text_column(column) else column
    if not guess or _is_unheaded(table):
        return None
    candidates = [k for k in others if _could_weigh(table, k)]
    complete = [k for k in candidates if np.isfinite(table.numbers[:, k]).all()]
    chosen = [k for k in complete if table.header[k].lower() == "score"]
    if not (chosen or signed):
        measured = [k for k in complete if table.has_fractions(k)]
        chosen = [k for k in measured if len(candidates) == 1 or _falls(table.numbers[:, k])]
        chosen = candidates if len(others) == 1 and not identifies(table, others[0]) else chosen
    if chosen:
        note(f"{table.label}: the column '{table.header[chosen[0]]}' gives the weights.")
    return chosen[0] if chosen else None


def _falls(scores: np.ndarray) -> bool:
    """Whether the edges are ranked by these."""
    steps = np.diff(np.abs(scores))
    return bool((steps <= 0).all() and np.count_nonzero(steps) >= _FEWEST_TO_SHOW_ORDER - 1)


def _report_unused(table: Table, unused: list[int], found: Weights, may_warn: bool) -> None:
    def varies(column: int) -> bool:
        return len({cell for cell in table.column(column)[:10_000] if not is_missing(cell)}) > 1

    header, doubtful = table.header, []
    ranked = any(header[k] in RANKING and not table.is_text_column(k) for k in unused)
    if found.weight is None and not ranked:
        doubtful = [k for k in unused if _could_weigh(table, k)]
        if found.sign or (_is_unheaded(table) and unused[1:]):  # as databases add PubMed numbers
            doubtful = [k for k in doubtful if table.has_fractions(k)]
        elif not doubtful:
            doubtful = [k for k in unused if headings.says(_SMALL_IS_GOOD, header[k])]
    if not found.sign and (found.sizes >= 0).all() and not found.signs.any():
        doubtful += [k for k in unused if headings.says(_ONLY_SIGN, header[k])]
    if may_warn and (doubtful := [k for k in doubtful if varies(k)]):
        warn(
            f"{table.label}: the edges take no weight or sign from "
            f"{quoted(header[k] for k in doubtful)}. If they should, give "
            "--edge-columns SOURCE,TARGET,WEIGHT; if not, --edge-columns SOURCE,TARGET."
        )
    elif names := [header[k] for k in unused if header[k] not in RANKING and varies(k)]:
        note(f"{table.label}: no weight or sign is taken from {quoted(names)}; see --edge-columns.")


@lru_cache(maxsize=1024)
def sign_of(text: str) -> float | None:
    """1 or -1; 0 for a relation of unknown or conflicting sign; None for any other text."""
    words = _BETWEEN_WORDS.split(text.lower())
    kinds = _POSITIVE, _NEGATIVE, _UNSIGNED
    positive, negative, unsigned = (any(map(kind.fullmatch, words)) for kind in kinds)
    return float(positive - negative) if positive or negative or unsigned else None


def relation_weight(text: str) -> float | None:
    """The weight that a relation or an answer stands for, or None if the text is neither."""
    if len(text) > 1 and text.lower() in ANSWERS:  # N is a gene of the fly
        return ANSWERS[text.lower()]
    return None if (sign := sign_of(text)) is None else sign or 1.0


def signs_of(texts: Sequence[str]) -> np.ndarray:
    return np.array([sign_of(text) or 0.0 for text in texts])


def with_signs(edges: pd.DataFrame, signs: np.ndarray, label: str) -> pd.DataFrame:
    """An edge of unknown or conflicting sign is positive. Bare signs give one row a pair."""
    if not signs.any():
        return edges
    if (edges["weight"] == 1).all() and not {"score", "strength"} & set(edges):
        pairs = pd.Series(signs).groupby([edges["source"], edges["target"]], sort=False)
        first = ~edges.duplicated(["source", "target"]).to_numpy()
        signs = np.sign(pairs.transform("min") + pairs.transform("max")).to_numpy()[first]
        edges = edges[first].reset_index(drop=True)
        if repeats := int((~first).sum()):
            note(f"{label}: merged {count(repeats, 'row')} with others of the same pair.")
    if unknown := int((signs == 0).sum()):
        note(f"{label}: kept {count(unknown, 'edge')} of unknown or conflicting sign as positive.")
    return edges.assign(weight=edges["weight"] * np.where(signs < 0, -1, 1))
