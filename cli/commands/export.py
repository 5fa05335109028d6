"""``grnfit export``."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from ...common.errors import InputError
from ...common.messages import count, warn
from ...common.options import Checked, Option, integer, number
from ..options import Quiet, RunFolder, check_destination
from ..terminal import show_summary

if TYPE_CHECKING:
    import pandas as pd

    from ...common.results.result import Result

choosing = partial(Option, "Edges")


@dataclass(frozen=True)
class Choice(Checked):
    table: Annotated[
        str | None,
        choosing("Which network: edges, ranking or graph.", "NAME", default="edges, if any"),
    ] = None
    top: Annotated[
        int | None, choosing("Keep the N strongest.", "N", integer(1), default="all")
    ] = None
    min_score: Annotated[
        float | None, choosing("Take the ranking, down to this score.", "S", number())
    ] = None
    max_q: Annotated[
        float | None, choosing("Take the ranking, up to this q-value.", "Q", number(0, 1))
    ] = None
    min_replication: Annotated[
        float | None, choosing("Take the ranking, down to this replication.", "R", number(0, 1))
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.cuts_ranking and self.table not in (None, "ranking"):
            raise InputError(
                "--max-q, --min-score and --min-replication take the ranking, as only that has "
                f"such columns, but --table is {self.table}. Leave out one of them."
            )

    @property
    def cuts_ranking(self) -> bool:
        return (self.max_q, self.min_score, self.min_replication) != (None, None, None)


def command(
    folder: RunFolder,
    choice: Choice,
    output: Annotated[
        Path,
        Option("Output", "File to write: .graphml, .sif, .tsv, .gmt or .h5ad.", "FILE", alias="-o"),
    ],
    quiet: Quiet = False,
) -> None:
    """Write a run's network for another program.

    For Cytoscape, .graphml keeps every column and .sif the signs. .tsv is for pySCENIC, and
    .gmt has a regulon a line. .h5ad holds the activities instead, as AnnData.

    Example: grnfit export out --max-q 0.1 -o network.graphml
    """
    check_destination(output, (".graphml", ".sif", ".tsv", ".gmt", ".h5ad"), folder)
    from ...common.results.annotated import write_h5ad
    from ...common.results.loading import load
    from ...common.results.networks import (
        default_table,
        is_directed,
        network_table,
        node_names,
        once_each,
        write_network,
    )

    result = load(folder)
    tables = result.tables
    if output.suffix == ".h5ad":
        if choice != Choice():
            raise InputError("An .h5ad file holds activities; leave out the options for edges.")
        samples, regulators = write_h5ad(tables, output)
        if not quiet:
            held = f"{count(regulators, 'regulator')} in {count(samples, 'sample')}"
            show_summary({"Activities": held, "Wrote": str(output)})
        return
    if default_table(tables) not in tables:
        raise InputError("This run has no network. Its activities, if any, export to .h5ad.")
    table = choice.table or ("ranking" if choice.cuts_ranking else default_table(tables))
    whole, directed = network_table(tables, table), is_directed(table)
    # The other formats are for programs that take regulators, and need both directions.
    if output.suffix in (".graphml", ".sif") and _lacks_direction(result):
        whole, directed = once_each(whole), False
    edges = _replicating(_passing(whole, choice.max_q), choice.min_replication)
    edges = _scoring(edges, choice.min_score).iloc[: choice.top]
    if whole.empty:
        warn(f"The run's table of {table} is empty, and so is the network in {output}.")
    if output.suffix == ".gmt" and table == "ranking" and choice == Choice(choice.table):
        warn("The regulons hold every ranked edge, however weak. Keep the best with --top.")
    write_network(edges, directed, output)
    if not quiet:
        kind = "directed edge" if directed else "undirected edge"
        network = f"{count(len(edges), kind)} among {count(len(node_names(edges)), 'node')}"
        source = f"the table '{table}'"
        if len(edges) < len(whole):
            source = f"the {len(whole):,} in {source}"
        show_summary({"Network": f"{network}, from {source}", "Wrote": str(output)})


def _lacks_direction(result: "Result") -> bool:
    """Whether a ranking had no list of regulators, no prior and no times to go by."""
    if result.selected.get("evidence") != "same-time":
        return False
    return "in_prior" not in result.ranking and set(result.predictors) >= set(result.responses)


def _scoring(edges: "pd.DataFrame", min_score: float | None) -> "pd.DataFrame":
    if min_score is None or edges.empty:
        return edges
    if (best := edges["score"].max()) < min_score:
        warn(f"No edge scores {min_score:g}, so the network is empty. The best has {best:.3g}.")
    return edges[edges["score"] >= min_score]


def _replicating(edges: "pd.DataFrame", least: float | None) -> "pd.DataFrame":
    if least is None or edges.empty:
        return edges
    if "replication" not in edges or edges["replication"].isna().all():
        raise InputError(
            "This ranking has no replication: rank measures it, where the samples can be halved. "
            "Use --top or --min-score."
        )
    if (best := edges["replication"].max()) < least:
        warn(
            f"No edge has a replication of {least:g}, so the network is empty. "
            f"The best has {best:.2g}."
        )
    return edges[edges["replication"] >= least]


def _passing(edges: "pd.DataFrame", max_q: float | None) -> "pd.DataFrame":
    if max_q is None or edges.empty:
        return edges
    if "q_value" not in edges:
        raise InputError("This ranking has scores, but no q-values. Use --top or --min-score.")
    q_values = edges["q_value"]
    if q_values.isna().all():
        raise InputError(
            "The ranking has no q-values, as it was made with --permutations 0. Rank again with "
            "permutations, or give --table ranking --top N."
        )
    if q_values.min() > max_q:
        warn(
            f"No edge has a q-value up to {max_q:g}, so the network is empty. "
            f"The least is {q_values.min():.3g}."
        )
    return edges[q_values <= max_q]
