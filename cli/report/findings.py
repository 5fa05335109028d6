"""The sentences that several methods share at the top of the page."""

import pandas as pd

from ...common.messages import count
from ...common.results.networks import signs
from ...common.results.result import Result
from ..terminal import printable
from .figures.evidence import LEVEL
from .figures.network import HUB_DEGREE, degrees

NAMED = 3
ASSOCIATION = "An edge is an association in these data. Only an experiment shows regulation."
SELECTION = (
    "Of several genes that vary alike, the fit may keep any one. A gene that is left out may "
    "still matter."
)


def listed(names: list[str]) -> str:
    *others, last = map(printable, names)
    return f"{', '.join(others)} and {last}" if others else last


def _naming(which: str, names: list[str]) -> list[str]:
    return [f"The {which} {'are' if names[1:] else 'is'} {listed(names)}."] if names else []


def best_edges(edges: pd.DataFrame, which: str = "strongest") -> list[str]:
    best = edges.head(NAMED)
    arrows = signs(best).map({1: "\N{RIGHTWARDS ARROW}", -1: "\N{LEFT TACK}"})
    names = [" ".join(each) for each in zip(best["source"], arrows, best["target"], strict=True)]
    return _naming(which, names)


def hubs(edges: pd.DataFrame, counted: str) -> list[str]:
    totals = degrees(edges, directed=True)
    return most(totals[totals >= HUB_DEGREE], counted)


def most(totals: pd.Series, counted: str) -> list[str]:
    names = [f"{name} ({total:,})" for name, total in totals.head(NAMED).items()]
    verb = "have" if names[1:] else "has"
    return [f"{listed(names)} {verb} the most {counted}."] if names else []


def strongest_predictors(edges: pd.DataFrame, which: str = "strongest") -> list[str]:
    best = edges.head(NAMED)
    effects = signs(best).map({1: "positive", -1: "negative"})
    names = [f"{name} ({effect})" for name, effect in zip(best["source"], effects, strict=True)]
    return _naming(which, names)


def held_out(result: Result, remedy: str) -> str:
    """``remedy`` is the option that makes the method cross-validate."""
    selected = result.selected
    for name, measure in ("cv_auc", "an AUC"), ("cv_concordance", "a concordance"):
        if selected.get(name) is not None:
            return (
                f"On samples held out from the fit, the model has {measure} of "
                f"{selected[name]:.2f}, where 0.5 is chance and 1 is perfect."
            )
    if selected.get("cv_r2") is None:
        return f"The run holds no measure of how well the model predicts new samples: {remedy}."
    if selected["cv_r2"] < 0.005:
        return "On samples held out from the fit, the model predicts no better than no genes do."
    share = f"{selected['cv_r2']:.0%} of the variation"
    return f"On samples held out from the fit, the model explains {share}."


def is_tested(result: Result) -> bool:
    return "q_value" in result.tables.get("inference", ())


def has_bias_bound(result: Result) -> bool:
    return "bias_bound" in result.inference and bool(result.inference["bias_bound"].any())


def significant(result: Result) -> list[str]:
    """What a test of each predictor found. A strong coefficient is no finding beside it."""
    table = result.inference.sort_values("p_value", kind="stable")
    genes, passing = count(len(table), "gene"), table[table["q_value"] <= LEVEL]
    about = f"for {listed([*result.responses])}, at a q-value up to {LEVEL}"
    if passing.empty:
        name, least = table.iloc[0][["predictor", "q_value"]]
        nearest = [f"{printable(name)} comes nearest, at {least:.2g}."] if least < 0.5 else []
        return [f"None of the {genes} is significant {about}.", *nearest]
    effects = passing["debiased" if "debiased" in passing else "estimate"]
    edges = pd.DataFrame({"source": passing["predictor"], "weight": effects})
    found = f"{len(passing):,} of {genes} {'is' if len(passing) == 1 else 'are'} significant"
    return [f"{found} {about}.", *strongest_predictors(edges, "most significant")]


def tested(result: Result, remedy: str) -> str:
    if not is_tested(result):
        return f"No gene was tested for significance: {remedy}."
    if has_bias_bound(result):
        return "The test with a bound on the bias is too liberal: many of its finds may be false."
    return (
        f"About one in {1 / LEVEL:.0f} of the genes with a q-value up to {LEVEL} should be a false "
        "find. A gene that is not significant may still matter."
    )
