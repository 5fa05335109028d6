"""The part of the page that answers questions: search for a gene, and see an edge's evidence.

Here are its controls, and the edges and expression values that the scripts in ``explorer/`` read.
"""

from base64 import b64encode
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...common.messages import count
from ...common.results.networks import importance_column, is_directed, node_names
from ...common.results.profiles import MOST_CELLS, Profiles, Rounded
from ...common.results.result import Result
from .findings import has_bias_bound
from .markup import Markup, json_script, tag
from .parts import EdgeList, Explorer

EDGE_BYTES = 2_400_000
NO_PROFILES = (
    "This run folder holds no expression values, so an edge has no plots. Run it again to get them."
)

WHOLE_UP_TO = 10_000  # edges; above it, floats may travel in single precision
# Of the room, at most so much goes to each kind of edge. The strongest of all take the rest.
BEST_REGULATORS, BEST_TARGETS, KNOWN = 0.45, 0.15, 0.25
ENDS = ("source", "target")
CUT_BY = {"replication": 1, "q_value": -1}  # besides an edge's size; -1 where less is better


def other_names(result: Result) -> Mapping[str, str]:
    return result.profiles.other_names if result.profiles else {}


def render_explorer(explorer: Explorer, result: Result, files: Mapping[str, str]) -> Markup:
    """``files`` says where the run keeps each table."""
    genes = pd.Index([*result.predictors, *result.responses]).unique()
    networks = _networks(explorer.lists, result, genes, files)
    profiles = _within_room(result.profiles, result.tables[explorer.lists[0].name])
    others = other_names(result)
    data = {
        "genes": genes.tolist(),
        "otherNames": [others.get(gene, "") for gene in genes.tolist()] if others else [],
        "networks": networks,
        "profiles": profiles and profiles._replace(other_names={}).as_json(),
        "activities": _activities(result, profiles),
        "coding": explorer.coding,
    }
    cuts = [*map(_edges_left_out, networks), *_profiles_left_out(result, profiles)]
    heading = tag("h3", tabindex="-1"), tag("button", "All genes", class_="all")
    return tag(
        "div",
        _controls(explorer.lists, files, "in_prior" in networks[0]["columns"]),
        tag("div", *heading, class_="bar"),
        tag("div", tag("div", class_="diagram"), tag("div", class_="tables"), class_="view"),
        tag("p", class_="caption meaning"),
        tag("div", class_="evidence", aria_live="polite"),
        *(tag("p", cut, class_="caption left-out") for cut in cuts if cut),
        json_script(data),
        id="explorer",
    )


def _controls(lists: Sequence[EdgeList], files: Mapping[str, str], with_prior: bool) -> Markup:
    search = tag("input", type="search", autocomplete="off", spellcheck="false", class_="search")
    by = tag("select", class_="by", aria_label="What to cut by")
    choices = (tag("option", f"{each.label} ({files[each.name]})") for each in lists)
    network = tag("label", "Network", tag("select", *choices, class_="network"))
    only_new = tag("label", tag("input", type="checkbox"), "Only new edges", class_="new")
    return tag(
        "div",
        tag("label", "Search for a gene", search),
        network if len(lists) > 1 else "",
        tag("div", class_="matches", aria_live="polite"),
        tag("label", "Cut-off", tag("input", type="range", min="0", value="0"), class_="slider"),
        tag("div", by, tag("input", type="number", min="0", step="any"), class_="least"),
        only_new if with_prior else "",
        tag("button", "Download", class_="download"),
        tag("p", "This section needs JavaScript.", role="status", class_="caption passing"),
        class_="controls",
    )


def _networks(
    lists: Sequence[EdgeList], result: Result, genes: pd.Index, files: Mapping[str, str]
) -> list[dict[str, Any]]:
    """The smallest goes first, and leaves to the others the room that it does not need."""
    room, networks = EDGE_BYTES, dict[str, dict[str, Any]]()
    for each in sorted(lists, key=lambda each: len(result.tables[each.name])):
        share = room // (len(lists) - len(networks))
        edges = _encode_edges(_with_evidence(result, each.name), each, genes, share)
        room -= sum(len(column["bytes"]) for column in edges["columns"].values()) * 3 // 4
        named = {"file": files[each.name], "directed": is_directed(each.name)}
        networks[each.name] = each._asdict() | named | edges
    return [networks[each.name] for each in lists]


def _with_evidence(result: Result, name: str) -> pd.DataFrame:
    edges = result.tables[name]
    if name == "edges" and "inference" in result.tables:
        tests = result.inference.rename(columns={"predictor": "source"}).drop(columns="estimate")
        unused = [] if has_bias_bound(result) else ["bias_bound"]
        return edges.merge(tests.drop(columns=unused, errors="ignore"), "left", "source")
    if name == "ranking" and "effects" in result.tables:
        return edges.merge(result.effects, "left", list(ENDS))
    return edges


def _within_room(profiles: Profiles | None, edges: pd.DataFrame) -> Profiles | None:
    if profiles is None:
        return None
    most = MOST_CELLS // len(profiles.samples["name"])
    if len(profiles.genes.names) + len(profiles.responses.names) <= most:
        return profiles
    return profiles.only(node_names(edges)[:most])


def _activities(result: Result, profiles: Profiles | None) -> dict[str, Any] | None:
    if profiles is None or "activities" not in result.tables:
        return None
    table = result.activities.set_index("sample").loc[profiles.samples["name"]]
    table = table.iloc[:, np.argsort(-table.std().to_numpy())[: MOST_CELLS // 4 // len(table)]]
    return Rounded.of(table.columns, table.to_numpy()).as_json()


def _edges_left_out(network: Mapping[str, Any]) -> str:
    if network["held"] == network["total"]:
        return ""
    above = network["criteria"][network["measure"]]["bestLeftOut"]
    known = ", edges of the prior" if "in_prior" in network["columns"] else ""
    return (
        f"To stay small, this page holds {network['held']:,} of the {network['total']:,} edges "
        f"of {network['file']}: the best few of each gene{known}, and all with a "
        f"{network['measure']} above {above:.3g}. The rest are left out."
    )


def _profiles_left_out(result: Result, shown: Profiles | None) -> list[str]:
    if shown is None or result.profiles is None:
        return [NO_PROFILES]
    lines, samples = [], len(shown.samples["name"])
    if samples < shown.total:
        how = "" if "perturbed" in shown.samples else ", drawn at random"
        lines.append(f"The plots show {samples:,} of the {shown.total:,} samples{how}.")
    if lacking := len(result.profiles.genes.names) - len(shown.genes.names):
        lines.append(f"The {count(lacking, 'gene')} with the weakest edges have no plots.")
    if result.options.get("covariates") or "covariates" in result.tables:
        lines.append("The plots show the values before they were adjusted for the covariates.")
    return lines


def _encode_edges(
    edges: pd.DataFrame, shown: EdgeList, genes: pd.Index, most_bytes: int
) -> dict[str, Any]:
    """Columns of numbers, best first, with the edges from a gene to itself at the end."""
    measure = importance_column(edges)
    ends = {end: genes.get_indexer(edges[end]) for end in ENDS}
    table = edges.dropna(axis=1, how="all").assign(**ends)
    own = ends["source"] == ends["target"]
    p_values = table.get("p_value", np.zeros(len(table)))
    table = table.iloc[np.lexsort((-table[measure].abs(), p_values, own))]
    table = table.assign(rank=np.arange(1, len(table) + 1)).reset_index(drop=True)
    kinds = {name: _narrowest(cells.to_numpy()) for name, cells in table.items()}
    kept = _kept(table, most_bytes // sum(kind.itemsize for kind in kinds.values()))
    pairs = pd.DataFrame(ends)[~own].drop_duplicates()
    return {
        "measure": measure,
        "total": len(table),
        "held": int(kept.sum()),
        "between": int((~own).sum()),
        "criteria": _criteria(table[~kept], {measure: 1} | CUT_BY, shown.cut),
        "degrees": {end: _packed(np.bincount(pairs[end], minlength=len(genes))) for end in ENDS},
        "columns": {name: _packed(table[name].to_numpy()[kept], kinds[name]) for name in table},
    }


def _criteria(
    left_out: pd.DataFrame, signs: Mapping[str, int], cut: tuple[str, float] | None
) -> dict[str, Any]:
    """The columns that the reader may cut by, with the one that is cut at first in front."""
    starts = dict([cut] if cut else [])
    return {
        name: {
            "sign": signs[name],
            "start": starts.get(name),
            "bestLeftOut": (signs[name] * left_out[name].abs()).max(),
        }
        for name in starts | dict(signs)
        if name in left_out
    }


def _kept(table: pd.DataFrame, most: int) -> np.ndarray:
    """The strongest edges alone would leave most genes without any."""
    if len(table) <= most:
        return np.ones(len(table), bool)
    kept = np.zeros(len(table), bool)
    for end, share in ("target", BEST_REGULATORS), ("source", BEST_TARGETS):
        places = table.groupby(end).cumcount().to_numpy()
        kept[places.argsort(kind="stable")[: int(share * most)]] = True
    if "in_prior" in table:
        kept[np.flatnonzero(table["in_prior"] & ~kept)[: int(KNOWN * most)]] = True
    kept[np.flatnonzero(~kept)[: most - kept.sum()]] = True
    return kept


def _narrowest(cells: np.ndarray) -> np.dtype:
    if cells.dtype.kind in "iu":
        fitting = (kind for kind in ("i1", "i2") if np.abs(cells).max() <= np.iinfo(kind).max)
        return np.dtype(next(fitting, "i4"))
    if cells.dtype.kind == "f" and len(cells) > WHOLE_UP_TO:
        sizes = np.abs(cells[np.isfinite(cells) & (cells != 0)])
        if ((sizes > 1e-37) & (sizes < 1e37)).all():
            return np.dtype("f4")
    return cells.dtype


def _packed(cells: np.ndarray, kind: np.dtype | None = None) -> dict[str, str]:
    kind = _narrowest(cells) if kind is None else kind
    content = b64encode(cells.astype(kind.newbyteorder("<")).tobytes()).decode()
    return {"type": kind.name, "bytes": content}
