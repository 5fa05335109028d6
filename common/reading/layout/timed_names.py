"""Times in the names of samples.

Names such as T15 or 2h_rep1 are read as times, with a doubt where they only seem to be. Longer
ones, such as WT_2h_rep1, need ``--name-pattern``, for which a pattern is proposed.
"""

import re
import shlex
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...checks import flag
from ...dataset import RawData
from ...errors import InputError
from ...messages import quoted
from ...names import case_hint, repeated, shared_start
from ..options import FIELD, ReadOptions, note_and_advise
from . import times as notation
from .series import columns_of_series
from .times import PREFIXES, TIME, WRITTEN_TIME, parse_time, parse_times

_STARTS_AS_TIME = re.compile(rf"(?:{'|'.join(PREFIXES)}|x)?[ _=]?[-+.]*\d", re.IGNORECASE)
_REPLICATE = re.compile(r"(.+?)[ _.-]?(?:replicate|rep|r)[ _]?(\d+)", re.IGNORECASE)

_LONGEST_NAME = 300
_MOST_NAMES = 5000
# Only hours and minutes are told where they follow a letter, as in heat2h; T47D is a cell line.
_TIME_WORD = re.compile(
    rf"(?<!\d)(?<!\d\.)(?:(?<![a-z]){WRITTEN_TIME}|\d+(?:\.\d+)?(?-i:hr?|min))(?![a-z\d])",
    re.IGNORECASE,
)
_LETTERS = re.compile(r"[^\W_]*")


def times_in_names(
    names: Sequence[str], *, bare: bool
) -> tuple[np.ndarray, list[str] | None] | None:
    """Times and replicate labels, if every name is like T15 or 2h_rep1, or, with ``bare``, 15."""
    if len(names) < 2 or not _STARTS_AS_TIME.match(names[0]):
        return None
    texts, replicates = _split_replicates(names)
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
    texts = _split_replicates(names)[0]
    labels = notation.unlike_the_rest(texts)
    if labels and not any(text[0].isalpha() for text in labels):
        return notation.LACKING_UNIT.format(quoted(labels)), {}
    if all(map(str.isdecimal, texts)) and len(set(times)) == len(times) > 3:
        counted = times.min() == 1 and times.max() == len(times) and (np.diff(times) < 0).any()
        labels = texts[:3] if counted or times.min() > 100 else []
    if not labels:
        return None
    return (
        f"the sample names were read as times, but {quoted(labels)} look like labels or numbers "
        "of samples. If they are, give --time none."
    ), {"time": "none"}


def _split_replicates(names: Sequence[str]) -> tuple[list[str], list[str]]:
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


def with_pattern(data: RawData, options: ReadOptions) -> RawData:
    """A field ``{sample}`` renames the samples."""
    if options.name_pattern is None:
        return data
    source = options.name_from
    if source is not None and source not in data.annotations:
        raise InputError(
            f"--name-from {source}: {data.label} has no such sample annotation. It has "
            f"{quoted(data.annotations, 12) or 'none'}.{case_hint([source], data.annotations)}"
        )
    fields = _fields(options.name_pattern, data.annotations[source] if source else data.names)
    if "sample" in fields:
        data = replace(data, names=fields.pop("sample"), named=True)
    origins = data.origins | dict.fromkeys(fields, "--name-pattern")
    return replace(data, annotations=data.annotations | fields, origins=origins)


def _fields(pattern: str, names: Sequence[str]) -> dict[str, list[str]]:
    # A time is first sought where one is written, so wild_type_2h fits {strain}_{time}.
    attempts = [_compiled(pattern, time) for time in (f"(?i:{WRITTEN_TIME})", ".+?")]
    rows = []
    for name in names:
        matches = (attempt.fullmatch(name[:_LONGEST_NAME]) for attempt in attempts)
        if (match := next(filter(None, matches), None)) is None:
            raise InputError(
                f"--name-pattern {shlex.quote(pattern)} does not match the whole of '{name}'. "
                "Write {field} for a part to keep and * for one to skip, or leave the sample out "
                "with --drop."
            )
        rows.append([part.strip() for part in match.groups()])
    columns = map(list, zip(*rows, strict=True))
    return dict(zip(FIELD.findall(pattern), columns, strict=True))


def _compiled(pattern: str, time: str) -> re.Pattern[str]:
    parts = FIELD.split(pattern)
    parts[::2] = [".*?".join(map(re.escape, re.split(r"\*+", text))) for text in parts[::2]]
    parts[1::2] = [f"({time})" if field == "time" else "(.+?)" for field in parts[1::2]]
    return re.compile("".join(parts))


def propose_pattern(data: RawData) -> None:
    """Say how to get the times out of the samples' names or titles, if they seem to hold some."""
    if not 3 <= len(data.names) <= _MOST_NAMES:
        return
    sources: dict[str | None, list[str]] = {None: data.names} if data.named else {}
    for source, names in [*sources.items(), *data.annotations.items()]:
        with suppress(InputError):
            if (pattern := _pattern_of(names)) is None:
                continue
            fields = _fields(pattern, names)
            time = parse_times(fields.pop("time"), "")
            options = {"name_pattern": pattern, "name_from": source}
            if repeated(time.tolist()):
                options["series"] = columns_of_series(time, fields | data.annotations)
            advice = {name: value for name, value in options.items() if value}
            flags = (f"{flag(name)} {shlex.quote(v)}" for name, v in advice.items())
            note_and_advise(
                f"{data.label}: names such as '{names[0]}' seem to hold times. To use them, give "
                f"{' '.join(flags)}.",
                **advice,
            )
            return


def _pattern_of(names: Sequence[str]) -> str | None:
    if not _TIME_WORD.search(names[0][:_LONGEST_NAME]):
        return None
    words = [list(_TIME_WORD.finditer(name[:_LONGEST_NAME])) for name in names]
    marked = [[word for word in own if re.search("[a-z]", word[0], re.IGNORECASE)] for own in words]
    for candidates in (marked, words):
        for found in zip(*candidates, strict=False):
            times = {parse_time(word[0]) for word in found}
            if None in times or len(times) < 3:
                continue
            numbers = sorted(time[0] for time in times if time)
            # A bare number may be a replicate or a patient. Times start at 0 and go in strides.
            if candidates is marked or (numbers[0] == 0 and numbers[-1] > 2 * len(numbers)):
                before = _pattern_part([word.string[: word.start()] for word in found], "group")
                after = _pattern_part([word.string[word.end() :] for word in found], "replicate")
                pattern = before + "{time}" + after
                fits = _fields(pattern, names)["time"] == [word[0] for word in found]
                alone = candidates is marked and numbers[0] == 0  # D0, D1, D3
                return pattern if fits and (before or after or alone) else None
    return None


def _pattern_part(texts: list[str], field: str) -> str:
    """The text that all share at either end, round a field for what differs."""
    if len(set(texts)) == 1:
        return texts[0]
    start = re.sub(r"\d+$", "", shared_start(texts))
    if not all(text[len(start) :][:1].isdigit() for text in texts):  # rep1, but not l(iver), l(ung)
        start = re.sub(r"[^\W_]+$", "", start)
    end = shared_start([text[len(start) :][::-1] for text in texts])
    end = _LETTERS.sub("", end[::-1], count=1)
    return f"{start}{{{field}}}{end}"
