"""``--name-pattern``: annotations from names such as WT_2h_rep1, and a pattern that would do."""

import re
import shlex
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from ....dataset import RawData
from ....errors import InputError
from ....messages import quoted
from ....names import case_hint, repeated, shared_start
from ...advice import note_and_advise
from ...options import FIELD, ReadOptions
from .series import columns_of_series
from .times import WRITTEN_TIME, parse_time, parse_times

_LONGEST_NAME = 300
_MOST_NAMES = 5000
# Only hours and minutes are told where they follow a letter, as in heat2h; T47D is a cell line.
_WORD = re.compile(
    rf"(?<!\d)(?<!\d\.)(?:(?<![a-z]){WRITTEN_TIME}|\d+(?:\.\d+)?(?-i:hr?|min))(?![a-z\d])",
    re.IGNORECASE,
)
_LETTERS = re.compile(r"[^\W_]*")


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
            flags = (f"--{name.replace('_', '-')} {shlex.quote(v)}" for name, v in advice.items())
            note_and_advise(
                f"{data.label}: names such as '{names[0]}' seem to hold times. To use them, give "
                f"{' '.join(flags)}.",
                **advice,
            )
            return


def _pattern_of(names: Sequence[str]) -> str | None:
    if not _WORD.search(names[0][:_LONGEST_NAME]):
        return None
    words = [list(_WORD.finditer(name[:_LONGEST_NAME])) for name in names]
    marked = [[word for word in own if re.search("[a-z]", word[0], re.IGNORECASE)] for own in words]
    for candidates in (marked, words):
        for found in zip(*candidates, strict=False):
            times = {parse_time(word[0]) for word in found}
            if None in times or len(times) < 3:
                continue
            numbers = sorted(time[0] for time in times if time)
            # A bare number may be a replicate or a patient. Times start at 0 and go in strides.
            if candidates is marked or (numbers[0] == 0 and numbers[-1] > 2 * len(numbers)):
                before = _part([word.string[: word.start()] for word in found], "group")
                after = _part([word.string[word.end() :] for word in found], "replicate")
                pattern = before + "{time}" + after
                fits = _fields(pattern, names)["time"] == [word[0] for word in found]
                alone = candidates is marked and numbers[0] == 0  # D0, D1, D3
                return pattern if fits and (before or after or alone) else None
    return None


def _part(texts: list[str], field: str) -> str:
    """The text that all share at either end, round a field for what differs."""
    if len(set(texts)) == 1:
        return texts[0]
    start = re.sub(r"\d+$", "", shared_start(texts))
    if not all(text[len(start) :][:1].isdigit() for text in texts):  # rep1, but not l(iver), l(ung)
        start = re.sub(r"[^\W_]+$", "", start)
    end = shared_start([text[len(start) :][::-1] for text in texts])
    end = _LETTERS.sub("", end[::-1], count=1)
    return f"{start}{{{field}}}{end}"
