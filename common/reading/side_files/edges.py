"""Edge lists: which columns hold the two genes."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...errors import InputError
from ...messages import count, note, quoted, warn
from ...names import case_hint
from .. import headings
from ..formats.table import Table, is_count, is_missing, to_number
from ..headings import SOURCE, TARGET
from . import weights
from .weights import RANKING, RELATION, SIGN, relation_weight, sign_of, weight_in

_NODE = (
    r"(?:gene|node|entry|protein|(?:officialsymbol)?interactor|symbol|name|id|var|v|preferredname)"
)
_FIRST, _SECOND = re.compile(rf"{_NODE}[1a]"), re.compile(rf"{_NODE}[2b]")
_SYMBOLS = re.compile("sourcegenesymbol"), re.compile("targetgenesymbol")  # OmniPath's
_REGULONDB = (
    re.compile(r"x?\d*(?:regulator|tf)genename"),
    re.compile(r"x?\d*regulated(?:gene)?name"),
)
_SET = re.compile(r"(?:(?:gene)?set|gs|regulon|pathway|term|module|signature)(?:name|id)?")
_TARGET_AND_WEIGHT = re.compile(r"\((?:np\.str_\()?['\"](.+?)['\"]\)?, (?:np\.\w+\()?([^\s,)]+)")
_NETWORKX_WEIGHT = re.compile(r"'weight': (?:np\.\w+\()?([^\s,)}]+)")


class Columns(NamedTuple):
    source: int
    target: int
    headed: bool  # if not, the table's header is its first edge
    weight: int | None = None
    guessed: bool = True
    complexes: bool = False  # a source is any number of genes
    named: bool = False  # the headings of both ends say what they are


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
    for patterns in (_REGULONDB, _SYMBOLS, (SOURCE, TARGET), (_FIRST, _SECOND)):
        source, target = (_position(table, pattern) for pattern in patterns)
        if source is not None and target is not None and not _names_genes(table, source, target):
            return Columns(source, target, True, complexes=patterns is _REGULONDB, named=True)
    for find in (_named_in_part, _one_end_named, _named_after_identifiers, _each_named_twice):
        if columns := find(table):
            return columns
    if _numbers_edges(table):
        return Columns(1, 2, False)
    if len(header) > 2 and header[0] and _has_relation_between(table):
        return Columns(0, 2, headings.says(RELATION, header[1]) or _has_header(table, 0, 2))
    first = int(len(header) > 2 and table.counts_rows() and table.is_text_column(1))
    if not table.is_text_column(first + 1) and len(table) and not _has_numbered_genes(table):
        return None
    if len(table) and {cell.lower() for cell in table.column(1)} <= {"true", "false"}:
        return None
    return Columns(first, first + 1, bool(first) or _has_header(table, 0, 1))


def _named_in_part(table: Table) -> Columns | None:
    """Headings that differ in one word, as regulator.values and target.values do."""
    sources: dict[tuple[str, ...], int] = {}
    targets: dict[tuple[str, ...], int] = {}
    for column, heading in enumerate(table.header[:50]):
        words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+", heading)
        for k, word in enumerate(words):
            for pattern, found in ((SOURCE, sources), (TARGET, targets)):
                if headings.says(pattern, word) and table.is_text_column(column):
                    found.setdefault((*words[:k], "", *words[k + 1 :]), column)
    pairs = ((k, targets[own]) for own, k in sources.items() if own in targets)
    return next((Columns(*ends, True, named=True) for ends in pairs), None)


def _has_relation_between(table: Table) -> bool:
    """Whether the second column says how the first acts on the third, in words or numbers."""
    first, middle, third = ({table.header[k], *table.column(k)[:10_000]} for k in range(3))
    if _is_relations(list(middle)) and (len(table.header) == 3 or not _is_relations(list(third))):
        return True
    if not (table.is_text_column(0) and table.is_text_column(2)) or middle & (first | third):
        return False
    if headings.says(RELATION, table.header[1]) or not table.is_text_column(1):
        return not all(map(_is_weight, set(table.column(2))))
    # There are few kinds of relation, and unlike genes they are plain words.
    few = 2 * len(middle) <= len(third) and not _is_relations(table.column(2))
    plain = all(re.fullmatch(r"[a-z_ -]{5,}", word) for word in middle)
    return few and (bool(first & third) or plain)


def _names_alike(table: Table, first: int, second: int) -> bool:
    """Whether two columns are about one to one, as identifiers and symbols are."""
    pairs = set(zip(table.column(first), table.column(second), strict=True))
    return len(pairs) <= 1.1 * min(len(set(side)) for side in zip(*pairs, strict=True))


def _each_named_twice(table: Table) -> Columns | None:
    """Each end has a symbol and an identifier, side by side in either order."""
    if len(table.header) < 4 or len(set(table.column(0))) >= 0.75 * len(table):
        return None
    digits = [sum(map(str.isdigit, "".join(table.column(k)[:100]))) for k in range(4)]
    source, target = (min(k, k + 1, key=digits.__getitem__) for k in (0, 2))
    worded = table.is_text_column(source) and table.is_text_column(target)
    if not (worded and _names_alike(table, 0, 1) and _names_alike(table, 2, 3)):
        return None
    return Columns(source, target, _has_header(table, source, target))


def _has_header(table: Table, source: int, target: int) -> bool:
    header = table.header
    ends = header[source], header[target]
    if table.lines is None or (header[:2] == ["0", "1"] and table.is_text_column(0)):
        return True
    if not {*table.column(source), *table.column(target)}.isdisjoint(ends):
        return False
    if len(table) and _has_words_over_numbers(table, source, target):
        return True
    known = (SOURCE, TARGET, _FIRST, _SECOND, headings.GENE)
    named = all(headings.says_any(own, *known) for own in ends)
    return named and not any(_is_first_edge(table, k) for k in range(len(header)))


def _named_after_identifiers(table: Table) -> Columns | None:
    """RegulonDB's layout: each end is an identifier and then names, and the sign follows."""

    def names(identifier: int, name: int) -> bool:
        return table.is_text_column(name) and _names_alike(table, identifier, name)

    for sign in range(4, min(len(table.header), 6) if len(table) else 0):
        if names(0, 1) and names(sign - 2, sign - 1) and any(map(_is_weight, table.column(sign))):
            if any(map(_is_weight, [table.header[sign - 1], *table.column(sign - 1)[:1]])):
                return None
            weight = sign if _is_first_edge(table, sign) else None
            return Columns(sign - 3, sign - 1, weight is None, weight, complexes=sign == 5)
    return None


def _is_first_edge(table: Table, column: int) -> bool:
    """Whether a heading is one more weight. "inhibitory" may also head a column of yes and no."""
    heading = table.header[column]
    if sign_of(heading) is None or not len(table):
        return _is_weight(heading)
    return any(sign_of(cell) is not None for cell in set(table.column(column)))


def _one_end_named(table: Table) -> Columns | None:
    """Beside "regulator", the column "gene" is the target, and beside "target" the source."""
    source, target, gene = (_position(table, p) for p in (SOURCE, TARGET, headings.GENE))
    if source is None and target is None:
        source = _position(table, _SET)
    ends = (gene, target) if source is None else (source, gene)
    if ends[0] is None or ends[1] is None or not all(table.is_text_column(k or 0) for k in ends):
        return None
    return Columns(ends[0], ends[1], True)


def _numbers_edges(table: Table) -> bool:
    """Whether R's row numbers come before the edges of a list without a header."""
    if table.header[0] != "1" or len(table.header) < 3 or not is_count(table.numbers[:, 0] - 1):
        return False
    worded = table.is_text_column(1) and table.is_text_column(2)
    return worded and not _is_relations(table.column(2))


def _is_relations(cells: list[str]) -> bool:
    return all(relation_weight(cell) is not None for cell in set(cells))


def _is_weight(cell: str) -> bool:
    return to_number(cell) is not None or relation_weight(cell) is not None


def _names_genes(table: Table, source: int, target: int) -> bool:
    """Whether "gene1" and "gene2" are the first edge, or the first columns of a matrix."""
    header = table.header
    if len(header) == 3 and {source, target} == {0, 1}:
        return _is_first_edge(table, 2)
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


def _has_words_over_numbers(table: Table, source: int, target: int) -> bool:
    for column, heading in enumerate(table.header):
        if column not in (source, target):
            cells = table.column(column)[:100]
            if sign_of(heading) is not None:
                return not _is_first_edge(table, column)
            if heading and not is_missing(heading) and not _is_weight(heading):
                return all(map(_is_weight, cells)) or headings.says(SIGN, heading)
    numbered = not np.isnan(table.numbers[:, [source, target]]).any()
    return numbered and all(to_number(table.header[k]) is None for k in (source, target))


def given_columns(table: Table, given: str) -> Columns:
    """From ``--edge-columns``: headings, or positions from 1."""
    names, header = [name.strip() for name in given.split(",")], table.header
    if len(names) not in (2, 3) or names[0] == names[1]:
        raise InputError(f"--edge-columns takes SOURCE,TARGET[,WEIGHT], but got '{given}'.")
    places = {str(k + 1): k for k in range(len(header))}
    by_place = all(name in places for name in names)
    if not by_place:
        places |= {heading: header.index(heading) for heading in header}
    if absent := [name for name in names if name not in places]:
        raise InputError(
            f"--edge-columns: {table.label} has no column '{absent[0]}'. Give some of "
            f"{quoted(header, 30)}, or positions such as 1,2,3.{case_hint(absent, header)}"
        )
    source, target, *weight = (places[name] for name in names)
    headed = not by_place or _has_header(table, source, target)
    complexes = headings.says(_REGULONDB[0], header[source])
    return Columns(source, target, headed, weight[0] if weight else None, False, complexes)


def parse_edges(table: Table, columns: Columns) -> tuple[pd.DataFrame, dict[str, str]]:
    """``source``, ``target``, ``weight`` and further numeric columns; and where they came from."""
    source, target, headed, weight, guessed, complexes, _ = columns
    others = [k for k, heading in enumerate(table.header) if k not in (source, target)]
    if headed:
        others = [k for k in others if table.header[k]]
    else:
        table, others = table.without_header(), [k for k in others if k > min(source, target)]
        if weight is None and others and _weighs(table, others[0], columns):
            weight = others[0]
        elif guessed and "short_lines" in table.facts:
            raise InputError(
                f"{table.label}: its lines differ in length. If it is a GMT or SIF file, end its "
                "name in .gmt or .sif; if it is an edge list, give --edge-columns."
            )
    if not headed and others and table.column(others[0])[0].startswith("{"):
        others, weight = [], None
    found = weights.find_weights(table, others, weight, guess=guessed)
    ends = {"source": table.column(source), "target": table.column(target)}
    for end, names in ends.items():
        if "" in names and not (complexes and end == "source"):
            place = table.place(names.index(""))
            raise InputError(f"{place}: an edge has no {end}. Name it or remove the edge.")
    edges = pd.DataFrame({end: pd.array(names, str) for end, names in ends.items()})
    if guessed and len(others) > 1 and _is_one_gene_twice(edges):
        warn(
            f"{table.label}: '{table.header[source]}' and '{table.header[target]}' were read as "
            "source and target, but seem to name the same genes. Give --edge-columns."
        )
    edges["weight"] = found.sizes if headed or others else _networkx_weights(table)
    for k in others if headed else ():
        heading = table.header[k]
        if heading in RANKING and not table.is_text_column(k):  # DoRothEA's score is a letter
            if weight is None or k == weight:  # or they would outrank the column that was asked for
                edges[heading] = weights.numbers_of(table, k)
        elif k != found.weight and heading not in edges and not table.is_text[:, k].any():
            edges[heading] = table.numbers[:, k]
    if complexes:
        edges = _from_each_gene(edges, table.label)
    elif 2 * edges["target"].head(1000).str.contains(r"[,;|]\s*\D").sum() > min(len(edges), 1000):
        note(f"{table.label}: '{table.header[target]}' lists several targets in a cell.")
        edges = edges.assign(target=edges["target"].str.findall(r"[^\s,;|'\"\[\]{}]+"))
        edges = edges.explode("target").dropna(subset="target").astype({"target": str})
    signs, edges = found.signs[edges.index], edges.reset_index(drop=True)
    weighed = [] if found.weight is None else [found.weight]
    taken = {"source": [source], "target": [target], "weight": weighed, "sign": found.sign}
    named = {role: ", ".join(table.header[k] for k in own) for role, own in taken.items() if own}
    return weights.with_signs(edges, signs, table.label), named


def _weighs(table: Table, column: int, ends: Columns) -> bool:
    """Whether a column with no heading holds weights, and not identifiers."""
    numbers = table.numbers[:, column]
    if (numbers > 1).any() and not (numbers > np.floor(numbers)).any():
        between = ends.source < column < ends.target
        if between or not ends.guessed or weights.identifies(table, column):
            return False
    return any(map(_is_weight, table.column(column)))


def motif_column(table: Table) -> int | None:
    """The table of pyscenic ctx has a row for each motif, with its weighted targets in one cell."""
    last = table.cells.row(len(table) - 1) if len(table) and table.lines is not None else []
    return next((k for k, cell in enumerate(last[:50]) if re.match(r"\[\(\S+, ", cell)), None)


def motif_edges(table: Table, column: int) -> pd.DataFrame:
    weights: dict[tuple[str, str], float] = {}
    for row, cells in enumerate(map(table.cells.row, range(len(table)))):
        sign = -1 if any("'repressing'" in cell for cell in cells) else 1
        for target, text in _TARGET_AND_WEIGHT.findall(cells[column]):
            own, pair = sign * weight_in(text, table.place(row)), (cells[0], target)
            weights[pair] = max(own, weights.get(pair, own), key=abs)
    note(f"{table.label}: read as pySCENIC's motifs; those of one factor were joined.")
    rows = [(*pair, weight) for pair, weight in weights.items()]
    return pd.DataFrame(rows, columns=["source", "target", "weight"])


def _is_one_gene_twice(ends: pd.DataFrame) -> bool:
    """Whether rows repeat a source, and always with the same target."""
    sources, targets = ends.nunique()
    return 1 < sources < 0.75 * len(ends) and sources == targets == len(ends.drop_duplicates())


def _from_each_gene(edges: pd.DataFrame, label: str) -> pd.DataFrame:
    """RegulonDB lists the genes of a complex as flhD;flhC, and none for a small molecule."""
    if blank := int((edges["source"] == "").sum()):
        note(f"{label}: left out {count(blank, 'row')} whose regulator is no gene.")
    edges = edges.assign(source=edges["source"].str.split(r"\s*[;,]\s*", regex=True))
    edges = edges.explode("source").astype({"source": str})
    return edges[edges["source"] != ""]


def _networkx_weights(table: Table) -> np.ndarray:
    """From the attributes that networkx writes after each edge, such as {'weight': 0.5}."""
    weights = np.ones(len(table))
    for row in range(len(table) if len(table.header) > 2 else 0):
        if found := _NETWORKX_WEIGHT.search(" ".join(table.cells.row(row)[2:])):
            weights[row] = weight_in(found[1], table.place(row))
    return weights
