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


def hubs(edges: pd.DataFrame, counted: str, among: str = "") -> list[str]:
    totals = degrees(edges, directed=True).head(NAMED)
    names = [f"{name} ({total:,})" for name, total in totals[totals >= HUB_DEGREE].items()]
    verb = "have" if names[1:] else "has"
    return [f"{listed(names)} {verb} the most {counted}{among}."] if names else []


def strongest_predictors(edges: pd.DataFrame) -> list[str]:
    best = edges.head(NAMED)
    effects = signs(best).map({1: "positive", -1: "negative"})
    names = [f"{name} ({effect})" for name, effect in zip(best["source"], effects, strict=True)]
    return _naming("strongest", names)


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


def tested(result: Result, remedy: str) -> str:
    table = result.tables.get("inference")
    if table is None or "q_value" not in table:
        return f"No gene was tested for significance: {remedy}."
    passing = int((table["q_value"] <= LEVEL).sum())
    if not passing:
        return f"No single gene is significant: none has a q-value up to {LEVEL}."
    return (
        f"{count(passing, 'gene has', 'genes have')} a q-value up to {LEVEL}. About one in "
        f"{1 / LEVEL:.0f} of such genes should be a false find."
    )
