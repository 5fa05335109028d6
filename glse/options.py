"""The options of a graphical least squares fit, with their defaults and checks."""

from dataclasses import dataclass

from ..common.checks import (
    check_choice,
    check_integer,
    check_number,
    check_penalties,
    check_rule,
    check_seed,
    check_switches,
    set_fields,
)
from ..common.errors import InputError

SCORES = ("rss", "bic")
SWEEP_FOLDS = 5  # choose among several penalties when --folds is not given


@dataclass(frozen=True)
class Options:
    fixed_graph: bool = False
    triangulate: bool = False
    score: str = "rss"
    penalty: tuple[float, ...] = (0.0,)
    max_edges: int | None = None
    max_clique: int | None = None
    bootstrap: int = 0
    bootstrap_search: bool = False
    level: float = 0.95
    folds: int | None = None
    fold_by: str | None = None
    choose: str = "min"
    seed: int = 0

    def __post_init__(self) -> None:
        check_switches(self)
        set_fields(
            self,
            score=check_choice("--score", self.score, SCORES),
            penalty=check_penalties("--penalty", self.penalty),
            max_edges=_optional_integer("--max-edges", self.max_edges, 0),
            max_clique=_optional_integer("--max-clique", self.max_clique, 1),
            bootstrap=_optional_integer("--bootstrap", self.bootstrap, 0) or 0,
            level=check_number("--level", self.level, 0, 1, strict=True),
            folds=_optional_integer("--folds", self.folds, 2),
            choose=check_rule(self.choose),
            seed=check_seed(self.seed),
        )
        if self.bootstrap == 1:
            raise InputError("--bootstrap needs at least 2 resamples, but got 1. Try 1000.")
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


def _optional_integer(flag: str, value: int | None, low: int) -> int | None:
    return None if value is None else check_integer(flag, value, low)
