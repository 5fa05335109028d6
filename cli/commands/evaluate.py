import json
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from ...common.errors import InputError
from ...common.messages import count, note, open_journal
from ...common.options import Option
from ...common.reading.options import SIDE_OPTIONS, IgnoreCase, ReadOptions, SourcesIn, reading
from ..options import AsJson, argument
from ..terminal import Summary, show_summary

if TYPE_CHECKING:
    from ...common.reading.side_files.networks import Network
    from ...common.results.evaluation import Evaluation, Scope

scoring = partial(Option, "Scoring")


@dataclass(frozen=True)
class Choices:
    regulators: Annotated[
        Path | None, scoring("Count only edges from these genes.", "FILE", default="all")
    ] = None
    targets: Annotated[
        Path | None, scoring("Count only edges to these genes.", "FILE", default="all")
    ] = None
    annotated: Annotated[bool, scoring("Count only genes that have a true edge.")] = False
    top: Annotated[
        int | None, scoring("Precision, recall and F1 of the best N edges.", "N", default="all")
    ] = None
    max_q: Annotated[
        float | None, scoring("The same, of the edges with a q-value up to Q.", "Q")
    ] = None
    edge_columns: Annotated[
        str | None, reading("Source, target and score in EDGES.", "S,T[,W]")
    ] = None
    strip_versions: Annotated[bool, reading("Take the .17 off ENSG00000141510.17.")] = False
    sources_in: SourcesIn = None
    ignore_case: IgnoreCase = False


def command(
    edges: Annotated[Path, argument("EDGES", "An edge list, or the folder of a run.")],
    gold: Annotated[Path, argument("GOLD", "The true network.")],
    choices: Choices,
    as_json: AsJson = False,
) -> None:
    """Score predicted edges against a known network, also those of GENIE3, arboreto or BEELINE.

    Example: grnfit evaluate out/ranking.csv truth.csv --max-q 0.1
    """
    from ...common.reading.side_files.lists import every_name, read_gene_list
    from ...common.reading.side_files.networks import read_network
    from ...common.results.evaluation import Scope, evaluate

    scope = Scope(top=choices.top, max_q=choices.max_q, annotated=choices.annotated)
    own = ReadOptions(**{name: getattr(choices, name) for name in SIDE_OPTIONS})
    options = replace(own, edge_columns=None)
    if edges.is_dir() and own.edge_columns:
        raise InputError("--edge-columns is for an edge list. Name a table in the run's folder.")
    with open_journal() as journal:
        lists = choices.regulators, choices.targets
        regulators, targets = (read_gene_list(at, options) if at else None for at in lists)
        scope = replace(scope, regulators=regulators, targets=targets, ignore_case=own.ignore_case)
        read = partial(read_network, directed=True, regulators=every_name(regulators or ()))
        predicted, scope = _open_run(edges, scope) if edges.is_dir() else (read(edges, own), scope)
        truth = read(gold, options, regulators=every_name(scope.regulators or ()))
        evaluation = evaluate(predicted, truth, scope)
    if as_json:
        remarks = {"warnings": journal.warnings, "notes": journal.notes}
        print(json.dumps(evaluation._asdict() | remarks, indent=2))
    else:
        show_summary({**_summarise(evaluation), "Notes": journal.notes})


def _open_run(folder: Path, scope: "Scope") -> tuple["Network", "Scope"]:
    """The run's ranking, or else its edges, and the scope narrowed to its genes."""
    from ...common.reading.side_files.networks import Network
    from ...common.results.result import load

    result = load(folder)
    if not result.responses:
        raise InputError(f"The run in {folder} has no network to evaluate.")
    genes = [*result.predictors, *result.responses]
    scope = replace(scope, genes=genes)
    if "edges" not in result.tables:  # the run is a ranking alone, of exactly these candidates
        scope = replace(scope, regulators=scope.regulators or result.predictors)
        scope = replace(scope, targets=scope.targets or result.responses)
    if scope.regulators is None and result.options.get("regulators"):
        note("The run had a list of regulators; give --regulators to count only their edges.")
    if scope.targets is None and result.options.get("targets"):
        note(
            "The run had a list of targets; true edges to other genes count as missed, unless you "
            "give --targets."
        )
    table = "ranking" if "ranking" in result.tables else "edges"
    return Network(result.tables[table], genes), scope


def _summarise(scores: "Evaluation") -> Summary:
    return {
        "Compared": (
            f"{count(scores.listed_edges, 'edge')}, ranked by {scores.ranked_by}, with "
            f"{count(scores.true_edges, 'true edge')} among {scores.candidates:,} candidate pairs"
        ),
        "aupr": f"{scores.aupr:.4g}  ({scores.aupr / scores.chance:,.1f} times chance)",
        "auroc": f"{scores.auroc:.4g}",
        "early_precision_ratio": f"{scores.early_precision_ratio:.4g}",
        "precision": f"{scores.precision:.4g}  (of {count(scores.selected_edges, 'edge')})",
        "recall": f"{scores.recall:.4g}",
        "f1": f"{scores.f1:.4g}",
        "chance": f"{scores.chance:.4g}",
    }
