"""``--columns`` and ``--drop``: names chosen by patterns in which ``*`` is any text."""

import re
from collections.abc import Sequence

from ... import messages
from ...dataset import RawData
from ...errors import InputError
from ...messages import quoted
from ...names import case_hint
from ..options import ReadOptions


def matching(globs: str | None, names: Sequence[str]) -> dict[int, str]:
    """The place of each name that matches a glob, and what the first ``*`` stood for in it."""
    found: dict[int, str] = {}
    for glob in _split(globs, names):
        parts = (re.escape(part).replace(r"\?", ".") for part in re.split(r"\*+", glob))
        pattern = re.compile("(.*?)".join(parts), re.DOTALL)
        for place, name in enumerate(names):
            if match := pattern.fullmatch(name):
                found.setdefault(place, next(filter(None, match.groups()), name))
    return dict(sorted(found.items()))


def without_dropped(data: RawData, options: ReadOptions) -> RawData:
    """Less the samples that ``--drop`` names. Of a table, ``lay_out`` has chosen the columns."""
    if data.is_sparse and (options.columns or options.drop):
        globs = options.columns if data.decisions["genes_in"] == "columns" else None
        chosen = matching(globs or "*", data.genes).keys()
        data = data.take_genes(sorted(chosen - matching(options.drop, data.genes).keys()))
    dropped = matching(options.drop, data.names if data.named else ())
    if dropped:
        messages.note(f"{data.label}: --drop left out {quoted(data.names[k] for k in dropped)}.")
        data = data.take_samples([row for row in range(len(data.names)) if row not in dropped])
    if 0 in data.values.shape:
        raise InputError(f"--drop {options.drop} leaves nothing of {data.label}. Narrow it.")
    return data


def sample_names(matched: dict[int, str], headings: Sequence[str]) -> list[str]:
    """What ``*`` matched, unless that would confuse samples such as WT_1 and KO_1."""
    names = list(matched.values())
    whole = [headings[place] for place in matched]
    if len(set(whole)) == 1 < len(whole):  # one measure, under a line of names that was skipped
        return [f"{whole[0]}_{number + 1}" for number in range(len(whole))]
    return whole if len(set(names)) < len(set(whole)) else names


def refuse_unmatched(flag: str, globs: str | None, names: Sequence[str], label: str) -> None:
    for glob in _split(globs, names):
        if not matching(glob, names):
            raise InputError(
                f"{flag} {glob}: nothing of that name is in {label}, which has "
                f"{quoted(filter(None, names), 8)}."
                f"{case_hint([glob], names) or ' Write * for any text, and put it in quotes.'}"
            )


def _split(globs: str | None, names: Sequence[str]) -> list[str]:
    if globs is None:
        return []
    return [globs] if globs in names else [glob.strip() for glob in globs.split(",")]
