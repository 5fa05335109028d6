"""GraphML and SIF, streamed so that a large network needs neither networkx nor an XML tree."""

import re
from collections.abc import Callable, Iterator
from xml.sax.saxutils import escape, quoteattr

import pandas as pd

from ..errors import InputError
from ..messages import quoted
from .networks import edge_records, signs

GRAPHML_TYPES = {"f": "double", "i": "long", "u": "long", "b": "boolean"}
OUTSIDE_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
OUTSIDE_SIF = re.compile("[\t\r\n]")


def node_names(edges: pd.DataFrame) -> list[str]:
    """In order of first appearance, so the genes of the strongest edges come first."""
    return pd.unique(edges[["source", "target"]].to_numpy().ravel()).tolist()


def graphml_lines(edges: pd.DataFrame, directed: bool) -> Iterator[str]:
    names = node_names(edges)
    _refuse(names, OUTSIDE_XML.search, "GraphML cannot hold the control characters in")
    identifiers = {name: quoteattr(name) for name in names}
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    for column, cells in edges.drop(columns=["source", "target"]).items():
        kind = GRAPHML_TYPES.get(cells.dtype.kind, "string")
        yield f'  <key id="{column}" for="edge" attr.name="{column}" attr.type="{kind}"/>'
    yield f'  <graph id="grnfit" edgedefault="{"directed" if directed else "undirected"}">'
    yield from (f"    <node id={name}/>" for name in identifiers.values())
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


def _refuse(names: list[str], is_unfit: Callable[[str], object], cause: str) -> None:
    if unfit := list(filter(is_unfit, names)):
        raise InputError(f"{cause} {quoted(unfit)}. Rename them, or export the other format.")
