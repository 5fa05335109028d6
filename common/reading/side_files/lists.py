"""Files that name genes: lists, gene sets, and annotations such as GEO's platforms."""

import re
from collections.abc import Collection, Iterable
from itertools import compress

from ...errors import InputError
from ...messages import count, note, quoted, warn
from ...names import fold_case, regulon_of, strip_version, unescape, warn_about_dates
from .. import headings
from ..formats import geo
from ..formats.detect import is_text, parse_table
from ..formats.genepattern import parse_gmt
from ..formats.source import Source, read_source
from ..formats.table import Table, is_missing, to_number
from ..formats.text.decoding import decode
from ..formats.text.delimited import parse_delimited
from ..formats.text.dialect import find_separator, split_rows
from ..options import DEFAULTS, FilePath, ReadOptions
from .weights import ANSWERS

_HEADING = re.compile(
    r"(?:regulator|target|source|tf|transcriptionfactor|predictor)(?:s|ids?|names?|genes?)?"
    r"|ids?|names?|genelist|" + headings.GENE.pattern
)
BELONGS = re.compile(
    r"(?:isa?)?(?:tf|transcriptionfactor|regulator)(?:status)?|istarget|included?|keep|selected"
)
_YES_OR_NO = ANSWERS | {"1": 1.0, "0": 0.0, "t": 1.0, "f": 0.0, "x": 1.0}
_R_HEADINGS = ("x", "V1")
_TITLE_LINES = 5
_MOST_COLUMNS = 30
_IDENTIFIER = re.compile(r"\d+|.*\d{4}.*")

_Listed = tuple[list[str], list[list[str]], int]
"""The header, which may be empty, the rows that count, and the column of names."""

_SYMBOL = re.compile(r"(?:official|approved)?(?:gene|hgnc|hugo|mgi)?symbols?")
_NO_NAME = ("NA", "N/A", "#N/A", "NaN", "null", "NULL")  # na and nan are genes of the fly
_NAME = re.compile(r"(?:external)?genenames?|genes?|identifier")


class GeneList(list[str]):
    """The names of a list, and any others that its file has for the same genes."""

    def __init__(self, names: Iterable[str], others: dict[str, list[str]] | None = None) -> None:
        super().__init__(names)
        self.others = others or {}  # each under a sentence that says where they are from


def every_name(listed: Iterable[str]) -> list[str]:
    others = listed.others.values() if isinstance(listed, GeneList) else ()
    return [*listed, *(name for names in others for name in names)]


def best_names(listed: Iterable[str], genes: Collection[str]) -> list[str]:
    """The list's own names, unless others that it has fit ``genes`` far better."""
    if not isinstance(listed, GeneList) or not listed.others:
        return list(listed)
    present = set(map(fold_case, genes))

    def found(names: list[str]) -> int:
        return len(present.intersection(map(fold_case, names)))

    origin, names = max(listed.others.items(), key=lambda each: found(each[1]))
    if found(names) <= 2 * found(listed):
        return list(listed)
    note(f"{origin}, as those names are in the data.")
    return names


def read_gene_list(path: FilePath, options: ReadOptions = DEFAULTS) -> list[str]:
    """The distinct names of a list: one a line, all on one line, or a table's column of genes."""
    return genes_of(read_source(path), options)


def genes_of(source: Source, options: ReadOptions = DEFAULTS) -> list[str]:
    header, rows, column = _listed(_list_rows(source), source.label, options.gene_column)
    genes = _distinct(_cells(rows, column), options)
    if not genes:
        raise InputError(f"{source.label} names no genes. List one on each line.")
    warn_about_dates(genes, source.label)
    source.record(len(genes))
    others = {}
    if (regulators := [regulon_of(gene)[0] for gene in genes]) != genes:
        origin = f"{source.label}: regulons were read as their regulators"
        others[origin] = _distinct(regulators, options)
    for k in range(min(max(map(len, rows)), _MOST_COLUMNS)):
        names, heading = _distinct(_cells(rows, k), options), header[k : k + 1] or [str(k + 1)]
        pairs = set(filter(all, zip(_cells(rows, column), _cells(rows, k), strict=True)))
        # Other names for the same genes are about one to one with them, unlike their families.
        if k != column and heading != [""] and len(pairs) <= 1.5 * min(len(genes), len(names)):
            others[f"{source.label}: the genes were taken from column {quoted(heading)}"] = names
    return GeneList(genes, others)


def _list_rows(source: Source) -> list[list[str]]:
    if not is_text(source):
        table = parse_table(source, usual_sheets=("genes", "regulators", "targets"))
        return [table.header, *map(table.cells.row, range(len(table)))]
    text = decode(source)
    separator = find_separator(text.lines)
    if separator == b"|" or (separator == b" " and not text.has_quotes):
        separator = None  # both occur within names
    return split_rows(text, separator).listed()


def _distinct(names: list[str], options: ReadOptions) -> list[str]:
    genes = (unescape(name) for name in names if name)
    return list(dict.fromkeys(map(strip_version, genes) if options.strip_versions else genes))


def _listed(rows: list[list[str]], label: str, given: str | None) -> _Listed:
    if len(rows) < 2:
        names = [name for row in rows for name in row]
        return [], [[name] for name in names if names[1:] or not headings.says(_HEADING, name)], 0
    # pandas and R number the rows, under a heading that is empty or absent.
    numbered = all(len(row) > 1 and row[0].isdecimal() and row[1] for row in rows[1:])
    if numbered and (not rows[0][0] or len(rows[0]) < len(rows[1])):
        header = [""] * (len(rows[1]) - len(rows[0])) + rows[0]
        return _chosen(header, rows[1:], header.index(given) if given in header else 1, label)
    if [row[0] for row in rows] == [str(k + 1) for k in range(len(rows))] and numbered:
        return [], [row[1:] for row in rows], 0
    if rows[0] == ["0"] and not rows[1][0].isdecimal():
        return [], rows[1:], 0  # pandas' heading for a Series without a name
    for line, row in enumerate(rows[:_TITLE_LINES]):
        if given in row:
            return _chosen(row, rows[line + 1 :], row.index(given), label)
        answers = _answers(row, rows[line + 1 :])
        for column, cell in enumerate(row):
            # TF is also a gene, so a heading has only titles above it.
            heads = headings.says(_HEADING, cell) or (cell in _R_HEADINGS and line == 0)
            if heads and column not in answers:
                note(f"{label}: '{cell}' was read as the heading of the list.")
                return _chosen(row, rows[line + 1 :], column, label)
        if any(column and headings.says(BELONGS, row[column]) for column in answers):
            return _chosen(row, rows[line + 1 :], 0, label)
        if " " not in row[0] and (any(row[1:]) or not any(rows[-1][1:])):
            break
    if unread := [cell for row in rows for cell in row[1:] if cell]:
        # Symbols beside identifiers are no further genes, and are tried if the first fit nothing.
        if len(rows[-1]) == 2 and sum(bool(_IDENTIFIER.fullmatch(own)) for own in rows[-1]) == 1:
            note(f"{label}: its two columns were read as two names for each gene.")
            return [], rows, 0
        warn(
            f"{label}: only the first column was read as genes, and not {quoted(unread, 3)}. "
            "List one gene on each line, or head the column of genes 'gene'."
        )
    return [], rows, 0


def _cells(rows: list[list[str]], column: int) -> list[str]:
    return [row[column] if column < len(row) else "" for row in rows]


def is_yes_or_no(cells: list[str]) -> bool:
    """Mostly, since some rows may say "unknown"."""
    said = [cell.lower() for cell in cells if not is_missing(cell)]
    letters = {cell for cell in said if len(cell) == 1 and cell.isalpha()}
    ticked = letters == {"x"} and len(said) < len(cells)
    if letters not in (set(), {"y", "n"}, {"t", "f"}) and not ticked:
        return False  # names
    coded = all(to_number(cell) in (None, 0, 1) for cell in set(said))
    return coded and 2 * sum(cell in _YES_OR_NO for cell in said) > len(said)


def _answers(header: list[str], rows: list[list[str]]) -> dict[int, list[bool]]:
    """The columns of yes and no. Whatever is not a yes is a no."""
    found = {}
    for column in range(len(header) if len(header) > 1 else 0):
        cells = [cell.lower() for cell in _cells(rows, column)]
        if is_yes_or_no(cells):
            found[column] = [bool(_YES_OR_NO.get(cell)) for cell in cells]
    return found


def _chosen(header: list[str], rows: list[list[str]], column: int, label: str) -> _Listed:
    """Less the rows to which a column such as "Is TF?" says no."""
    answers = {header[k]: own for k, own in _answers(header, rows).items() if k != column}
    for heading in headings.find(BELONGS, answers):
        if refused := answers[heading].count(False):
            note(f"{label}: left out {count(refused, 'gene')}, going by '{heading}'.")
        return header, list(compress(rows, answers[heading])), column
    if unused := [heading for heading, own in answers.items() if any(own) and not all(own)]:
        warn(
            f"{label}: every gene is taken, whatever {quoted(unused, 3)} says of it. To take only "
            "those with a yes, head that column 'keep'."
        )
    return header, rows, column


def read_gene_sets(path: FilePath, options: ReadOptions = DEFAULTS) -> dict[str, list[str]]:
    source = read_source(path)
    sets: dict[str, list[str]] = {}
    for place, name, genes in parse_gmt(decode(source)):
        if name in sets:
            raise InputError(f"{place}: the set '{name}' is listed twice. Rename or remove one.")
        if set(genes.values()) != {1}:
            note(f"{source.label}: the weights of the sets' genes are not used.")
        members = map(strip_version, genes) if options.strip_versions else genes
        sets[name] = list(dict.fromkeys(members))
    source.record(len(sets))
    return sets


def read_annotation(path: FilePath, column: str | None) -> dict[str, str]:
    """The gene of each identifier in the first column; "" if it has none, or several."""
    source = read_source(path)
    table = _annotation_table(source)
    first = int(table.counts_rows() and len(table.header) > 2)
    chosen = _annotation_column(table, first, column)
    # Without a header, the first row is one more pair; a heading matches no identifier.
    identifiers, cells = ([table.header[k], *table.column(k)] for k in (first, chosen))
    genes: dict[str, set[str]] = {}
    for identifier, cell in zip(identifiers, cells, strict=True):
        names = (name.strip() for name in cell.split("///"))
        named = (name for name in names if name.strip("-") and name not in _NO_NAME)
        genes.setdefault(identifier, set()).update(named)
    if column is not None or len(table.header) > 2 or headings.heads_names(cells[0]):
        del genes[identifiers[0]]
    source.record(len(table), len(table.header))
    return {identifier: min(own) if len(own) == 1 else "" for identifier, own in genes.items()}


def _annotation_table(source: Source) -> Table:
    if not is_text(source):
        return parse_table(source, usual_sheets=("annotation", "platform"))
    text = decode(source)
    if geo.has_platform(text):
        return geo.parse_platform(text)
    return geo.parse_soft(text) if geo.is_soft(text) else parse_delimited(text)


def _annotation_column(table: Table, first: int, given: str | None) -> int:
    offered = table.header[first + 1 :]
    if not offered or not len(table):
        raise InputError(
            f"{table.label} must have identifiers in its first column, and gene names in another."
        )
    if given is None:
        found = headings.find(_SYMBOL, offered) or headings.find(_NAME, offered)
        found = offered if len(offered) == 1 else found
    else:
        # GEO writes both "Gene symbol" and "Gene Symbol".
        alike = [own for own in offered if headings.plain(own) == headings.plain(given)]
        found = [given] if given in offered else alike
    if not found:
        cause = f"there is no column '{given}'" if given else "nothing says which names the genes"
        raise InputError(
            f"{table.label}: {cause}. Give --gene-column one of {quoted(offered, 30)}."
        )
    if given is None and len(offered) > 1:
        note(f"{table.label}: '{found[0]}' names the genes.")
    return table.header.index(found[0], first + 1)
