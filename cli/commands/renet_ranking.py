"""The options and summary lines of ``grnfit renet --rank``."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Annotated

from ...common.messages import count
from ...renet.lagged.options import PERMUTATIONS, SMALL_NETWORK_PERMUTATIONS, RankOptions
from ..options import option
from ..run import STRONGEST_EDGES
from ..terminal import Summary, aligned

if TYPE_CHECKING:
    import pandas as pd

    from ...common.results.result import Result

LEVELS = (0.05, 0.1, 0.2)

ranking = partial(option, "Ranking")


@dataclass(frozen=True)
class Ranking:
    rank: Annotated[
        bool, ranking("Also score every edge, with a q-value, in ranking.csv.", "--rank")
    ] = False
    resamples: Annotated[int, ranking("Fits averaged in a score.", metavar="R")] = (
        RankOptions.resamples
    )
    hub_weight: Annotated[
        float, ranking("Favour for regulators with many targets; 0 for none.", metavar="H")
    ] = RankOptions.hub_weight
    permutations: Annotated[
        int | None,
        ranking(
            "Runs on rearranged data, for the q-values; 0 for none.",
            metavar="P",
            show_default=f"{PERMUTATIONS}; {SMALL_NETWORK_PERMUTATIONS} for a tiny network",
        ),
    ] = None


def summarise_ranking(result: "Result") -> Summary:
    if "ranking" not in result.tables:
        return {}
    table, permutations = result.ranking, result.selected["permutations"]
    if table.empty:
        return {"Ranking": "empty: no other gene adds to what a target's own past explains"}
    scored = f"{count(len(table), 'edge')} scored; "
    if not permutations:
        verdict = [scored + "no q-values, as --permutations is 0"]
    elif (table["q_value"] <= LEVELS[-1]).any():
        passing = [f"{(table['q_value'] <= level).sum():,} at q <= {level}" for level in LEVELS]
        verdict = [scored + ", ".join(passing)]
    else:
        verdict = [
            scored + f"no edge passes q <= {', '.join(map(str, LEVELS[:-1]))} or {LEVELS[-1]}",
            "These data do not tell even the best edges from chance. More samples or fewer "
            "--regulators may; so may more --permutations, if only a few edges are real.",
        ]
    return {"Ranking": verdict, "Best ranked": _best_edges(table, bool(permutations))}


def _best_edges(table: "pd.DataFrame", with_q_values: bool) -> list[str]:
    return aligned(
        (
            edge.source,
            "->" if edge.sign > 0 else "-|",
            edge.target,
            *([f"lag {edge.lag}"] if "lag" in table else []),
            f"score {edge.score:.3f}",
            f"q {edge.q_value:.2g}" if with_q_values else "",
        )
        for edge in table.head(STRONGEST_EDGES).itertuples()
    )
