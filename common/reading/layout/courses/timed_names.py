"""Sample names that are times, such as T15 or 2h_rep1, and those that only seem to be."""

import re
from collections.abc import Sequence

import numpy as np

from ....errors import InputError
from ....messages import quoted
from .times import PREFIXES, TIME, lacking_unit, parse_times, unlike_the_rest

_STARTS_AS_TIME = re.compile(rf"(?:{'|'.join(PREFIXES)}|x)?[ _=]?[-+.]*\d", re.IGNORECASE)
_REPLICATE = re.compile(r"(.+?)[ _.-]?(?:replicate|rep|r)[ _]?(\d+)", re.IGNORECASE)


def times_in_names(
    names: Sequence[str], *, bare: bool
) -> tuple[np.ndarray, list[str] | None] | None:
    """Times and replicate labels, if every name is like T15 or 2h_rep1, or, with ``bare``, 15."""
    if len(names) < 2 or not _STARTS_AS_TIME.match(names[0]):
        return None
    texts, replicates = _split(names)
    matches = (TIME.fullmatch(text.lower()) for text in texts)
    if not all(match and match["prefix"] in ("", *PREFIXES) for match in matches):
        return None
    if not bare and not any(text[0].isalpha() or text[-1].isalpha() for text in texts):
        return None
    try:
        times = parse_times(texts, "")
    except InputError:
        return None
    if times.max() < 0:
        return None  # T-1 and T-2 are numbered samples
    return times, replicates if len(replicates) == len(names) else None


def doubt_about_names(names: Sequence[str], times: np.ndarray) -> tuple[str, dict[str, str]] | None:
    """Why names that were read as times may mean something else, and the options for that."""
    originals = without_copy_numbers(names)
    if copies := [name for name, own in zip(names, originals, strict=True) if name != own]:
        return (
            f"{quoted(copies, 3)} were read as repeats of a time, numbered by R or pandas. "
            "If they are times of their own, give the times with --samples."
        ), {}
    if _with_replicates_spelt(names) is not names:
        return (
            f"{quoted(names, 3)} were read as times, each with the number of a replicate after the "
            "dot. If they are decimals, give --name-pattern '{time}'; and --series or "
            "--replicates says what else to do with replicates."
        ), {}
    texts = _split(names)[0]
    labels = unlike_the_rest(texts)
    if labels and not any(text[0].isalpha() for text in labels):
        return lacking_unit(labels), {}
    if all(map(str.isdecimal, texts)) and len(set(times)) == len(times) > 3:
        counted = times.min() == 1 and times.max() == len(times) and (np.diff(times) < 0).any()
        labels = texts[:3] if counted or times.min() > 100 else []
    if not labels:
        return None
    return (
        f"the sample names were read as times, but {quoted(labels)} look like labels or numbers "
        "of samples. If they are, give --time none."
    ), {"time": "none"}


def _split(names: Sequence[str]) -> tuple[list[str], list[str]]:
    """The part of each name before its replicate, and the replicates that there are."""
    plain = _without_r_prefix(without_copy_numbers(_with_replicates_spelt(names)))
    matches = [_REPLICATE.fullmatch(name[:100]) for name in plain]
    texts = [match[1] if match else name for name, match in zip(plain, matches, strict=True)]
    return texts, [match[2] for match in matches if match]


def _with_replicates_spelt(names: Sequence[str]) -> Sequence[str]:
    """Read T0.1, T0.2, T1.1, T1.2 as two replicates of each time: no course has such times."""
    parts = [name.rpartition(".") for name in names]
    stems, numbers = ({part[k] for part in parts} for k in (0, 2))
    counted = 1 < len(numbers) < 9 and numbers == {str(k + 1) for k in range(len(numbers))}
    crossed = len(stems) > 1 and 4 * len(names) >= 3 * len(stems) * len(numbers)
    if not counted or not crossed or "" in stems:
        return names
    return [f"{stem}_rep{number}" for stem, _, number in parts]


def without_copy_numbers(names: Sequence[str]) -> Sequence[str]:
    """Undo 0, 0.1, 15, 15.1, which is what R and pandas make of the header 0, 0, 15, 15."""
    copies: dict[str, int] = {}
    originals = []
    for name in names:
        stem, _, number = name.rpartition(".")
        if stem in copies and number == str(copies[stem] + 1):
            copies[stem] += 1
        else:
            stem, copies[name] = name, 0
        originals.append(stem)
    # Real times may hold 0 and 0.1, or go up in tenths throughout.
    copied = [number for number in copies.values() if number]
    return originals if len(copied) > 1 and max(copied) < 9 else names


def _without_r_prefix(names: Sequence[str]) -> Sequence[str]:
    """R writes the times 0, 15, 30 as X0, X15, X30; but X1, X2, X3 only numbers its columns."""
    if not all(name[:1] == "X" and name[1:2].isdecimal() for name in names):
        return names
    rest = [name[1:] for name in names]
    from_zero = "0" in rest and rest != [str(k) for k in range(len(rest))]
    return rest if from_zero or all(name[-1].isalpha() for name in rest) else names
