"""The words and marks for the sign of an edge, and pairs that are listed with several signs."""

import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import pandas as pd

from ... import messages
from ...messages import count

ANSWERS = {"true": 1.0, "yes": 1.0, "y": 1.0, "false": 0.0, "no": 0.0, "n": 0.0}
_NEGATIVE = re.compile(
    r"-|\N{MINUS SIGN}|-+\||neg|rep|inh|(?:repress|inhibit|suppress|negative|down|decreas).*"
)
_POSITIVE = re.compile(
    r"\+|-+>|pos|act|up|expression|(?:activat|induc|stimulat|positive|up[ _-]?regulat|increas).*"
)
_UNSIGNED = re.compile(
    r"p[pdrm]|\+-|-\+|[+-]?\?|unknown|dual|both|regulates|(?:interacts|binds|binding|indirect).*"
    r"|.+ylation|ubiquitination|dissociation|compound|state change|[+-][pgum]|---|\.\.[.>]"
)
_BETWEEN_WORDS = re.compile(r"\s*[,;/()]\s*|(?<=\w)\|")


@lru_cache(maxsize=1024)
def sign_of(text: str) -> float | None:
    """1 or -1; 0 for a relation of unknown or conflicting sign; None for any other text."""
    words = _BETWEEN_WORDS.split(text.lower())
    positive, negative, unsigned = (
        any(map(pattern.fullmatch, words)) for pattern in (_POSITIVE, _NEGATIVE, _UNSIGNED)
    )
    return float(positive - negative) if positive or negative or unsigned else None


def relation_weight(text: str) -> float | None:
    """The weight that a relation or an answer stands for, or None if the text is neither."""
    if len(text) > 1 and text.lower() in ANSWERS:  # N is a gene of the fly
        return ANSWERS[text.lower()]
    return None if (sign := sign_of(text)) is None else sign or 1.0


def signs_of(texts: Sequence[str]) -> np.ndarray:
    return np.array([sign_of(text) or 0.0 for text in texts])


def with_signs(edges: pd.DataFrame, signs: np.ndarray, label: str) -> pd.DataFrame:
    """An edge of unknown or conflicting sign is positive. Bare signs give one row a pair."""
    if not signs.any():
        return edges
    if (edges["weight"] == 1).all() and not {"score", "strength"} & set(edges):
        pairs = pd.Series(signs).groupby([edges["source"], edges["target"]], sort=False)
        first = ~edges.duplicated(["source", "target"]).to_numpy()
        signs = np.sign(pairs.transform("min") + pairs.transform("max")).to_numpy()[first]
        edges = edges[first].reset_index(drop=True)
        if repeats := int((~first).sum()):
            messages.note(f"{label}: merged {count(repeats, 'row')} with others of the same pair.")
    if unknown := int((signs == 0).sum()):
        messages.note(
            f"{label}: kept {count(unknown, 'edge')} of unknown or conflicting sign as positive."
        )
    return edges.assign(weight=edges["weight"] * np.where(signs < 0, -1, 1))
