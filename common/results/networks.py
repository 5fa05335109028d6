"""A result's networks and activities: choosing edges, and handing either to other programs.

Files are streamed, so that a large network needs no networkx and no XML tree.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape, quoteattr

import numpy as np
import pandas as pd

from ..checks import check_choice
from ..errors import InputError
from ..lazy import import_extra
from ..messages import count, quoted, warn
from ..names import numbered
from ..storage.folder import replacing
from ..storage.tables import write_table

TABLES = ("edges", "ranking", "graph")
_MADE_BY = {
    "edges": "its network is the ranking",
    "ranking": "rank and renet --rank make one",
    "graph": "glse, mrce, grace and renet --lags 0 make one",
}
GRAPHML_TYPES = {"f": "double", "i": "long", "u": "long", "b": "boolean"}
OUTSIDE_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
OUTSIDE_SIF = re.compile("[\t\r\n]")


def default_table(tables: Mapping[str, pd.DataFrame]) -> str:
    return "edges" if "edges" in tables else "ranking"


def network_table(tables: Mapping[str, pd.DataFrame], name: str) -> pd.DataFrame:
    """One of the edge lists among the tables of a run: a row for each pair, strongest first."""
    check_choice("--table", name, TABLES)
    if name not in tables:
        raise InputError(f"This run has no {name}; {_MADE_BY[name]}.")
    order = np.argsort(-importances(tables[name]).to_numpy(float), kind="stable")
    return strongest_lags(tables[name].iloc[order].reset_index(drop=True))


def genes_with_edges(*tables: pd.DataFrame) -> set[str]:
    ends = (edges[end].unique().tolist() for edges in tables for end in ("source", "target"))
    return {name for names in ends for name in names}


def importance_column(edges: pd.DataFrame) -> str:
    """Its size orders any of the edge lists."""
    return next(name for name in ("score", "strength", "weight") if name in edges)


def importances(edges: pd.DataFrame) -> pd.Series:
    return edges[importance_column(edges)].abs()


def strongest_lags(edges: pd.DataFrame) -> pd.DataFrame:
    """Of edges that come strongest first, each pair's first."""
    return edges.drop_duplicates(["source", "target"]) if "lag" in edges else edges


def graph_table(
    names: pd.Index, sources: np.ndarray, targets: np.ndarray, weights: np.ndarray
) -> pd.DataFrame:
    """Undirected edges between numbered genes, strongest first; ties keep their order."""
    order = np.argsort(-np.abs(weights), kind="stable")
    ends = {"source": names[sources[order]], "target": names[targets[order]]}
    return pd.DataFrame({**ends, "weight": weights[order]})


def is_directed(table: str) -> bool:
    return table != "graph"


def once_each(edges: pd.DataFrame) -> pd.DataFrame:
    """Of edges that come strongest first, the first between two genes, whichever way it points."""
    ends = pd.factorize(edges[["source", "target"]].to_numpy().ravel())[0].reshape(-1, 2)
    return edges[~pd.DataFrame(np.sort(ends, axis=1)).duplicated().to_numpy()]


def between_genes(edges: pd.DataFrame) -> pd.DataFrame:
    return edges[edges["source"] != edges["target"]]


def signs(edges: pd.DataFrame) -> pd.Series:
    """1 or -1 for each row of any of the edge lists."""
    return (edges["sign" if "sign" in edges else "weight"] >= 0) * 2 - 1


def edge_records(edges: pd.DataFrame) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """Source, target and the other cells as plain Python values, less the empty ones."""
    columns = edges.columns.drop(["source", "target"]).tolist()
    rows = zip(*(edges[name].tolist() for name in ("source", "target", *columns)), strict=True)
    for source, target, *cells in rows:
        named = zip(columns, cells, strict=True)
        yield source, target, {name: cell for name, cell in named if not pd.isna(cell)}


def to_networkx(edges: pd.DataFrame, directed: bool) -> Any:
    networkx = import_extra("networkx", "plot", "to_networkx")
    graph = networkx.DiGraph() if directed else networkx.Graph()
    graph.add_edges_from(edge_records(edges))
    return graph


def write_network(edges: pd.DataFrame, directed: bool, path: Path) -> None:
    if not directed and path.suffix in (".tsv", ".gmt"):  # which have only directed edges
        back = edges.rename(columns={"source": "target", "target": "source"})
        edges = pd.concat([edges, back]).sort_index(kind="stable")
    with replacing(path) as draft:
        if path.suffix == ".tsv":  # the table that pySCENIC takes from GRNBoost2
            ends = {"TF": edges["source"], "target": edges["target"]}
            write_table(pd.DataFrame(ends | {"importance": importances(edges)}), draft)
            return
        writer = {".sif": sif_lines, ".gmt": gmt_lines}.get(path.suffix)
        lines = writer(edges) if writer else graphml_lines(edges, directed)
        with draft.open("w", encoding="utf-8", newline="") as file:
            file.writelines(f"{line}\n" for line in lines)


def node_names(edges: pd.DataFrame) -> list[str]:
    """In order of first appearance, so the genes of the strongest edges come first."""
    return pd.unique(edges[["source", "target"]].to_numpy().ravel()).tolist()


def graphml_lines(edges: pd.DataFrame, directed: bool) -> Iterator[str]:
    names = node_names(edges)
    _refuse(names, OUTSIDE_XML.search, "GraphML cannot hold the control characters in")
    identifiers = {name: quoteattr(name) for name in names}
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    yield '  <key id="name" for="node" attr.name="name" attr.type="string"/>'
    for column, cells in edges.drop(columns=["source", "target"]).items():
        kind = GRAPHML_TYPES.get(cells.dtype.kind, "string")
        yield f'  <key id="{column}" for="edge" attr.name="{column}" attr.type="{kind}"/>'
    yield f'  <graph id="grnfit" edgedefault="{"directed" if directed else "undirected"}">'
    for name, identifier in identifiers.items():
        text = escape(name, {"\r": "&#13;"})  # a parser would make a line feed of it
        yield f'    <node id={identifier}><data key="name">{text}</data></node>'
    for source, target, cells in edge_records(edges):
        data = "".join(f'<data key="{key}">{escape(str(cells[key]))}</data>' for key in cells)
        yield f"    <edge source={identifiers[source]} target={identifiers[target]}>{data}</edge>"
    yield "  </graph>"
    yield "</graphml>"


def sif_lines(edges: pd.DataFrame) -> Iterator[str]:
    """Tabs separate the cells, which lets names hold spaces."""
    _refuse(node_names(edges), OUTSIDE_SIF.search, "SIF cannot hold the tabs or line breaks in")
    for source, sign, target in zip(edges["source"], signs(edges), edges["target"], strict=True):
        yield f"{source}\t{'positive' if sign > 0 else 'negative'}\t{target}"


def gmt_lines(edges: pd.DataFrame) -> Iterator[str]:
    """A regulon a line: the regulator, a description, then its targets, strongest first."""
    _refuse(node_names(edges), OUTSIDE_SIF.search, "GMT cannot hold the tabs or line breaks in")
    for source, targets in edges.groupby("source", sort=False)["target"]:
        yield "\t".join([str(source), count(len(targets), "target"), *targets])


def _refuse(names: list[str], is_unfit: Callable[[str], object], cause: str) -> None:
    if unfit := list(filter(is_unfit, names)):
        raise InputError(f"{cause} {quoted(unfit)}. Rename them, or export another format.")


def activities_of(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Samples by regulators."""
    if "activities" not in tables:
        raise InputError("This run has no activities; activity and rank --prior measure them.")
    return tables["activities"].set_index("sample").rename_axis(None)


def add_activities(tables: Mapping[str, pd.DataFrame], adata: Any, key: str) -> None:
    if not hasattr(adata, "obsm"):
        raise InputError(f"add_to needs an AnnData object, but got a {type(adata).__name__}.")
    activities, names = activities_of(tables), adata.obs_names
    absent = names[~names.isin(activities.index)]
    if len(absent) == len(names):
        raise InputError(
            f"None of the object's observations ({quoted(names, 3)}) is a sample of the run "
            f"({quoted(activities.index, 3)}). For each cell's activity, run without pseudobulk."
        )
    if len(absent):
        warn(f"The run lacks {count(len(absent), 'observation')}, now NaN: {quoted(absent)}.")
    adata.obsm[key] = activities.reindex(names)


def write_h5ad(tables: Mapping[str, pd.DataFrame], path: Path) -> tuple[int, int]:
    """With h5py, which reading h5ad needs anyway. Returns the shape."""
    h5py = import_extra("h5py", "formats", "Writing an h5ad file")
    activities = activities_of(tables)
    obs = tables.get("annotations", tables["activities"][["sample"]]).set_index("sample")

    def encoded(node: Any, kind: str, version: str = "0.2.0", **attributes: Any) -> Any:
        node.attrs.update({"encoding-type": kind, "encoding-version": version, **attributes})
        return node

    def add_array(group: Any, name: str, cells: np.ndarray) -> None:
        text = h5py.string_dtype() if cells.dtype == object else None
        array = group.create_dataset(name, data=cells, dtype=text)
        encoded(array, "array" if text is None else "string-array")

    def add_frame(group: Any, frame: pd.DataFrame) -> None:
        plain = numbered(["_index", ".", *(name.replace("/", "_") or "_" for name in frame)])
        keys = [f"{name}_{before + 1}" if before else name for name, before in plain[2:]]
        encoded(group, "dataframe", _index="_index")
        group.attrs["column-order"] = np.array(keys, h5py.string_dtype())
        add_array(group, "_index", frame.index.to_numpy(object))
        for key, (_, cells) in zip(keys, frame.items(), strict=True):
            if cells.dtype.kind in "fiub":
                add_array(group, key, cells.to_numpy())
                continue
            codes, levels = pd.factorize(cells, sort=True)
            column = encoded(group.create_group(key), "categorical", ordered=False)
            add_array(column, "codes", codes)
            add_array(column, "categories", levels.to_numpy(object))

    with replacing(path) as draft, h5py.File(draft, "w") as file:
        encoded(file, "anndata", "0.1.0")
        add_array(file, "X", activities.to_numpy(float))
        add_frame(file.create_group("obs"), obs)
        add_frame(file.create_group("var"), pd.DataFrame(index=activities.columns))
    return activities.shape
