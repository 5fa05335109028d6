"""The summary lines of ``grnfit rank --prior``."""

from typing import TYPE_CHECKING

from ...common.messages import count, quoted
from ..terminal import Summary

if TYPE_CHECKING:
    from ...common.results.result import Result

PROBABILITIES = (
    "A score is the probability that a network like the prior would hold the edge, had it "
    "annotated the target.",
    "Known edges are scored without their own label: a low score means that these data do not "
    "support one.",
)


def summarise_prior(result: "Result") -> Summary:
    selected, regulators = result.selected, result.regulators
    learnt = regulators[regulators["known_targets"] > 0]
    prior = f"{count(learnt['known_targets'].sum(), 'edge')} from {count(len(learnt), 'regulator')}"
    if unmeasured := (~learnt["measured"]).sum():
        prior += f" ({unmeasured:,} not measured)"
    tested = learnt[learnt["supported"] != "untested"]
    doubted = tested[tested["supported"] == "no"]
    largest = doubted.sort_values("known_targets", ascending=False, kind="stable")["regulator"]
    return {
        "Prior": f"{prior}; learnt from {count(selected['known_genes'], 'gene')}",
        "Self-check": (
            f"AUPR {selected['prior_aupr']:.3f} on held-out known genes; "
            f"{selected['baseline_aupr']:.3f} from regulon size alone, "
            f"{selected['chance_aupr']:.3f} by chance"
        ),
        "Unsupported": (
            f"the known targets of {len(doubted):,} of {count(len(tested), 'regulator')} tested "
            f"do not stand out in these data: {quoted(largest)}"
            if len(doubted)
            else ""
        ),
    }
