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

UNMEASURED = {
    "q_value": "The ranking has no q-values, as it was made with --permutations 0. Rank again with "
    "permutations, or give --table ranking --top N.",
    "replication": "This ranking has no replication: rank measures it, where the samples can be "
    "halved. Use --top or --min-score.",
}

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
    from ...common.results import networks
    from ...common.results.networks import write_h5ad
    from ...common.results.result import load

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
    if networks.default_table(tables) not in tables:
        raise InputError("This run has no network. Its activities, if any, export to .h5ad.")
    table = choice.table or ("ranking" if choice.cuts_ranking else networks.default_table(tables))
    whole, directed = networks.network_table(tables, table), networks.is_directed(table)
    # The other formats are for programs that take regulators, and need both directions.
    if output.suffix in (".graphml", ".sif") and _lacks_direction(result):
        whole, directed = networks.once_each(whole), False
    edges = _cut(whole, "q_value", choice.max_q, "has a q-value up to")
    edges = _cut(edges, "replication", choice.min_replication, "has a replication of")
    edges = _cut(edges, "score", choice.min_score, "scores").iloc[: choice.top]
    if whole.empty:
        warn(f"The run's table of {table} is empty, and so is the network in {output}.")
    if output.suffix == ".gmt" and table == "ranking" and choice == Choice(choice.table):
        warn("The regulons hold every ranked edge, however weak. Keep the best with --top.")
    networks.write_network(edges, directed, output)
    if not quiet:
        kind = "directed edge" if directed else "undirected edge"
        network = (
            f"{count(len(edges), kind)} among {count(len(networks.node_names(edges)), 'node')}"
        )
        source = f"the table '{table}'"
        if len(edges) < len(whole):
            source = f"the {len(whole):,} in {source}"
        show_summary({"Network": f"{network}, from {source}", "Wrote": str(output)})


def _cut(edges: "pd.DataFrame", column: str, limit: float | None, passes: str) -> "pd.DataFrame":
    """The edges that are at least as good as ``limit``."""
    if limit is None or edges.empty:
        return edges
    if column == "q_value" and column not in edges:
        raise InputError("This ranking has scores, but no q-values. Use --top or --min-score.")
    if column not in edges or edges[column].isna().all():
        raise InputError(UNMEASURED[column])
    sign, word = (-1, "least is") if column == "q_value" else (1, "best has")
    merits = sign * edges[column]
    if merits.max() < sign * limit:
        best = f"The {word} {sign * merits.max():.3g}"
        warn(f"No edge {passes} {limit:g}, so the network is empty. {best}.")
    return edges[merits >= sign * limit]


def _lacks_direction(result: "Result") -> bool:
    """Whether a ranking had no list of regulators, no prior and no times to go by."""
    if result.selected.get("evidence") != "same-time":
        return False
    return "in_prior" not in result.ranking and set(result.predictors) >= set(result.responses)
