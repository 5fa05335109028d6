from dataclasses import dataclass
from functools import partial
from typing import Annotated, Literal

from ..common.checks import Penalties, check_integer, check_penalties
from ..common.errors import InputError
from ..common.options import Checked, Choose, FoldBy, Option, Seed, integer, model, number, tuning

SWEEP_FOLDS = 5  # choose among several penalties when --folds is not given

search = partial(Option, "Search")
inference = partial(Option, "Inference")


def _check_resamples(flag: str, value: int | None) -> int:
    if (resamples := check_integer(flag, 0 if value is None else value)) == 1:
        raise InputError(f"{flag} needs at least 2 resamples, but got 1. Try 1000.")
    return resamples


@dataclass(frozen=True)
class Options(Checked):
    fixed_graph: Annotated[bool, model("Fit --graph as it is: no search.")] = False
    triangulate: Annotated[bool, model("Add edges to --graph until it is chordal.")] = False
    score: Annotated[
        Literal["rss", "bic"],
        search("rss gives steadier estimates, bic a graph worth reading.", "SCORE", common=True),
    ] = "rss"
    penalty: Annotated[
        Penalties,
        search(
            "Cost of an edge. Cross-validation chooses among several.",
            "LIST",
            check_penalties,
            alias="--graph-penalty",
        ),
    ] = (0.0,)
    max_edges: Annotated[
        int | None, search("Most edges in the graph.", "E", integer(), default="no limit")
    ] = None
    max_clique: Annotated[
        int | None,
        search("Most predictors in a clique.", "C", integer(1), default="half the samples"),
    ] = None
    bootstrap: Annotated[
        int,
        inference(
            "Resamples for intervals, p-values and q-values.", "B", _check_resamples, common=True
        ),
    ] = 0
    bootstrap_search: Annotated[bool, inference("Repeat the search in each resample.")] = False
    level: Annotated[
        float, inference("Level of the intervals.", "P", number(0, 1, strict=True))
    ] = 0.95
    folds: Annotated[
        int | None,
        tuning(
            "Folds for cross-validated R^2.",
            "K",
            integer(2),
            default=f"{SWEEP_FOLDS} with several penalties",
        ),
    ] = None
    fold_by: FoldBy = None
    choose: Choose = "min"
    seed: Seed = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.bootstrap_search and not self.bootstrap:
            raise InputError("--bootstrap-search needs a number of resamples: add --bootstrap B.")
        if self.fixed_graph and (self.bootstrap_search or len(self.penalty) > 1):
            other = "--bootstrap-search" if self.bootstrap_search else "a list for --penalty"
            raise InputError(
                f"--fixed-graph turns the search off, and {other} needs it. Leave one of them out."
            )

    @property
    def searches(self) -> bool:
        return not self.fixed_graph and self.max_edges != 0

    def validates(self, folds_given: bool) -> bool:
        """Whether to cross-validate. Groups ask for it, unless they are there for the bootstrap."""
        by_groups = self.fold_by is not None and not self.bootstrap
        return folds_given or by_groups or self.folds is not None or len(self.penalty) > 1

    def check_graph_given(self, given: bool) -> None:
        if self.fixed_graph and not given:
            raise InputError(
                "--fixed-graph needs the graph: add --graph FILE. "
                "For the graph with no edges, use --max-edges 0."
            )
        if self.triangulate and not given:
            raise InputError("--triangulate needs the graph: add --graph FILE.")
