"""Edge lists: which columns hold the two genes, and which the weight or sign."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ... import messages
from ...errors import InputError
from .. import headings
from ..formats.numbers import is_missing, to_number
from ..formats.table import Table, is_count
from .matrices import TRUTH

_SUFFIX = r"(?:s|genes?|ids?|names?|nodes?|symbols?|genesymbol)?"
SOURCE = re.compile(
    rf"(?:source|from|regulator|regulatory|tf|transcriptionfactor|predictor|parent){_SUFFIX}"
)
TARGET = re.compile(rf"(?:target|to|regulated|tg|response|child){_SUFFIX}")
_NODE = r"(?:gene|node|protein|(?:officialsymbol)?interactor|symbol|name|id|var|v|preferredname)"
_FIRST, _SECOND = re.compile(rf"{_NODE}[1a]"), re.compile(rf"{_NODE}[2b]")
_WEIGHT = re.compile(r"(?:edge)?weights?|importance|combinedscore|label|edge|value|coefficient")
_SIGN = re.compile(r"sign|type|effect|mode|mor|regulation|interaction|relation|direction")
_NOT_WEIGHT = re.compile(r"[pq](?:val|value|adj)?|fdr|rank|pmid|pubmed.*|year|.*id")
_RANKING = ("score", "strength", "frequency")
_NEGATIVE = re.compile(r"-|\N{MINUS SIGN}|-\||repress.*|inhibit.*|negative.*|down.*")
_POSITIVE = re.compile(r"\+|->|activat.*|induc.*|positive.*|up|upregulat.*|true|yes")
_UNSIGNED = re.compile(r"p[pdrm]|\+/?-|\?|unknown|dual|regulates|interacts.*|binds.*")
_NETWORKX_WEIGHT = re.compile(r"'weight': (?:np\.\w+\()?([^\s,)}]+)")


class Columns(NamedTuple):
    source: int
    target: int
    headed: bool  # if not, the table's header is its first edge


def relation_weight(text: str) -> float | None:
    """The weight that a sign or a relation stands for, or None if the text is neither."""
    text = text.lower()
    if _NEGATIVE.fullmatch(text):
        return -1.0
    if text in ("false", "no"):
        return 0.0
    return 1.0 if _POSITIVE.fullmatch(text) or _UNSIGNED.fullmatch(text) else None


def _position(table: Table, pattern: re.Pattern[str]) -> int | None:
    return next((k for k, own in enumerate(table.header[:50]) if headings.says(pattern, own)), None)


def find_edge_columns(table: Table) -> Columns | None:
    """The columns of an edge list, or None if the table is a matrix."""
    header = table.header
    if len(header) < 2:
        raise InputError(
            f"{table.label} has one column, but a network needs a source and a target on each "
            "line, or a matrix with gene names on both axes."
        )
    for patterns in ((SOURCE, TARGET), (_FIRST, _SECOND)):
        source, target = (_position(table, pattern) for pattern in patterns)
        if source is not None and target is not None and not _names_genes(table, source, target):
            return Columns(source, target, True)
    if columns := _one_end_named(table):
        return columns
    if _numbers_edges(table):
        return Columns(1, 2, False)
    if len(header) == 3 and header[0] and _is_relations([header[1], *table.column(1)[:1000]]):
        return Columns(0, 2, False)
    first = int(len(header) > 2 and table.counts_rows() and table.is_text_column(1))
    if not table.is_text_column(first + 1) and len(table) and not _has_numbered_genes(table):
        return None
    if len(table) and {cell.lower() for cell in table.column(1)} <= TRUTH.keys():
        return None
    if first or table.lines is None or (header[:2] == ["0", "1"] and table.is_text_column(0)):
        return Columns(first, first + 1, True)
    if not {*table.column(0), *table.column(1)}.isdisjoint(header[:2]):
        return Columns(0, 1, False)
    if len(table) and _has_words_over_numbers(table):
        return Columns(0, 1, True)
    known = (SOURCE, TARGET, headings.GENE)
    return Columns(0, 1, all(any(headings.says(p, own) for p in known) for own in header[:2]))


def _one_end_named(table: Table) -> Columns | None:
    """Beside "regulator", the column "gene" is the target, and beside "target" the source."""
    source, target, gene = (_position(table, p) for p in (SOURCE, TARGET, headings.GENE))
    ends = (gene, target) if source is None else (source, gene)
    if ends[0] is None or ends[1] is None or not all(table.is_text_column(k or 0) for k in ends):
        return None
    return Columns(ends[0], ends[1], True)


def _numbers_edges(table: Table) -> bool:
    """Whether R's row numbers come before the edges of a list without a header."""
    if table.header[0] != "1" or len(table.header) < 3 or not is_count(table.numbers[:, 0] - 1):
        return False
    return (
        table.is_text_column(1) and table.is_text_column(2) and not _is_relations(table.column(2))
    )


def _is_relations(cells: list[str]) -> bool:
    return all(relation_weight(cell) is not None for cell in set(cells))


def _is_weight(cell: str) -> bool:
    return to_number(cell) is not None or relation_weight(cell) is not None


def _names_genes(table: Table, source: int, target: int) -> bool:
    """Whether "gene1" and "gene2" are the first edge, or the first columns of a matrix."""
    header = table.header
    if len(header) == 3 and {source, target} == {0, 1}:
        return _is_weight(header[2])
    if not headings.says(_FIRST, header[source]) or not len(table):
        return False
    if source and not table.is_text_column(source):
        return table.is_text_column(0)
    alike = re.compile(re.escape(header[source][:-1]) + r"(?:\d+|[A-Za-z])")
    return len(header) == 2 and alike.fullmatch(table.column(source)[0]) is not None


def _has_numbered_genes(table: Table) -> bool:
    """Whether a narrow table lists edges between numeric identifiers, and is not a matrix."""
    if len(table.header) > 3 or not table.header[0]:
        return False
    if to_number(table.header[0]) is not None:
        return True
    second = table.numbers[:, 1]
    return bool((second == np.round(second)).all() and (second > 1).any())


def _has_words_over_numbers(table: Table) -> bool:
    for column, heading in enumerate(table.header):
        if column > 1:
            cells = table.column(column)[:100]
            if heading and not is_missing(heading) and not _is_weight(heading):
                return all(map(_is_weight, cells)) or headings.says(_SIGN, heading)
    numbered = not np.isnan(table.numbers[:, :2]).any()
    return numbered and all(to_number(heading) is None for heading in table.header[:2])


def parse_edges(table: Table, columns: Columns) -> pd.DataFrame:
    """``source``, ``target``, ``weight``, and any further numeric columns that have headings."""
    ends = {}
    for end, column in (("source", columns.source), ("target", columns.target)):
        names = table.column(column)
        if "" in names or not (columns.headed or table.header[column]):
            place = table.place(names.index("")) if "" in names else table.label
            raise InputError(f"{place}: an edge has no {end}. Name it or remove the edge.")
        ends[end] = pd.array(names if columns.headed else [table.header[column], *names], str)
    others = [k for k in range(len(table.header)) if k not in columns[:2]]
    if not columns.headed:
        others = [k for k in others if k > columns.source]
        return pd.DataFrame(ends | {"weight": _unheaded_weights(table, others)})
    others = [k for k in others if table.header[k]]
    numeric = [k for k in others if not table.is_text[:, k].any()]
    weights, used = _headed_weights(table, others)
    further = {table.header[k]: table.numbers[:, k] for k in numeric if k != used}
    for k in others:
        if table.header[k] in _RANKING[:2]:
            further[table.header[k]] = _weights(table, k)
    known = ends | {"weight": weights}
    return pd.DataFrame(known | {name: v for name, v in further.items() if name not in known})


def _networkx_weights(table: Table) -> np.ndarray:
    """From the attributes that networkx writes after each edge, such as {'weight': 0.5}."""
    rows = [table.header, *map(table.cells.row, range(len(table)))]
    found = [_NETWORKX_WEIGHT.search(" ".join(cells[2:])) for cells in rows]
    return np.array([_weight(match[1], table.label) if match else 1.0 for match in found])


def _unheaded_weights(table: Table, others: Sequence[int]) -> np.ndarray:
    if others and table.header[others[0]].startswith("{"):
        return _networkx_weights(table)
    if not others or not any(map(_is_weight, [table.header[others[0]], *table.column(others[0])])):
        return np.ones(len(table) + 1)
    first = _weight(table.header[others[0]], f"{table.label}, first edge")
    return np.concatenate([[first], _weights(table, others[0])])


def _headed_weights(table: Table, others: list[int]) -> tuple[np.ndarray, int | None]:
    """The weights, and the column that they came from."""
    weight, sign = (
        next((k for k in others if headings.says(pattern, table.header[k])), None)
        for pattern in (_WEIGHT, _SIGN)
    )
    if weight is None and len(others) == 1 and sign is None:
        (only,) = others
        heading = table.header[only]
        usable = not table.is_text_column(only) or _is_relations(table.column(only))
        if usable and heading not in _RANKING and not headings.says(_NOT_WEIGHT, heading):
            messages.note(f"{table.label}: the column '{heading}' gives the weights.")
            weight = only
    weights = np.ones(len(table)) if weight is None else _weights(table, weight)
    if sign is not None and (weights >= 0).all():
        signs = table.numbers[:, sign].copy()
        words = np.flatnonzero(np.isnan(signs))
        texts = table.column(sign) if len(words) else []
        meanings = {text: relation_weight(text) for text in set(texts)}
        signs[words] = [
            1.0 if meanings[texts[row]] is None else meanings[texts[row]] for row in words
        ]
        weights = weights * np.sign(signs)
    return weights, weight


def _weights(table: Table, column: int) -> np.ndarray:
    weights = table.numbers[:, column].copy()
    for row in np.flatnonzero(~np.isfinite(weights)).tolist():
        weights[row] = _weight(table.column(column)[row], table.place(row))
    return weights


def _weight(text: str, place: str) -> float:
    weight = to_number(text)
    if weight is None:
        weight = relation_weight(text)
    if weight is None or not np.isfinite(weight):
        raise InputError(
            f"{place}: an edge's weight must be a finite number, + or -, but is {text[:60]!r}. "
            "Correct it or remove the edge."
        )
    return weight
