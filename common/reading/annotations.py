"""What the cells of a sample annotation mean. Every option that names one reads it here."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..dataset import RawData, positions_by_key
from ..errors import InputError
from ..messages import quoted, warn
from ..names import case_hint, warn_of_spellings
from .formats.frames import as_texts
from .formats.table import is_missing, to_number
from .layout.times import without_grouping

ALWAYS_LEVELS = ("series", "batch")  # even if they are numbers
JOINED = re.compile(r"\s*[;,+]\s*")  # between the genes that were perturbed together
_TRUTHS = {"true": "True", "false": "False"}  # each program has its own letter case for them
_ABSENT = -666  # in the tables of GenePattern and the Connectivity Map


def is_absent(text: str) -> bool:
    """Among words, "none" is a level, as for a treatment."""
    return (is_missing(text) and text.lower() != "none") or to_number(text) == _ABSENT


def numbers_in(texts: Sequence[str]) -> np.ndarray | None:
    """With NaN for a missing one, or None if the annotation holds words."""
    numbers = {}
    for text in dict.fromkeys(texts):
        number = np.nan if is_absent(text) else to_number(text.strip())
        if number is None and not is_missing(text):
            return None
        numbers[text] = np.nan if number is None else number
    if "none" in map(str.lower, numbers) and len(numbers) <= max(2, len(texts) / 4):
        return None  # the doses none, 1 and 10
    return np.array([numbers[text] for text in texts])


def label_of(text: str) -> str:
    """One spelling for each level: 1 for 1.0 and 01. It is empty for a missing one."""
    text = unicodedata.normalize("NFC", text.strip())
    if is_absent(text):
        return ""
    number = to_number(text)
    return _TRUTHS.get(text.lower(), text) if number is None else as_texts(np.array([number]))[0]


def labels_in(texts: Sequence[str], heading: str | None = None) -> list[str]:
    """Given its ``heading``, there is a warning of levels that may be one, spelt in two ways."""
    labels = {text: label_of(text) for text in dict.fromkeys(texts)}
    if heading is not None:
        warn_of_spellings(labels.values(), f"levels of '{heading}'")
    return [labels[text] for text in texts]


def complete_labels(texts: Sequence[str], heading: str, samples: Sequence[str]) -> list[str]:
    labels = labels_in(texts, heading)
    if lacking := [name for name, label in zip(samples, labels, strict=True) if not label]:
        raise InputError(
            f"The annotation '{heading}' is missing for {quoted(lacking)}. "
            "Fill it in, or leave such samples out with --drop or --where."
        )
    return labels


def as_used(texts: list[str], place: str) -> list[str]:
    """The cells of an annotation that an option names, with any doubt about their numbers."""
    texts, spellings = without_grouping(texts, place), dict[str, set[str]]()
    for text in set(texts):
        if re.fullmatch(r"\d+\.\d*[1-9]0*|[1-9]\d{15,}", text):  # 1.1 and 1.10, or a long code
            spellings.setdefault(label_of(text), set()).add(text)
    if alike := min((sorted(own) for own in spellings.values() if len(own) > 1), default=None):
        warn(f"{place}: {quoted(alike)} were read as one number. If they are codes, add a letter.")
    return texts


def require_annotations(names: Sequence[str], present: Sequence[str], flag: str) -> None:
    if absent := [name for name in names if name not in present]:
        found = f"They have {quoted(present, 12)}." if len(present) else "They have none."
        hint = " Add it as a column, or with --samples or --name-pattern."
        raise InputError(
            f"{flag}: the samples have no annotation {quoted(absent)}. {found}"
            + (case_hint(absent, present) or hint)
        )


def annotation(data: RawData, heading: str, flag: str) -> list[str]:
    """The cells of the annotation that the option ``flag`` names."""
    held: dict[str, Any] = dict(data.annotations)
    if data.series is not None:
        held["series"] = data.series
    if data.time is not None and "time" not in held:
        held["time"] = as_texts(data.time)
    require_annotations([heading], list(held), flag)
    return held[heading]


def groups_of(data: RawData, heading: str, flag: str) -> dict[str, list[int]]:
    return positions_by_key(complete_labels(annotation(data, heading, flag), heading, data.names))


def merged_annotations(
    annotations: Mapping[str, list[str]], groups: Sequence[Sequence[int]]
) -> dict[str, list[str]]:
    """What each group's samples share. Numbers that differ are averaged, and words are lost."""

    def merged(heading: str, texts: list[str]) -> list[str]:
        numbers = None if heading.lower() in ALWAYS_LEVELS else numbers_in(texts)
        labels, cells = labels_in(texts), []
        for rows in groups:
            if len({labels[row] for row in rows}) == 1:
                cells.append(min(texts[row] for row in rows))
            else:
                mean = np.nan if numbers is None else np.sort(numbers[rows]).mean()
                cells.append(as_texts(np.array([mean]))[0])
        return cells

    return {heading: merged(heading, texts) for heading, texts in annotations.items()}


def chosen_samples(data: RawData, conditions: Sequence[str]) -> list[int]:
    kept = np.ones(len(data.names), bool)
    for condition in conditions:
        heading, listed = split_condition(condition, [*data.annotations, "series", "time"])
        labels = labels_in(annotation(data, heading, "--where"), heading)
        wanted = levels_named(listed, labels, f"--where {condition}", heading)
        kept &= np.fromiter(map(set(wanted).__contains__, labels), bool)
    if not kept.any():
        raise InputError(f"No sample of {data.label} meets all of --where {quoted(conditions)}.")
    return np.flatnonzero(kept).tolist()


def split_condition(text: str, headings: Sequence[str]) -> tuple[str, str]:
    """The two sides of COL=VALUES, either of which may hold an = itself."""
    fitting = [heading for heading in headings if text == heading or text.startswith(heading + "=")]
    heading = max(fitting, key=len, default=text.partition("=")[0].strip())
    return heading, text[len(heading) :].strip().removeprefix("=")


def levels_named(listed: str, labels: Sequence[str], subject: str, heading: str) -> list[str]:
    """The levels in a list with commas. A level may hold commas too, as "T cell, CD4" does."""
    levels, parts, named = set(labels), listed.split(","), []
    while parts:
        joined = (",".join(parts[:size]).strip() for size in range(len(parts), 0, -1))
        # 1,5 is two numbers, not one with a decimal comma.
        starts = (
            each if "," in each and to_number(each) is not None else label_of(each)
            for each in joined
        )
        found = next((each for each in enumerate(starts) if each[1] in levels), None)
        if found is None:
            there = sorted(levels - {""})
            raise InputError(
                f"{subject}: '{heading}' has no level '{parts[0].strip()}'. It has "
                f"{quoted(there, 20)}.{case_hint([parts[0].strip()], there)}"
            )
        named.append(found[1])
        parts = parts[len(parts) - found[0] :]
    return named
