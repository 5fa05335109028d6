"""Names of genes and samples: repeats, dates and formulas among them, and matching two sets."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

from . import messages
from .errors import InputError
from .messages import count, quoted

_MONTH = "(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)"
# Dec-1 and Oct-4 are real symbols; a spreadsheet writes two digits after the month.
_DATE = re.compile(
    rf"\n(\d\d?-{_MONTH}(?:-\d+)?|{_MONTH}-\d\d|\d{{4}}-\d\d-\d\d|\d\d?/\d\d?/\d{{2,4}})(?=\n)"
)
FORMULA = re.compile(r"'*[=+\-@]")  # a name that gets an apostrophe before it


def unescape(name: str) -> str:
    """Take off the apostrophe that keeps a spreadsheet from running a name as a formula."""
    return name[1:] if name[:1] == "'" and FORMULA.match(name) else name


def repeated(names: Sequence[str]) -> list[str]:
    """The names that occur more than once."""
    if len(set(names)) == len(names):
        return []
    return [name for name, times in Counter(names).items() if times > 1]


def warn_about_dates(genes: Sequence[str], label: str) -> None:
    if dates := _DATE.findall("\n" + "\n".join(genes) + "\n"):
        messages.warn(
            f"{label}: a spreadsheet has probably turned {count(len(dates), 'gene symbol')} into "
            f"dates ({quoted(dates)}). The names are kept as they are."
        )


def _fold(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def case_hint(wanted: Iterable[str], available: Iterable[str]) -> str:
    """A sentence on letter case if that is why a name was not found, or nothing."""
    folded = {_fold(name): name for name in available}
    for name in wanted:
        if (other := folded.get(_fold(name))) is not None:
            cause = (
                "Letter case" if name.casefold() == other.casefold() else "The coding of accents"
            )
            return f" {cause} differs ('{name}' and '{other}'), and names must match exactly."
    return ""


def match_names(wanted: Iterable[str], available: Iterable[str], what: str) -> list[str]:
    """The distinct names of ``wanted`` that are ``available`` in the data, in the order wanted.

    ``what`` is a plural for messages, such as "regulators" or "genes of the network". No overlap
    is refused with examples from both sides; a partial one is a warning with counts.
    """
    names = list(dict.fromkeys(map(str, wanted)))
    present = dict.fromkeys(map(str, available))
    if not names:
        raise InputError(f"No {what} were given; name at least one.")
    found = [name for name in names if name in present]
    absent = [name for name in names if name not in present]
    if not found:
        hint = case_hint(absent, present) or " Use the same kind of identifier in both."
        raise InputError(
            f"None of the {what} ({quoted(names, 3)}) is in the data, "
            f"which has {quoted(present, 3)}.{hint}"
        )
    if absent:
        messages.warn(
            f"{len(found):,} of the {len(names):,} {what} are in the data; "
            f"{len(absent):,} left out: {quoted(absent)}.{case_hint(absent, present)}"
        )
    return found
