"""Networks in any form, as a table of edges; and named matrices, such as a Laplacian."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol, TypeAlias, runtime_checkable

import numpy as np
import pandas as pd

from ...errors import InputError
from ...messages import note, quoted, warn
from ...names import regulon_of, repeated, spelt_as, strip_version
from .. import headings, limits
from ..formats.detect import parse_table, read_side_table
from ..formats.frames import frame_table, has_default_index
from ..formats.genepattern import parse_gmt
from ..formats.source import Source, read_source
from ..formats.table import Table, to_number
from ..formats.text.decoding import Text, decode
from ..formats.text.dialect import exported_rows, find_separator, split_rows
from ..layout.measures import require_header
from ..options import AXES, DEFAULTS, FilePath, ReadOptions
from .edges import Columns, find_edge_columns, given_columns, motif_column, motif_edges, parse_edges
from .weights import RELATION, signs_of, with_signs

_TRUTH = {"true": 1.0, "false": 0.0}
_EXPORTED_SIF = re.compile(r"[^\t]+\t(?:positive|negative)\t[^\t]+")


class Network(NamedTuple):
    edges: pd.DataFrame
    """``source``, ``target``, ``weight`` and any further numeric columns, in the order given."""
    genes: list[str]  # every gene that is named, also those without an edge


@runtime_checkable
class GraphLike(Protocol):
    """A graph of networkx, which need not be installed."""

    def is_directed(self) -> bool: ...


NetworkLike: TypeAlias = Network | pd.DataFrame | GraphLike | Iterable[Sequence[Any]]
"""A table of edges, a named matrix, a networkx graph, or (source, target[, weight]) tuples."""


def read_network(
    path: FilePath,
    options: ReadOptions = DEFAULTS,
    *,
    directed: bool,
    regulators: Iterable[str] = (),
) -> Network:
    """An edge list, a SIF or GMT file, or a named matrix.

    The weight is 1 where the file has none, and 1 or -1 for a sign. Rows of weight 0 (non-edges)
    and self-edges are kept, and so are repeats, unless they are bare signs. A matrix gives its
    non-zero cells, each pair once if it is symmetric and not ``directed``; ``--sources-in`` or
    ``regulators`` orient a directed one.
    """
    return network_of(read_source(path), options, directed=directed, regulators=regulators)[0]


def is_network_format(source: Source) -> bool:
    return source.is_called("sif") or source.is_called("gmt")


def network_of(
    source: Source, options: ReadOptions, *, directed: bool, regulators: Iterable[str] = ()
) -> tuple[Network, dict[str, str]]:
    """Also the headings that an edge list's source, target, weight and sign were taken from."""
    taken: dict[str, str] = {}
    if is_network_format(source):
        if options.edge_columns:
            raise InputError(f"--edge-columns is for edge lists, and {source.label} is not one.")
        network = (_sif_edges if source.is_called("sif") else _gmt_edges)(decode(source))
    else:
        table, given = parse_table(source, usual_sheets=("network", "edges")), options.edge_columns
        if column := motif_column(table):
            network = _with_genes(motif_edges(table, column))
        elif columns := given_columns(table, given) if given else find_edge_columns(table):
            edges, taken = parse_edges(table, columns)
            network = _with_genes(edges)
        else:
            network = _matrix_edges(table, options, directed, set(regulators))
    source.record(*network.edges.shape)
    network = _without_regulon_names(network, source.label)
    if options.strip_versions:
        network = renamed(network, {gene: strip_version(gene) for gene in network.genes})
    return network, taken


def renamed(network: Network, names: Mapping[str, str]) -> Network:
    new = {gene: names.get(gene, gene) for gene in network.genes}
    ends = {end: network.edges[end].map(new).astype(str) for end in ("source", "target")}
    return Network(network.edges.assign(**ends), list(dict.fromkeys(new.values())))


def _without_regulon_names(network: Network, label: str) -> Network:
    """GATA1(-) is GATA1 with a sign, unless targets are called so too."""
    edges = network.edges
    regulons = {name: regulon_of(name) for name in edges["source"].unique().tolist()}
    names = {name: gene for name, (gene, _) in regulons.items() if gene != name}
    if not names or any(regulon_of(name)[0] != name for name in edges["target"].unique().tolist()):
        return network
    name, gene = next(iter(names.items()))
    note(f"{label}: regulons such as '{name}' were read as their regulators ('{gene}').")
    represses = edges["source"].isin([name for name, (_, sign) in regulons.items() if sign < 0])
    edges = edges.assign(weight=edges["weight"].mask(represses, -edges["weight"].abs()))
    return renamed(Network(edges, network.genes), names)


def as_network(given: NetworkLike, *, directed: bool = True) -> Network:
    """Validate a network from Python. A matrix is accepted where its direction is in no doubt."""
    if isinstance(given, Network):
        return given
    frame, genes = _as_frame(given, directed)
    listed = {"source", "target"} <= set(frame.columns)
    square = not has_default_index(frame) and bool(frame.columns.isin(frame.index).any())
    table = frame_table(frame, "the network", with_index=square and not listed)
    at = table.header.index
    columns = Columns(at("source"), at("target"), True) if listed else find_edge_columns(table)
    if columns is None:
        return _matrix_edges(table, DEFAULTS, directed, set())
    return _without_regulon_names(_with_genes(parse_edges(table, columns)[0], genes), table.label)


def _as_frame(given: Any, directed: bool) -> tuple[pd.DataFrame, list[str]]:
    """The table of edges, and the nodes of a graph."""
    if isinstance(given, pd.DataFrame) and given.shape[1] >= 2:
        return given, []
    nodes: list[str] = []
    if isinstance(given, GraphLike):
        graph: Any = given
        graph = graph.to_directed() if directed else graph
        given, nodes = graph.edges(data="weight", default=1.0), list(map(str, graph))
    if isinstance(given, Iterable) and not isinstance(given, str | pd.DataFrame):
        rows = [row if isinstance(row, str) or not np.iterable(row) else [*row] for row in given]
        if all(isinstance(row, list) and len(row) in (2, 3) for row in rows):
            edges = [(str(row[0]), str(row[1]), row[2] if row[2:] else 1.0) for row in rows]
            return pd.DataFrame(edges, columns=["source", "target", "weight"]), nodes
    raise InputError(
        "A network must be a DataFrame with the columns source and target, a networkx graph or "
        f"a list of pairs of names, but this {type(given).__name__} is none of these."
    )


def _with_genes(edges: pd.DataFrame, genes: Iterable[str] = ()) -> Network:
    ends = [*edges["source"].unique().tolist(), *edges["target"].unique().tolist()]
    return Network(edges, list(dict.fromkeys([*genes, *ends])))


def _edges(sources: Any, targets: Any, weights: Any) -> pd.DataFrame:
    ends = {"source": pd.array(sources, str), "target": pd.array(targets, str)}
    return pd.DataFrame(ends | {"weight": np.asarray(weights, dtype=float)})


def _sif_edges(text: Text) -> Network:
    """Cytoscape's SIF: a source, a relation and its targets on each line, or a lone node."""
    edges, nodes = [], []
    for number, cells in (exported_rows(text, _EXPORTED_SIF) or _sif_rows(text)).items():
        if len(cells) == 2:
            raise InputError(
                f"{text.label}, line {number}: a SIF line is a source, a relation and its targets, "
                "but this one has two cells. Add the relation, or do not call the file .sif."
            )
        nodes += [cells[0], *cells[2:]]
        edges += [(cells[0], cells[1], target) for target in cells[2:]]
    sources, relations, targets = ([edge[k] for edge in edges] for k in range(3))
    sizes = np.abs([to_number(relation) or 1.0 for relation in relations])
    if not np.isfinite(sizes).all():
        raise InputError(f"{text.label}: a relation is an infinite number. Correct it.")
    signs = signs_of(relations) + np.sign([to_number(relation) or 0.0 for relation in relations])
    return _with_genes(with_signs(_edges(sources, targets, sizes), signs, text.label), nodes)


def _gmt_edges(text: Text) -> Network:
    """Each set is a regulator with its targets."""
    sets = parse_gmt(text)
    pairs = {(name, gene): weight for _, name, own in sets for gene, weight in own.items()}
    sources, targets = zip(*pairs, strict=True)
    return _with_genes(_edges(sources, targets, list(pairs.values())))


def _matrix_edges(
    table: Table, options: ReadOptions, directed: bool, regulators: set[str]
) -> Network:
    matrix = _as_matrix(table, blank_is_zero=True)
    genes = [*matrix.index, *matrix.columns]
    if set(matrix.index) == set(matrix.columns):
        matrix = matrix[matrix.index]
    values = matrix.to_numpy()
    symmetric = matrix.index.equals(matrix.columns) and np.array_equal(values, values.T)
    if symmetric and not directed:
        values = np.triu(values)
    elif directed and not symmetric:
        if options.strip_versions:
            regulators = {gene for gene in genes if strip_version(gene) in regulators}
        if options.ignore_case:
            regulators |= set(spelt_as(regulators, genes).values())
        sources_in = options.sources_in or _find_sources(matrix, regulators, table.label)
        if sources_in == "columns":
            matrix, values = matrix.T, values.T
    rows, targets = np.nonzero(values)
    edges = _edges(matrix.index[rows], matrix.columns[targets], values[rows, targets])
    return _with_genes(edges, genes)


def _find_sources(matrix: pd.DataFrame, regulators: set[str], label: str) -> str:
    heading = str(matrix.index.name or "")
    axis, evidence = _sources_by_heading(heading), f"the heading '{heading}'"
    if axis is None:
        axis, evidence = _sources_by_regulators(matrix, regulators), "the regulator list"
    if axis is None:
        raise InputError(
            f"{label}: nothing says whether the regulators of this matrix are its rows or its "
            "columns. Give --sources-in rows or --sources-in columns."
        )
    note(f"{label}: the regulators are in {axis}, going by {evidence}.")
    return axis


def _sources_by_heading(heading: str) -> str | None:
    """From "targets/regulators", "cols regulators/rows targets" or "regulator"."""
    part = re.split(r"[/\\|]", heading.lower())[0]
    described, other = ("columns", "rows") if re.match(r"col(umn)?s?\b", part) else AXES
    word = re.sub(r"^(?:rows?|col(?:umn)?s?)\b", "", part)
    if headings.says(headings.SOURCE, word):
        return described
    return other if headings.says(headings.TARGET, word) else None


def _sources_by_regulators(matrix: pd.DataFrame, regulators: set[str]) -> str | None:
    """The axis that is all regulators, or failing that, on which all edges meet regulators."""
    linked = matrix.to_numpy() != 0
    rows, columns = matrix.index.isin(regulators), matrix.columns.isin(regulators)
    total = max(linked.sum(), 1)
    by_names = rows.mean(), columns.mean()
    by_edges = linked[rows].sum() / total, linked[:, columns].sum() / total
    for shares in (by_names, by_edges):
        if max(shares) >= 0.95 and min(shares) < 0.9:
            return AXES[int(np.argmax(shares))]
    # A short list shows the axis too, if only one axis has all of it.
    if rows.sum() != columns.sum() and min(rows.sum(), columns.sum()) == 0:
        return AXES[int(columns.any())]
    return None


def _sif_rows(text: Text) -> dict[int, list[str]]:
    # The format's rule: with a tab anywhere in the file, names may hold spaces.
    tabs = any(b"\t" in line.strip() for line in text.lines)
    # A spreadsheet may have saved it with commas or semicolons, and then no line has a space.
    spaces = any(b" " in line.strip() for line in text.lines)
    rows = split_rows(text, b"\t" if tabs else b" " if spaces else find_separator(text.lines))
    found: dict[int, list[str]] = {}
    for row, number in enumerate(rows.numbers.tolist()):
        cells = [cell for cell in rows.cells(row) if cell]
        if cells and cells[0].startswith("#"):
            note(f"{text.label}: lines that start with # were skipped as comments.")
        elif cells and (found or len(cells) != 3 or not headings.says(RELATION, cells[1])):
            found[number] = cells
    return found


def read_matrix(path: FilePath, options: ReadOptions = DEFAULTS) -> pd.DataFrame:
    """A matrix of finite float64, with distinct names in its header and its first column.

    A square matrix with no column of names has those of its header on both axes.
    """
    source, table = read_side_table(path)
    matrix = _as_matrix(table)
    if options.strip_versions:
        matrix = matrix.rename(index=strip_version, columns=strip_version)
        if twice := repeated(list(matrix.index)) or repeated(list(matrix.columns)):
            raise InputError(f"{table.label} has {quoted(twice)} in several versions. Keep one.")
    source.record(*matrix.shape)
    return matrix


def _as_matrix(table: Table, *, blank_is_zero: bool = False) -> pd.DataFrame:
    require_header(table)
    corner = table.header[0]
    heads = headings.heads_names(corner) or corner in ("predictor", "response")
    unnamed = len(table) == len(table.header) and not (heads or table.is_text_column(0))
    first = 0 if unnamed else 1
    rows, columns = table.header if unnamed else table.column(0), table.header[first:]
    if not rows or not columns:
        raise InputError(f"{table.label} is not a matrix with names on its rows and columns.")
    for axis, names in (("row", rows), ("column", columns)):
        if "" in names:
            raise InputError(
                f"{table.label}: {axis} {names.index('') + 1} of the matrix has no name. "
                "Name it or remove it."
            )
        if twice := repeated(names):
            raise InputError(
                f"{table.label}: {quoted(twice)} names more than one {axis}. Keep one."
            )
    values = table.numbers[:, first:]
    if table.sparse is not None:
        limits.check_cells(table.label, *table.sparse.shape)
        values = table.sparse.toarray()
        values = values if table.genes_in == "columns" else values.T
    if blank_is_zero:
        values = np.where(np.isnan(values) & ~table.is_text[:, first:], 0.0, values)
        for row in np.flatnonzero(table.is_text[:, first:].all(axis=1)).tolist():
            cells = table.cells.row(row)[first:]
            values[row] = [_TRUTH.get(cell.lower(), np.nan) for cell in cells]
    if len(rows) > 1 and headings.says(headings.TOTAL, rows[-1]) and rows[-1] not in columns:
        warn(f"{table.label}: the last row, '{rows[-1]}', was left out as a summary.")
        rows, values = rows[:-1], values[:-1]
    if not (finite := np.isfinite(values)).all():
        row, column = map(int, np.unravel_index(np.argmin(finite), finite.shape))
        raise InputError(
            f"{table.place(row)}: the cell of '{rows[row]}' and '{columns[column]}' is "
            f"{table.cells.row(row)[column + first][:60]!r}, but a finite number is needed."
        )
    index = pd.Index(rows, name=None if unnamed else corner or None)
    return pd.DataFrame(np.asfortranarray(values), index, columns, copy=False)
