"""Networks for other programs, streamed so that a large one needs no networkx and no XML tree."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from xml.sax.saxutils import escape, quoteattr

import pandas as pd

from ..errors import InputError
from ..messages import count, quoted
from ..storage.files import replacing
from ..storage.tables import write_table
from .networks import edge_records, importances, signs

GRAPHML_TYPES = {"f": "double", "i": "long", "u": "long", "b": "boolean"}
OUTSIDE_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
OUTSIDE_SIF = re.compile("[\t\r\n]")


def write_network(edges: pd.DataFrame, directed: bool, path: Path) -> None:
    """Write in the format of the path's suffix."""
    if not directed and path.suffix in (".tsv", ".gmt"):
        edges = both_ways(edges)
    with replacing(path) as draft:
        if path.suffix == ".tsv":
            write_table(adjacencies(edges), draft)
            return
        writers = {".sif": sif_lines, ".gmt": gmt_lines}
        lines = (
            writers[path.suffix](edges)
            if path.suffix in writers
            else graphml_lines(edges, directed)
        )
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


def adjacencies(edges: pd.DataFrame) -> pd.DataFrame:
    """The table that pySCENIC takes from GRNBoost2."""
    return pd.DataFrame(
        {"TF": edges["source"], "target": edges["target"], "importance": importances(edges)}
    )


def both_ways(edges: pd.DataFrame) -> pd.DataFrame:
    """Undirected edges, for a format that has only directed ones."""
    back = edges.rename(columns={"source": "target", "target": "source"})
    return pd.concat([edges, back]).sort_index(kind="stable")


def _refuse(names: list[str], is_unfit: Callable[[str], object], cause: str) -> None:
    if unfit := list(filter(is_unfit, names)):
        raise InputError(f"{cause} {quoted(unfit)}. Rename them, or export another format.")
