"""CLS: a class or a number for each sample, in the order of the samples."""

import re

import pandas as pd

from .... import messages
from ....errors import InputError
from ....messages import quoted
from ..frames import frame_table
from ..numbers import is_missing, to_number
from ..table import Table
from ..text.decoding import Text

_SIZES = re.compile(r"(\d+)[\s,;]+(\d+)[\s,;]+1")


def _lines(text: Text) -> list[str]:
    lines = (line.decode().replace('"', "").strip("\t ,;") for line in text.lines)
    return list(filter(None, lines))


def is_cls(text: Text) -> bool:
    first, second, *_ = [*_lines(text.part(0, 5)), "", ""]
    opens = first.lower() == "#numeric" or _SIZES.fullmatch(first)
    return bool(opens) and second.startswith("#")


def parse_cls(text: Text) -> Table:
    """One column of values, without sample names."""
    name, values = _response(text)
    frame = pd.DataFrame({name: values}, dtype=float)
    return frame_table(frame, text.label, with_index=False, facts={"format": "CLS"})


def _response(text: Text) -> tuple[str, list[float | None]]:
    """The response's name and values. Two classes are 0 and 1, in the order of the second line."""
    first, second, *rest = _lines(text)
    sizes = _SIZES.fullmatch(first)
    # Commas separate the cells unless something else does; then they are decimal marks.
    spaced = sizes is None and any(re.search(r"[^,]\s|;", line) for line in rest)
    words = r"[^\s;]+" if spaced else r"[^\s,;]+"
    labels = re.findall(words, " ".join(rest))
    if sizes is None:
        if any(line.startswith("#") for line in rest):
            raise InputError(f"{text.label} holds several profiles. Keep the one to predict.")
        return second.lstrip("# ") or "response", _numbers(labels, text.label)
    classes = re.findall(words, second[1:])
    if (len(labels), len(classes)) != (int(sizes[1]), int(sizes[2])):
        raise InputError(
            f"{text.label}, line 1: {sizes[1]} samples and {sizes[2]} classes are announced, but "
            f"there are {len(labels):,} and {len(classes):,}. Check the file's end and this line."
        )
    found = list(dict.fromkeys(labels))
    if len(classes) != 2 or len(found) != 2:
        raise InputError(
            f"{text.label}: a response must hold numbers or two classes, but this has "
            f"{quoted(classes if len(classes) != 2 else found)}. Keep the samples of two classes."
        )
    # Labels are the names or the numbers of the classes, or else follow their order.
    order = next((own for own in (classes, ["0", "1"]) if set(own) == set(found)), found)
    messages.warn(
        f"The response 'class' was coded as 0 for '{classes[0]}' and 1 for '{classes[1]}'."
    )
    return "class", [order.index(label) for label in labels]


def _numbers(cells: list[str], label: str) -> list[float | None]:
    for cell in cells or [""]:
        if to_number(cell) is None and not (cell and is_missing(cell)):
            raise InputError(f"{label}: a numeric CLS file needs numbers, but has {cell[:60]!r}.")
    return [to_number(cell) for cell in cells]
